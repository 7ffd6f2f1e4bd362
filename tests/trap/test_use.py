"""Tables, files, pictures, the command, and what is refused."""

import csv
import json
import re
import tracemalloc

import numpy as np
import pytest
from support import DATA

import pyshapes
from pyshapes import plot, trap
from pyshapes.cli import main
from pyshapes.trap import ladder

UNEVEN = (0.4, 0.53, 0.71)
R = [[0.1, 0.7, -0.4], [0.9, -0.2, 0.3], [-0.6, 0.4, 1.0]]


@pytest.fixture(scope="module")
def dot():
    return trap.spectrum(UNEVEN, count=4, quanta=10)


@pytest.fixture(scope="module")
def round_dot():
    return trap.spectrum(0.5, spins=(2, 1), count=5, quanta=8)


def test_the_table(dot, round_dot):
    assert re.search(r"0 +4\.44\d+ +\S+ +−−\+ +A_xy +0\.998", str(dot))
    rows = round_dot.table().rows
    assert [row[0] for row in rows] == ["0-2", "3-5"]
    assert rows[1][3:7] == ["even", "3/2", "1", "[11][2][2] ×3"]
    assert "Of the last level's 3 states, count keeps 2." in str(round_dot)
    assert round_dot._repr_html_().count("<tr>") == 3
    assert "e-08" in str(trap.spectrum(1e-8, strength=1e-4, count=1))


def test_frequencies_that_look_equal():
    assert trap.spectrum([0.1 + 0.2, 0.3], count=1, quanta=4).angular_momenta is not None
    assert "(1, 1.0000001)" in str(trap.spectrum([1, 1 + 1e-7], count=1, quanta=4))


def test_it_is_a_sequence(dot):
    assert dot[1:3] == (dot[1], dot[2])
    assert len(dot) == 4 and list(dot)[-1] is dot[-1] is dot[np.int64(3)]
    with pytest.raises(IndexError, match="from 0 to 3"):
        dot[4]
    assert pyshapes.block_weights(dot, root=2).weights.tolist() == dot.weights[2].tolist()
    with pytest.raises(pyshapes.WaveFunctionError, match="holds 4 states; pick one"):
        pyshapes.block_weights(dot)


@pytest.mark.parametrize(
    "keywords",
    [
        {"omega": 0.5, "spins": (2, 1), "quanta": 6},
        {"omega": UNEVEN, "blocks": [3, 5, 8], "interaction": "harmonic"},
        {"omega": UNEVEN, "interaction": trap.gaussian(2), "quanta": 5},
        {"omega": UNEVEN, "strength": -1, "quanta": 3},  # too small to have errors
    ],
)
def test_a_saved_spectrum_comes_back_whole(keywords, tmp_path):
    result = trap.spectrum(**keywords, count=4)
    result.save(tmp_path / "a.npz")
    loaded = pyshapes.load_result(tmp_path / "a.npz")
    assert str(loaded) == str(result) and loaded.to_dict() == result.to_dict()
    assert [state.doubts for state in loaded] == [state.doubts for state in result]
    assert loaded[3](R) == result[3](R) == pyshapes.load(tmp_path / "a.npz", root=3)(R)


def test_a_file_of_the_first_version_means_the_same_states():
    """It pins the order and the signs of the basis, on which every saved vector depends."""
    for path in sorted((DATA / "spectra").glob("*.npz")):
        stored = pyshapes.load_result(path)
        model = stored[0].trap
        keywords = {"spins": model.system.spins, "quanta": stored.quanta, "count": 1}
        fresh = trap.spectrum(model.omega, **keywords)
        r = np.sin(np.arange(model.system.particles * len(model.omega)) ** 2)
        r = r.reshape(model.system.particles, -1)
        assert stored[0](r) == pytest.approx(fresh[0](r), rel=1e-5)
    assert path.name == "5-0.npz"


def rewritten(path, change):
    with np.load(path) as archive:
        arrays = dict(archive)
    header = json.loads(str(arrays["header"]))
    change(header, arrays)
    np.savez(path, **arrays | {"header": json.dumps(header)})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda header, arrays: header.update(version=2), "format version 2"),
        (lambda header, arrays: header.pop("omega"), "damaged: it lacks 'omega'"),
        (lambda header, arrays: arrays.pop("vector_1"), "damaged: it lacks 'vector_1'"),
        (lambda header, arrays: header["states"][0].update(quanta=12), "no unit vector"),
        (lambda header, arrays: arrays["vector_0"].fill(np.nan), "no unit vector"),
    ],
)
def test_a_damaged_file(dot, tmp_path, change, message):
    dot.save(tmp_path / "a.npz")
    rewritten(tmp_path / "a.npz", change)
    with pytest.raises(ValueError, match=message):
        pyshapes.load_result(tmp_path / "a.npz")
    with pytest.raises(pyshapes.WaveFunctionError, match=message):
        pyshapes.load(tmp_path / "a.npz", root=0)


def test_other_archives_are_no_wave_functions(dot, tmp_path):
    dot.save(tmp_path / "cut.npz")
    (tmp_path / "cut.npz").write_bytes((tmp_path / "cut.npz").read_bytes()[:2000])
    with pytest.raises(pyshapes.WaveFunctionError, match="not a whole result"):
        pyshapes.load(tmp_path / "cut.npz", root=0)
    np.savez(tmp_path / "foreign.npz", r=R)
    with pytest.raises(pyshapes.WaveFunctionError, match="it is not a Molden"):
        pyshapes.load(tmp_path / "foreign.npz")
    pyshapes.electron_density(dot[0], R).save(tmp_path / "rho.npz")
    with pytest.raises(pyshapes.WaveFunctionError, match="holds a density"):
        pyshapes.load(tmp_path / "rho.npz")


def test_the_command(dot, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def output(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    solve = "trap 0.4,0.53,0.71 --count 4 --quanta 10"
    assert output(f"{solve} --output dot.npz --plot levels.png") == f"{dot}\n"
    fields = json.loads(output(f"{solve} --json --output dot.csv"))
    assert fields["energies"] == pytest.approx(dot.energies) and len(fields["levels"]) == 4
    with (tmp_path / "dot.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["A_xz"]) for row in rows] == pytest.approx(dot.weights[:, 7])
    assert json.loads(output("weights dot.npz --root 1 --json"))["weights"] == pytest.approx(
        dot.weights[1]
    )
    assert "closed form" in output("info dot.npz --root 1")
    assert output("info dot.npz").startswith(str(dot))
    assert "without sampling" in output("density dot.npz --root 1 --grid 3")
    assert (tmp_path / "levels.png").stat().st_size

    others = "--spins 2,2 --width 1 --strength -2 --parity -1,-1 --quanta 4 --count 1 --json"
    fields = json.loads(output(f"trap --omega 1 --dimensions 2 --blocks [1,1][2]|*,3 {others}"))
    assert (fields["interaction"], fields["parities"]) == ("gaussian", [[-1, -1]])
    for line in ["trap", "trap 1 --interaction gaussian", "trap 1 --output a.txt", "trap -1"]:
        assert main(line.split()) == 1


def test_the_level_diagram_has_each_weight_as_a_length(dot, round_dot):
    (ax,) = plot.level_diagram(dot).axes
    assert [label.get_text() for label in ax.get_xticklabels()][:2] == ["$A_{xy}$", r"$\Delta_{x}$"]
    _, first_column, *_ = ax.collections
    segments = np.array(first_column.get_segments())
    assert segments[:, 0, 1] == pytest.approx(dot.energies)
    lengths = segments[:, 1, 0] - segments[:, 0, 0]
    assert lengths / lengths[0] == pytest.approx(dot.weights[:, 5] / dot.weights[0, 5])
    assert plot.level_diagram(round_dot)._repr_png_()
    assert plot.level_diagram(trap.spectrum([1], count=1))._repr_png_()


def test_a_scan_follows_each_symmetry_through_a_crossing(dot):
    scan = {y: trap.spectrum([1, y], count=2, quanta=7) for y in (1.5, 2.5)}
    assert scan[1.5].parities.tolist() == scan[2.5].parities[::-1].tolist()
    (ax,) = plot.level_curves(scan, quantity="energy").axes
    assert ax.lines[0].get_ydata() == pytest.approx([scan[1.5].energies[0], scan[2.5].energies[1]])
    through_round = {y: trap.spectrum([1, y], count=3, quanta=7) for y in (0.9, 1, 1.1)}
    (ax,) = plot.level_curves(through_round).axes
    assert np.isfinite([line.get_ydata() for line in ax.lines]).tolist() == [[True] * 3] * 3
    with pytest.raises(ValueError, match="same spins and dimensions"):
        plot.level_curves(scan | {3: dot})
    with pytest.raises(TypeError, match="takes a Spectrum"):
        plot.level_diagram(pyshapes.block_weights(dot[0]))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"omega": -1}, "omega must be a positive"),
        ({"omega": [1, 0]}, "omega must be a positive"),
        ({"omega": [1, np.nan]}, "omega must be a positive"),
        ({"omega": [1, 1], "dimensions": 3}, "each of the 3 axes"),
        ({"omega": [1] * 4}, "one to three axes"),
        ({"omega": [1, 1e7]}, "may differ by a factor"),
        ({"particles": 6}, "up to 5 fermions of one spin"),
        ({"spins": (4, 3)}, "6 of two spins"),
        ({"particles": 1}, "two or more"),
        ({"interaction": "culomb"}, "did you mean 'coulomb'"),
        ({"interaction": "gaussian"}, r"trap.gaussian\(width\)"),
        ({"strength": np.inf}, "finite"),
        (
            {"interaction": "harmonic", "strength": -0.34},
            "not bound; it must be above −ω²/N = -0.33",
        ),
        ({"omega": [1], "spins": (2, 1)}, "diverges"),
        ({"omega": [1], "spins": (1, 1), "strength": -1}, "no lowest state"),
        ({"parity": (1, 0, 1)}, "parity must be"),
        ({"parity": (1, 1)}, "parity must be"),
        ({"particles": 2, "parity": (1, 1, 1)}, r"no state of parity \(\+1, \+1, \+1\)"),
        ({"particles": 2, "parity": (1, 1, -1), "blocks": "[11][2][2]"}, "no state .* within"),
        ({"blocks": []}, "blocks is empty"),
        ({"blocks": "A_xw"}, "no block is labelled"),
        ({"blocks": 1, "quanta": 8}, "holds 0 such states.*quanta=13"),
        ({"omega": [1], "particles": 2, "strength": 0, "count": 150}, "limit is 200 quanta"),
        ({"count": 0}, "count must be"),
        ({"quanta": 10, "target_error": 1e-3}, "leave out"),
        ({"quanta": 201}, "quanta must be"),
        ({"memory": 1e3}, "allow more memory"),
    ],
)
def test_bad_input(keywords, message):
    with pytest.raises(ValueError, match=message):
        trap.spectrum(**{"omega": 1} | keywords)


@pytest.mark.parametrize(
    "keywords",
    [
        {"omega": UNEVEN, "count": 4},
        pytest.param({"omega": [1, 1], "spins": (3, 3), "count": 1}, marks=pytest.mark.long),
        {"omega": [1], "particles": 5, "count": 1},
        {"omega": 1, "spins": (1, 1), "count": 1},
    ],
)
def test_a_basis_that_cannot_fit_is_refused_with_one_that_does(keywords):
    memory = 3e7
    with pytest.raises(ValueError, match=r"needs about .* GB.*quanta=\d+") as refusal:
        trap.spectrum(**keywords, quanta=150, memory=memory)
    quanta = int(re.search(r"quanta=(\d+)", str(refusal.value))[1])
    import scipy.sparse  # noqa: F401

    tracemalloc.start()
    try:
        assert trap.spectrum(**keywords, quanta=quanta, memory=memory).quanta >= quanta - 1
        assert tracemalloc.get_traced_memory()[1] < memory
    finally:
        tracemalloc.stop()


def test_a_missed_target_warns_and_is_noted():
    with pytest.warns(pyshapes.AccuracyWarning, match="short of the target.*memory") as caught:
        result = trap.spectrum(0.5, count=1, target_error=1e-9, memory=1e7)
    assert caught[0].filename == __file__ and "short of the target" in str(result)
    assert abs(result.energies[0] - 4.31069036) < result.errors[0] < 1e-3


def test_a_basis_too_small_for_its_errors_says_so(monkeypatch):
    assert "so small that" in str(trap.spectrum([0.01, 0.01], count=5, quanta=6))
    monkeypatch.setattr(ladder, "_PATIENT_SECONDS", 0)
    with pytest.warns(pyshapes.AccuracyWarning, match="a low state may be missing"):
        trap.spectrum([1e-4, 1e-4], count=3)


def test_progress(capsys):
    trap.spectrum(0.5, count=1, progress=True)
    assert "spectrum:" in capsys.readouterr().err
