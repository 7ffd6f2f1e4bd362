"""Sampled reduced weights and periodic cells, against exact values."""

from concurrent.futures import ThreadPoolExecutor
from math import comb

import numpy as np
import pytest
from pyscf import cc, mcscf
from reduced_support import (
    BENZENE,
    GAS,
    SKEW,
    WATER,
    assert_spread_fits,
    gas,
    gas_levels,
    of_levels,
    reduced,
    solved,
    trap,
    trap_levels,
)
from support import assert_agrees, bare

import pyshapes
from pyshapes import AccuracyWarning, WaveFunctionError, block_weights, from_pyscf


@pytest.mark.parametrize("count", GAS)
def test_the_fractions_of_the_gas_are_means_over_its_triples(count):
    assert of_levels(gas_levels(count)) == pytest.approx(GAS[count], abs=1e-14)


def test_independent_samples_of_every_kind_of_state():
    water = solved(WATER, "6-31g")
    casci, radical = mcscf.CASCI(water, 5, 6).run(), solved("O; H 1 1.8", "6-31g", 1)
    for source, size in [(casci, 3), (casci, 2), (cc.CCSD(water).run(), 2), (radical, 3)]:
        exact, sampled = reduced(source, size), reduced(source, size, samples=4000)
        assert (sampled.method, sampled.samples, sampled.reduced) == ("sample", 4000, size)
        for ours, theirs in zip((sampled, *sampled.by_spin), (exact, *exact.by_spin), strict=True):
            assert_agrees(ours, theirs.weights)


@pytest.mark.long
def test_the_errors_of_independent_samples_cover():
    psi = from_pyscf(solved(SKEW, "6-31+g", 2))  # four up and two down, with diffuse functions
    results = [reduced(psi, samples=512, seed=seed) for seed in range(40)]
    assert_spread_fits(results, reduced(psi, target_error=1e-4).weights)


def test_a_target_and_any_executor():
    result = reduced(BENZENE, method="sample", target_error=2.5e-3)
    assert 2e-3 < result.errors.max() <= 2.5e-3
    assert_agrees(result, reduced(BENZENE, target_error=1e-4).weights)
    with ThreadPoolExecutor(2) as executor:
        again = reduced(BENZENE, method="sample", target_error=2.5e-3, executor=executor)
    assert (again.weights == result.weights).all()
    with pytest.warns(AccuracyWarning, match="600 samples gave .* short of the target"):
        reduced(BENZENE, samples=600, target_error=1e-4)


def test_what_is_too_dear_for_a_bound_is_sampled():
    result = reduced(BENZENE, memory=3e5, target_error=3e-3)
    assert result.method == "sample" and result.errors.max() <= 3e-3


def test_sampled_axes():
    chain = from_pyscf(solved("H 0 0 0; H 0 0 2; H 0 0 4; H 0 0 6", "sto-3g", 4))
    direct = reduced(chain, axes="average", samples=4000)
    assert_agrees(
        reduced(chain, axes="average", chains=64, samples=4000), direct.weights, direct.errors
    )
    assert abs(direct.weights - reduced(chain).weights).max() > 0.2
    principal = reduced(chain, axes="principal", samples=2000)
    assert_agrees(principal, reduced(chain).weights)
    assert "changed no weight" in str(principal)


@pytest.mark.long
@pytest.mark.parametrize(
    ("spins", "size", "dimensions"),
    [((5, 5), 3, 3), ((8, 2), 3, 3), ((2, 7), 2, 3), ((7, 4), 3, 2)],
)
def test_a_trap(spins, size, dimensions):
    psi = trap(*spins, dimensions=dimensions)
    result = reduced(psi, size, spins=spins, dimensions=dimensions, samples=4000)
    total, sets = 0, 0
    for part, count in zip(result.by_spin, spins, strict=True):
        if count < size:
            assert part is None
            continue
        expected = of_levels(trap_levels(count, dimensions), size)
        assert_agrees(part, expected)
        total, sets = total + comb(count, size) * expected, sets + comb(count, size)
    assert_agrees(result, total / sets)


def test_a_molecule_as_a_plain_function():
    psi = from_pyscf(solved(WATER, "sto-3g"))
    assert_agrees(reduced(bare(psi), spins=(5, 5), samples=4000), reduced(psi).weights)


@pytest.mark.long
def test_principal_axes_of_a_function():
    tilt, levels = np.linalg.qr(np.random.default_rng(1).normal(size=(3, 3)))[0], trap_levels(6)
    result = reduced(
        lambda r: trap(6)(r @ tilt.T / [1, 2, 4]), particles=6, axes="principal", samples=4000
    )
    assert_agrees(result, of_levels(levels))


def test_the_gas_in_a_twisted_box():
    cell = np.array([0.02, 3, 500])
    result = reduced(gas(7, cell, twist=[0.3, -1, 2]), particles=7, cell=cell, samples=4000)
    assert_agrees(result, GAS[7])
    assert "Periodic in a cell of 0.02 × 3 × 500" in str(result)


@pytest.mark.long
def test_the_gas_of_nineteen():
    assert_agrees(reduced(gas(19), particles=19, cell=np.eye(3), samples=1500), GAS[19])


@pytest.mark.long
def test_few_long_chains_reach_a_target_with_honest_errors():
    counts = []

    def counted(r):
        counts.append(len(r))
        return gas(12)(r)

    options = {"particles": 12, "cell": 1, "target_error": 4e-3}
    results = [reduced(counted, seed=seed, **options) for seed in range(16)]
    assert max(result.errors.max() for result in results) <= 4e-3
    assert_spread_fits(results, of_levels(gas_levels(12)))
    assert 36 * sum(result.samples for result in results) > 0.5 * sum(
        counts
    )  # with a fixed number of samples, 0.3


def test_a_cell_serves_the_whole_wave_function_too():
    """Its orbitals are products over the axes, so they weigh as a trap's do."""
    waves = 2 * np.pi * trap_levels(4).T

    def psi(r):
        return np.linalg.det(np.exp(1j * (r @ waves)))

    result = block_weights(psi, particles=4, cell=1, samples=1000)
    assert result.reduced is None
    assert_agrees(result, of_levels(trap_levels(4), 4))


@pytest.mark.long
def test_the_errors_of_chains_cover():
    results = [reduced(gas(5), particles=5, cell=1, samples=1000, seed=seed) for seed in range(24)]
    assert_spread_fits(results, of_levels(gas_levels(5)))


@pytest.mark.long
def test_chains_on_other_processes():
    options = {"spins": (6, 1), "samples": 1000, "chains": 64}
    assert (
        reduced(trap(6, 1), workers=2, **options).weights == reduced(trap(6, 1), **options).weights
    ).all()


@pytest.mark.long
def test_walkers_of_64_particles_whose_labels_never_mix(random):
    sites = 9.0 * trap_levels(32)

    def psi(r):
        halves = r.reshape(len(r), 2, 32, 3)
        exponents = halves @ sites.T - ((halves**2).sum(axis=3)[..., None] + (sites**2).sum(1)) / 2
        signs, logs = np.linalg.slogdet(np.exp(exponents.clip(-200)))
        return signs.prod(axis=1), logs.sum(axis=1)

    walkers = np.tile(sites, (2, 1)) + random.normal(0, 0.5**0.5, (128, 64, 3))
    result = reduced(pyshapes.from_log(psi), spins=(32, 32), walkers=walkers)
    assert result.samples == 128
    assert_agrees(result, of_levels(sites))
    assert abs(of_levels(sites[:3]) - result.weights).max() > 0.3  # as a fixed triple would give


def on_sites(sites, cell=np.inf):
    """A determinant of Gaussians. In a cell, each is taken at its nearest image."""

    def psi(r):
        offsets = abs(r[:, :, None] - sites)
        if cell < np.inf:
            offsets = np.minimum(offsets % cell, -offsets % cell)
        return np.linalg.det(np.exp(-(offsets**2).sum(axis=3)))

    return psi


@pytest.mark.long
def test_two_crystals_in_one_cell():
    line, slant = (
        np.array([[2.0, 2, 2], [6, 2, 2], [10, 2, 2]]),
        np.array([[2.0, 2, 6], [6, 6, 10], [10, 10, 2]]),
    )
    first, second = on_sites(line, 12), on_sites(slant, 12)
    result = block_weights(
        lambda r: first(r) + second(r) / 2, cell=12, start=[line, slant], samples=6000
    )
    assert_agrees(result, 0.8 * of_levels(line) + 0.2 * of_levels(slant))


@pytest.mark.long
def test_lobes_of_many_particles_that_cannot_mix_draw_a_warning():
    block, line = 5.0 * trap_levels(6), np.outer(5.0 * np.arange(6), [1, 0, 0]) + 40
    first, second = on_sites(block), on_sites(line)
    with pytest.warns(AccuracyWarning, match="mix poorly"):
        reduced(lambda r: first(r) + second(r), particles=6, start=[block, line], samples=600)


@pytest.mark.long
def test_the_search_fills_distant_atoms():
    psi = from_pyscf(solved("; ".join(f"He {7 * k} {2 * (k % 2)} 0" for k in range(6)), "sto-3g"))
    # Three blocks weigh about 1e-6, and their errors come from rare events.
    assert_agrees(reduced(bare(psi), spins=(6, 6), samples=2000), reduced(psi).weights, 1e-6)


def test_walkers_of_a_periodic_function_need_its_cell(random):
    with pytest.warns(AccuracyWarning) as caught:
        reduced(gas(7), walkers=random.random((128, 7, 3)))
    assert "If it is periodic, give cell=" in str(caught[0].message)


def test_walkers_of_another_function_are_noticed(random):
    with pytest.warns(AccuracyWarning, match="not distributed as"):
        reduced(gas(7), cell=1, walkers=random.random((500, 7, 3)))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cell": 1, "reduced": None}, "limit is 5 fermions.*reduced=3"),
        ({}, "does not decay.*cell="),
        ({"cell": (1, 1.5, 1)}, "not periodic in a cell of 1 × 1.5 × 1: .* along y"),
        ({"cell": [[1, 0, 0], [1, 1, 0], [0, 0, 1]]}, "skewed"),
        ({"cell": (1, 1)}, "3 positive, finite lengths"),
        ({"cell": (1, -1, 1)}, "3 positive, finite lengths"),
        ({"cell": 1, "axes": "average"}, "only the axes of its cell"),
        ({"cell": 1, "axes": np.eye(3)[::-1]}, "only the axes of its cell"),
        ({"cell": 1, "particles": 257}, "at most 256 particles"),
        ({"axes": "principal", "particles": 257}, "at most 256 particles"),
        ({"cell": 1, "method": "exact"}, "must be sampled"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        block_weights(gas(7), **{"particles": 7, "reduced": 3} | options)


def test_a_function_must_be_antisymmetric_in_every_particle():
    with pytest.raises(WaveFunctionError, match="exchanging particles 4 and 5"):
        reduced(trap(5, 4), particles=9)
