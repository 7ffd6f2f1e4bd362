"""Samples the k-particle density matrix Γ of Gaussian orbitals, with no Markov chain.

k points are drawn from ρ, by sampling-importance-resampling: a few candidates come from a mixture
of shells, and one is kept. Their orbit visits only k³ points, and the orbitals there give Γ between
all its configurations, summed over every set of orbitals. An observable O on the orbit scores
tr(Γ O) over the orbit's sum of ρ ⋯ ρ. That is bounded, and the samples are independent. The scores
are normalised by their own sum, so neither Γ nor the weights of the draws need a norm.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyshapes.core.arrays import TINY, Array, Reals, slices
from pyshapes.core.errors import warn
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.core.progress import progress_bar
from pyshapes.core.tasks import pool, results
from pyshapes.orbitals.screened import ScreenedOrbitals
from pyshapes.sampling.independent.orbit_matrix import OrbitMatrix, folded, orbit_points
from pyshapes.sampling.independent.shells import ShellMixture
from pyshapes.sampling.statistics.targets import Growth, run_to_target, shortfall_in_words
from pyshapes.wavefunctions.orbital_states.spin_states import SpinState

CANDIDATES = 3  # for each point, of which one is kept; that evens out the weights
_IN_A_TASK = 512  # samples
_FEWEST = 4 * _IN_A_TASK  # by default, and before the errors are held against a target
_MOST_BY_DEFAULT = 100_000  # samples, for errors of 5e-4
_DEFAULT_SECONDS = 10  # fewer are taken where those would take longer
_GROWTH = Growth(overshoot=1.05)
_HELD_VALUES = 2**21  # of orbitals, which bounds the memory

Turns = Callable[[int, int, np.random.Generator], Reals]  # random axes, for so many samples


def likely_samples(
    seconds_each: float, scatter: float, samples: int | None, target: float | None
) -> float:
    """How many a run will take, if the user asked for these `samples` and this `target`."""
    if target is None:
        usual = np.clip(_DEFAULT_SECONDS / seconds_each, _FEWEST, _MOST_BY_DEFAULT)
        return max(samples or int(usual), _IN_A_TASK)
    needed = max((scatter / max(target, math.sqrt(TINY))) ** 2, _FEWEST)
    return max(min(needed, samples or math.inf), _IN_A_TASK)


def average(
    state: SpinState,
    size: int,
    observables: Reals,
    turns: Turns | None,
    samples: int | None,
    target: float | None,
    seed: np.random.SeedSequence,
    options: Options,
) -> Estimate:
    """The means of `observables` (n, orbit, orbit), which must add up to 1.

    It takes so many `samples`; or with a target, at most so many. One of the two must be given.
    It never takes fewer than one task holds.
    """
    integrand = _Integrand.of(state, size, observables, turns, np.random.default_rng(seed))
    most = max(samples or math.inf, _IN_A_TASK)
    first = int(most if target is None else min(most, _FEWEST))
    with (
        pool(options.executor, options.workers) as executor,
        progress_bar(options.progress, "sampling", first) as bar,
    ):
        run = _IndependentRun(integrand, seed, executor, bar)
        run_to_target(run, first, most, target, _GROWTH)
    estimate = run.estimate()
    if target is not None and estimate.largest_error > target:
        warn(shortfall_in_words(run.samples, estimate.largest_error, target))
    return estimate


class _IndependentRun:
    """A `Run` that keeps only the sums of the scores, and of their products."""

    def __init__(
        self,
        integrand: "_Integrand",
        seed: np.random.SeedSequence,
        executor: Executor | None,
        bar: Any,
    ) -> None:
        self.samples = 0
        self._integrand = integrand
        self._seed = seed
        self._executor = executor
        self._bar = bar
        columns = len(integrand.observables) + 1
        self._moments = np.zeros((columns, columns))

    def extend_to(self, goal: int) -> None:
        self._bar.total = goal
        counts = (min(_IN_A_TASK, goal - start) for start in range(self.samples, goal, _IN_A_TASK))
        tasks = ((count, *self._seed.spawn(1)) for count in counts)
        for moments in results(self._executor, self._integrand.moments, tasks):
            self._moments += moments
            self._bar.update(moments[-1, -1])
        self.samples = goal

    def excess(self, target: float) -> float:
        return self.estimate().largest_error / target

    def is_worth_extending(self, needed: float) -> bool:
        return True

    def estimate(self) -> Estimate:
        """Each sum over the sum of all, with its standard error by the delta method."""
        sums, products = self._moments[-1, :-1], self._moments[:-1, :-1]
        means = sums / sums.sum()
        slopes = np.eye(len(means)) - means[:, None]
        variances = np.einsum("ba,ac,bc->b", slopes, products, slopes)
        return Estimate(means, np.sqrt(variances.clip(0)) / sums.sum(), self.samples)


@dataclass(frozen=True, eq=False)
class _Density:
    """ρ of one spin, or where it has negative occupations a positive likeness of it."""

    orbitals: ScreenedOrbitals
    core: int
    active: Array  # columns, in terms of the active orbitals, whose squares add up to their ρ

    @classmethod
    def of(cls, state: SpinState) -> "_Density":
        core, electrons = state.core, state.active.electrons
        occupations, vectors = np.linalg.eigh(state.one_particle(core, electrons)[core:, core:])
        return cls(ScreenedOrbitals(state.orbitals), core, vectors * np.sqrt(abs(occupations)))

    @property
    def points_at_once(self) -> int:
        return int(_HELD_VALUES // self.orbitals.orbitals.coefficients.shape[1])

    def at(self, points: Reals) -> Reals:
        batches = slices(len(points), self.points_at_once)
        return np.concatenate([self.from_values(self.orbitals(points[part])) for part in batches])

    def from_values(self, values: Array) -> Reals:
        """Those of the orbitals, along the last axis."""
        parts = values[..., : self.core], values[..., self.core :] @ self.active
        return np.asarray(sum(np.einsum("...i,...i", part, part.conj()).real for part in parts))


@dataclass(frozen=True, eq=False)
class _Integrand:
    """All that a task needs, as plain arrays."""

    rho: _Density
    mixture: ShellMixture
    matrix: OrbitMatrix
    observables: Reals  # folded
    turns: Turns | None

    @classmethod
    def of(
        cls,
        state: SpinState,
        size: int,
        observables: Reals,
        turns: Turns | None,
        random: np.random.Generator,
    ) -> "_Integrand":
        """With a mixture that is fitted to the ρ of this spin."""
        rho = _Density.of(state)
        mixture = ShellMixture.fitted_to(state.orbitals, rho.at, random)
        return cls(rho, mixture, OrbitMatrix.of(state, size), folded(observables), turns)

    def moments(self, count: int, seed: np.random.SeedSequence) -> Reals:
        """Σ s sᵀ over that many samples, where s holds the scores and then a 1."""
        random = np.random.default_rng(seed)
        r, weights = self._draw(count, random)
        axes = np.eye(3)[None] if self.turns is None else self.turns(count, 3, random)
        givers, _ = orbit_points(self.matrix.size)
        points = (r @ axes.swapaxes(1, 2))[:, givers, [0, 1, 2]] @ axes
        scores = np.ones((count, len(self.observables) + 1))
        for batch in slices(count, self.rho.points_at_once // len(givers)):
            scores[batch, :-1] = weights[batch, None] * self._scores(points[batch])
        return scores.T @ scores

    def _draw(self, count: int, random: np.random.Generator) -> tuple[Reals, Reals]:
        """(count, k, 3), and weights with which they follow ρ."""
        size = self.matrix.size
        points = self.mixture.draw(count * size * CANDIDATES, random)
        odds = self.rho.at(points) / self.mixture.density(points)
        totals = odds.reshape(-1, CANDIDATES).cumsum(axis=1)
        kept = (totals >= totals[:, -1:] * random.random((len(totals), 1))).argmax(axis=1)
        r = points[kept + CANDIDATES * np.arange(len(kept))].reshape(count, size, 3)
        return r, totals[:, -1].reshape(count, size).prod(axis=1)

    def _scores(self, points: Reals) -> Reals:
        """(samples, observables), from the distinct points of the orbits, (samples, k³, 3)."""
        values = self.rho.orbitals(points.reshape(-1, 3)).reshape(*points.shape[:2], -1)
        traces = np.empty((len(points), len(self.observables)))
        rho = np.empty(points.shape[:2])
        for batch in slices(len(points), self.matrix.batch):
            rho[batch] = self.rho.from_values(values[batch])
            traces[batch] = (self.observables @ self.matrix.triangle(values[batch]).real).T
        _, configurations = orbit_points(self.matrix.size)
        sums = rho[:, configurations].prod(axis=2).sum(axis=1)
        return np.asarray(traces / (sums[:, None] + TINY))
