"""Functions in which a small region matters. `benchmarks/coverage.py` runs them over many seeds."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import assert_agrees, mixed, wave_of

import pyshapes
from benchmarks import awkward
from pyshapes import AccuracyWarning, WaveFunctionError, block_weights
from pyshapes.core.options import Options
from pyshapes.ecg import GaussianExpansion
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.markov.chains import Chains
from pyshapes.sampling.markov.moves.near_peaks import PeakMove
from pyshapes.sampling.statistics.errors import standard_errors

TIGHT_PAIR = GaussianExpansion.from_exponents(
    [[-1, -0.5, -0.3]], [[0, 0, -1e3]], [[0.5, 0, 0.1]], [1]
)


def plane_waves(r):
    return np.linalg.det(np.exp(1j * r @ np.eye(3, k=1)))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "block", "weight"),
    [
        ("a contact, 1/r", 3, 0.8839),
        ("a dimer of size 0.003, or none", 1, 0.7443),
        ("a term of width 0.03", 5, 0.7827),
    ],
)
def test_peaks_get_their_weight(name, block, weight):
    """The weights are from each case's `reference`, by importance sampling, to 5e-4."""
    case = awkward.CASES[name]
    result = block_weights(case.psi, spins=case.spins, samples=30_000)
    assert abs(result[block] - weight) < 4 * np.hypot(result.errors[block], 5e-4) < 0.025


@pytest.mark.long
def test_a_tight_pair_agrees_with_its_closed_forms():
    exact = block_weights(TIGHT_PAIR)
    assert_agrees(block_weights(TIGHT_PAIR, samples=10_000), exact.weights, 1e-5)
    point = [[0.3, 0.2, 0.4]]
    exact, sampled = (
        pyshapes.electron_density(TIGHT_PAIR, point, samples=n) for n in (None, 50_000)
    )
    assert abs(sampled.values - exact.values) < 4.5 * sampled.errors < 0.25 * exact.values


def test_every_one_of_several_peaks_is_found():
    sampler = Ensemble(wave_of(awkward.two_terms), Options()).sampler
    gaps = np.linalg.norm(sampler.peak_move.sites[:, None] - awkward.SITES, axis=2)
    assert (gaps.min(axis=0) < 0.01).all()


def test_a_bosonic_density_of_a_tight_pair_warns():
    with pytest.warns(AccuracyWarning) as caught:
        pyshapes.bosonic_density(TIGHT_PAIR, 32, [0.3, 0.2, 0.4], samples=512)
    assert any("where two particles meet" in str(warning.message) for warning in caught)


def test_a_density_that_misses_a_peak_says_so():
    def relative(r):
        return awkward.dimer_or_free(r - r.mean(axis=1, keepdims=True))

    with pytest.warns(AccuracyWarning, match="narrow peaks|few samples dominate"):
        pyshapes.electron_density(relative, [[0.3, 0.2, 0.4]], spins=(2, 1), samples=2000)


def test_a_peak_that_cannot_be_normalised():
    with pytest.warns(AccuracyWarning) as caught:
        block_weights(
            partial(awkward.paired, bond=lambda gap: gap**-1.5), spins=(2, 1), samples=512
        )
    assert any("may not be integrable" in str(warning.message) for warning in caught)


def test_a_smooth_function_does_not_pay_for_the_move(lithium):
    for psi in (mixed, lithium):
        assert Ensemble(wave_of(psi), Options()).sampler.peak_move is None


def test_one_chain_in_a_trap_is_noticed():
    sampler = Ensemble(wave_of(mixed), Options()).sampler
    assert sampler.trapped(sampler.chains, sampler.chains.log_density) is None
    place = sampler.chains.r[0, 0].copy()

    def with_a_trap(r):
        return mixed(r) * (1 + 1e6 * (np.linalg.norm(r - place, axis=2) < 1e-4).any(axis=1))

    sampler = replace(sampler, wave=wave_of(with_a_trap))
    chains = sampler.chains.at(sampler.wave, sampler.chains.x)
    trap = sampler.trapped(chains, chains.log_density)
    assert (trap[0] == place).all()


@pytest.mark.parametrize(("dimensions", "cell"), [(1, None), (3, None), (2, (4.0, 5.0))])
def test_the_move_leaves_exact_samples_exact(random, dimensions, cell):
    def psi(r):
        return np.ones(len(r)) if cell else np.exp(-(r * r).sum(axis=(1, 2)) / 4)

    shape, ones = (3, dimensions, 20_000), np.ones((1, dimensions))
    x = random.random(shape) * np.array(cell)[:, None] if cell else random.normal(size=shape)
    wave = replace(wave_of(psi, dimensions), cell=cell)
    chains = Chains(x, wave.log_density(x.transpose(2, 0, 1)), random)
    shares = np.outer([2, 1], 0.5 ** np.arange(18))
    move = PeakMove(
        StudentMixture(np.ones(1), ones, ones), ones / 3, shares / shares.sum(), 2, cell
    )

    def marks():
        gaps = [chains.x[0] - chains.x[1], chains.x[2] - 1 / 3, chains.x[1]]
        return np.log(np.linalg.norm(gaps, axis=1)).T

    before = marks()
    assert min(chains.apply(wave, move) for _ in range(6)) > 0.05
    change = marks() - before
    assert (abs(change.mean(axis=0)) <= 4.5 * standard_errors(change)).all()


def test_a_narrow_lobe_far_away():
    result = block_weights(partial(awkward.far_lobe, distance=8, width=0.25), samples=4000)
    assert abs(result[9] - 0.5) < 4.5 * result.errors[9] < 0.15


def test_walkers_of_a_function_that_does_not_decay():
    walkers = Ensemble(replace(wave_of(plane_waves), cell=(2 * np.pi,) * 3), Options()).draw(2000)
    for axes in ("average", "principal", [[0.6, 0.8, 0], [-0.8, 0.6, 0], [0, 0, 1]]):
        with pytest.raises(WaveFunctionError, match="does not decay.*cell="):
            block_weights(plane_waves, walkers=walkers, axes=axes)
    in_cell = block_weights(plane_waves, walkers=walkers, cell=2 * np.pi)
    assert block_weights(plane_waves, walkers=walkers).weights.tolist() == in_cell.weights.tolist()
    skew = np.array([[1, 0.3, 0], [0, 1, 0], [0, 0, 1]])
    with pytest.warns(AccuracyWarning) as caught:
        block_weights(lambda r: plane_waves(r @ np.linalg.inv(skew)), walkers=walkers @ skew)
    assert "give cell=" in str(caught[0].message)


def test_walkers_between_hard_walls_need_no_cell():
    def sines(r):
        return np.linalg.det(np.sin(r[:, :, None] * (1 + np.eye(3))).prod(axis=-1))

    def in_a_box(r):
        return sines(r) * (abs(r - np.pi / 2) < np.pi / 2).all(axis=(1, 2))

    walkers = Ensemble(wave_of(in_a_box), Options()).draw(2000)
    assert_agrees(
        block_weights(sines, walkers=walkers), block_weights(in_a_box, samples=2000).weights, 0.005
    )
