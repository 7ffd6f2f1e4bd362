"""The warm-up: chooses and fits the moves, and measures how fast the chains forget their past.

Every function gets random-walk steps and redraws, and one with both spins gets exchanges of them.
More special moves are added in turn, each only if a trial shows that the chains need it. All tuning
ends before the first sample is measured.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Integers, Reals, evenly_spaced
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.markov.chains import Move
from pyshapes.sampling.markov.moves.collective import (
    ClusterShift,
    SpinExchange,
    dilation,
    reflection,
)
from pyshapes.sampling.markov.moves.lobes import Lobes, clustered
from pyshapes.sampling.markov.moves.redraw import Redraw
from pyshapes.sampling.markov.sampler import FAIR_CORRELATION, LONGEST_CORRELATION, Sampler
from pyshapes.sampling.search.climbing import PilotChains, pilot_count
from pyshapes.sampling.search.exploration import find
from pyshapes.sampling.search.peaks import move_for_peaks
from pyshapes.sampling.statistics.errors import correlations
from pyshapes.wavefunctions.wave import Wave

STAGES = 4  # the search, the survey, the first trial of the moves, and the rest

_SHORT_CORRELATION = 6  # rounds; with a longer correlation time, collective moves pay
_SURVEY_SWEEPS = 12  # enough to show the width of a lobe
_SWEEPS_WITHOUT_LOBES = 3  # of many particles; they only give the mixture its points
_SPARE_COMPONENTS = 3  # of the mixture, beyond one for each particle and half a one for each lobe
_MOST_COMPONENTS = 20  # the cost of a redraw grows with their number
_FIT_STEPS = 12  # of the mixture, which is fitted again after every trial
_ACCEPTANCE = 0.3  # near the best rate for a random walk
_GAIN = 2.5  # how hard a step is steered to that rate
_ADAPTATIONS = 6  # of the step, which is nearly right already; a shift needs twice as many
_LEAST_ACCEPTANCE = 0.02  # of a move that is worth its values of Ψ
_STEPS_IN_FIRST_SHIFT = 6  # a cluster's shift begins this much shorter than a step
_STEPS_IN_LEAST_SHIFT = 4  # a shift that ends this much shorter goes no farther than steps do
_LARGEST_CLUSTER = 10  # particles; from there on, only all together are shifted
_FORGOTTEN = 0.3  # a correlation of about 1/e
_FORGOTTEN_LOBE = 0.4  # the same, for being in the lobe where a chain began
_RARE_LOBE = 0.005  # is added to the variance of that, which discounts rare lobes


@dataclass(frozen=True)
class _Survey:
    """What a few sweeps of the pilot chains showed. They are spread over all the lobes."""

    pilots: PilotChains
    history: Reals  # (times, N, d, chains)
    lobes: Lobes | None  # None for so many particles that their orders cannot be matched

    @property
    def lobe_count(self) -> int:
        return 0 if self.lobes is None else len(self.lobes)


def tune(
    wave: Wave,
    seed: np.random.SeedSequence,
    start: ArrayLike | None,
    stage_ended: Callable[[], object],
) -> Sampler:
    """Only a function that needs the more special moves pays for them."""
    random = np.random.default_rng(seed)
    wave, pilots, free = find(wave, random, start)
    stage_ended()
    survey = _surveyed(wave, pilots)
    stage_ended()

    moves: list[Move] = [Redraw(_mixture(survey.history, survey, random))]
    if wave.system.spins[1]:
        moves.append(SpinExchange(wave.system.spins))
    steps = np.median(survey.pilots.steps, axis=1) / 2
    sampler = Sampler(wave, survey.pilots.chains, steps, free)
    sampler, mixture = _trial(sampler, moves, survey, _SHORT_CORRELATION + 1)

    hints = np.reshape([] if start is None else start, (-1, wave.system.dimensions))
    peak_move = move_for_peaks(wave, sampler.chains, mixture, hints, random)
    if peak_move:
        sampler, _ = _trial(sampler, [*sampler.moves, peak_move], survey, FAIR_CORRELATION + 1)
    stage_ended()

    if sampler.correlation_time > _SHORT_CORRELATION:
        moves = [*sampler.moves, *_collective_moves(sampler)]
        sampler, _ = _trial(sampler, moves, survey, FAIR_CORRELATION + 1)
    if sampler.correlation_time > FAIR_CORRELATION and survey.lobes and survey.lobe_count > 1:
        sampler, _ = _trial(sampler, [*sampler.moves, survey.lobes], survey, LONGEST_CORRELATION)
    again = _correlation_time(sampler, survey.lobes, LONGEST_CORRELATION)
    return replace(sampler, correlation_time=max(sampler.correlation_time, again))


def _surveyed(wave: Wave, pilots: PilotChains) -> _Survey:
    """Sorts the pilot chains into lobes, and shares them out among those."""
    spins, random, count = wave.system.spins, pilots.chains.random, pilot_count(wave)
    if wave.has_many_particles:  # lobes would have to be matched over all N! orders
        picks = evenly_spaced(len(pilots.chains), count)
        pilots = pilots.chosen(random.permutation(picks))  # a short run begins at the first few
        return _Survey(pilots, _history(wave, pilots), None)
    pilots = pilots.chosen(np.argsort(-pilots.chains.log_density))
    labels, orders = clustered(_history(wave, pilots), pilots.steps, spins)
    pilots.chains.x = np.take_along_axis(pilots.chains.x, orders[:, None], axis=0)

    picks = random.permutation(_shared_among_lobes(labels, count))
    pilots = PilotChains(pilots.chains, _pooled(pilots.steps, labels)).chosen(picks)
    history = _history(wave, pilots)
    lobes = Lobes.fitted_to(history, pilots.chains.log_density, labels[picks], pilots.steps, spins)
    return _Survey(pilots, history, lobes)


def _shared_among_lobes(labels: Integers, count: int) -> Integers:
    """Systematic resampling: two thirds equally among the lobes, and a third by their chains."""
    by_lobe = np.argsort(labels, kind="stable")
    sizes = np.bincount(labels)
    weights = 1 / sizes[labels[by_lobe]] / len(sizes) + 0.5 / len(labels)
    totals = weights.cumsum()
    places = np.searchsorted(totals, (np.arange(count) + 0.5) / count * totals[-1])
    return np.asarray(by_lobe[places])


def _history(wave: Wave, pilots: PilotChains) -> Reals:
    """(times, N, d, chains), by steps alone."""
    snapshots = []
    sweeps = _SWEEPS_WITHOUT_LOBES if wave.has_many_particles else _SURVEY_SWEEPS
    for _ in range(sweeps):
        pilots.chains.sweep(wave, pilots.steps / 2)
        snapshots.append(pilots.chains.x.copy())
    return np.array(snapshots)


def _pooled(steps: Reals, labels: Integers) -> Reals:
    """Each chain gets the geometric mean of the steps in its lobe."""
    means = [np.bincount(labels, np.log(row)) / np.bincount(labels) for row in steps]
    return np.asarray(np.exp(means)[:, labels])


def _trial(
    sampler: Sampler, moves: list[Move], survey: _Survey, most_rounds: int
) -> tuple[Sampler, StudentMixture]:
    """Measures the correlation time under these moves, of which the first is the redraw.

    It begins at the survey's chains, which still hold every lobe. Once they have settled, the step
    and the redraw's mixture are fitted to them again.
    """
    chains = survey.pilots.chains.chosen(np.arange(len(survey.pilots.chains)))
    sampler = replace(sampler, chains=chains, moves=tuple(moves))
    correlation_time = _correlation_time(sampler, survey.lobes, most_rounds)
    steps = sampler.steps
    snapshots = [*survey.history[-2:]]  # with these, the mixture still reaches every lobe
    for _ in range(_ADAPTATIONS):
        steps = _steered(steps, chains.sweep(sampler.wave, steps).mean())
        snapshots.append(chains.x.copy())
    mixture = _mixture(np.array(snapshots), survey, chains.random)
    refitted = (Redraw(mixture), *moves[1:])
    return replace(sampler, steps=steps, moves=refitted, correlation_time=correlation_time), mixture


def _steered(steps: Reals, acceptance: float) -> Reals:
    return np.asarray(steps * np.exp(_GAIN * (acceptance - _ACCEPTANCE)))


def _mixture(history: Reals, survey: _Survey, random: np.random.Generator) -> StudentMixture:
    """Fitted to every position of every particle in a history."""
    _, particles, d, _ = history.shape
    components = min(_SPARE_COMPONENTS + particles + survey.lobe_count // 2, _MOST_COMPONENTS)
    points = history.transpose(2, 0, 1, 3).reshape(d, -1)
    return StudentMixture.fitted_to(points, components, _FIT_STEPS, random)


def _collective_moves(sampler: Sampler) -> list[Move]:
    """Those that are accepted often enough, or go far enough, to be worth their values of Ψ."""
    wave, chains = sampler.wave, sampler.chains
    moves: list[Move] = []
    for move in (reflection, dilation):
        if chains.apply(wave, move) > _LEAST_ACCEPTANCE:
            moves.append(move)
    particles = wave.system.particles
    for size in sorted({*range(2, min(particles, _LARGEST_CLUSTER)), particles}):
        shift = ClusterShift(size, sampler.steps / _STEPS_IN_FIRST_SHIFT)
        for _ in range(2 * _ADAPTATIONS):
            shift = ClusterShift(size, _steered(shift.steps, chains.apply(wave, shift)))
        if shift.steps[0] > sampler.steps[0] / _STEPS_IN_LEAST_SHIFT:
            moves.append(shift)
    return moves


def _correlation_time(sampler: Sampler, lobes: Lobes | None, most: int) -> int:
    """The rounds, up to `most`, in which the chains forget where they were. They move meanwhile."""
    chains, spins = sampler.chains, sampler.wave.system.spins

    def memberships() -> Reals:
        return np.ones((len(chains), 1)) if lobes is None else lobes.memberships(chains.x)

    first_statistics = chains.summary_statistics(spins)
    first_lobes = memberships()
    first_lobes -= first_lobes.mean(axis=0)
    lag = 0
    while lag < most:
        rounds = min(1 + lag // 4, most - lag)
        sampler.advance(chains, rounds)
        lag += rounds
        if correlations(first_statistics, chains.summary_statistics(spins)).max() < _FORGOTTEN:
            # How much likelier a chain is to be in a lobe for having begun there.
            covariances = (first_lobes * memberships()).mean(axis=0)
            if (covariances / (first_lobes.var(axis=0) + _RARE_LOBE)).max() < _FORGOTTEN_LOBE:
                break
    return lag
