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
from functools import reduce
from itertools import combinations, permutations, product
from typing import Any

import numpy as np

from pyshapes.core.arrays import TINY, Array, Integers, Reals, slices
from pyshapes.core.characters import sign
from pyshapes.core.errors import warn
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.core.progress import progress_bar
from pyshapes.core.tasks import pool, results
from pyshapes.kernels.systems import weights_system
from pyshapes.orbitals.primitives import Primitives
from pyshapes.sampling.independent.shells import ShellMixture
from pyshapes.sampling.statistics.targets import Growth, run_to_target, shortfall_in_words
from pyshapes.wavefunctions.orbital_states.minors import distinct_points
from pyshapes.wavefunctions.orbital_states.spin_states import SpinState

SCATTER = 0.15  # of one sample (0.2 for N₂, 0.06 for C₆₀); it foretells the length of a run
_IN_A_TASK = 512  # samples
_FEWEST = 4 * _IN_A_TASK  # by default, and before the errors are held against a target
_MOST_BY_DEFAULT = 100_000  # samples, for errors of 5e-4
_DEFAULT_SECONDS = 10  # fewer are taken where those would take longer
_GROWTH = Growth(overshoot=1.05)
_CANDIDATES = 3  # for each point, of which one is kept; that evens out the weights
_WORKING_ENTRIES = 2**17  # in one array, so that a batch stays in the cache
# Seconds on one core.
_MULTIPLY_ADD = 6e-11
_GAUSSIAN = 5e-9  # at one point
_ENTRY = 8e-9  # for one term of an entry of Γ
_COMPLEX_FACTOR = 3  # on the arithmetic

Turns = Callable[[int, int, np.random.Generator], Reals]  # random axes, for so many samples


def seconds_for_a_sample(state: SpinState, size: int) -> float:
    """From counts of operations, for sets of `size` particles."""
    primitives, orbitals = state.orbitals.coefficients.shape
    orbit = math.factorial(size) ** 2
    points = size**3 + _CANDIDATES * size
    active = sum(math.comb(size, m) * math.prod(state.active_shape(m)) for m in state.shares(size))
    terms = sum(math.comb(size, m) ** 2 + math.factorial(size - m) for m in state.shares(size))
    arithmetic = (points * primitives * orbitals + orbit * active) * _MULTIPLY_ADD
    arithmetic += orbit**2 * terms * _ENTRY
    if state.is_complex:
        arithmetic *= _COMPLEX_FACTOR
    return float(arithmetic + points * primitives * _GAUSSIAN)


def likely_samples(seconds_each: float, samples: int | None, target: float | None) -> float:
    """How many a run will take, if the user asked for these `samples` and this `target`."""
    if target is None:
        usual = np.clip(_DEFAULT_SECONDS / seconds_each, _FEWEST, _MOST_BY_DEFAULT)
        return max(samples or int(usual), _IN_A_TASK)
    needed = max((SCATTER / max(target, math.sqrt(TINY))) ** 2, _FEWEST)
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
class _Integrand:
    """All that a task needs, as plain arrays."""

    orbitals: Primitives
    core: int
    active: dict[int, Array]  # by their number of particles, for the pieces that there are
    active_electrons: int
    for_rho: Array  # columns, in terms of the active orbitals, whose squares add up to their ρ
    size: int
    observables: Reals
    turns: Turns | None
    mixture: ShellMixture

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
        core, electrons = state.core, state.active.electrons
        active = {m: state.active_tensor(m) if m else np.ones(0) for m in state.shares(size)}
        occupations, vectors = np.linalg.eigh(state.one_particle(core, electrons)[core:, core:])
        for_rho = vectors * np.sqrt(abs(occupations))
        mixture = ShellMixture.fitted_to(
            state.orbitals, lambda points: _rho(state.orbitals(points), core, for_rho), random
        )
        return cls(
            state.orbitals, core, active, electrons, for_rho, size, observables, turns, mixture
        )

    def moments(self, count: int, seed: np.random.SeedSequence) -> Reals:
        """Σ s sᵀ over that many samples, where s holds the scores and then a 1."""
        random = np.random.default_rng(seed)
        r, weights = self._draw(count, random)
        axes = np.eye(3)[None] if self.turns is None else self.turns(count, 3, random)
        (givers,), configurations = distinct_points(weights_system((self.size, 0)))
        # Each of the orbit's distinct points has its x, y and z from the particles `givers`.
        points = (r @ axes.swapaxes(1, 2))[:, givers, [0, 1, 2]] @ axes
        width = max(len(configurations), (len(self.for_rho) or 1) ** max(self.active))
        scores = np.ones((count, len(self.observables) + 1))
        for batch in slices(count, _WORKING_ENTRIES // (len(configurations) * width)):
            values = self.orbitals(points[batch].reshape(-1, 3))
            rho = _rho(values, self.core, self.for_rho).reshape(-1, len(givers))
            matrix = self._on_orbit(values.T.reshape(*rho.shape, -1), configurations)
            scale = weights[batch] / (rho[:, configurations].prod(axis=2).sum(axis=1) + TINY)
            scores[batch, :-1] = (np.tensordot(self.observables, matrix.real, 2) * scale).T
        return scores.T @ scores

    def _draw(self, count: int, random: np.random.Generator) -> tuple[Reals, Reals]:
        """(count, k, 3), and weights with which they follow ρ."""
        points = self.mixture.draw(count * self.size * _CANDIDATES, random)
        odds = _rho(self.orbitals(points), self.core, self.for_rho) / self.mixture.density(points)
        totals = odds.reshape(-1, _CANDIDATES).cumsum(axis=1)
        kept = (totals >= totals[:, -1:] * random.random((len(totals), 1))).argmax(axis=1)
        r = points[kept + _CANDIDATES * np.arange(len(kept))].reshape(count, self.size, 3)
        return r, totals[:, -1].reshape(count, self.size).prod(axis=1)

    def _on_orbit(self, values: Array, configurations: Integers) -> Array:
        """Γ, (orbit, orbit, samples), from values (samples, points, orbitals).

        The core's particles give a minor of its one-particle matrix γ. In the piece with m active
        particles, that is multiplied by their matrix, for each choice of them in ket and bra.
        """
        core, active = np.split(values, [self.core], axis=2)
        gamma = np.ascontiguousarray((core @ core.conj().swapaxes(1, 2)).transpose(1, 2, 0))
        entries = [[gamma[a[:, None], b] for b in configurations.T] for a in configurations.T]
        total: Array = np.zeros(())
        for m, tensor in self.active.items():
            subsets = list(combinations(range(self.size), m))
            sides = {}
            if m:
                sides = {s: _sides(tensor, active[:, configurations[:, s]]) for s in subsets}
            for ket, bra in product(subsets, repeat=2):
                rows = [k for k in range(self.size) if k not in ket]
                columns = [k for k in range(self.size) if k not in bra]
                term = _determinant([[entries[a][b] for b in columns] for a in rows])
                if m:
                    factor = (-1) ** sum(ket + bra) * math.perm(self.active_electrons, m)
                    term = term * (factor * sides[ket][0] @ sides[bra][1]).transpose(1, 2, 0)
                total = total + term
        return total


def _rho(values: Array, core: int, for_rho: Array) -> Reals:
    """From the values of the orbitals, (orbitals, points)."""
    parts = values[:core], for_rho.T @ values[core:]
    return np.asarray(sum(np.einsum("ip,ip->p", part, part.conj()).real for part in parts))


def _sides(tensor: Array, values: Array) -> tuple[Array, Array]:
    """Two factors of the active matrix on an orbit, from values (samples, orbit, m, orbitals)."""
    samples, orbit, particles, _ = values.shape
    products = values[:, :, 0]
    for particle in range(1, particles):
        products = products[..., None] * values[:, :, particle, None, :]
        products = products.reshape(samples, orbit, -1)
    kets = np.tensordot(products, tensor.reshape(products.shape[2], -1), 1)
    bras = kets if particles == 3 else products  # for three, the tensor is V of V V†
    return kets, bras.conj().swapaxes(1, 2)


def _determinant(rows: list[list[Array]]) -> Array:
    """Of a small matrix whose entries are arrays."""
    if not rows:
        return np.ones(())
    total: Array = np.zeros(())
    for order in permutations(range(len(rows))):
        term = reduce(np.multiply, (row[k] for row, k in zip(rows, order, strict=True)))
        total = total + term if sign(order) > 0 else total - term
    return total
