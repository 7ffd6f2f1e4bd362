"""`help()` is enough to use each public name, and its example runs as printed."""

import doctest
import inspect
import pkgutil
from pathlib import Path

import pytest
from array_libraries import optional
from numpydoc.docscrape import NumpyDocString
from record_release import public_names
from support import ROOT, run, tool

SURFACE = public_names()
NAMES = [f"{owner}.{name}" for owner, names in SURFACE["names"].items() for name in names]
ITEMS = {name: pkgutil.resolve_name(name) for name in NAMES}
DEFINED = [
    name
    for name, item in ITEMS.items()
    if name.rpartition(".")[0].islower() and (inspect.isclass(item) or inspect.isfunction(item))
]


def listed(section):
    return sorted(name.strip() for entry in section for name in entry.name.split(","))


@pytest.mark.parametrize("name", SURFACE["signatures"])
def test_parameters_and_results_are_listed(name):
    item = ITEMS[name]
    sections = NumpyDocString(inspect.getdoc(item))
    parameters = [p for p, *_ in SURFACE["signatures"][name] if p != "self"]
    assert listed(sections["Parameters"] or sections["Attributes"]) == sorted(parameters)
    if not inspect.isclass(item):
        assert bool(sections["Returns"]) == (inspect.signature(item).return_annotation != "None")


@pytest.mark.parametrize("name", SURFACE["signatures"])
def test_a_signature_names_its_types_as_the_source_does(name):
    """Spelt out, NumPy's ArrayLike alone takes 300 characters."""
    signature = str(inspect.signature(ITEMS[name]))
    assert "numpy." not in signature and "typing." not in signature


@pytest.mark.parametrize("name", DEFINED)
def test_example(name, tmp_path, monkeypatch):
    if name == "pyshapes.from_pyqmc":
        optional("pyqmc")
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(ITEMS[name].__doc__, {}, name, None, 0)
    results = doctest.DocTestRunner(verbose=False).run(example)
    assert results.attempted and not results.failed


def test_ruff_checks_the_docstrings_of_every_file_with_a_public_name():
    for path in {Path(inspect.getfile(inspect.unwrap(ITEMS[name]))) for name in DEFINED}:
        command = tool("ruff"), "check", "--stdin-filename", path
        assert "D103" in run(*command, input="def f(): ...\n", status=1, cwd=ROOT).stdout, path
