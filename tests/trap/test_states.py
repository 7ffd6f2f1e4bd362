"""A state of a trap as a wave function: its exact methods, against its own values."""

import pickle
import warnings
from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.polynomial.hermite import hermgauss
from support import bare, gauss_grid

import pyshapes
from pyshapes import block_weights, bosonic_density, electron_density, trap
from pyshapes.wavefunctions.kinds import state_of

UNEVEN = (0.4, 0.53, 0.71)
TILT = [[0.6, 0, 0.8], [0, 1, 0], [-0.8, 0, 0.6]]


@cache
def mixed_state(spins, dimensions, quanta):
    """A high state of a strong interaction, which has a part in many blocks."""
    omega = UNEVEN[:dimensions]
    keywords = {"interaction": trap.gaussian(1), "strength": 9, "quanta": quanta, "count": 3}
    return trap.spectrum(omega, spins=spins, **keywords)[2]


def system_of(state):
    return {"spins": state.spins, "dimensions": state.dimensions}


def with_held(point, others, particle):
    return np.insert(others, particle, point, axis=1)


SMALL = [
    ((3, 0), 2, 6),
    ((2, 1), 2, 4),
    ((2, 0), 3, 5),
    ((4, 0), 1, 10),
    ((2, 2), 1, 6),
    ((1, 1), 2, 4),
]


@pytest.mark.parametrize("case", SMALL, ids=str)
def test_it_is_normalised_and_has_its_weights(case):
    state = mixed_state(*case)
    r, weights = gauss_grid(state.particles, state.trap.omega, case[2] + 2)
    assert weights @ state(r) ** 2 == pytest.approx(1, abs=1e-12)
    squares = (weights * state(r) ** 2) @ (r**2).mean(axis=1)
    assert state_of(state).covariance() == pytest.approx(np.diag(squares), abs=1e-12)
    values = state(pyshapes.orbit(r, spins=state.spins))
    parts = pyshapes.block_components(values, spins=state.spins)
    assert block_weights(state).weights == pytest.approx(weights @ parts**2, abs=1e-12)


@pytest.mark.parametrize("case", SMALL, ids=str)
def test_rho_against_quadrature(case):
    state = mixed_state(*case)
    others, weights = gauss_grid(state.particles - 1, state.trap.omega, case[2] + 1)
    points = np.random.default_rng(0).normal(size=(3, state.dimensions)) * [[0.3], [1], [3]]
    expected = [
        sum(weights @ state(with_held(p, others, k)) ** 2 for k in range(state.particles))
        for p in points
    ]
    result = electron_density(state, points)
    assert result.samples == 0 and result.values == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("case", SMALL, ids=str)
def test_bosonic_densities_against_quadrature(case):
    """Φ is needed where no two coordinates meet, so each particle gets a rule of its own."""
    state = mixed_state(*case)
    omega, d, n = np.array(state.trap.omega), state.dimensions, state.particles
    rules = [hermgauss(2 * (case[2] // 2 + 1 + k)) for k in range(n - 1) for _ in range(d)]
    others = np.array(list(product(*(x for x, _ in rules)))).reshape(-1, n - 1, d) / np.sqrt(omega)
    weights = np.prod(list(product(*(w * np.exp(x * x) for x, w in rules))), axis=1)
    weights /= np.sqrt(omega).prod() ** (n - 1)
    point = np.array([0.37, -1.1, 0.8])[:d]
    shapes = range(pyshapes.system(**system_of(state)).shape_count)
    for particle in (0, n - 1):
        r = with_held(point, others, particle)
        values = state(pyshapes.orbit(r, spins=state.spins))
        expected = weights @ pyshapes.transform(r, values, spins=state.spins) ** 2
        result = bosonic_density(state, list(shapes), point, particle=particle)
        assert result.samples == 0
        assert result.values == pytest.approx(expected, rel=1e-6, abs=1e-12 * expected.max())


@pytest.mark.parametrize(
    "case",
    [
        ((3, 0), 3, 9),
        ((4, 0), 3, 8),
        ((5, 0), 2, 9),
        pytest.param(((5, 0), 3, 8), marks=pytest.mark.long),
        ((3, 2), 2, 6),
        ((2, 4), 2, 7),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*Φ may be off")  # its errors are used
def test_phi_of_each_shape_is_that_of_the_kernels(case, random):
    from pyshapes.oscillators.bosons import bosonic_function

    state = mixed_state(*case)
    r = 1.5 * random.normal(size=(2, state.particles, state.dimensions))
    phi, errors = pyshapes.decompose(state, r, return_errors=True)
    degrees = pyshapes.system(**system_of(state)).degrees.sum(axis=1)
    in_reach = np.flatnonzero(degrees <= case[2] - 1)
    checked = 0
    for shape in random.permutation(in_reach)[:25]:
        function, _ = bosonic_function(
            state.trap, state.parts[0].basis, state.parts[0].vector, shape
        )
        values = np.zeros(2) if function is None else function.values(r)
        assert (abs(values - phi[:, shape]) <= 1e-8 * abs(values) + 10 * errors[:, shape]).all()
        checked += (abs(values) > 1e3 * errors[:, shape]).any()
    assert checked >= 3


@pytest.mark.parametrize("case", [((3, 0), 3, 7), ((3, 2), 2, 6), ((4, 1), 2, 7)], ids=str)
@pytest.mark.parametrize("reduced", [None, 2, 3])
def test_weights_against_sampling(case, reduced):
    state = mixed_state(*case)
    exact = block_weights(state, reduced=reduced)
    sampled = block_weights(state, reduced=reduced, samples=3000)
    assert (exact.method, sampled.method) == ("exact", "sample")
    for a, b in zip([exact, *exact.by_spin], [sampled, *sampled.by_spin], strict=True):
        if a is not None:
            assert (abs(a.weights - b.weights) <= 5 * b.errors + 1e-4).all()


def local_energy(state, r, strength=1):
    step, laplacian = 1e-3, 0
    for shift in step * np.eye(r[0].size).reshape(-1, *r.shape[1:]):
        laplacian += (state(r + shift) + state(r - shift) - 2 * state(r)) / step**2
    first, second = np.triu_indices(state.particles, 1)
    squares = ((r[:, first] - r[:, second]) ** 2).sum(axis=2)
    trapped = (r**2 @ np.square(state.trap.omega)).sum(axis=1) / 2
    return -laplacian / 2 / state(r) + trapped + strength * squares.sum(axis=1) / 2


def test_it_solves_the_schrodinger_equation(random):
    """With a harmonic interaction, the centre of mass and the basis have different frequencies."""
    result = trap.spectrum([1, 1, 1], spins=(3, 2), interaction="harmonic", strength=0.4, count=12)
    r = 0.7 * random.normal(size=(5, 5, 3))
    for energy, state in zip(result.energies, result, strict=True):
        assert local_energy(state, r, 0.4) == pytest.approx(energy, rel=1e-4)


def test_states_of_equivalent_parities_are_turned_copies(random):
    result = trap.spectrum(0.5, particles=4, count=9, quanta=7)
    r = random.normal(size=(4, 4, 3))
    for state, parity in zip(result, result.parities, strict=True):
        for axis, sign in enumerate(parity):
            assert state(r * (1 - 2 * np.eye(3)[axis])) == pytest.approx(sign * state(r))
        alone = trap.spectrum(0.5, particles=4, count=4, quanta=7, parity=parity)
        assert max(abs(other.parts[0].vector @ state.parts[0].vector) for other in alone) > 0.49
        assert np.linalg.norm(
            [other.parts[0].vector @ state.parts[0].vector for other in alone]
        ) == pytest.approx(1)


def test_projections_are_exact(random):
    state = mixed_state((3, 0), 3, 7)
    part = pyshapes.project(state, ["A_xy", "Δ_x", 10])
    r = random.normal(size=(5, 3, 3))
    assert part(r) == pytest.approx(pyshapes.project(bare(state), [0, 5, 10])(r), abs=1e-13)
    weights = block_weights(state).weights * np.isin(range(11), [0, 5, 10])
    result = block_weights(part)
    assert result.method == "exact" and result.weights == pytest.approx(weights / weights.sum())
    box = pyshapes.grid(9, 31)
    assert electron_density(part, box).values.sum() * 0.6**3 == pytest.approx(3, abs=1e-6)
    with pytest.raises(pyshapes.WaveFunctionError, match="is zero"):
        pyshapes.project(part, "A_xz")


@pytest.mark.parametrize("case", [((3, 0), 3, 7), ((5, 0), 3, 7), ((2, 2), 3, 5)], ids=str)
def test_renamed_axes_stay_exact(case, random):
    state = mixed_state(*case)
    axes = np.array([[0, -1, 0], [0, 0, 1], [1, 0, 0]], float)
    part = pyshapes.project(state, np.argsort(-block_weights(state).weights)[:9])
    r = random.normal(size=(3, state.particles, 3))
    assert state_of(part).turned(axes)(r) == pytest.approx(part(r @ axes))
    assert block_weights(state, axes=axes).method == "exact"


def test_other_axes(random):
    state = trap.spectrum(UNEVEN, count=1, quanta=6)[0]
    swapped = block_weights(state, axes=np.eye(3)[[2, 0, 1]], samples=1000)
    assert swapped["A_yz"] == pytest.approx(block_weights(state)["A_xy"], abs=1e-3)
    assert block_weights(state, axes="average", samples=1000)["A_xy"] == pytest.approx(
        1 / 3, abs=0.01
    )
    assert block_weights(state, axes="principal").method == "exact"
    points = random.normal(size=(3, 3))
    turned = electron_density(state, points, axes=TILT)
    assert turned.values == pytest.approx(electron_density(state, points @ TILT).values)


def test_a_sheet_and_a_comparison():
    result = trap.spectrum(UNEVEN, count=2, quanta=8)
    sheet = pyshapes.density_sheet(result[1], blocks=2)
    assert sheet.bosonic.samples == 0 and sheet.shapes == (32, 35)
    both = pyshapes.compare({k: block_weights(state) for k, state in enumerate(result)})
    assert both.weights.tolist() == result.weights.tolist()


ANALYSES = [
    block_weights,
    lambda psi: block_weights(psi, reduced=2),
    lambda psi: electron_density(psi, [0, 0, 1]),
    lambda psi: bosonic_density(psi, 35, [0, 0, 1]),
    lambda psi: pyshapes.decompose(psi, [[0, 1, 2], [1, 3, 0], [3, 0, 1]]),
    lambda psi: pyshapes.project(psi, range(10)),
]


@pytest.mark.parametrize("analysis", ANALYSES)
def test_one_member_of_a_degenerate_level_warns_once(analysis):
    """Also where `count` has left out the others."""
    member = trap.spectrum(0.5, count=1, quanta=4)[0]
    with pytest.warns(pyshapes.AccuracyWarning, match="one of 3 in a degenerate level") as caught:
        result = analysis(member)
    assert [warning.filename for warning in caught] == [__file__]
    if hasattr(result, "provenance"):
        assert "degenerate" in result.provenance.notes[-1]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        analysis(trap.spectrum(0.5, count=1, quanta=4, parity=(-1, -1, 1))[0])


def test_it_goes_to_other_processes(random):
    state = mixed_state((3, 0), 2, 6)
    r = random.normal(size=(2, 4, 3, 2))
    assert pickle.loads(pickle.dumps(state))(r).tolist() == state(r).tolist()
    assert state(1e3 * r[0, 0]) == 0 and state(r[:0]).shape == (0, 4)
    with pytest.raises(ValueError, match="shape"):
        state(np.zeros((3, 3)))
