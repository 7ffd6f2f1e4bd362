"""The spectra of traps, against other programs, closed forms and brute force."""

import json
from collections import Counter
from itertools import product

import numpy as np
import pytest
import slater
from support import COMPUTED, DATA

import pyshapes
from benchmarks.trap_errors import radial_energies
from pyshapes import trap
from pyshapes.keys import block_numbers
from pyshapes.trap.davidson import lowest_eigenpairs

REFERENCE = json.loads((DATA / "trap.json").read_text())
UNEVEN = (0.4, 0.53, 0.71)


def name_of(case):
    return f"{case['spins']}-{case['omega']}".replace(" ", "")


@pytest.mark.parametrize("case", REFERENCE["fixed"], ids=name_of)
def test_a_fixed_basis_gives_the_reference(case):
    states = case["states"]
    result = trap.spectrum(
        case["omega"], spins=case["spins"], quanta=case["quanta"], count=len(states)
    )
    assert result.energies == pytest.approx([state["energy"] for state in states], abs=1e-9)
    assert result.parities.tolist() == [state["parity"] for state in states]
    for weights, state in zip(result.weights, states, strict=True):
        blocks = [block_numbers(result.system, label)[0] for label in state["heaviest"]]
        assert weights[blocks] == pytest.approx(list(state["heaviest"].values()), abs=2e-8)


@pytest.mark.parametrize("case", REFERENCE["limits"], ids=name_of)
def test_the_limits_of_the_reference(case):
    keywords = {name: case[name] for name in ("omega", "spins", "strength", "parity")}
    target = max(5 * case["error"], 2e-5)
    result = trap.spectrum(**keywords, count=1, target_error=target)
    assert abs(result.energies[0] - case["energy"]) < result.errors[0] + case["error"]
    assert result.errors[0] <= target


@pytest.mark.parametrize(
    ("omega", "spins", "quanta", "strength", "width"),
    [
        (UNEVEN, (3, 0), 4, 1, None),
        ((0.3, 2.1), (2, 1), 4, -0.7, None),
        ((1.0,), (4, 0), 9, 2, 0.6),
        ((1, 1.3), (3, 1), 4, 3, 0.8),
        ((0.8,), (2, 3), 6, -1, 0.5),
        pytest.param((0.8,), (4, 2), 8, 1, 0.5, marks=pytest.mark.long),
        ((1, 2, 3), (1, 1), 3, 1, None),
    ],
)
def test_every_eigenvalue_of_a_tiny_basis(omega, spins, quanta, strength, width):
    expected = slater.energies(omega, spins, quanta, strength, width)
    interaction = trap.gaussian(width) if width else "coulomb"
    keywords = {"spins": spins, "quanta": quanta, "strength": strength, "interaction": interaction}
    result = trap.spectrum(omega, count=len(expected), **keywords)
    assert len(expected) > 1 and result.energies == pytest.approx(expected, abs=1e-10)
    with pytest.raises(ValueError, match=f"holds {len(expected)} such states"):
        trap.spectrum(omega, count=len(expected) + 1, **keywords)


@pytest.mark.parametrize(
    ("omega", "spins", "energy"),
    [([0.5] * 3, (1, 1), 2), ([0.25] * 3, (2, 0), 1.25), ([1, 1], (1, 1), 3)],
)
def test_the_closed_forms_of_taut(omega, spins, energy):
    result = trap.spectrum(omega, spins=spins, count=1, target_error=2e-4)
    assert abs(result.energies[0] - energy) < result.errors[0] < 2e-4


@pytest.mark.parametrize(
    ("particles", "strength", "target", "published", "upper_bound"),
    [
        (3, 4, 1e-4, 11.05149, 11.05262),
        (4, 6, 5e-4, 23.80196, 23.80373),
        (5, 2, 2e-3, 21.12293, 21.12992),
    ],
)
def test_published_dots(particles, strength, target, published, upper_bound):
    """Olsen's effective interaction in 10 shells, and Kvaal's full CI in 8."""
    result = trap.spectrum(
        [1, 1], particles=particles, strength=strength, count=1, target_error=target
    )
    assert result.energies[0] == pytest.approx(published, abs=3 * target)
    assert result.energies[0] < upper_bound


@pytest.mark.long
def test_six_electrons_against_diffusion_monte_carlo():
    result = trap.spectrum([1, 1], spins=(3, 3), count=1, target_error=0.02)
    assert abs(result.energies[0] - 20.1597) < result.errors[0] < 0.02
    assert (result.total_spins[0], result.angular_momenta[0]) == (0, 0)


@pytest.mark.parametrize("omega", [0.01, 0.1, 1, 10])
@pytest.mark.parametrize(("dimensions", "spins"), [(1, (2, 0)), (2, (1, 1)), (3, (2, 0))])
def test_errors_cover_for_two_particles(omega, dimensions, spins):
    momenta = range(8) if spins[1] else range(1, 8, 2)
    expected = radial_energies(omega, dimensions, lambda r: 1 / r, momenta)[:6]
    result = trap.spectrum([omega] * dimensions, spins=spins, count=6, target_error=2e-3 * omega)
    assert (abs(result.energies - expected) < result.errors + 1e-9 * omega).all()


@pytest.mark.parametrize("strength", [-3, 5])
def test_a_gaussian_of_either_sign(strength):
    expected = radial_energies(1, 2, lambda r: strength * np.exp(-2 * r * r), range(6))[:5]
    result = trap.spectrum(
        [1, 1], spins=(1, 1), interaction=trap.gaussian(0.5), strength=strength, count=5
    )
    assert (abs(result.energies - expected) < result.errors + 1e-9).all()
    assert result.errors.max() < 1e-4


def test_a_hard_gaussian_whose_drops_pause():
    expected = radial_energies(1, 2, lambda r: 160 * np.exp(-2 * r * r), range(8))[:8]
    keywords = {"interaction": trap.gaussian(0.5), "strength": 160, "target_error": 0.01}
    result = trap.spectrum([1, 1], spins=(1, 1), count=8, **keywords)
    assert (abs(result.energies - expected) < result.errors + 1e-9).all()


def test_a_well_that_the_basis_cannot_see_is_no_small_error():
    keywords = {"interaction": trap.gaussian(0.003), "strength": -2e6, "memory": 1e7}
    with pytest.warns(pyshapes.AccuracyWarning, match="errors are rough"):
        result = trap.spectrum(1, particles=2, count=1, **keywords)
    assert result.errors[0] > 6e5  # it binds the pair by about so much


def test_a_splitting_too_small_to_resolve_is_in_the_error():
    keywords = {"spins": (2, 1), "count": 7}
    shifts = trap.spectrum([1, 1], strength=1e-4, quanta=12, **keywords).energies
    faint = trap.spectrum([1, 1], strength=1e-8, **keywords)
    expected = shifts.round() + 1e-4 * (shifts - shifts.round())
    assert (abs(faint.energies - expected) < faint.errors).all() and faint.quanta < 14


def test_a_parity_that_costs_a_stiff_quantum_needs_no_large_basis():
    assert trap.spectrum([1, 1, 100], count=1, parity=(1, 1, -1), target_error=1e-2).quanta < 16


def test_the_errors_of_a_fixed_basis_reach_to_the_limit():
    small = trap.spectrum(UNEVEN, count=6, quanta=10)
    limit = trap.spectrum(UNEVEN, count=6, target_error=1e-5)
    gaps = small.energies - limit.energies
    assert (gaps < small.errors).all() and np.median(gaps / small.errors) > 0.2
    assert (abs(small.weights - limit.weights) <= small.weight_errors).all()
    assert small.weight_errors[0].max() < 1e-3


@pytest.mark.parametrize("strength", [0.3, -0.02])
def test_the_harmonic_interaction(strength):
    """It changes the frequencies of the relative motion, and leaves every state in one block."""
    omega = np.array(UNEVEN)
    x, y, z = np.sqrt(omega**2 + 3 * strength)
    expected = (
        omega.sum() / 2 + x + y + z + np.sort([x + y, x + z, y + z, 3 * x, 2 * x + y, x + 2 * y])
    )
    keywords = {"interaction": "harmonic", "strength": strength, "count": 4}
    exact = trap.spectrum(omega, **keywords)
    assert exact.energies == pytest.approx(expected[:4], abs=1e-13) and exact.errors.max() < 1e-10
    in_traps_basis = trap.spectrum(omega, quanta=22, **keywords)
    assert (abs(in_traps_basis.energies - expected[:4]) <= in_traps_basis.errors).all()
    assert in_traps_basis.errors.max() < 1e-2
    assert in_traps_basis.weights == pytest.approx(exact.weights, abs=1e-10)
    assert exact.weights.max(axis=1) == pytest.approx(1)


def shapes_times_bosons(system, most):
    """{(quanta, block): states}. Each axis has one boson of each degree from 2 to N."""
    bosons = np.eye(most + 1, dtype=int)[0]
    degrees = [k for n in system.spins for k in range(1, n + 1)][1:]
    for degree, _ in product(degrees, range(system.dimensions)):
        for q in range(degree, most + 1):
            bosons[q] += bosons[q - degree]
    counts = Counter()
    for lowest, block in zip(system.degrees.sum(axis=1), system.blocks, strict=True):
        for q in range(lowest, most + 1):
            counts[q, block] += bosons[q - lowest]
    return +counts


@pytest.mark.parametrize(
    ("spins", "dimensions", "most"),
    [
        ((3, 0), 3, 6),
        ((4, 0), 3, 5),
        ((5, 0), 2, 9),
        ((4, 0), 1, 14),
        ((2, 2), 2, 4),
        ((5, 1), 2, 7),
    ],
)
def test_without_interaction_the_levels_are_shapes_times_bosons(spins, dimensions, most):
    system = pyshapes.system(spins=spins, dimensions=dimensions)
    expected = shapes_times_bosons(system, most)
    result = trap.spectrum([1] * dimensions, spins=spins, strength=0, count=expected.total())
    for level in result.levels:
        quanta = round(level.energy - dimensions * system.particles / 2)
        counts = [expected[quanta, block] for block in range(system.block_count)]
        assert level.degeneracy * level.weights == pytest.approx(counts, abs=1e-9)
    assert quanta == most and result.levels[-1].states.stop == expected.total()
    if (spins, dimensions) == ((3, 0), 3):
        assert result.levels[0].degeneracy == COMPUTED["shapes_by_degree"]["3,3"][2]


@pytest.mark.parametrize(
    ("omega", "keywords", "quanta"),
    [
        ((0.05, 1), {"count": 12}, 23),  # the low states have many quanta along x
        ((0.02, 0.03), {"count": 15}, 20),
        ((1, 1, 1), {"count": 40}, 10),  # some levels have two states of one parity
        ((1, 1), {"count": 20, "spins": (2, 2), "strength": 3}, 9),
        ((1, 1.01), {"count": 9, "strength": -2}, 21),
    ],
)
def test_no_state_is_missed(omega, keywords, quanta, monkeypatch):
    result = trap.spectrum(omega, quanta=quanta, **keywords)
    monkeypatch.setattr(trap.sectors, "_LARGEST_DENSE", 10**4)
    by_parity = [
        trap.spectrum(omega, quanta=quanta, parity=parity, **keywords).energies
        for parity in product((1, -1), repeat=len(omega))
    ]
    assert result.energies == pytest.approx(np.sort(by_parity, axis=None)[: len(result)], abs=1e-9)


def test_a_long_trap_has_a_chain_although_small_bases_lack_it():
    result = trap.spectrum([0.05, 1], particles=4, count=2, target_error=1e-2)
    assert [result.system.block_labels[k] for k in result.weights.argmax(axis=1)] == [
        "[1111][4]"
    ] * 2


def test_known_symmetries():
    """Three electrons in a round trap: ²P, then ⁴P. In a weak trap the quartet is the lower."""
    strong = trap.spectrum(0.5, spins=(2, 1), count=6, quanta=8)
    assert [level.symmetries for level in strong.levels] == [
        {"S": (0.5,), "L": (1,)},
        {"S": (1.5,), "L": (1,)},
    ]
    quartet = trap.spectrum(0.5, count=1, quanta=8)
    assert strong.energies[3] == pytest.approx(quartet.energies[0], abs=1e-10)
    weak = trap.spectrum([0.02, 0.02], spins=(2, 1), count=1, quanta=24)
    assert weak.levels[0].symmetries == {"S": (1.5,), "|M|": (0,)}
    assert trap.spectrum(UNEVEN, count=1, quanta=4).angular_momenta is None


def test_each_level_has_the_degeneracy_of_its_angular_momentum():
    round_trap = trap.spectrum(1, particles=4, count=50, quanta=7)
    assert all(v.degeneracy == 2 * v.symmetries["L"][0] + 1 for v in round_trap.levels)
    assert max(round_trap.angular_momenta) >= 3
    axial = trap.spectrum([1, 1.5, 1], count=12, quanta=8)
    assert all(v.degeneracy == (2 if v.symmetries["|M|"][0] else 1) for v in axial.levels)


def test_a_level_has_mean_weights_that_ignore_the_order_of_the_axes():
    level = trap.spectrum(0.5, count=4, quanta=9).levels[1]
    assert (level.degeneracy, level.states) == (7, range(3, 4))
    assert level.weights[[5, 7]] == pytest.approx(level.weights[9], abs=1e-9)
    assert level.weights[[0, 2]] == pytest.approx(level.weights[3], abs=1e-9)


def test_states_within_blocks():
    keywords = {"count": 3, "quanta": 10}
    free = trap.spectrum(UNEVEN, **keywords)
    within = trap.spectrum(UNEVEN, blocks=["Δ_y", 5, "S_yz Δ_x"], **keywords)
    assert np.flatnonzero(within.weights.sum(axis=0)).tolist() == [3, 5, 8]
    assert (within.energies > free.energies).all() and within.energies[0] < free.energies[0] + 0.01
    everywhere = trap.spectrum(UNEVEN, blocks=range(11), **keywords)
    assert everywhere.energies.tolist() == free.energies.tolist()


def test_a_block_that_a_round_trap_does_not_keep():
    """Its parities must not be taken for alike, as they are with all blocks."""
    heads = [trap.spectrum(0.5, blocks=k, count=3, quanta=9) for k in ("Δ_x", "Δ_z")]
    assert heads[0].energies == pytest.approx(heads[1].energies, abs=1e-10)
    assert heads[0].parities[0].tolist() == heads[1].parities[0, ::-1].tolist() == [-1, 1, 1]
    assert heads[0].angular_momenta is None


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_units_change_nothing(scale):
    usual = trap.spectrum([1, 1.3], count=3)
    scaled = trap.spectrum([scale, 1.3 * scale], strength=scale**0.5, count=3)
    assert scaled.energies / scale == pytest.approx(usual.energies, abs=1e-8)
    assert scaled.weights == pytest.approx(usual.weights, abs=1e-7)


def test_workers_change_nothing():
    one, two = (trap.spectrum(UNEVEN, count=5, quanta=12, workers=n) for n in (1, 2))
    assert one.energies == pytest.approx(two.energies, abs=1e-12)


@pytest.mark.parametrize("seed", range(4))
def test_davidson_against_lapack(seed):
    random = np.random.default_rng(seed)
    noise = random.normal(size=(150, 150))
    matrix = np.kron(np.eye(2), np.diag(np.arange(150.0)) + 0.3 * (noise + noise.T))  # all twice
    values, vectors = lowest_eigenpairs(
        lambda x: matrix @ x,
        random.normal(size=(300, 5)),
        lambda residuals, *_: residuals / (5 + matrix.diagonal()[:, None]),
        1e-8,
    )
    assert values == pytest.approx(np.linalg.eigvalsh(matrix)[:5], abs=1e-11)
    assert vectors.T @ matrix @ vectors == pytest.approx(np.diag(values), abs=1e-9)
