"""The manual's code runs as printed, and its names and links exist."""

import doctest
import re
import shlex
import sys

import pytest
from record_release import PUBLIC_MODULES
from support import ROOT, run

import pyshapes
from pyshapes.cli import main

REFERENCE = ROOT / "docs" / "reference"
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def assert_reads_alike(printed, shown):
    """Samples, and the last digits of anything, differ between processors."""
    number = r"\d+\.\d+(?:e-\d+)?"
    assert re.sub(number, "#", printed).split() == re.sub(number, "#", shown).split()
    found, expected = (list(map(float, re.findall(number, text))) for text in (printed, shown))
    assert found == pytest.approx(expected, abs=6e-3 if "±" in shown else 1e-4)


def test_the_readme():
    text = PAGES[0].read_text(encoding="utf-8")
    session = doctest.DocTestParser().get_doctest(text, {}, "README.md", None, 0)
    results = doctest.DocTestRunner(verbose=False).run(session)
    assert results.attempted and not results.failed


@pytest.mark.long
@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks(page, tmp_path, monkeypatch, capsys):
    """They run in order, and print what a text block right after them shows."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    names = {}
    pattern = r"(?ms)^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    for code, shown in re.findall(pattern, page.read_text(encoding="utf-8")):
        exec(compile(code, page.name, "exec"), names)
        printed = capsys.readouterr().out
        if shown:
            assert_reads_alike(printed, shown)


@pytest.mark.long
def test_commands(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script, _ = blocks(REFERENCE / "command-line.md", "sh")
    assert [main(shlex.split(line)[1:]) for line in script.splitlines()] == [0] * 14


def test_the_example_of_the_file_format(tmp_path):
    (tmp_path / "a").write_text(*blocks(REFERENCE / "formats.md", "text"))
    assert len(pyshapes.load(tmp_path / "a")) == 2


def test_every_public_name_is_in_the_reference():
    reference = (REFERENCE / "api.md").read_text(encoding="utf-8")
    for module in PUBLIC_MODULES:
        prefix = f"{module.__name__}.".removeprefix("pyshapes.")
        missing = [
            name for name in module.__all__ if not re.search(rf"`{prefix}{name}\b", reference)
        ]
        assert missing == []


def test_links():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page, target)


def test_the_map_of_the_paper_is_whole_and_names_real_tests():
    page = (ROOT / "docs" / "theory" / "paper.md").read_text(encoding="utf-8")
    cited = " ".join(re.findall(r"(?m)^\| ([^|]*) \|", page.partition("## Misprints")[0]))
    spans = re.findall(r"\((\d+)\)(?: to \((\d+)\))?", cited)
    equations = {n for first, last in spans for n in range(int(first), int(last or first) + 1)}
    assert equations == set(range(1, 69))
    assert sorted(re.findall(r"Table (\d)", cited)) == list("123456789")
    tests = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "tests").rglob("*.py"))
    assert [name for name in re.findall(r"`(test_\w+)`", page) if f"def {name}(" not in tests] == []


def test_the_fortran_statement_is_that_of_the_module():
    (statement,) = blocks(ROOT / "docs" / "how-to" / "linking.md", "fortran")
    assert statement in (ROOT / "build" / "native" / "include" / "pyshapes.f90").read_text()


@pytest.mark.long
@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("demo.py", "reconstruction error"),
        ("paper_examples.py", "x1 - x2, y1 - y2"),
        ("quantum_dot.py", "[21][21]       4  0.9994"),
        ("bands_in_traps.py . quick", "| Δ_x | 4.6474 | 4.6433 | 0.994 |"),
        ("couplings.py . quick", "| 2, 4, 7, 9, 10 | 0.9936 | -5.32459 | 0.04318 |"),
        ("beryllium_quintet.py", "E = -10.1229"),
        ("reduced_weights.py chart.png sto-3g", "| π, 3 | 0.0000 | 0.0793 | 0.8787 |"),
        ("what_weights_tell.py", "| from the ground state to the n → π* triplet | 0.060"),
        ("isoelectronic.py 4 chart.png", "| 10 | -69."),
    ],
)
def test_examples(tmp_path, script, expected):
    name, *arguments = script.split()
    done = run(
        sys.executable,
        ROOT / "examples" / name,
        *arguments,
        cwd=tmp_path,
        env={"PYTHONPATH": str(ROOT)},
    )
    assert expected in done.stdout and "Warning" not in done.stderr
