"""What a source states comes before any guess, and a file that cannot be read is named."""

import copy
import json
import re
import sys

import awkward_calculations as awkward
import h5py
import numpy as np
import pytest
from orbital_support import ORBITALS, assert_same_function, mean_field, triangle, write
from pyscf import cc, mcscf, mp, scf
from support import DATA
from test_program_files import orca_text

from benchmarks.trexio_writer import written
from pyshapes import AccuracyWarning, WaveFunctionError, block_weights, formats, from_pyscf, load

pytestmark = pytest.mark.filterwarnings("ignore::iodata.utils.PrepareDumpWarning")
CASES = DATA / "cases"
RIGHT = (CASES / "lih_right.fchk").read_text()
B = "[2][2][11] | [2][2][11]"


def saved(folder, text, name="file"):
    (folder / name).write_text(text)
    return folder / name


@pytest.mark.parametrize(
    ("name", "weight"),
    [
        ("lih_right.fchk", 0.398919),
        ("lih_empty_trailing.molden", 0.398919),
        ("lih_comments_tag.wfx", 0.398919),
        ("lih_no_energies.fchk", 0.398919),
        ("beh2_ecp_cores_counted.h5", 0.934162),
    ],
)
def test_ordinary_files_with_quirks(name, weight):
    assert block_weights(CASES / name)[B] == pytest.approx(weight, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("n_doublet_casscf.chk", "4 up and 3 down, which .* do not make into one determinant"),
        ("n2_apart_casscf.chk", "7 up and 7 down, which .* do not make into one determinant"),
        ("c_singlet_casscf.chk", "3 up and 3 down, which .* do not make into one determinant"),
        ("lih_casscf_no_occupations.h5", "its CASSCF state is not one determinant"),
        ("lih_cc_unnamed.fchk", "its coupled-cluster state is not one determinant"),
        ("lih_cell_large.molden", "periodic"),
        ("lih_cell_small.molden", "periodic"),
        ("lih_doubled.molden", "no state has the occupation 4.*doubled"),
    ],
)
def test_files_that_do_not_hold_a_determinant(name, cause):
    with pytest.raises(WaveFunctionError, match=cause):
        load(CASES / name)


@pytest.mark.parametrize(
    "title",
    [
        "Compound I triplet",
        "N2 scan R 1.10",
        "Charge I 1",
        "Number of atoms I 9",
        "[MO] 3",
        "",
        "7",
    ],
)
def test_the_first_two_lines_of_a_checkpoint_are_text(tmp_path, title):
    fields = RIGHT.split("\n", 2)[2]
    with pytest.raises(WaveFunctionError, match="RCCSD state is not one determinant"):
        load(saved(tmp_path, f"{title}\nSP   RCCSD   6-31G\n{fields}"))
    plain = load(saved(tmp_path, f"{title}\nSP   RHF   6-31G\n{fields}"))
    assert_same_function(plain, load(CASES / "lih_right.fchk"))


@pytest.mark.parametrize(
    "label", ["EOMEE A Excitation Energies", "Alpha eomea_ccsd/b/3/1 Hole Density", "ADC(2) Energy"]
)
def test_labels_that_tell_of_correlation(tmp_path, label):
    with pytest.raises(WaveFunctionError, match="not one determinant"):
        load(saved(tmp_path, f"{RIGHT}{label}  R  N= 1\n 0.5\n"))
    assert load(saved(tmp_path, f"{RIGHT}Alpha NBO occupancies  R  N= 1\n 0.5\n")).spins == (2, 2)


@pytest.mark.parametrize("method", ["CC3", "MRCI", "CEPA(0)", "RDSDPBEP86", "RPBE0DH", "wB97M(2)"])
def test_more_names_of_correlated_methods(tmp_path, method):
    fields = RIGHT.split("\n", 2)[2]
    with pytest.raises(WaveFunctionError, match="not one determinant"):
        load(saved(tmp_path, f"title\nSP   {method}   6-31G\n{fields}"))
    for header in (f"My {method} run\n", f"My {method} run\n\n", "title\nSP  RwB97XD  6-31G\n"):
        assert load(saved(tmp_path, header + fields)).spins == (2, 2)


def test_an_occupation_of_one_for_every_orbital(tmp_path):
    done = copy.copy(triangle())
    done.mo_occ = np.ones(done.mol.nao)
    with pytest.warns(AccuracyWarning, match="has too many occupied orbitals"):
        load(write(tmp_path, done, "molden"))


def test_weak_correlation_in_place_of_energies_is_not_rounded_away(tmp_path):
    held = " 2 1.999 0.001" + " 0" * 8
    text = re.sub(r"(Alpha Orbital Energies.*\n)( .*\n)+", rf"\g<1>{held}\n", RIGHT)
    with pytest.raises(WaveFunctionError, match="fractional occupations, such as (1.999|0.001)"):
        load(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("kind", "before", "addition"),
    [
        ("wfn", None, "\n[Cell]\n 9 0 0\n 0 9 0\n 0 0 9\n"),
        ("wfx", None, "<Number of Translation Vectors>\n3\n</Number of Translation Vectors>\n"),
        ("mwfn", "# Atoms", "Ndim= 3\n"),
        ("fchk", None, "Number of translation vectors   I   1\n"),
    ],
)
def test_a_cell_in_any_format(tmp_path, kind, before, addition):
    text = write(tmp_path, triangle(1), kind).read_text()

    def with_addition(addition):
        return saved(
            tmp_path, text.replace(before, addition + before) if before else text + addition
        )

    with pytest.raises(WaveFunctionError, match="periodic"):
        load(with_addition(addition))
    assert load(with_addition(re.sub("[1-9]", "0", addition))).spins == (3, 0)


def test_spinors_in_a_molden_file(tmp_path):
    head, orbitals = (ORBITALS / "h3_clean.molden").read_text().split("[MO]")
    entry = re.compile(r"(?m)^( *\d+ +)(\S+)$")
    halves = entry.sub(lambda m: f"{m[1]}{float(m[2]) * 0.5**0.5}", orbitals)
    runs = re.compile(r"(?m)(?:^ *\d+ +\S+\n)+")
    for text in (entry.sub(r"\1\2 0.1 0.2 0.3", orbitals), halves, runs.sub(r"\g<0>\g<0>", halves)):
        with pytest.raises(WaveFunctionError, match="two-component"):
            load(saved(tmp_path, f"{head}[MO]{text}"))


def test_blank_orbitals_at_the_end_of_each_spin(tmp_path):
    done = mean_field("Li", 1, method=scf.UHF)
    text = write(tmp_path, done, "molden").read_text()
    blank = " Sym= A\n Ene= 0.0\n Spin= {}\n Occup= {}\n"
    beta = re.search(r" Sym=.*\n.*\n Spin= Beta", text).start()
    padded = text[:beta] + blank.format("Alpha", 0) * 2 + text[beta:] + blank.format("Beta", 0)
    assert_same_function(load(saved(tmp_path, padded)), from_pyscf(done))
    with pytest.raises(WaveFunctionError, match="no coefficients"):
        load(saved(tmp_path, text + blank.format("Beta", 1)))


@pytest.mark.parametrize("stated", [53, 25])
def test_the_core_that_orca_states(tmp_path, stated):
    done = mean_field("I 0 0 0; H 0 0 1.6", 0, "def2-svp", scf.RHF, ecp={"I": "def2-svp"})
    content = json.loads(orca_text(done, count=13))
    molecule = content["Molecule"]
    molecule |= {"Multiplicity": 1, "HFTyp": "RHF"}
    molecule["Atoms"][0] |= {"ElementNumber": 53, "NuclearCharge": stated, "ECPs": {"N_core": 28}}
    calculation = formats.read(saved(tmp_path, json.dumps(content)))
    assert (calculation.nuclear_charge, calculation.is_charge_guessed) == (26, False)
    assert load(tmp_path / "file").spins == (13, 13)


def test_trexio_whose_electrons_include_the_cores(tmp_path):
    done = mean_field("Be 0 0 0; H 0 0 1.3; H 0 0 -1.3", 0, "ccecp-cc-pvdz", scf.RHF, ecp="ccecp")
    counted = {"electron_up_num": 3, "electron_dn_num": 3, "ecp_z_core": [2, 0, 0]}
    path = written(tmp_path / "a.h5", done, [([0, 1], [0, 1], 1.0)], ecp_z_core=[2, 0, 0])
    with h5py.File(path, "r+") as file:  # the library would refuse to write these
        file["electron"].attrs.update(electron_up_num=3, electron_dn_num=3, electron_num=6)
    assert_same_function(load(path), from_pyscf(done))
    path = written(tmp_path / "b.h5", done, mo_occupation=0 * done.mo_occ, **counted)
    with pytest.warns(AccuracyWarning, match="taken to include those of ecp.z_core"):
        assert_same_function(load(path), from_pyscf(done))


@pytest.mark.parametrize("kind", ["Natural", "MCSCF", "CAS", "GUGA"])
def test_trexio_of_a_correlated_type_without_determinants(tmp_path, kind):
    path = written(tmp_path / "a.h5", triangle(), mo_type=kind)
    with pytest.raises(WaveFunctionError, match="not one determinant"):
        load(path)
    assert_same_function(load(path, reference=True), from_pyscf(triangle()))
    assert load(written(tmp_path / "b.h5", triangle(), [([0, 1, 2], [], 1.0)], mo_type=kind))


def test_occupations_that_belie_the_spin_of_their_molecule():
    done = copy.copy(mean_field("Be", 0, method=scf.RHF))
    done.mo_occ = np.array([1.0, 1, 1, 1, 0, 0, 0, 0, 0])
    with pytest.warns(AccuracyWarning, match="do not fit the spin of its molecule"):
        assert from_pyscf(done).spins == (4, 0)
    assert from_pyscf(done, spins=(4, 0)).spins == (4, 0)


@pytest.mark.parametrize("sorts", [True, False])
@pytest.mark.parametrize("with_vector", [True, False])
def test_natural_orbitals_that_pyscf_has_sorted(tmp_path, sorts, with_vector, monkeypatch):
    path = tmp_path / "a.chk"
    start = scf.ROHF(awkward.molecule(awkward.WATER, spin=2, symmetry=True)).run(chkfile=str(path))
    options = {"natorb": True, "sorting_mo_energy": sorts, "wfnsym": "A1", "chk_ci": with_vector}
    done = mcscf.CASSCF(start, 4, 4).run(**options)
    expected = block_weights(done, orbitals="open").weights
    assert block_weights(path, orbitals="open").weights == pytest.approx(expected, abs=1e-6)
    if sorts and not with_vector:
        monkeypatch.setitem(sys.modules, "pyshapes.formats.pyscf_objects.orbital_energies", None)
        with pytest.warns(AccuracyWarning, match="sorting_mo_energy"):
            load(path, orbitals="open")


def test_a_density_matrix_that_is_one_step_old(tmp_path):
    done = awkward.two_step_casscf(str(tmp_path / "a.chk"))
    assert_same_function(load(tmp_path / "a.chk"), from_pyscf(done))


@pytest.mark.filterwarnings("ignore:.*has not converged")  # as older PySCF says of mbpt2 too
def test_other_methods_in_the_class_of_ccsd():
    with pytest.raises(WaveFunctionError, match="its RCC2 state"):
        block_weights(awkward.cc2(), reduced=2)
    start = mean_field("Li 0 0 0; H 0 0 1.6", 0, method=scf.RHF)
    doubles = cc.CCSD(start)
    plain = doubles.update_amps
    doubles.update_amps = lambda t1, t2, eris: (0 * t1, plain(t1, t2, eris)[1])
    with pytest.raises(WaveFunctionError, match="its modified CCSD state"):
        block_weights(doubles.run(), reduced=2)
    first_order = cc.rccsd.RCCSD(start)
    first_order.kernel(mbpt2=True)
    with pytest.warns(AccuracyWarning, match="do not solve the equations of CCSD"):
        block_weights(first_order, reduced=2)


@pytest.mark.parametrize("spin", [3, -3])
def test_mp2_of_one_spin_is_near_the_exact_state(spin):
    start = mean_field("Li", spin, method=scf.UHF)
    exact = block_weights(mcscf.CASCI(mean_field("Li", 3), 9, 3).run(), reduced=2, axes="average")
    ours = block_weights(mp.MP2(start).run(), reduced=2, axes="average")
    assert ours.weights == pytest.approx(exact.weights, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a.log", "\n *  GAMESS VERSION = 30 SEP 2021  *\n", "GAMESS.*AIMPAC"),
        ("a.dat", " $DATA\nwater\n $END\n $VEC\n", "GAMESS.*AIMPAC"),
        ("mos", "$scfmo    scfconv=7   format(4d20.14)\n", "Turbomole.*tm2molden"),
        ("a.47", " $GENNBO NATOMS=3 NBAS=7 $END\n", "NBO.*Molden"),
        ("a.xml", '<?xml version="1.0"?>\n<qmcsystem>\n', "QMCPACK"),
        ("a.gbw", "\x28\0\0\0\0\0\0\0\x50", "ORCA.*orca_2mkl NAME -molden"),
        ("a.chk", "\x01\0\0\0", "formchk"),
        ("a.json", '{"format": "pyshapes-matrix", "version": 1}', "load_result"),
    ],
)
def test_files_of_other_kinds_are_named(tmp_path, name, content, advice):
    with pytest.raises(WaveFunctionError, match=advice):
        load(saved(tmp_path, content, name))


def test_the_hdf5_file_of_qmcpack_and_a_directory_of_turbomole(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["application/code"] = "PySCF"
        file["atoms/number_of_atoms"] = 2
    with pytest.raises(WaveFunctionError, match="QMCPACK"):
        load(tmp_path / "a.h5")
    saved(tmp_path, "$title\n", "control")
    with pytest.raises(WaveFunctionError, match="tm2molden"):
        load(tmp_path)
