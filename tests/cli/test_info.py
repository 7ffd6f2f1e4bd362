"""`pyshapes info`, and the ways out that refusals offer."""

import json
import re

import pytest
from support import DATA, LITHIUM

from pyshapes.cli import main

ORBITALS = DATA / "orbitals"
CALCULATIONS = """
from pyscf import cc, gto, mcscf, scf
phosphorus = scf.ROHF(gto.M(atom="P", spin=3, verbose=0)).run()
helium = cc.CCSD(scf.RHF(gto.M(atom="He", basis="6-31g", verbose=0)).run())
roots = mcscf.CASCI(scf.ROHF(gto.M(atom="Li", spin=1, verbose=0)).run(), 2, 1)
roots.fcisolver.nroots = 2
roots.run()
water = scf.RHF(gto.M(atom="O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59", verbose=0)).run()
correlated = mcscf.CASSCF(water, 4, 4).run()
quintet = mcscf.CASCI(scf.ROHF(gto.M(atom="Be", basis="6-31g", spin=4, verbose=0)).run(), 6, 4)
quintet.run()
"""


def info(capsys, *arguments):
    assert main(["info", *map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_file(capsys):
    path = DATA / "li_rohf_ccpvtz.molden"
    fields = info(capsys, path)
    assert (fields["electrons"], fields["charge"]) == (3, 0)
    assert fields["basis"] == "30 functions up to f, pure"
    assert fields["atoms"] == [{"element": "Li", "number": 3, "position": [0, 0, 0]}]
    energies = [float(word) for word in re.findall(r"Ene= *(\S+)", path.read_text())]
    assert [own["energy"] for own in fields["orbitals"]] == energies
    assert (fields["weights"]["spins"], fields["weights"]["blocks"]) == ([3, 0], 11)
    for flags, rows in [([], 8), (["--all"], 30)]:
        assert main(["info", str(path), *flags]) == 0
        text = capsys.readouterr().out
        assert len(re.findall(r"(?m)^ +\d+ +\S+ +[01]\.0+$", text)) == rows
        assert "would analyse the high-spin determinant from li_rohf_ccpvtz.molden" in text


def test_a_function_and_a_doubt(capsys):
    assert info(capsys, LITHIUM)["weights"]["spins"] == [3, 0]
    path = ORBITALS / "mg2_ecp_occupations_of_one.molden"
    assert "--spins 2,2" in info(capsys, path)["weights"]["warnings"][0]
    assert info(capsys, path, "--spins", "2,2")["weights"]["warnings"] == []


@pytest.mark.parametrize(
    ("source", "flags", "count"),
    [
        ("runs.py:helium", [], 1),
        ("runs.py:roots", [], 1),
        ("natural.molden", [], 2),
        (ORBITALS / "be_closed_shell_occupations_of_one.molden", ["--spins", "3,1"], 4),
    ],
)
def test_every_way_out_works_as_printed(capsys, tmp_path, monkeypatch, source, flags, count):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs.py").write_text(CALCULATIONS)
    clean = (ORBITALS / "h3_clean.molden").read_text()
    (tmp_path / "natural.molden").write_text(clean.replace("1.00000\n", "0.99\n"))
    refusal = info(capsys, source, *flags)["weights"]["refusal"]
    ways = re.findall(r"--reference|--\w+ (?:open|[\d,]*\d)", refusal)
    assert len(ways) == count
    for way in ways:
        assert "refusal" not in info(capsys, source, *way.split())["weights"]


def test_the_ways_out_of_a_density_that_is_too_large(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs.py").write_text(CALCULATIONS)
    assert main(["density", "runs.py:phosphorus", "--shape", "0"]) == 1
    ways = re.findall(r"--\w+ (?:open|[\d,]*\d)", capsys.readouterr().err)
    assert len(ways) == 3
    for way in ways:
        assert "refusal" not in info(capsys, "runs.py:phosphorus", *way.split())["weights"]


@pytest.mark.parametrize(
    ("source", "method", "flags"),
    [
        (DATA / "li_rohf_ccpvtz.molden", "contraction", []),
        (DATA / "release-0.2.0" / "lithium.ecg", "closed form", []),
        (LITHIUM, "sampling", []),
        ("runs.py:quintet", "sampling, with a control variate", ["--target-error", "0.05"]),
        ("runs.py:correlated", "contraction", []),
        ("runs.py:helium", None, []),
    ],
)
def test_it_foretells_what_weights_does(capsys, tmp_path, monkeypatch, source, method, flags):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "runs.py").write_text(CALCULATIONS)
    foretold = info(capsys, source)["weights"]
    status, (out, err) = main(["weights", str(source), "--json", *flags]), capsys.readouterr()
    if method is None:
        assert (status, err) == (1, f"pyshapes: error: {source}: {foretold['refusal']}\n")
        assert "--method sample" not in err  # which would be refused too
        return
    result = json.loads(out)
    assert foretold["method"].startswith(method)
    assert (result["samples"] > 0) == method.startswith("sampling")
    if method == "contraction":
        assert foretold["error"] / 2 < max(result["errors"]) <= foretold["error"]
