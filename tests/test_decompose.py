"""Φ of callables where coordinates coincide, and exact Φ of polynomials."""

import numpy as np
import pytest
import sympy
from support import PAPER, assert_close, exact_shapes, lopsided, mixed, separated

import pyshapes
from pyshapes import AccuracyWarning, WaveFunctionError, exact


def known_phi(r):
    """36 smooth bosonic functions."""
    moments = np.concatenate([r.sum(axis=-2), (r * r).sum(axis=-2), (r**3).sum(axis=-2)], axis=-1)
    mixing = np.random.default_rng(0).normal(0, 0.2, (9, 36))
    return np.exp(1j * moments @ mixing - moments[..., 3:6].sum(axis=-1, keepdims=True) / 4)


def known(r):
    return (known_phi(r) * pyshapes.shapes(r)).sum(axis=-1)


@pytest.mark.parametrize("gap", [0, 1e-300, 1e-15, 1e-12, 1e-9, 1e-7, 1e-5, 1e-3])
@pytest.mark.parametrize("axis", range(3))
def test_one_coincident_pair(random, gap, axis):
    r = separated(random, 10)
    r[:, 2, axis] = r[:, 0, axis] + gap
    phi, errors = pyshapes.decompose(known, r, return_errors=True)
    for row, expected, error in zip(phi, known_phi(r), errors, strict=True):
        assert_close(row, expected, 1e-8)
        assert abs(row - expected).max() <= 10 * error.max()


@pytest.mark.parametrize(("scale", "centre"), [(1e-6, 0), (1e3, 0), (1, 1e3)])
def test_the_limit_needs_no_hint_of_the_scale(random, scale, centre):
    r = separated(random, 5)
    r[:, 1, 0] = r[:, 0, 0]
    phi = pyshapes.decompose(lambda x: known((x - centre) / scale), r * scale + centre)
    assert_close(phi * scale ** pyshapes.system().degrees.sum(axis=1), known_phi(r), 1e-7)


@pytest.mark.filterwarnings("ignore::pyshapes.AccuracyWarning")
def test_on_a_grid_the_error_estimates_hold(random):
    r = np.concatenate(
        [random.integers(-2, 3, (150, 3, 3)) / 2, np.zeros((1, 3, 3)), np.ones((1, 3, 3))]
    )
    phi, errors = pyshapes.decompose(known, r, return_errors=True)
    expected = known_phi(r)
    assert (abs(phi - expected).max(axis=1) <= 10 * errors.max(axis=1)).all()
    assert (abs(phi - expected).max(axis=1) <= 1e-3 * abs(expected).max(axis=1)).all()


def test_a_cusp_draws_a_warning(lithium):
    with pytest.warns(AccuracyWarning, match="1 of 2 configurations .first: number 1"):
        pyshapes.decompose(
            lithium,
            [np.eye(3) + np.arange(9).reshape(3, 3) / 7, [[0, 0, 0], [0, 0, 0], [1, 0.5, 0.7]]],
        )


def test_single_precision_draws_a_warning(random):
    with pytest.warns(AccuracyWarning, match="precise to .e-08 only"):
        pyshapes.decompose(lambda r: known(r).astype(np.complex64), separated(random, 2))


def single(r):
    """A determinant that cancels where particles are close, in single precision throughout."""
    centres = np.array([[0.3, 0, 0.1], [-0.2, 0.4, 0], [0, -0.3, 0.5]], dtype=r.dtype)
    return np.linalg.det(np.exp(-((r[:, :, None] - centres) ** 2).sum(-1) / 2))


def hidden(r):
    return single(r.astype(np.float32)).astype(float)


@pytest.mark.filterwarnings("ignore::pyshapes.AccuracyWarning")
@pytest.mark.parametrize(
    "psi",
    [
        hidden,
        pyshapes.from_log(lambda r: (np.sign(hidden(r)), np.log(abs(hidden(r)) + 1e-300))),
        lambda r: single(r).round(8),
    ],
    ids=["hidden", "logarithm", "decimals"],
)
def test_errors_of_a_noisy_function_cover(random, psi):
    r = random.normal(0, 0.7, (45, 3, 3))
    r[15:30, 1, 0] = r[15:30, 0, 0]
    r[30:] *= 0.05
    expected = pyshapes.decompose(single, r)
    phi, errors = pyshapes.decompose(psi, r, return_errors=True)
    shares = abs(phi - expected) / errors
    assert (shares > 1).mean() < 0.01 and shares.max() < 4 and np.median(shares) > 0.003
    low = pyshapes.system().degrees.sum(axis=1) <= 3
    relative = abs(phi - expected)[:, low].max(axis=1) / abs(expected[:, low]).max(axis=1)
    assert np.median(relative[:30]) < 3e-5 and relative.max() < 1e-2


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_given_precision_still_has_antisymmetry_checked(random, scale):
    r = separated(random, 3, 3) * scale
    with pytest.raises(WaveFunctionError, match="not antisymmetric"):
        pyshapes.decompose(lambda r: abs(mixed(r / scale)), r, precision=1e-16)


def test_precision_overrides_the_measured_noise(random):
    r = separated(random, 3)
    fine, coarse = (
        pyshapes.decompose(hidden, r, precision=p, tolerance=1e6, return_errors=True)[1]
        for p in (1e-12, 1e-4)
    )
    np.testing.assert_allclose(coarse, 1e8 * fine)


def test_four_particles_at_a_coincidence(random):
    r = separated(random, 2, 4)
    r[:, 1, 2] = r[:, 3, 2]
    phi = pyshapes.decompose(lopsided, r)
    assert_close((phi * pyshapes.shapes(r)).sum(axis=1), lopsided(r), 1e-8)


@pytest.mark.parametrize("far", [np.nan, np.inf, 1e300])
def test_what_happens_far_away_is_not_taken_for_noise(random, far):
    def psi(r):
        return np.where(abs(r).max(axis=(1, 2)) > 20, far, known(r))

    r = separated(random, 3)
    assert_close(pyshapes.decompose(psi, r), known_phi(r), 1e-9)


def test_batches_and_bad_input(random):
    assert pyshapes.decompose(mixed, separated(random, 6).reshape(2, 3, 3, 3)).shape == (2, 3, 36)
    assert pyshapes.decompose(mixed, np.zeros((0, 3, 3))).shape == (0, 36)
    with pytest.raises(ValueError, match="not finite"):
        pyshapes.decompose(mixed, np.full((3, 3), np.nan))
    with pytest.raises(WaveFunctionError, match="not antisymmetric"):
        pyshapes.decompose(lambda r: r[:, 0, 0], np.zeros((3, 3)))
    with pytest.raises(WaveFunctionError, match="returned NaN"):
        pyshapes.decompose(lambda r: np.full(len(r), np.nan), np.eye(3))


R = exact.coordinates()
X = R[:, 0]
GAUSSIAN = sympy.exp(-sum(v * v for v in R) / 2)


def slater(*orbitals):
    return sympy.Matrix([[f(*R.row(i)) for i in range(3)] for f in orbitals]).det()


def test_exact_shapes_are_the_papers():
    point = [[2, 3, 5], [-7, 11, 13], [17, -19, 23]]
    numbers = dict(zip(R, sympy.flatten(point), strict=True))
    assert [exact.shape(i).xreplace(numbers) for i in range(len(PAPER["shapes"]))] == exact_shapes(
        point
    )


def test_an_oscillator_state_in_elementary_functions():
    e1, e2 = sympy.symbols("e1x e2x")
    found = exact.decompose(
        slater(lambda x, y, z: 1, lambda x, y, z: x, lambda x, y, z: x**4) * GAUSSIAN
    )
    # Schur's function s_2 = e1² − e2, times −Δ_x = −S32/3.
    assert {i: phi for i, phi in enumerate(found.phi) if phi != 0} == {32: (e2 - e1**2) / 3}
    assert sympy.expand(found.envelope.xreplace(found.elementary) / GAUSSIAN) == 1
    assert "Δ_x" in str(found)


def test_exact_and_numerical_decompositions_agree(random):
    a = sympy.Symbol("a")
    psi = (
        slater(
            lambda x, y, z: x**3 * y,
            lambda x, y, z: sympy.sqrt(2) * z**2 + sympy.I * a * x,
            lambda x, y, z: x * y * z + 0.5,
        )
        * GAUSSIAN
    )
    r, function = separated(random, 1)[0], sympy.lambdify(list(R), psi.subs(a, 3))
    phi = sympy.lambdify([*R, a], exact.decompose(sympy.expand(psi)).in_coordinates())(
        *r.ravel(), 3
    )
    assert_close(
        pyshapes.decompose(lambda x: function(*x.reshape(-1, 9).T), r), np.array(phi), 1e-11
    )


@pytest.mark.parametrize(
    ("spins", "d", "index"),
    [((2, 0), 3, 0), ((3, 0), 1, 0), ((4, 0), 3, 570), ((2, 2), 3, 6), ((1, 2), 2, 1)],
)
def test_exact_forms_of_other_systems(random, spins, d, index):
    r, point = exact.coordinates(sum(spins), d), random.normal(size=(sum(spins), d))
    shape = exact.shape(index, r, spins=spins)
    assert float(shape.xreplace(dict(zip(r, point.ravel(), strict=True)))) == pytest.approx(
        pyshapes.shapes(point, spins=spins)[index]
    )
    boson = sum(x**3 for x in r[:, 0])
    found = exact.decompose(shape * boson, r, spins=spins).in_coordinates()
    assert {i: sympy.expand(phi) for i, phi in enumerate(found) if phi != 0} == {index: boson}


@pytest.mark.parametrize(
    ("psi", "message"),
    [
        (X[0] - X[1], "not antisymmetric"),
        (exact.shape(35) / X[0], "needs a polynomial"),
        (exact.shape(35) * sympy.exp(-(X[0] ** 2)), "not symmetric"),
        (exact.shape(35) * (GAUSSIAN + GAUSSIAN**2), "different exponentials"),
        (exact.shape(35) * sympy.exp(-sympy.sqrt(sum(v * v for v in R))), "needs a polynomial"),
    ],
)
def test_what_has_no_exact_form(psi, message):
    with pytest.raises(WaveFunctionError, match=message):
        exact.decompose(psi)


def test_errors_cover_on_a_lattice(random):
    """There the terms of Ψ vanish or are exact, and show no noise. Ψ is Δ_x times a Gaussian."""

    def envelope(r):
        return np.exp(-(r * r).sum(axis=-1) / 2)

    def psi(r):
        x = r[..., 0]
        return np.linalg.det(np.stack([x**0, x, 2 * x * x - 1], axis=-1) * envelope(r)[..., None])

    anywhere, r = separated(random, 1), random.integers(-2, 3, (300, 3, 3)) / 2
    factor = psi(anywhere) / envelope(anywhere).prod() / pyshapes.shapes(anywhere)[:, 32]
    phi, errors = pyshapes.decompose(psi, r, return_errors=True, tolerance=1)
    expected = np.outer(np.round(9 * factor) / 9 * envelope(r).prod(axis=1), np.arange(36) == 32)
    misses = abs(phi - expected) / (errors + 1e-300)
    assert misses.max() < 4 and (misses > 1).mean() < 0.005
