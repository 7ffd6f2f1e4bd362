"""Means over |Ψ|², by Markov chains, of quantities that are measured on orbits.

The chains are independent, so the scatter of their means gives errors that hold whatever the
autocorrelation. They run in fixed groups with their own seeds, which any executor may share out.
"""

import math
from collections import deque
from functools import reduce

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import warn
from pyshapes.core.options import Options
from pyshapes.core.progress import progress_bar
from pyshapes.core.tasks import pool, results
from pyshapes.sampling import mixing
from pyshapes.sampling.chains import Chains
from pyshapes.sampling.estimates import Averages, LazyOrbits, Measure, standard_errors, with_noise
from pyshapes.sampling.layout import FEWEST_SAMPLES, ChainLayout
from pyshapes.sampling.mixing import RARE
from pyshapes.sampling.tuning import LONGEST_CORRELATION, Sampler

_EVALUATIONS_IN_A_TASK = 2**19  # of Ψ: long enough to be worth sending, short enough to interrupt
_MOST_SEGMENTS = 8  # enough to cut a run near its middle
_OVERSHOOT = 1.03  # of the samples that a target seems to need, so that one extension suffices
_PATIENCE = 512  # rounds, for chains that do not mix
_SHARED_ORBIT_GAIN = 3  # how much cheaper a point is where Ψ shares work over an orbit
_MEASURE_COST = 10  # values of Ψ that the measure and a share of the tuning are worth
_ROUND_PRICE = 4  # values of Ψ for a particle: twice the cost, so moves take a third of the time
_LANDMARK_SPACING = 4  # samples; landmarks change slowly where they matter
_ABOVE_NOISE = 100  # times that of Ψ; a smaller scatter says nothing about mixing
_LONG_RUN = 16  # correlation times, after which its halves should be independent

Segment = tuple[int, Reals]  # a number of samples, and each row's sums over them


def average(sampler: Sampler, measure: Measure, width: int, options: Options) -> Averages:
    """Stops once either `samples` or `target_error` is reached, or the chains prove stuck."""
    wave, target = sampler.wave, options.target_error or math.inf
    layout = ChainLayout.of(wave, width, options)
    groups = layout.groups(sampler.scouts, options.seeds()[1])
    spacing, chains = _spacing(sampler), layout.rows * layout.bundle
    in_a_task = max(1, _EVALUATIONS_IN_A_TASK // (len(groups[0]) * wave.orbit_size))
    goal = min(layout.most_samples, math.inf if target == math.inf else 2 * FEWEST_SAMPLES)
    segments: list[Segment] = []
    heights: deque[Reals] = deque(maxlen=2)  # after the last two parts of the run
    done = 0

    with (
        pool(options.executor, options.workers) as executor,
        progress_bar(options.progress, "sampling", goal) as bar,
    ):
        groups = list(results(executor, sampler.burn_in, ((group,) for group in groups)))
        while done < goal:
            count = int(min(in_a_task, goal - done, np.ceil(goal / 4)))
            tasks = ((sampler, measure, width, group, count, layout.bundle) for group in groups)
            advanced = list(results(executor, _advance, tasks))
            groups = [group for group, _ in advanced]
            heights.append(np.concatenate([group.log_density for group in groups]))
            segments = _merged([*segments, (count, np.concatenate([sums for _, sums in advanced]))])
            done += count
            rows = _means(segments)[:, :width]
            errors = standard_errors(rows)
            if done == goal and errors.max() > target:
                needed = np.ceil(_OVERSHOOT * done * min(errors.max() / target, 1e6) ** 2)
                goal = bar.total = min(layout.most_samples, needed)
            is_due = target < math.inf and done * spacing >= _PATIENCE and done >= FEWEST_SAMPLES
            if is_due and _symptom(segments, width, layout, sampler):
                break
            bar.set_postfix_str(f"±{errors.max():.1e}", refresh=False)
            bar.update(count)

    shortfall = (
        f"{done * chains:,} samples gave ±{errors.max():.1e}, short of the target of ±{target:g}"
    )
    if symptom := _symptom(segments, width, layout, sampler):
        warn(
            f"the chains mix poorly ({symptom}), so the results may be off by more than their "
            f"errors{f'; the run ended when {shortfall}' if errors.max() > target else ''}. Take "
            "more samples on fewer chains, or pass your own walkers."
        )
    elif (
        trap := sampler.trapped(reduce(Chains.joined, groups), np.min(heights, axis=0))
    ) is not None:
        warn(
            "a few chains fell into a narrow peak of |Ψ|² and stayed there, so it may hold far "
            "more than they show, and the results may be off by more than their errors. Add "
            f"{trap.tolist()} to start=, or pass your own walkers."
        )
    elif errors.max() > target:
        warn(shortfall)
    return Averages(rows.mean(axis=0), with_noise(errors, wave), done * chains, rows)


def _spacing(sampler: Sampler) -> float:
    """Rounds between samples. Each point of an orbit costs a value of Ψ, so large ones get many."""
    wave = sampler.wave
    if wave.reduction is not None:  # another set of particles is nearly a new sample by itself
        return wave.orbit_size / (_ROUND_PRICE * wave.system.particles)
    orbit = wave.system.shape_count / (_SHARED_ORBIT_GAIN if wave.caller.has_orbits else 1)
    cost = (orbit + _MEASURE_COST) / wave.system.particles  # in rounds
    rounds = sampler.correlation_time
    return int(np.clip(round(np.sqrt(rounds * cost) / 2), 1, 2 * rounds))


def _advance(
    sampler: Sampler, measure: Measure, width: int, chains: Chains, count: int, bundle: int
) -> tuple[Chains, Reals]:
    """Sums of the measures, then of the landmarks."""
    wave, spins, spacing = sampler.wave, sampler.wave.system.spins, _spacing(sampler)
    sums, landmarks = np.zeros((len(chains), width)), np.zeros_like(chains.landmarks(spins))
    marked = range(count - 1, -1, -_LANDMARK_SPACING)
    for number in range(count):
        sampler.advance(chains, math.ceil((number + 1) * spacing) - math.ceil(number * spacing))
        for batch in wave.orbit_batches(len(chains)):
            r = wave.shuffled(chains.r[batch], chains.random)
            orbits = LazyOrbits(wave, r)
            sums[batch] += measure(wave, r, orbits, chains.random)
            if orbits.evaluated and wave.reduction is None:
                chains.jump_along_orbits(wave, batch, orbits.evaluated[0])
        if number in marked:
            landmarks += chains.landmarks(spins) * (count / len(marked))
    return chains, np.hstack([sums, landmarks]).reshape(len(chains) // bundle, bundle, -1).mean(1)


def _merged(segments: list[Segment]) -> list[Segment]:
    """At most a few, of similar lengths, so that memory does not grow with the run."""
    if len(segments) > _MOST_SEGMENTS:
        k = min(range(len(segments) - 1), key=lambda k: segments[k][0] + segments[k + 1][0])
        (count, sums), (more, more_sums) = segments[k : k + 2]
        segments[k : k + 2] = [(count + more, sums + more_sums)]
    return segments


def _means(segments: list[Segment]) -> Reals:
    return np.asarray(sum(sums for _, sums in segments) / sum(count for count, _ in segments))


def _symptom(
    segments: list[Segment], width: int, layout: ChainLayout, sampler: Sampler
) -> str | None:
    half = len(segments) // 2
    early, late = _means(segments[:half]), _means(segments[half:])
    varies = early.std(axis=0) > _ABOVE_NOISE * sampler.wave.noise
    is_telling = varies & (early.mean(axis=0) > RARE)
    is_telling[width:] = True
    rounds = sum(count for count, _ in segments) * _spacing(sampler)
    lag = sampler.correlation_time
    is_long = rounds >= _LONG_RUN * lag or lag == LONGEST_CORRELATION
    return mixing.symptom(early[:, is_telling], late[:, is_telling], layout.origins, is_long)
