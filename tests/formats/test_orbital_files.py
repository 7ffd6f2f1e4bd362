"""Orbital files of every text format, against the calculations that they were written from."""

import gzip
import re

import numpy as np
import pytest
from orbital_support import (
    ORBITALS,
    TRIANGLE,
    assert_same_function,
    check,
    damaged,
    mean_field,
    refusal_of,
    strings_of,
    triangle,
    write,
)
from pyscf import fci, scf
from pyscf.tools import molden
from support import COMPUTED, DATA, assert_agrees, assert_close, density_of

import pyshapes
from pyshapes import AccuracyWarning, WaveFunctionError

pytestmark = pytest.mark.filterwarnings("ignore::iodata.utils.PrepareDumpWarning")
KINDS = "molden", "fchk", "wfn", "wfx", "mwfn", "mkl"


def test_the_reference_molden_file():
    assert_agrees(
        pyshapes.block_weights(DATA / "li_rohf_ccpvtz.molden", samples=30000),
        **COMPUTED["li_rohf_ccpvtz"],
    )


RESPELLINGS = {
    "as written": lambda text: text.encode(),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "single spaces": lambda text: re.sub(" +", " ", text).encode(),
    "blank lines": lambda text: text.replace("\n", "  \n\n").encode(),
    "text before": lambda text: ("the output of a job\n$DATA\n\n" + text).encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "D exponents": lambda text: re.sub(r"(?<=\d)[eE](?=[+-]\d)", "d", text).encode(),
}


@pytest.mark.parametrize(
    ("kind", "cartesian"),
    [(kind, cartesian) for kind in ("molden", "fchk", "mkl", "mwfn") for cartesian in (False, True)]
    + [("wfn", True), ("wfx", True)],
)
def test_files_hold_the_same_function(tmp_path, kind, cartesian):
    done = triangle(4, cartesian)
    path = write(tmp_path, done, kind)
    assert_same_function(pyshapes.load(path), pyshapes.from_pyscf(done), 2e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_respellings_change_nothing(tmp_path, kind):
    path = write(tmp_path, mean_field(TRIANGLE, 1, method=scf.UHF), kind)
    expected = pyshapes.load(path)
    assert expected.spins == (2, 1)
    for respell in RESPELLINGS.values():
        (tmp_path / "no suffix").write_bytes(respell(path.read_text()))
        assert_same_function(pyshapes.load(tmp_path / "no suffix"), expected, 0)


@pytest.mark.parametrize("kind", KINDS)
def test_other_spins_are_refused_with_the_way_out(tmp_path, kind):
    done = mean_field("N", 3)
    path = write(tmp_path, done, kind)
    with pytest.raises(
        WaveFunctionError, match=r"7 electrons, 5 up and 2 down.*--spins 5,2.*--orbitals 3,4,5"
    ):
        pyshapes.load(path, spins=(4, 3))
    assert pyshapes.load(path).spins == (5, 2)
    shell = pyshapes.load(path, orbitals=[3, 4, 5])
    check(shell, done.mol, [done.mo_coeff] * 2, [[[2, 3, 4]], [[]]], 1, 1e-6)
    for orbitals, message in (
        ([0, 1, 2], "counted from 1"),
        ([1, 2, 99], "counted from 1"),
        ([1, 2, 2], "repeat"),
    ):
        with pytest.raises(ValueError, match=message):
            pyshapes.load(path, orbitals=orbitals)


def test_damaged_and_correlated_files(tmp_path):
    done = mean_field(TRIANGLE, 3)
    molden.from_mo(
        done.mol, str(tmp_path / "natural"), done.mo_coeff, occ=[0.99, 0.99, 0.99, 0.01, 0.01, 0.01]
    )
    molden.from_mo(done.mol, str(tmp_path / "repeated"), done.mo_coeff[:, [0, 1, 1]], occ=[1, 1, 1])
    (tmp_path / "cas").write_text(
        re.sub("ROHF  ", "CASSCF", write(tmp_path, done, "fchk").read_text())
    )
    for kind in ("molden", "fchk", "wfn"):
        text = write(tmp_path, done, kind).read_text()
        (tmp_path / kind).write_text(text[: len(text) // 3])
    (tmp_path / "empty").write_text("")
    (tmp_path / "table").write_text("1 2 3")
    expected = {
        "natural": "fractional",
        "repeated": "orthonormality",
        "cas": "not one determinant",
        "molden": "no orbitals",
        "fchk": "cut short",
        "wfn": "cut short",
        "empty": "is empty",
        "table": "not a Molden",
    }
    for name, message in expected.items():
        with pytest.raises(WaveFunctionError, match=f"{name}: .*{message}"):
            pyshapes.load(tmp_path / name)
    assert pyshapes.load(tmp_path / "natural", orbitals=[1, 2, 3]).spins == (3, 0)


def test_a_file_with_only_the_up_electrons_draws_a_warning(tmp_path):
    done = mean_field("B", 1)
    molden.from_mo(done.mol, str(tmp_path / "a"), done.mo_coeff)
    with pytest.warns(pyshapes.AccuracyWarning, match=r"charge of \+2"):
        pyshapes.load(tmp_path / "a")


def test_closed_shells_with_occupations_of_one():
    beryllium = ORBITALS / "be_closed_shell_occupations_of_one.molden"
    closed = pyshapes.from_pyscf(mean_field("Be", 0, method=scf.RHF))
    assert_same_function(pyshapes.load(beryllium, spins=(2, 2)), closed, 1e-5)
    assert pyshapes.load(beryllium, spins=(2, 0)).spins == (2, 0)
    assert density_of(beryllium, (2, 2)).occupations.sum() == pytest.approx(4)
    magnesium = ORBITALS / "mg2_ecp_occupations_of_one.molden"
    for function in (pyshapes.load, density_of):
        with pytest.warns(
            AccuracyWarning, match="half the valence electrons.*--spins 2,2"
        ) as caught:
            function(magnesium)
        assert len(caught) == 1
    assert pyshapes.load(magnesium, spins=(2, 2)).spins == (2, 2)


def test_two_open_shells_are_a_triplet_or_a_singlet(tmp_path, random):
    done = mean_field("Be", 2)
    path = write(tmp_path, done, "molden")
    with pytest.warns(AccuracyWarning, match="--spins 3,1.*singlet, give --spins 2,2"):
        assert_same_function(pyshapes.load(path), pyshapes.from_pyscf(done))
    assert pyshapes.load(path, spins=(3, 1)).spins == (3, 1)
    singlet = pyshapes.load(path, spins=(2, 2))
    vector = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]) / 2**0.5
    assert fci.spin_square(vector, 3, (2, 2))[0] == pytest.approx(0)
    check(singlet, done.mol, [done.mo_coeff] * 2, [strings_of(3, 2)] * 2, vector, 1e-9)
    assert "open-shell singlet" in singlet.description

    text = write(tmp_path, done, "mwfn").read_text()
    assert pyshapes.load(tmp_path / "a.mwfn").spins == (3, 1)
    (tmp_path / "stated").write_text(re.sub(r"(N[ab]elec=).*", r"\1 2", text))
    assert_same_function(pyshapes.load(tmp_path / "stated"), singlet, 1e-7)


@pytest.mark.parametrize("method", ["RCCSD-FC", "UMP2-FC", "RQCISD(T)", "RCIS-FC", "RB2PLYP-FC"])
def test_checkpoints_of_correlated_methods(tmp_path, method):
    text = write(tmp_path, triangle(), "fchk").read_text()
    (tmp_path / "run").write_text(text.replace("ROHF", method))
    with pytest.raises(WaveFunctionError, match=f"{re.escape(method)} state.*--reference"):
        pyshapes.load(tmp_path / "run")
    assert "only the reference" in pyshapes.load(tmp_path / "run", reference=True).description


@pytest.mark.parametrize("method", ["RTD-B3LYP-FC", "RB3LYP TD-FC"])
def test_a_td_dft_checkpoint_holds_the_ground_state(tmp_path, method):
    text = write(tmp_path, triangle(), "fchk").read_text().replace("ROHF", method)
    (tmp_path / "run").write_text(text + f"{'Total CI Density':43}R   N= 1\n 1.0\n")
    assert (
        pyshapes.load(tmp_path / "run").description
        == "the ground-state RB3LYP determinant from run"
    )


def test_natural_orbitals_have_a_density_and_a_reference(tmp_path, random):
    done = triangle()
    occupations = np.array([0.99, 0.99, 0.99, 0.02, 0.011, -0.001])
    molden.from_mo(done.mol, str(tmp_path / "a"), done.mo_coeff[:, :6], occ=occupations)
    assert_same_function(pyshapes.load(tmp_path / "a", reference=True), pyshapes.from_pyscf(done))
    density, points = density_of(tmp_path / "a"), random.normal(size=(5, 3))
    expected = (done.mol.eval_gto("GTOval", points) @ done.mo_coeff[:, :6]) ** 2 @ occupations
    assert_close(density.occupations @ density.orbitals(points) ** 2, expected, 1e-9)
    molden.from_mo(done.mol, str(tmp_path / "a"), done.mo_coeff[:, :2], occ=[-0.9, 0.9])
    with pytest.raises(WaveFunctionError, match="transition or difference"):
        density_of(tmp_path / "a")


def test_wfn_files_of_other_programs(tmp_path):
    done = mean_field("O", 2, method=scf.UHF, symmetry="D2h")
    text = write(tmp_path, done, "wfn").read_text()
    size = done.mol.nao
    bare = text[: text.index("END DATA") + 9]
    renamed = re.sub(r"O +1 +\(CENTRE", "MO  1 (CENTRE", text)
    assert renamed != text
    for changed in (bare, renamed, f"{bare}\n $MOSPIN $END\n{' 1' * size}{' 2' * size}\n"):
        (tmp_path / "b").write_text(changed)
        assert_same_function(pyshapes.load(tmp_path / "b"), pyshapes.from_pyscf(done), 1e-6)
    (tmp_path / "b").write_text(text.replace("GAUSSIAN", "SLATER  "))
    with pytest.raises(WaveFunctionError, match="Slater-type"):
        pyshapes.load(tmp_path / "b")


@pytest.mark.parametrize("kind", KINDS)
def test_damage_is_refused_in_plain_words(tmp_path, kind, random):
    text = write(tmp_path, mean_field("Li", 1, "sto-3g", scf.UHF), kind).read_text()
    refusals = [refusal_of(damaged(text, random), tmp_path) for _ in range(120)]
    assert sum(map(bool, refusals)) > 30
    assert not [text for text in refusals if re.search(r"Error|Traceback|\bnp\.", text)]


def test_a_low_spin_state_of_three_open_shells_has_only_a_density(tmp_path):
    text = write(tmp_path, triangle(), "mwfn").read_text()
    (tmp_path / "b").write_text(
        text.replace("Naelec= 3", "Naelec= 2").replace("Nbelec= 0", "Nbelec= 1")
    )
    with pytest.raises(WaveFunctionError, match="states 3 electrons, 2 up and 1 down"):
        pyshapes.load(tmp_path / "b")
    assert density_of(tmp_path / "b").occupations.tolist() == [1, 1, 1]
