"""A matrix as a result: its keys, tables, files and picture, and its command."""

import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from support import DATA, ROOT, mixed

import pyshapes
from pyshapes import block_matrix, ecg, plot, trap
from pyshapes.cli import main

EXPANSION = str(ROOT / "pyshapes" / "ecg" / "data" / "li_9.ecg")


@cache
def example(name):
    if name == "lithium":
        return block_matrix(ecg.lithium(9), "hamiltonian")
    if name == "sampled":
        return block_matrix(mixed, lambda r: 1e-7j * r.prod(axis=2).sum(axis=1) ** 2, samples=600)
    dot = trap.spectrum([0.4, 0.53, 0.71], spins=(3, 2), count=2, quanta=4)
    return block_matrix(dot[0] + 1j * dot[1], {"zero": "x", "two spins": "hamiltonian"}[name])


NAMES = ["lithium", "sampled", "zero", "two spins"]


def test_keys():
    matrix = example("lithium")
    assert matrix["A_xz", "Delta_z"] == matrix[7, 2] == matrix.values[7, 2] < 0
    assert matrix[[7, 9], 2] == pytest.approx(2 * matrix[7, 2])
    assert matrix.error_of(7, 2) == matrix.errors[7, 2]
    with pytest.raises(KeyError, match="did you mean"):
        matrix["A_xx", 0]
    with pytest.raises(TypeError, match="takes two blocks"):
        matrix["A_xy"]
    both = example("two spins")
    assert both["A_xy | *", "A_xy | *"] == pytest.approx(both.values[20:24, 20:24].sum())
    assert isinstance(both.total, float) and isinstance(both[20, 24], complex)


@pytest.mark.parametrize("name", NAMES)
def test_it_prints_within_a_terminal(name):
    matrix = example(name)
    assert max(map(len, str(matrix).splitlines())) <= 80
    assert "Total: " in matrix._repr_html_()
    assert len(matrix.table().rows) == matrix.allowed.sum()


def test_the_printed_numbers():
    text = str(example("lithium"))
    row = next(line for line in text.splitlines() if line.startswith(" 2 Δ_z")).split()
    assert row[2:4] == ["·", "·"] and float(row[4]) == round(example("lithium")[2, 2], 6)
    assert f"Total: {ecg.lithium(9).energy():.9f}"[:-1] in text
    assert "42 elements are exactly 0" in text and "nucleus of charge 3" in text


@pytest.mark.parametrize("suffix", [".json", ".npz"])
@pytest.mark.parametrize("name", NAMES)
def test_saving_keeps_every_bit(name, suffix, tmp_path):
    matrix = example(name)
    matrix.save(tmp_path / f"m{suffix}")
    for copy in (pyshapes.load_result(tmp_path / f"m{suffix}"), pickle.loads(pickle.dumps(matrix))):
        for field in ("values", "errors", "normalized", "normalized_errors", "total_error"):
            np.testing.assert_array_equal(getattr(copy, field), getattr(matrix, field))
        assert str(copy) == str(matrix) and copy.provenance == matrix.provenance


def test_the_first_version_of_the_file():
    matrix = pyshapes.load_result(DATA / "matrix-1.json")
    assert matrix.labels == ("[11][2]", "[2][11]") and matrix.samples
    assert matrix.error_within([0, 1]) == pytest.approx(matrix.total_error, rel=1e-6)
    stored = json.loads((DATA / "matrix-1.json").read_text())
    assert matrix.total == pytest.approx(stored["total"] + 1j * stored["total_imaginary"])
    assert matrix.errors == pytest.approx(np.array(stored["errors"]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "format version 2"),
        ({"values": [[1]]}, "damaged"),
        ({"weight_replicas": []}, "replicas do not fit"),
    ],
)
def test_damaged_files(change, message, tmp_path):
    fields = json.loads((DATA / "matrix-1.json").read_text())
    (tmp_path / "m.json").write_text(json.dumps(fields | change))
    with pytest.raises(ValueError, match=message):
        pyshapes.load_result(tmp_path / "m.json")


def test_a_table_for_spreadsheets(tmp_path):
    example("lithium").save(tmp_path / "m.csv")
    table = pd.read_csv(tmp_path / "m.csv").set_index(["bra", "ket"])
    assert table.value["A_xz", "Δ_z"] == pytest.approx(example("lithium")[7, 2], rel=1e-14)
    with pytest.raises(ValueError, match="end the name with .json"):
        example("lithium").save(tmp_path / "m.txt")


@pytest.mark.parametrize("name", NAMES)
def test_heat_map(name, tmp_path):
    for normalized in (False, True):
        figure = plot.heat_map(example(name), normalized=normalized)
    plot.save(figure, tmp_path / "m.png")
    cells = figure.axes[0].collections[0].get_array()
    assert len(cells) == len(figure.axes[0].get_yticklabels()) <= 24
    if name == "lithium":
        assert np.array_equal(cells.mask, ~example(name).allowed)
        assert cells[7, 2] == abs(example(name).normalized[7, 2])


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def fields(*arguments):
        assert main(["matrix", *arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    found = fields(EXPANSION, "--within", "2,A_xz", "-o", "m.npz", "--plot", "m.png")
    assert found["values"] == example("lithium").values.tolist()
    assert found["within"]["value"] == example("lithium").within([2, 7])
    assert pyshapes.load_result("m.npz").total == found["total"] and (tmp_path / "m.png").exists()

    dot = trap.spectrum([0.4, 0.53, 0.71], count=3, quanta=6)
    dot.save("dot.npz")
    found = fields("dot.npz", "--root", "2", "--ket-root", "0", "yz")
    assert found["total"] == block_matrix(dot[2], "yz", dot[0]).total
    assert None in found["normalized"][1]

    (tmp_path / "v.py").write_text("def v(r):\n    return (r * r).sum(axis=(1, 2)) / 2\n")
    script = f"{ROOT / 'tests' / 'support.py'}:oscillator"
    found = fields(script, "--potential", "v.py:v", "--samples", "600")
    assert found["total"] == pytest.approx(6.5, abs=1e-3)
    assert (
        fields(script, "--operator", "v.py:v", "--samples", "600")["operator"] == "the function v"
    )

    assert main(["matrix", "dot.npz", "--root", "0", "--within", "1"]) == 1
    printed, complaint = capsys.readouterr()
    assert "Total: " in printed and "no weight in those blocks" in complaint
    assert main(["matrix", "dot.npz", "z", "--root", "0", "--ket", "dot.npz"]) == 1
    assert "--ket-root 0" in capsys.readouterr().err
