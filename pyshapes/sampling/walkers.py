"""Means over the user's own walkers, with errors by the method of batch means.

The samples are cut into a few long batches, whose means are nearly independent even where
successive samples are not. They are cut both along the steps and along the walkers, since either
may be correlated, and the larger error counts.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array, Reals, evenly_spaced, reals
from pyshapes.core.errors import WaveFunctionError, warn
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.core.progress import progress_bar
from pyshapes.core.tasks import pool, results
from pyshapes.kernels.arrays import advice_on_flat_rows
from pyshapes.sampling.measures import LazyOrbits, Measure, with_noise
from pyshapes.sampling.search.decay import check_decay_at_walkers
from pyshapes.sampling.statistics.errors import CERTAIN, correlations, standard_errors
from pyshapes.sampling.statistics.mixing import RARE
from pyshapes.wavefunctions.callables.foreign import on_host
from pyshapes.wavefunctions.checks.examination import examined
from pyshapes.wavefunctions.wave import Wave

_BATCHES = 32  # few, so that each outlasts the autocorrelation
_SLICES = 4 * _BATCHES  # finer parts, whose correlation shows whether it does
_CORRELATED = 0.6  # between neighbouring slices, at which it does not
_EVALUATIONS_IN_A_TASK = 2**18  # of Ψ: long enough to be worth sending, short enough to interrupt
_ENOUGH_SETS = 20_000  # of particles, in reduced weights, for an error of 2e-3
_PROBES = 64  # walkers at which Ψ is examined
_FOR_A_BOX = 4096  # walkers, whose extent is that of their cell to 1e-4
_ROUNDING = 1e-9  # of the imbalance
_UNDERFLOW = 1e-307  # a smaller value of Ψ has lost its digits
_MIXED = ". Those of diffusion Monte Carlo follow a mixed distribution, which gives other weights."


@dataclass(frozen=True)
class Walkers:
    """The user's samples of |Ψ|². `r` is (steps, walkers, N, d), and may be on disk."""

    r: Array
    weights: Reals | None = None  # (steps, walkers)
    axes: Reals | None = None  # of the frame that `take` gives them in

    @classmethod
    def of(cls, options: Options) -> "Walkers | None":
        """From the arguments `walkers` and `walker_weights`; None if there are none."""
        weights = options.walker_weights
        if options.walkers is None:
            if weights is not None:
                raise ValueError("walker_weights needs the walkers that they belong to")
            return None
        for_chains = options.samples, options.target_error, options.start, options.chains
        if any(option is not None for option in for_chains):
            raise ValueError(
                "samples, target_error, start and chains are for the built-in sampler, not for "
                "walkers"
            )
        array = np.asarray(_joined(options.walkers, 3))
        if array.ndim not in (3, 4) or array.shape[-1] > 3:
            steps = ", ".join(map(str, array.shape[:-1] if array.ndim < 4 else [-1]))
            raise ValueError(
                "walkers must have shape (samples, N, d) or (steps, walkers, N, d); got "
                f"{array.shape}. {advice_on_flat_rows(array.shape, 'walkers', steps)}"
            )
        r = array if array.ndim == 4 else array[:, None]
        count = r.shape[0] * r.shape[1]
        if count < _SLICES:
            raise ValueError(
                f"error bars need at least {_SLICES} configurations; got {count}. block_fractions "
                "takes any number."
            )
        if weights is None:
            return cls(r)
        return cls(r, _checked_weights(weights, array.shape[:-2]).reshape(r.shape[:2]))

    def __len__(self) -> int:
        return int(self.r.shape[0] * self.r.shape[1])

    def fitting(self, particles: int | None, dimensions: int | None) -> tuple[int, int]:
        """Their N and d, which must be the user's where those are given."""
        n, d = self.r.shape[2:]
        if (particles or n, dimensions or d) != (n, d):
            raise ValueError(
                f"walkers of {n} particles in {d}D do not fit particles={particles}, "
                f"dimensions={dimensions}"
            )
        return n, d

    def check_decay(self, wave: Wave, is_turned: bool) -> None:
        r = self.take(evenly_spaced(len(self), min(len(self), _FOR_A_BOX)))[0]
        box = np.array([r.min(axis=(0, 1)), r.max(axis=(0, 1))])
        check_decay_at_walkers(wave, r[:: len(r) // _PROBES], box, is_turned)

    def turned(self, axes: Reals) -> "Walkers":
        """To go with `Wave.turned(axes)`."""
        return replace(self, axes=axes if self.axes is None else axes @ self.axes)

    def take(self, numbers: Array) -> tuple[Reals, Reals]:
        """Configurations and their weights, counted through each step in turn."""
        places = np.divmod(numbers, self.r.shape[1])
        r = reals(self.r[places], "walkers")
        if not np.isfinite(r).all():
            raise ValueError("a walker has a coordinate that is not finite")
        if self.axes is not None:
            r = r @ self.axes.T
        return r, np.ones(len(r)) if self.weights is None else self.weights[places]


def _joined(data: Any, rank: int) -> Any:
    """Steps whose populations differ, as in a branching run, become one long list.

    `rank` is that of one step. PyQMC keeps its configurations in an attribute.
    """
    if not isinstance(data, list | tuple):
        return on_host(getattr(data, "configs", data))
    steps = [on_host(getattr(step, "configs", step)) for step in data]
    if all(getattr(step, "ndim", None) == rank for step in steps) and len(set(map(len, steps))) > 1:
        return np.concatenate(steps)
    return steps


def _checked_weights(weights: Any, shape: tuple[int, ...]) -> Reals:
    """Scaled to a largest of 1. It warns if their effective sample size is small."""
    array = reals(_joined(weights, 1), "walker_weights")
    if array.shape != shape:
        raise ValueError(
            f"walker_weights must have shape {shape}, one for each walker; got {array.shape}"
        )
    if not (np.isfinite(array).all() and array.min() >= 0 and array.max() > 0):
        raise ValueError("walker_weights must be finite, not negative and not all zero")
    array = array / array.max()
    effective = array.sum() ** 2 / np.square(array).sum()
    if effective < min(_SLICES, array.size / 4):
        warn(
            f"walker_weights are so uneven that only about {effective:.0f} walkers count, too few "
            "for the errors to be trusted"
        )
    return np.asarray(array)


def average(
    wave: Wave, measure: Measure, width: int, walkers: Walkers, options: Options
) -> Estimate:
    """The weighted mean. It warns if the walkers mix poorly, or do not follow |Ψ|²."""
    probes, _ = walkers.take(evenly_spaced(len(walkers), _PROBES))
    wave = examined(wave, probes)
    sums = _sums_by_slice(wave, measure, width, walkers, options)
    weighted, weights = sums[..., :-1], sums[..., -1:]
    total_weight = weights[0, :, 0].sum()
    means = weighted[0].sum(axis=0) / total_weight
    # To first order, a ratio of sums scatters as these do.
    by_slice = means + (weighted - means * weights) * _SLICES / total_weight
    by_batch = by_slice.reshape(2, _BATCHES, _SLICES // _BATCHES, -1).mean(axis=2)
    errors_by_cut = np.array([standard_errors(batches) for batches in by_batch])
    errors = errors_by_cut.max(axis=0)

    along_walkers = by_slice[1][:, means > RARE]
    if correlations(along_walkers[:-1], along_walkers[1:]).max(initial=0) > _CORRELATED:
        warn(
            "the walkers mix poorly: they stay correlated over much of the run, so the errors may "
            "be too small. Pass several walkers as (steps, walkers, N, d), not flattened."
        )
    imbalance, its_error = means[width], errors[width]
    if abs(imbalance) > CERTAIN * its_error + _ROUNDING:
        ending = "" if walkers.weights is None else _MIXED
        warn(
            f"the walkers are not distributed as |Ψ|²; check their units, origin and layout{ending}"
        )
    worse_cut = np.square(errors_by_cut[:, :width]).sum(axis=1).argmax()
    replicas = by_batch[worse_cut][:, :width]
    return Estimate(
        means[:width], with_noise(errors[:width], wave), len(walkers), replicas=replicas
    )


def _sums_by_slice(
    wave: Wave, measure: Measure, width: int, walkers: Walkers, options: Options
) -> Reals:
    """(2, slices, width + 2): the rows of `_measure`, summed step by step, and walker by walker."""
    count = len(walkers)
    steps, population = walkers.r.shape[:2]
    repeats = 1  # a few walkers of many particles are each measured on several sets of them
    if wave.reduction is not None:
        repeats = int(np.clip(_ENOUGH_SETS // count, 1, max(wave.system.spins) - 1))
    in_a_task = max(1, _EVALUATIONS_IN_A_TASK // (repeats * wave.orbit_size))
    starts = range(0, count, in_a_task)
    seeds = options.seeds()[1].spawn(len(starts))

    def numbers(start: int) -> Array:
        return np.arange(start, min(start + in_a_task, count))

    tasks = (
        (wave, measure, width, *walkers.take(numbers(start).repeat(repeats)), seed)
        for start, seed in zip(starts, seeds, strict=True)
    )
    sums = np.zeros((2, _SLICES, width + 2))
    with (
        pool(options.executor, options.workers) as executor,
        progress_bar(options.progress, "walkers", count) as bar,
    ):
        for start, rows in zip(starts, results(executor, _measure, tasks), strict=True):
            rows = rows.reshape(-1, repeats, rows.shape[1]).mean(axis=1)
            step, walker = np.divmod(numbers(start), population)
            np.add.at(sums[0], numbers(start) * _SLICES // count, rows)
            np.add.at(sums[1], (walker * steps + step) * _SLICES // count, rows)
            bar.update(len(rows))
    return sums


def _measure(
    wave: Wave, measure: Measure, width: int, r: Reals, weights: Reals, seed: np.random.SeedSequence
) -> Reals:
    """For each configuration: the measure, the imbalance and 1, each times its weight.

    The imbalance, p_0 − Σp_j² with p ∝ |Ψ|² on the orbit, has mean 0 if r is drawn from |Ψ|².
    """
    rows = np.ones((len(r), width + 2))
    random = np.random.default_rng(seed)
    r = wave.shuffled(r, random)
    for batch in wave.orbit_batches(len(r)):
        orbits = LazyOrbits(wave, r[batch])
        values = orbits()[0].reshape(len(r[batch]), -1, wave.block_system.shape_count)
        largest = abs(values).max(axis=2, keepdims=True)
        if not (largest > _UNDERFLOW).all():
            raise WaveFunctionError(
                "the wave function is zero on a walker's whole orbit, so the walkers are not its "
                "own"
            )
        rows[batch, :width] = measure(wave, r[batch], orbits, random)
        shares = np.square(abs(values) / largest)
        shares /= shares.sum(axis=2, keepdims=True)
        rows[batch, width] = (shares[..., 0] - np.square(shares).sum(axis=2)).mean(axis=1)
    return rows * weights[:, None]
