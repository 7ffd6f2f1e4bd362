"""TREXIO files, written here from PySCF calculations by the format's definitions."""

import gzip

import h5py
import numpy as np
import pytest
import trexio
from orbital_support import TRIANGLE, assert_same_function, check, mean_field, strings_of, triangle
from pyscf import mcscf, scf

import pyshapes
from benchmarks.trexio_writer import written
from pyshapes import AccuracyWarning, WaveFunctionError


@pytest.mark.parametrize(("name", "cartesian"), [("a.h5", False), ("a.h5", True), ("text", False)])
def test_one_determinant(tmp_path, name, cartesian):
    done = triangle(4, cartesian)
    assert_same_function(pyshapes.load(written(tmp_path / name, done)), pyshapes.from_pyscf(done))


def test_unrestricted_complex_and_gzipped(tmp_path):
    done = mean_field(TRIANGLE, 1, method=scf.UHF)
    done.mo_coeff = np.array(done.mo_coeff) * np.exp(0.3j * np.arange(6))
    (tmp_path / "a.gz").write_bytes(gzip.compress(written(tmp_path / "a.h5", done).read_bytes()))
    check(pyshapes.load(tmp_path / "a.gz"), done.mol, done.mo_coeff, [[[0, 1]], [[0]]], 1, 1e-9)


@pytest.mark.parametrize("spin", [1, 3])
def test_determinant_expansions(tmp_path, spin, random):
    done = mcscf.CASCI(mean_field(TRIANGLE, spin), 5, 3).run()
    ups, downs = (strings_of(5, n) for n in done.nelecas)
    terms = [(up, down, done.ci[i, j]) for i, up in enumerate(ups) for j, down in enumerate(downs)]
    shuffled = [terms[n] for n in random.permutation(len(terms))]
    psi = pyshapes.load(written(tmp_path / "a.h5", done, shuffled))
    assert_same_function(psi, pyshapes.from_pyscf(done))
    assert psi.description == f"the {len(terms)}-determinant state from a.h5"


def test_orbitals_beyond_one_word_of_bits(tmp_path):
    done, sets = triangle(4), [[0, 1, 2], [0, 63, 64], [5, 40, 70]]
    path = written(tmp_path / "a.h5", done, [(own, [], 2.0**-n) for n, own in enumerate(sets)])
    vector = np.array([4, 2, 1]) / 21**0.5
    check(pyshapes.load(path), done.mol, [done.mo_coeff] * 2, [sets, [[]]], vector, 1e-9)


def test_shell_factors_that_the_orbitals_were_made_without(tmp_path):
    done = mean_field(TRIANGLE, 3)
    weights = np.concatenate([done.mol.bas_ctr_coeff(n)[:, 0] for n in range(6)])
    path = written(tmp_path / "a.h5", done, basis_coefficient=weights)
    assert_same_function(pyshapes.load(path), pyshapes.from_pyscf(done))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"basis_type": "Slater"}, "Slater-type"),
        ({"pbc_periodic": 1}, "periodic"),
        ({"jastrow_type": "CHAMP"}, "Jastrow.*--reference"),
        ({"nucleus_coord": np.eye(3)}, "off orthonormality"),
        ({"basis_nucleus_index": [0, 0, 1, 1, 2, 3]}, "basis.nucleus_index must run from 0 to 2"),
    ],
)
def test_refusals(tmp_path, changes, message):
    with pytest.raises(WaveFunctionError, match=message):
        pyshapes.load(written(tmp_path / "a.h5", mean_field(TRIANGLE, 3), **changes))


def terms_of(vector, orbitals, spins, shift=0):
    ups, downs = (np.array(strings_of(orbitals, n)) + shift for n in spins)
    return [
        (a.tolist(), b.tolist(), vector[i, j])
        for i, a in enumerate(ups)
        for j, b in enumerate(downs)
    ]


def test_single_amplitudes_are_not_a_determinant(tmp_path):
    path = written(tmp_path / "a.h5", mean_field(TRIANGLE, 3))
    with trexio.File(str(path), "w", trexio.TREXIO_HDF5) as file:
        trexio.write_amplitude_single(file, 0, 1, np.array([[0, 4]], np.int32), np.array([0.3]))
    with pytest.raises(WaveFunctionError, match="correlated state.*--reference"):
        pyshapes.load(path)


def test_determinants_are_held_against_the_occupations(tmp_path):
    start = mean_field(TRIANGLE, 1)
    done = mcscf.CASCI(start, 4, 3).run()
    matrix = np.pad(done.fcisolver.make_rdm1(done.ci, 4, (2, 1)), (0, 2))
    right, shifted = (terms_of(done.ci, 4, (2, 1), shift) for shift in (0, 1))
    for n, stated in enumerate([{"rdm_1e": matrix}, {"mo_occupation": start.mo_occ}, {}]):
        psi = pyshapes.load(written(tmp_path / f"right{n}.h5", done, right, **stated))
        assert_same_function(psi, pyshapes.from_pyscf(done))
        with pytest.warns(AccuracyWarning, match="lowest orbital is empty in every determinant"):
            pyshapes.load(written(tmp_path / f"shifted{n}.h5", done, shifted, **stated))
    with pytest.warns(AccuracyWarning, match="off its rdm.1e"):
        pyshapes.load(written(tmp_path / "other.h5", done, right, rdm_1e=matrix[::-1, ::-1].copy()))
    with pytest.raises(WaveFunctionError, match="not one determinant"):
        pyshapes.load(written(tmp_path / "bare.h5", done, rdm_1e=matrix))


def test_the_density_matrix_of_two_sets_of_orbitals(tmp_path):
    done = mean_field(TRIANGLE, 1, method=scf.UHF)
    held = np.ravel(done.mo_occ)
    assert pyshapes.load(written(tmp_path / "a.h5", done, rdm_1e=np.diag(held))).spins == (2, 1)
    with pytest.raises(WaveFunctionError, match="not one determinant"):
        pyshapes.load(
            written(tmp_path / "b.h5", done, rdm_1e=np.diag(0.9 * held + 0.1 * np.roll(held, 2)))
        )


def test_csfs(tmp_path):
    done, root = mean_field(TRIANGLE, 1, charge=0), 0.5**0.5
    sets = [([0, 1], [0]), ([0, 1], [2]), ([0, 2], [1])]
    path = written(tmp_path / "a.h5", done, [(*pair, None) for pair in sets])
    with trexio.File(str(path), "w", trexio.TREXIO_HDF5) as file:
        trexio.write_csf_num(file, 2)
        trexio.write_csf_coefficient(file, 0, 2, [0.8, 0.6])
        pairs = np.array([[0, 0], [1, 1], [1, 2]], np.int32)
        trexio.write_csf_det_coefficient(file, 0, 3, pairs, np.array([1, root, root]))
    terms = [(*pair, c) for pair, c in zip(sets, [0.8, 0.6 * root, 0.6 * root], strict=True)]
    assert_same_function(
        pyshapes.load(path), pyshapes.load(written(tmp_path / "b.h5", done, terms))
    )


@pytest.mark.parametrize("is_whole", [True, False])
def test_states_in_linked_files(tmp_path, is_whole):
    done = mcscf.CASCI(mean_field(TRIANGLE, 1), 3, 3)
    done.fcisolver.nroots = 2
    names = ["/moved/away/a.h5", "a.001.h5"]
    links = {"state_num": 2, "state_file_name": names}
    main = written(
        tmp_path / "a.h5", done.run(), terms_of(done.ci[0], 3, (2, 1)), state_id=0, **links
    )
    other = written(tmp_path / names[1], done, terms_of(done.ci[1], 3, (2, 1)), state_id=1, **links)
    if not is_whole:  # as Quantum Package writes it
        with h5py.File(other, "a") as file:
            for group in ("nucleus", "basis", "ao", "electron"):
                del file[group]
                file.create_group(group)
    for path, root, state in [(main, None, 0), (main, 1, 1), (other, None, 1), (other, 0, 0)]:
        assert_same_function(pyshapes.load(path, root=root), pyshapes.from_pyscf(done, root=state))
    main = main.rename(tmp_path / "renamed.h5")
    assert_same_function(pyshapes.load(main, root=0), pyshapes.from_pyscf(done, root=0))
    other.unlink()
    with pytest.raises(WaveFunctionError, match="names 'a.001.h5', but no such"):
        pyshapes.load(main, root=1)


def test_counts_and_charges_as_converters_write_them(tmp_path):
    done = mean_field(TRIANGLE, 1, method=scf.UHF)
    path = written(tmp_path / "a.h5", done, electron_up_num=3, electron_dn_num=0)
    assert_same_function(pyshapes.load(path), pyshapes.from_pyscf(done))
    boron = mean_field("B", 1, "ccecp-ccpvdz", ecp="ccecp")
    for charge in (3.0, 5.0):
        path = written(tmp_path / f"{charge}.h5", boron, nucleus_charge=[charge], ecp_z_core=[2])
        assert pyshapes.load(path).atoms[0][0] == 5


def test_other_hdf5_files_and_folders(tmp_path, capfd):
    with h5py.File(tmp_path / "a.chk", "w") as file:
        file["scf"] = 1
    for path, message in [
        (tmp_path / "a.chk", "HDF5 file, but not one of"),
        (tmp_path, "directory"),
    ]:
        with pytest.raises(WaveFunctionError, match=message):
            pyshapes.load(path)
    assert not capfd.readouterr().err
