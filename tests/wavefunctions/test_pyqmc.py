"""Real PyQMC functions, against PyQMC's own values and walkers and PySCF's determinants."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from array_libraries import optional
from support import assert_agrees, assert_close

import pyshapes
from pyshapes import from_pyqmc

pyq = optional("pyqmc.api")
pyscf = optional("pyscf")
OpenConfigs = optional("pyqmc.configurations.coord").OpenConfigs


def hartree_fock(spin, basis="6-31g"):
    molecule = pyscf.M(atom="H 0 0 0; H 0.3 0 1.1; H 1 0.4 0.2", basis=basis, spin=spin, verbose=0)
    return molecule.ROHF().run()


@pytest.fixture(scope="module")
def quartet():
    mf = hartree_fock(3)
    wf, _ = pyq.generate_wf(mf.mol, mf)
    wf.parameters["wf2bcoeff"][1:] = -0.3
    return mf, wf


def assert_proportional(first, second):
    assert_close(first / first[0], second / second[0], 1e-9)


def test_values_and_what_it_knows(quartet, random):
    mf, wf = quartet
    psi, r = from_pyqmc(wf), random.normal(size=(2100, 3, 3))
    sign, log = wf.recompute(OpenConfigs(r))
    assert_close(psi(r.reshape(3, 700, 3, 3)).ravel(), sign * np.exp(log))
    assert psi(r[:0]).shape == (0,)
    assert (psi.spins, psi.atoms) == ((3, 0), pyshapes.from_pyscf(mf).atoms)
    assert psi.description == "the PyQMC function Slater × JastrowSpin"
    assert_proportional(psi.nearby_determinant(r), pyshapes.from_pyscf(mf)(r))


def test_the_original_and_the_copy_leave_each_other_alone(random):
    mf, r = hartree_fock(1, "sto-3g"), random.normal(size=(8, 50, 3, 3))
    wf, _ = pyq.generate_wf(mf.mol, mf)
    before = wf.recompute(OpenConfigs(r[0]))
    psi = from_pyqmc(wf)
    values = psi(r)
    assert_close(wf.value(), before)
    wf.parameters["wf2bcoeff"][:] = 1
    with ThreadPoolExecutor(4) as pool:
        assert_close(list(pool.map(psi, r)), values)
    assert_close(pickle.loads(pickle.dumps(psi))(r), values)


def test_zeros_are_silent_and_bad_positions_are_nan(quartet, random, capsys, recwarn):
    r = random.normal(size=(3, 3, 3))
    r[0], r[1, 0, 0] = 1e4 * r[0], np.nan
    psi = from_pyqmc(quartet[1])
    values = psi(r)
    assert values[0] == psi(r[0]) == 0 and np.isnan(values[1])
    assert_close(values[2], psi(r[2]))
    assert not capsys.readouterr().out and not recwarn


def test_weights_on_its_own_walkers(quartet):
    mf, wf = quartet
    np.random.seed(0)
    _, walkers = pyq.vmc(wf, pyq.initial_guess(mf.mol, 1500), nblocks=1, nsteps_per_block=40)
    psi = from_pyqmc(wf)
    result = pyshapes.block_weights(psi, walkers=walkers)
    sign, log = wf.recompute(OpenConfigs(pyshapes.orbit(walkers.configs).reshape(-1, 3, 3)))
    fractions = pyshapes.block_fractions((sign * np.exp(log)).reshape(1500, 36))
    assert result.samples == 1500 and result.errors.max() < 0.01
    assert_agrees(result, fractions.mean(axis=0), fractions.std(axis=0) / np.sqrt(1500))

    # Reweighted to the bare determinant, whose weights are known without sampling.
    bare = from_pyqmc(wf.wf_factors[0])
    ratios = (bare(walkers.configs) / psi(walkers.configs)) ** 2
    reweighted = pyshapes.block_weights(bare, walkers=[walkers], walker_weights=[ratios])
    exact = pyshapes.block_weights(mf)
    assert_agrees(reweighted, exact.weights, exact.errors)


def test_the_slater_part_of_an_active_space(random):
    mf, r = hartree_fock(1), random.normal(size=(20, 3, 3))
    casci = mf.CASCI(4, (2, 1)).run()
    psi = from_pyqmc(pyq.generate_wf(mf.mol, mf, mc=casci)[0])
    assert psi.spins == (2, 1)
    assert_proportional(psi.nearby_determinant(r), pyshapes.from_pyscf(casci)(r))


def test_determinants_listed_in_any_order_and_complex(random):
    mf, r = hartree_fock(1), random.normal(size=(20, 3, 3))
    listed = [(1, [[0, 1], [0]]), (0.5j, [[4, 0], [1]]), (0.2, [[1, 0], [0]])]
    psi = from_pyqmc(pyq.generate_slater(mf.mol, mf, determinants=listed)[0])
    assert_proportional(psi.nearby_determinant(r), psi(r))


def test_a_sum_has_no_slater_part(quartet, random):
    wf, r = quartet[1], random.normal(size=(5, 3, 3))
    psi = from_pyqmc(optional("pyqmc.wf.addwf").AddWF([1.0, 2.0], [wf, wf.wf_factors[0]]))
    assert psi.nearby_determinant is None and psi.spins == (3, 0)
    assert_close(psi(r), from_pyqmc(wf)(r) + 2 * from_pyqmc(wf.wf_factors[0])(r))


def test_refusals(quartet):
    class Own:
        def recompute(self, configs):
            return np.ones(len(configs.configs)), configs.configs[:, 0, 0]

    assert from_pyqmc(Own(), spins=(1, 1))(np.ones((2, 3))) == np.e
    with pytest.raises(pyshapes.WaveFunctionError, match="give spins="):
        from_pyqmc(Own())
    with pytest.raises(pyshapes.WaveFunctionError, match=r"spins = \(3, 0\), not \(2, 1\)"):
        from_pyqmc(quartet[1], spins=(2, 1))
    with pytest.raises(TypeError, match="first of two"):
        from_pyqmc((quartet[1], {}))
    cell = optional("pyscf.pbc.gto").M(atom="He 0 0 0", a=1 + 4 * np.eye(3), verbose=0)
    with pytest.raises(pyshapes.WaveFunctionError, match="skewed"):
        from_pyqmc(pyq.generate_jastrow(cell)[0])


@pytest.mark.long
def test_a_periodic_function_brings_its_cell(random):
    """Wide Gaussians that PySCF sums over the lattice, against the same sum over each axis."""
    edges, sites = np.array([4.0, 5, 6]), np.array([[0, 0, 0], [1, 2, 0.5], [3, 1, 4]])
    cell = optional("pyscf.pbc.gto").M(
        atom=[("H", site) for site in sites],
        basis={"H": [[0, [0.5, 1]]]},
        a=np.diag(edges),
        unit="bohr",
        spin=3,
        verbose=0,
    )
    mf = optional("pyscf.pbc.scf").KUHF(cell, np.zeros((1, 3)))
    mf.mo_coeff, mf.mo_occ = [[np.eye(3)]] * 2, [[np.ones(3)], [np.zeros(3)]]
    wf = pyq.generate_slater(cell, mf)[0]

    def summed(r):
        images = (
            (r % edges)[:, :, None] - sites + np.arange(-2, 3)[:, None, None, None, None] * edges
        )
        return np.linalg.det(np.exp(-(images**2) / 2).sum(axis=0).prod(axis=-1))

    expected = pyshapes.block_weights(summed, cell=edges, samples=8000)
    result = pyshapes.block_weights(wf, samples=2000)
    assert "cell of 4 × 5 × 6" in str(result)
    assert_agrees(result, expected.weights, expected.errors)
    with pytest.raises(pyshapes.WaveFunctionError, match="has a cell of 4 × 5 × 6"):
        pyshapes.block_weights(wf, cell=4)
    with pytest.raises(pyshapes.WaveFunctionError, match="no densities"):
        pyshapes.electron_density(wf, [0, 0, 0])
    with pytest.raises(pyshapes.WaveFunctionError, match="periodic orbitals are not supported"):
        pyshapes.block_weights(mf, reduced=3)


def test_ten_electrons():
    mf = pyscf.M(atom="O 0 0 0; H 0 0.76 0.59; H 0 -0.76 0.59", verbose=0).RHF().run()
    wf = pyq.generate_slater(mf.mol, mf)[0]
    np.random.seed(0)
    _, configs = pyq.vmc(
        wf, pyq.initial_guess(mf.mol, 400), nblocks=1, nsteps_per_block=60, tstep=0.05
    )
    result = pyshapes.block_weights(wf, reduced=3, walkers=configs)
    assert_agrees(result, pyshapes.block_weights(mf, reduced=3).weights)
