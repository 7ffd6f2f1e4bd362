"""Programs and files of every earlier release keep working.

A release adds a folder `data/release-VERSION`, written by that release's `record_release.py`.
"""

import ctypes
import importlib
import inspect
import json
import pickle
import pkgutil
import re
import sys

import numpy as np
import pytest
from array_libraries import optional
from record_release import CALLS, json_of, numbers_of
from support import DATA, ROOT, run

import pyshapes
from pyshapes.cli import main

RELEASES = sorted(DATA.glob("release-*"))
# The old defaults drew blank pictures.
NOW_FROM_THE_DATA = {("density_slice", argument) for argument in ("normal", "at", "log")}
# The old default gave lithium's energy for an expansion that was made for another nucleus.
NOW_FROM_THE_DATA |= {("energy", "charge"), ("observables", "charge")}


def each(*patterns):
    """Runs a test on every release's files of these names."""
    paths = [path for folder in RELEASES for name in patterns for path in sorted(folder.glob(name))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: str(path.relative_to(DATA)))


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def numbers_in(text):
    """Those of a printed table, whose wording and layout may change."""
    return sorted(re.findall(r"\d+\.\d+(?![\d%])|\d+e-\d+|(?<==)\d+|(?m:\d+$)", text))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def surface(release):
    return recorded(release, "surface")


def test_names(surface):
    for owner, names in surface["names"].items():
        found = pkgutil.resolve_name(owner)
        assert set(names) <= set(getattr(found, "__all__", dir(found))), owner


def test_arguments_keep_their_places_and_defaults(surface):
    for name, old in surface["signatures"].items():
        now = inspect.signature(pkgutil.resolve_name(name)).parameters
        for place, (argument, kind, *default) in enumerate(old):
            assert now[argument].kind.name == kind, (name, argument)
            assert kind == "KEYWORD_ONLY" or list(now)[place] == argument, (name, argument)
            if (name.rpartition(".")[2], argument) not in NOW_FROM_THE_DATA:
                assert default in ([], [repr(now[argument].default)]), (name, argument)
        public = {argument for argument in now if not argument.startswith("_")}
        added = public - {argument for argument, *_ in old}
        assert all(now[argument].default is not inspect.Parameter.empty for argument in added), name


def test_flags(surface, capsys):
    for command, flags in surface["flags"].items():
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert set(flags) <= set(re.findall(r"--[\w-]+", capsys.readouterr().out)), command


def test_json_keys(release, surface, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command, keys in surface["json"].items():
        fields = json_of(command, release)
        assert set(keys) <= set(fields) and fields["version"] == 1, command


def test_c_symbols(surface):
    library = ctypes.CDLL(str(next((ROOT / "build" / "native" / "lib").glob("libpyshapes*.0*"))))
    assert [name for name in surface["c"] if not hasattr(library, name)] == []


@each("*weights.*", "*density.*", "*matrix.*", "spectrum.*")
def test_pickled_and_saved_results(path):
    is_pickle = path.suffix == ".pickle"
    result = pickle.loads(path.read_bytes()) if is_pickle else pyshapes.load_result(path)
    for field, expected in recorded(path.parent, "contents")[path.stem].items():
        np.testing.assert_array_equal(getattr(result, field), expected)
    assert "error" in str(result) and str(pickle.loads(pickle.dumps(result))) == str(result)
    assert str(result) == str(pickle.loads(path.with_suffix(".pickle").read_bytes()))
    assert f"release-{result.provenance.version}" == path.parent.name


@each("expansion.pickle", "from_*.pickle", "projection*.pickle")
def test_pickled_wave_functions(path):
    if path.stem == "from_pyqmc":
        optional("pyqmc")
    contents = recorded(path.parent, "contents")
    psi, r, expected = pickle.loads(path.read_bytes()), np.array(contents["r"]), contents[path.stem]
    assert pickle.loads(pickle.dumps(psi))(r[None])[0] == pytest.approx(expected, rel=1e-9)
    assert pyshapes.decompose(psi, r) @ pyshapes.shapes(r) == pytest.approx(expected)


@each("ion.ecg")
def test_an_expansion_keeps_its_charge(path):
    assert pyshapes.load(path).energy() == pytest.approx(recorded(path.parent, "contents")["ion"])


@each("spectrum.npz")
def test_saved_states_keep_their_basis(path):
    """A file holds only coefficients, which another order or sign of the basis would spoil."""
    dot, contents = pyshapes.load_result(path), recorded(path.parent, "contents")
    value = (dot[0] + 2 * dot[1])(np.array([contents["r"]]))[0]
    assert value == pytest.approx(contents["from_trap"], rel=1e-9)


def test_a_pickled_density_matrix():
    """Release 0.3.0 wrote it for beryllium's CCSD/6-31G, and with it its weights."""
    pairs, weights = pickle.loads((DATA / "pairs-0.3.0.pickle").read_bytes())
    assert pyshapes.block_weights(pairs, reduced=2).weights == pytest.approx(weights, abs=1e-6)


def test_old_modules_are_made_only_when_they_are_asked_for():
    script = """if True:
        import importlib, sys, pyshapes
        def stand_ins():
            ours = (m for name, m in sys.modules.items() if name.startswith("pyshapes."))
            return [m.__name__ for m in ours if vars(m).get("__path__") == []]
        assert stand_ins() == [], stand_ins()
        assert importlib.import_module("pyshapes.common.errors").AccuracyWarning
        assert stand_ins() == ["pyshapes.common", "pyshapes.common.errors"], stand_ins()
    """
    run(sys.executable, "-c", script, cwd=ROOT)
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("pyshapes.common.nothing")


def test_other_pickles_and_files(release, tmp_path):
    def stored(name):
        return pickle.loads((release / f"{name}.pickle").read_bytes())

    assert stored("system") == pyshapes.system(spins=(2, 1))
    assert str(stored("observables")) == recorded(release, "contents")["observables"]
    assert stored("grid").points.tolist() == pyshapes.grid(0.5, [2, 1, 3]).points.tolist()
    assert type(stored("error")) is pyshapes.WaveFunctionError
    assert type(stored("warning")) is pyshapes.AccuracyWarning
    assert pyshapes.load(release / "lithium.ecg").energy() == stored("expansion").energy()
    stored("density").save_cube(tmp_path / "rho.cube")


@pytest.mark.long
@each("decomposition.pickle", "system.pickle", "sheet.pickle", "comparison.pickle")
def test_a_pickle_imports_what_it_needs(path):
    script = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')))"
    done = run(sys.executable, "-X", "utf8", "-c", script, path, cwd=ROOT)
    then = recorded(path.parent, "contents")[path.stem]
    assert numbers_in(done.stdout) == numbers_in(then) != []


@pytest.mark.parametrize(
    ("version", "call"),
    [
        (p.parent.name, c)
        for p in sorted(DATA.glob("*/answers.json"))
        for c in recorded(p.parent, "answers")
    ],
)
def test_the_same_calls_get_the_same_answers(version, call):
    """Within their errors, since another processor may round otherwise, and so draw otherwise."""
    old, old_errors, old_samples = map(np.array, recorded(DATA / version, "answers")[call].values())
    new, errors, samples = numbers_of(CALLS[call]()).values()
    assert samples == old_samples
    rounding = 1e-10 * abs(old).max()
    assert (abs(new - old) <= 4.5 * np.hypot(errors, old_errors) + rounding).all()
    assert errors.max() <= 3 * old_errors.max() + rounding
