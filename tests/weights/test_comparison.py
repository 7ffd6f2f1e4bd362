"""`compare`, and `pyshapes weights` with several sources."""

import csv
import json

import pandas
import pytest
from support import DATA, ROOT

from pyshapes import AccuracyWarning, block_weights, compare
from pyshapes.cli import main

LITHIUM, WATER = (str(ROOT / "examples" / f"{name}.molden") for name in ("lithium", "water"))
TRIANGLE = str(DATA / "orbitals" / "h3_clean.molden")


@pytest.fixture(scope="module")
def lithium():
    return block_weights(LITHIUM)


def command(capsys, *arguments):
    status = main(["weights", *map(str, arguments), "--target-error", "1e-3", "--json"])
    out, err = capsys.readouterr()
    return status, json.loads(out), err


def test_the_table_and_its_file(lithium, tmp_path):
    both = compare({"Li": lithium, "H₃": (other := block_weights(TRIANGLE))})
    assert both["A_xz"].tolist() == [lithium[7], other[7]] and "Axz" in both
    panels = [line.split()[1:] for line in str(both).splitlines() if line.startswith("H₃")]
    assert list(map(float, sum(panels, [])[:-1])) == pytest.approx(other.weights, abs=1e-5)
    both.save(tmp_path / "a.csv")
    frame = pandas.read_csv(tmp_path / "a.csv", index_col="name", float_precision="round_trip")
    assert frame.loc["H₃", list(other.labels)].tolist() == other.weights.tolist()
    assert frame.loc["Li", "error of A_xy"] == lithium.errors[5]
    assert set(frame["format"]) == {"pyshapes-comparison 1"}


def test_names_stay_text(lithium, tmp_path):
    misread = ["=1+1.molden", "-a", "@b", "+c", "1.10", "1e5", "1-2", "007", "MARCH1", "true"]
    plain = ["1.10.molden", 'a,"b"\n', "H2O", "e", "may"]
    compare(dict.fromkeys([*misread, *plain, -1.5], lithium)).save(tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        names = [row["name"] for row in csv.DictReader(file)]
    assert names == [*(f"'{name}" for name in misread), *plain, "-1.5"]


def test_unlike_results_are_not_compared_in_silence(lithium):
    for options, words in [
        ({"axes": "principal"}, "different axes"),
        ({"reduced": 3}, "different kinds"),
    ]:
        with pytest.warns(AccuracyWarning, match=words):
            assert words in str(compare({"a": lithium, "b": block_weights(LITHIUM, **options)}))
    with pytest.raises(ValueError, match=r"different blocks.*\(k = 2\) for b"):
        compare({"a": lithium, "b": block_weights(LITHIUM, reduced=2)})
    for wrong in ({}, [lithium], {"a": LITHIUM}, {1: lithium, "1": lithium}):
        with pytest.raises((TypeError, ValueError)):
            compare(wrong)


def test_many_blocks_are_compared_spin_by_spin():
    water = block_weights(WATER, target_error=1e-3)
    both = compare({1: water, 2: water})
    assert both.weights.shape == (2, 2 * 143) and "[41][311][41] | *" in str(both)
    assert both.weights[0] == pytest.approx([water[label] for label in both.labels])


def test_a_bad_file_loses_no_other(capsys, tmp_path, lithium):
    (bad := tmp_path / "bad.molden").write_text("[Molden Format]\n")
    files = "--output", tmp_path / "a.csv", "--plot", tmp_path / "a.png"
    status, fields, err = command(capsys, bad, WATER, *files, tmp_path / "none", LITHIUM)
    assert status == 1 and "2 of 4 sources failed" in err and f"error: {bad}: " in err
    assert [failure["name"] for failure in fields["failures"]] == [str(bad), str(tmp_path / "none")]
    assert [(result["name"], result["reduced"]) for result in fields["results"]] == [
        (WATER, 3),
        (LITHIUM, 3),
    ]
    assert fields["results"][1]["weights"] == pytest.approx(lithium.weights, abs=1e-3)
    assert pandas.read_csv(files[1])["name"].tolist() == [WATER, LITHIUM] and files[3].exists()


@pytest.mark.parametrize(
    ("other", "reduced"),
    [(TRIANGLE, None), (WATER, 3), (DATA / "orbitals" / "openmolcas_contaminants.h5.gz", 2)],
)
def test_all_get_the_same_blocks(capsys, other, reduced):
    status, fields, _ = command(capsys, LITHIUM, other)
    assert status == 0 and [result["reduced"] for result in fields["results"]] == [reduced] * 2


def test_a_scan(capsys, tmp_path):
    scan = "--scan", "-1,2.5,3", "--plot", tmp_path / "a.svg", "--scan-label", "field"
    _, fields, _ = command(capsys, LITHIUM, "none", TRIANGLE, *scan)
    assert [result["name"] for result in fields["results"]] == [-1, 3]
    assert "field" in (tmp_path / "a.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--scan 1,1", "2 different numbers"),
        ("--output a.json", ".csv"),
        ("--walkers w.npy", "one source"),
    ],
)
def test_what_a_comparison_refuses(capsys, flags, message):
    assert main(["weights", LITHIUM, TRIANGLE, *flags.split()]) == 1
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "right"),
    [
        ("weigths a", "weights"),
        ("weights a --orbital 1", "--orbitals"),
        ("weights a --method exakt", "exact"),
        ("density a --axes principle", "principal"),
        ("info a --orbitals Valence", "valence"),
    ],
)
def test_a_wrong_word_gets_the_nearest(capsys, words, right):
    with pytest.raises(SystemExit):
        main(words.split())
    assert f"did you mean '{right}'" in capsys.readouterr().err
