"""Gaussian orbitals and their determinants, against PySCF's values and integrals."""

import numpy as np
import pytest
from orbital_support import TRIANGLE, one_by_one, triangle
from pyscf import gto, mcscf, scf
from support import assert_close

import pyshapes
from pyshapes.orbitals.primitives import Primitives
from pyshapes.orbitals.pyscf_molecules import basis_of
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals


def molecule(cartesian):
    shells = [*gto.load("cc-pvdz", "H"), [1, [2, 0.3, 1], [0.4, 1, -1]]]
    shells += [[degree, [0.9, 1], [0.3, 0.5]] for degree in range(2, 7)]
    return gto.M(atom="H 0.1 0 0; H 0.3 1.1 0.2", basis={"H": shells}, cart=cartesian)


@pytest.mark.parametrize("cartesian", [False, True])
def test_values_moments_and_turns(cartesian, random, instruction_set):
    own = molecule(cartesian)
    mixing = random.normal(size=(own.nao, 3)) + 1j * random.normal(size=(own.nao, 3))
    orbitals = basis_of(own).combined(mixing)
    points = random.normal(size=(700, 3))
    assert_close(orbitals(points), (own.eval_gto("GTOval", points) @ mixing).T)
    assert_close(orbitals.overlaps(), mixing.conj().T @ own.intor("int1e_ovlp") @ mixing)
    assert_close(orbitals.moments((1, 0, 1)), mixing.conj().T @ own.intor("int1e_rr")[2] @ mixing)
    axes = np.linalg.qr(random.normal(size=(3, 3)))[0]
    for matrix in (axes, -axes):
        assert_close(orbitals.turned(matrix)(points @ matrix.T), orbitals(points))
    assert not orbitals([[1e3, 0, 0]]).any()


@pytest.mark.parametrize("scale", [1e-9, 1, 1e7])
@pytest.mark.parametrize("count", [1, 6, 7, 13])
def test_screening_loses_no_digit_even_in_the_tails(count, scale, random, instruction_set):
    """Some orbitals lack the diffuse terms, and the largest coefficients are the tightest."""
    centres = random.normal(0, 3, (3, 3)).repeat(20, axis=0) * scale
    exponents = np.tile(10.0 ** np.arange(-1, 4), 12) / scale**2
    powers = random.integers(0, 3, (12, 3)).repeat(5, axis=0)
    weights = random.random((60, count)) * (random.random((60, count)) < 0.7)
    weights *= (exponents ** (0.75 + powers.sum(axis=1) / 2))[:, None]
    distances = 10 ** random.uniform(-3, 1.3, (101, 1)) * scale
    points = centres[random.integers(60, size=101)] + random.normal(size=(101, 3)) * distances
    offsets = (points[:, None] - centres).astype(np.longdouble)
    decays = exponents * (offsets**2).sum(axis=2)
    terms = (offsets**powers).prod(axis=2) * np.where(decays < 500, np.exp(-decays.clip(0, 500)), 0)

    orbitals = Primitives(centres, exponents, powers, weights)
    found = orbitals(points)
    assert (abs(found.T - terms @ weights) <= 1e-15 * (abs(terms) * (4 + decays)) @ weights).all()
    assert (np.hstack([orbitals(point[None]) for point in points]) == found).all()


def test_orbitals_at_odd_points(instruction_set):
    orbitals = basis_of(molecule(False))
    values = orbitals([[0.1, 0, 0], [np.nan, 0, 0], [1e200, 0, -1e300], [0, np.inf, 0]])
    assert np.isnan(values).any(axis=0).tolist() == [False, True, False, True]
    assert not values[:, 2].any() and orbitals(np.zeros((0, 3))).shape == (len(values), 0)
    with pytest.raises(ValueError, match=r"\(n, 3\)"):
        orbitals(np.zeros((4, 2)))


@pytest.mark.parametrize(
    ("atom", "spin", "active", "electrons"),
    [(TRIANGLE, 3, 6, (3, 0)), (TRIANGLE, 1, 5, (2, 1)), ("B", 1, 5, (2, 1)), ("Be", 0, 4, (1, 1))],
)
def test_natural_orbitals_give_the_density(atom, spin, active, electrons, random):
    mean_field = scf.ROHF(gto.M(atom=atom, spin=spin, basis="6-31g", verbose=0)).run()
    done = mcscf.CASCI(mean_field, active, electrons).run()
    done.ci = random.normal(size=done.ci.shape)
    done.ci /= np.linalg.norm(done.ci)
    psi, points = pyshapes.from_pyscf(done), random.normal(size=(5, 3))
    orbitals, occupations = psi.natural_orbitals()
    values = done.mol.eval_gto("GTOval", points)
    assert_close(occupations @ orbitals(points) ** 2, (values @ done.make_rdm1() * values).sum(1))
    assert_close(orbitals.overlaps(), np.eye(len(occupations)), 1e-10)
    assert psi.leading_determinant().spins == psi.spins
    axes = np.linalg.qr(random.normal(size=(3, 3)))[0]
    r = random.normal(size=(4, psi.particles, 3))
    assert_close(psi.turned(axes)(r @ axes.T), psi(r), 1e-10)


def test_any_number_of_electrons_can_be_evaluated_but_has_no_weights(random):
    done = scf.ROHF(gto.M(atom="P", spin=3, verbose=0)).run()
    psi, r = pyshapes.from_pyscf(done), random.normal(size=(15, 3))
    values = done.mol.eval_gto("GTOval", r) @ done.mo_coeff
    expected = np.linalg.det(values[:9, :9]) * np.linalg.det(values[9:, :6]) / (362880 * 720) ** 0.5
    assert_close(psi(r), expected, 1e-6)
    with pytest.raises(pyshapes.WaveFunctionError, match="9 up and 6 down.*--orbitals open"):
        psi.require_at_most_six()


def test_a_few_determinants_among_many_orbitals(random):
    """All the sets of four among 60 orbitals would not fit into memory."""
    done = triangle(4)
    sets = [np.sort([random.choice(60, 4, replace=False) for _ in range(n)]) for n in (5, 3)]
    orbitals = basis_of(done.mol).combined(done.mo_coeff)
    vector = random.normal(size=(5, 3))
    psi = Determinants([Orbitals(orbitals, own) for own in sets], vector, [])
    r = random.normal(size=(3, 8, 3))
    expected = one_by_one(done.mol, [done.mo_coeff] * 2, sets, vector / np.linalg.norm(vector), r)
    assert_close(psi(r), expected, 1e-9)
