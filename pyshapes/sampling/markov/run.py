"""The mean of a measure over |Ψ|², by Markov chains.

The chains are independent, so the scatter of their means gives errors that hold whatever the
autocorrelation. They run in fixed groups with their own seeds, which any executor may share out.
"""

import math
from collections import deque
from concurrent.futures import Executor
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import warn
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.core.progress import progress_bar
from pyshapes.core.tasks import pool, results
from pyshapes.sampling.markov.chains import Chains
from pyshapes.sampling.markov.layout import FEWEST_SAMPLES, ChainLayout
from pyshapes.sampling.markov.sampler import LONGEST_CORRELATION, Sampler
from pyshapes.sampling.measures import LazyOrbits, Measure, with_noise
from pyshapes.sampling.statistics import mixing
from pyshapes.sampling.statistics.errors import standard_errors
from pyshapes.sampling.statistics.targets import run_to_target, shortfall_in_words

_EVALUATIONS_IN_A_TASK = 2**19  # of Ψ: long enough to be worth sending, short enough to interrupt
_FEWEST_SEGMENTS = 4  # of a run, so that it has halves to compare
_MOST_SEGMENTS = 8  # that are kept; enough to cut a run near its middle
_PATIENCE = 512  # rounds, for chains that do not mix
_STATISTICS_SPACING = 4  # samples; summary statistics change slowly where they matter
_ABOVE_NOISE = 100  # times that of Ψ; a smaller scatter says nothing about mixing
_LONG_RUN = 16  # correlation times, after which its halves should be independent


class _Segment(NamedTuple):
    """A stretch of the run."""

    samples: int  # of each chain
    sums: Reals  # for each row of the layout: of the measure, and then of the summary statistics


def average(sampler: Sampler, measure: Measure, width: int, options: Options) -> Estimate:
    """Stops once either `samples` or `target_error` is reached, or the chains prove stuck."""
    target = options.target_error
    layout = ChainLayout.of(sampler, width, options)
    first = layout.most_samples if target is None else min(layout.most_samples, 2 * FEWEST_SAMPLES)
    with (
        pool(options.executor, options.workers) as executor,
        progress_bar(options.progress, "sampling", first) as bar,
    ):
        run = _ChainRun(sampler, measure, width, layout, options, executor, bar)
        run_to_target(run, int(first), layout.most_samples, target, layout.growth)

    replicas = run.row_means()
    errors = standard_errors(replicas)
    samples = run.samples * layout.chains
    shortfall = ""
    if target is not None and errors.max() > target:
        shortfall = shortfall_in_words(samples, errors.max(), target)
    _warn_of_doubts(run, shortfall)
    errors = with_noise(errors, sampler.wave)
    return Estimate(replicas.mean(axis=0), errors, samples, replicas=replicas)


class _ChainRun:
    """A `Run` of chains, which counts the samples of each. Making one burns them in."""

    def __init__(
        self,
        sampler: Sampler,
        measure: Measure,
        width: int,
        layout: ChainLayout,
        options: Options,
        executor: Executor | None,
        bar: Any,
    ) -> None:
        self.samples = 0
        self._sampler = sampler
        self._measure = measure
        self._width = width
        self._layout = layout
        self._executor = executor
        self._bar = bar
        self._has_target = options.target_error is not None
        self._is_stuck = False
        self._segments: list[_Segment] = []
        self._heights: deque[Reals] = deque(maxlen=2)  # log|Ψ|² after the last two segments
        groups = layout.groups(sampler.chains, options.seeds()[1])
        tasks = ((group, layout.burn_in) for group in groups)
        self._groups = list(results(executor, sampler.burn_in, tasks))

    def extend_to(self, goal: int) -> None:
        self._bar.total = goal
        for_a_sample = len(self._groups[0]) * self._sampler.wave.orbit_size
        in_a_task = max(1, _EVALUATIONS_IN_A_TASK // for_a_sample)
        while self.samples < goal and not self._is_stuck:
            self._add_segment(
                min(in_a_task, goal - self.samples, math.ceil(goal / _FEWEST_SEGMENTS))
            )
            if self._has_target and self._rounds >= _PATIENCE and self.samples >= FEWEST_SAMPLES:
                self._is_stuck = self.symptom() is not None

    def excess(self, target: float) -> float:
        return self._largest_error() / target

    def is_worth_extending(self, needed: float) -> bool:
        return not self._is_stuck

    def row_means(self) -> Reals:
        """(rows, width): independent estimates of the measure's mean."""
        return _means(self._segments)[:, : self._width]

    def symptom(self) -> str | None:
        """A sign of poor mixing, in words."""
        half = len(self._segments) // 2
        early, late = _means(self._segments[:half]), _means(self._segments[half:])
        varies = early.std(axis=0) > _ABOVE_NOISE * self._sampler.wave.noise
        is_tested = varies & (early.mean(axis=0) > mixing.RARE)
        is_tested[self._width :] = True  # the summary statistics
        lag = self._sampler.correlation_time
        is_long = self._rounds >= _LONG_RUN * lag or lag == LONGEST_CORRELATION
        return mixing.symptom(
            early[:, is_tested], late[:, is_tested], self._layout.origins, is_long
        )

    def trap(self) -> Reals | None:
        """A configuration in a peak that some chains have not left."""
        chains = reduce(Chains.joined, self._groups)
        return self._sampler.trapped(chains, np.min(self._heights, axis=0))

    @property
    def _rounds(self) -> float:
        return self.samples * self._layout.spacing

    def _largest_error(self) -> float:
        return float(standard_errors(self.row_means()).max())

    def _add_segment(self, samples: int) -> None:
        numbers = range(self.samples, self.samples + samples)
        tasks = (
            (self._sampler, self._measure, self._width, self._layout, group, numbers)
            for group in self._groups
        )
        advanced = list(results(self._executor, _advance, tasks))
        self._groups = [group for group, _ in advanced]
        self._heights.append(np.concatenate([group.log_density for group in self._groups]))
        self._segments.append(_Segment(samples, np.concatenate([sums for _, sums in advanced])))
        if len(self._segments) > _MOST_SEGMENTS:
            _merge_shortest(self._segments)
        self.samples += samples
        self._bar.set_postfix_str(f"±{self._largest_error():.1e}", refresh=False)
        self._bar.update(samples)


def _warn_of_doubts(run: _ChainRun, shortfall: str) -> None:
    """Of the gravest one: poor mixing, a trap, or a missed target."""
    symptom = run.symptom()
    if symptom:
        ending = f"; the run ended when {shortfall}" if shortfall else ""
        warn(
            f"the chains mix poorly ({symptom}), so the results may be off by more than their "
            f"errors{ending}. Take more samples on fewer chains, or pass your own walkers."
        )
        return
    trap = run.trap()
    if trap is not None:
        warn(
            "a few chains fell into a narrow peak of |Ψ|² and stayed there, so it may hold far "
            "more than they show, and the results may be off by more than their errors. Add "
            f"{trap.tolist()} to start=, or pass your own walkers."
        )
    elif shortfall:
        warn(shortfall)


def _advance(
    sampler: Sampler,
    measure: Measure,
    width: int,
    layout: ChainLayout,
    chains: Chains,
    numbers: range,
) -> tuple[Chains, Reals]:
    """One task: takes those samples of a group. Gives the chains, and the sums of a segment."""
    wave, spacing, bundle = sampler.wave, layout.spacing, layout.bundle
    sums = np.zeros((len(chains), width))
    statistics = np.zeros_like(chains.summary_statistics(wave.system.spins))
    with_statistics = numbers[::-_STATISTICS_SPACING]
    for number in numbers:
        sampler.advance(chains, math.ceil((number + 1) * spacing) - math.ceil(number * spacing))
        for batch in wave.orbit_batches(len(chains)):
            r = wave.shuffled(chains.r[batch], chains.random)
            orbits = LazyOrbits(wave, r)
            sums[batch] += measure(wave, r, orbits, chains.random)
            if orbits.evaluated and wave.reduction is None:
                chains.move_along_orbits(wave, batch, orbits.evaluated[0])
        if number in with_statistics:
            stands_for = len(numbers) / len(with_statistics)
            statistics += chains.summary_statistics(wave.system.spins) * stands_for
    by_bundle = np.hstack([sums, statistics]).reshape(len(chains) // bundle, bundle, -1)
    return chains, by_bundle.mean(axis=1)


def _merge_shortest(segments: list[_Segment]) -> None:
    """Joins the shortest pair of neighbours, so that memory does not grow with the run."""
    lengths = [first.samples + second.samples for first, second in pairwise(segments)]
    place = lengths.index(min(lengths))
    merged = _Segment(lengths[place], segments[place].sums + segments[place + 1].sums)
    segments[place : place + 2] = [merged]


def _means(segments: list[_Segment]) -> Reals:
    samples = sum(segment.samples for segment in segments)
    return np.asarray(sum(segment.sums for segment in segments) / samples)
