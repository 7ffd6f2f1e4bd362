"""The generated Gaussian kernels, against 50-digit textbook formulas and against quadrature."""

from itertools import permutations, product

import mpmath
import numpy as np
import pytest
from support import assert_agrees, assert_close, on_orbit, parity

import pyshapes
from pyshapes.ecg import GaussianExpansion
from pyshapes.ecg.ground_state import GroundState
from pyshapes.ecg.integrals import Basis, pack
from pyshapes.ecg.terms import Terms

DISTANCES = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, -1, 0], [1, 0, -1], [0, 1, -1]]


def expansion(random, terms, shift=1.0):
    factors = random.normal(0, 0.4, (terms, 3, 3))
    return GaussianExpansion(
        factors @ factors.swapaxes(1, 2) + 0.3 * np.eye(3),
        shift * random.normal(size=(terms, 3)),
        random.normal(size=terms),
    )


@mpmath.workdps(50)
def textbook(psi):
    """Norm², T and V for Z = 3, with each sinh written as two shifted Gaussians."""
    matrix = mpmath.matrix
    terms = [
        (matrix(a.tolist()), matrix(g.tolist()), mpmath.mpf(c))
        for a, g, c in zip(psi.matrices, psi.shifts, psi.coefficients, strict=True)
    ]
    sums = matrix(3, 1)
    for (a, u, c), (b, v, d), order, sign in product(terms, terms, permutations(range(3)), (1, -1)):
        p = matrix(np.eye(3)[list(order)].tolist())
        b, v = p * b * p.T, sign * p * v
        inverse = (a + b) ** -1
        mean = inverse * (u + v) / 2
        overlap = (mpmath.pi**3 / mpmath.det(a + b)) ** 1.5 * mpmath.exp(((u + v).T * mean)[0] / 2)
        kinetic = (
            3 * sum((a * inverse * b)[i, i] for i in range(3))
            + ((u - 2 * a * mean).T * (v - 2 * b * mean))[0] / 2
        )
        potential = 0
        for w, charge in zip(map(matrix, DISTANCES), [-3] * 3 + [1] * 3, strict=True):
            width, centre = (
                mpmath.sqrt((w.T * inverse * w)[0]),
                abs((w.T * mean)[0]) + mpmath.mpf(10) ** -40,
            )
            potential += charge * mpmath.erf(centre / width) / centre
        sums += 3 * sign * parity(order) * c * d * overlap * matrix([1, kinetic, potential])
    return float(sums[0]), float(sums[1] / sums[0]), float(sums[2] / sums[0])


@pytest.mark.parametrize("shift", [1e-12, 1e-4, 0.3, 1, 4])
def test_against_higher_precision(random, shift):
    psi = expansion(random, 3, shift)
    square, kinetic, potential = textbook(psi)
    for name, extended in product(reversed(pyshapes.instruction_sets()), (False, True)):
        pyshapes.set_instruction_set(name)
        found = psi.observables(extended=extended)
        assert (psi.norm() ** 2, found.kinetic, found.potential) == pytest.approx(
            (square, kinetic, potential), rel=1e-11, abs=0
        )
        lower = np.tril(Basis(pack(psi.matrices, psi.shifts)).matrices(3))
        overlap, hamiltonian = (
            psi.coefficients @ (m + np.tril(m, -1).T) @ psi.coefficients for m in lower
        )
        assert hamiltonian / overlap == pytest.approx(kinetic + potential, rel=1e-10)


def nearly_symmetric(asymmetry):
    return GaussianExpansion([np.diag([2, 0.5, 0.5 + asymmetry]) + 0.1], [[0.3, 0.1, 0.1]], [1])


@pytest.mark.parametrize("asymmetry", [1e-2, 1e-4, 1e-5])
def test_a_term_that_nearly_cancels_has_an_honest_rounding_error(asymmetry):
    found = nearly_symmetric(asymmetry).observables()
    assert (
        abs(found.energy - sum(textbook(nearly_symmetric(asymmetry))[1:]))
        <= 5 * found.rounding
        < 1e-4
    )


@pytest.mark.parametrize("asymmetry", [0, 1e-10])
def test_a_term_that_cancels_has_no_energy(asymmetry):
    with pytest.raises(pyshapes.WaveFunctionError, match="cancel"):
        nearly_symmetric(asymmetry).energy()


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("shift", [1e-9, 1])
def test_values_are_the_definition(random, shift):
    psi, r = expansion(random, 11, shift), random.normal(size=(5, 3, 3))

    def unsymmetrized(x):
        return (
            np.exp(-np.einsum("nia,kij,nja->nk", x, psi.matrices, x))
            * np.sinh(x[..., 2] @ psi.shifts.T)
            @ psi.coefficients
        )

    assert_close(psi(r), sum(parity(p) * unsymmetrized(r[:, p]) for p in permutations(range(3))))
    assert_close(psi.on_orbit(r), on_orbit(psi, r))
    assert (psi(1e4 * r) == 0).all() and np.isnan(psi(r * np.nan)).all()


def test_overlaps_against_quadrature(random):
    """A term is a product over the axes, so each overlap is three 3D sums on a grid."""
    psi = expansion(random, 2, 0.5)
    x = pyshapes.grid(7, 57).points.reshape(-1, 3)
    orders = list(permutations(range(3)))
    images = [
        (a, g, parity(p) * c, p)
        for a, g, c in zip(psi.matrices, psi.shifts, psi.coefficients, strict=True)
        for p in orders
    ]

    def factors(points, has_sinh):
        return np.array(
            [
                np.exp(-((points[:, p] @ a) * points[:, p]).sum(axis=1))
                * (np.sinh(points[:, p] @ g) if has_sinh else 1)
                for a, g, _, p in images
            ]
        )

    plain, with_sinh = (
        {p: factors(x, s) @ factors(x[:, p], s).T / 4**3 for p in orders} for s in (False, True)
    )
    c = np.array([image[2] for image in images])
    overlaps = np.array(
        [
            c @ (plain[tuple(a)] * plain[tuple(b)] * with_sinh[tuple(z)]) @ c
            for a, b, z in pyshapes.system().permutations
        ]
    )
    assert psi.norm() ** 2 == pytest.approx(overlaps[0], rel=1e-9)
    assert_close(
        pyshapes.block_weights(psi).weights, pyshapes.block_components(overlaps / overlaps[0]), 1e-9
    )


def test_angular_momentum_against_rotations(random):
    """⟨L²⟩ = 2⟨(∂Ψ/∂θ)²⟩ for a state that is symmetric about z, with θ a turn about x."""
    psi = expansion(random, 2, 0.8)
    r = random.normal(0, 0.9, (300000, 3, 3))
    weights, turn = np.exp((r * r).sum(axis=(1, 2)) / (2 * 0.81)), 1e-6 * np.cross(r, [1, 0, 0])
    slopes, values = (psi(r + turn) - psi(r - turn)) / 2e-6, psi(r)
    assert psi.observables().angular_momentum == pytest.approx(
        2 * (weights @ slopes**2) / (weights @ values**2), rel=0.04
    )
    assert expansion(random, 2, 1e-6).observables().angular_momentum == pytest.approx(2, abs=1e-9)


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize(
    ("shift", "in_limit"), [(1e-5, False), (0.5, False), (3, False), (1, True)]
)
def test_gradients_are_finite_differences(random, shift, in_limit):
    psi = expansion(random, 11, shift)
    terms, c = pack(psi.matrices, psi.shifts), psi.coefficients
    step = 1e-6 * random.normal(size=terms.shape) * np.repeat([1, shift], [6, 3])

    def form(rows):
        overlap, hamiltonian = Basis(rows).matrices(3, rows, in_limit=in_limit)
        return c @ (hamiltonian + 5 * overlap) @ c

    slope = (Basis(terms, c).gradient(3, -5, in_limit=in_limit) * step).sum()
    assert slope == pytest.approx((form(terms + step) - form(terms - step)) / 2, rel=1e-6, abs=0)


def test_the_optimizers_gradient(random):
    psi = pyshapes.ecg.lithium(13)
    state = GroundState(
        Terms.starting_at(psi.matrices, psi.shifts).moved(random.normal(0, 0.1, 13 * 9)), 3, -5.4
    )
    step = 1e-5 * random.normal(size=13 * 9)
    ahead, behind = (state.at(state.terms.moved(s * step)).energy for s in (1, -1))
    assert state.gradient @ step == pytest.approx((ahead - behind) / 2, rel=1e-5)


@pytest.mark.long
@pytest.mark.parametrize("shift", [1e-6, 1])
def test_closed_forms_agree_with_sampling(random, shift):
    psi, points = expansion(random, 3, shift), random.normal(0, 0.5, (3, 3))
    assert_agrees(
        pyshapes.block_weights(psi, method="sample", samples=20000),
        pyshapes.block_weights(psi).weights,
    )
    for density in (
        pyshapes.electron_density,
        lambda *a, **k: pyshapes.bosonic_density(a[0], [32, 26, 23], a[1], **k),
    ):
        closed, sampled = density(psi, points), density(psi, points, method="sample", samples=20000)
        assert closed.samples == 0 and (closed.errors < 1e-4 * closed.values).all()
        assert (abs(closed.values - sampled.values) < 4.5 * sampled.errors).all()
        assert (sampled.errors < 0.1 * sampled.values).all()


def test_closed_densities_on_grids_and_at_scattered_points(random):
    psi, cage = expansion(random, 3), pyshapes.grid(6, 41, centre=[0.01, 0.02, 0.03])
    rho = pyshapes.electron_density(psi, cage)
    assert rho.values.sum() * cage.spacing.prod() == pytest.approx(3, rel=1e-5)
    some = tuple(random.integers(10, 30, (3, 40)))
    assert_close(pyshapes.electron_density(psi, cage.points[some]).values, rho.values[some])
    assert_close(
        pyshapes.bosonic_density(psi, 23, cage.points[some]).values,
        pyshapes.bosonic_density(psi, 23, cage).values[some],
    )
    assert pyshapes.bosonic_density(psi, 23, np.zeros((0, 3))).values.shape == (0,)
