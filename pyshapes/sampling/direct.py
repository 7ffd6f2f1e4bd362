"""Samples the k-particle density matrix Γ of Gaussian orbitals, with no Markov chain.

k points are drawn from ρ. Their orbit visits only k³ points, and the orbitals there give Γ between
all its configurations, summed over every set of orbitals. An observable O on the orbit scores
tr(Γ O) over the orbit's sum of ρ ⋯ ρ. That is bounded, and the samples are independent.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import combinations, permutations, product

import numpy as np

from pyshapes.core.arrays import TINY, Array, Integers, Reals, slices
from pyshapes.core.characters import sign
from pyshapes.core.errors import warn
from pyshapes.core.options import Options
from pyshapes.core.progress import progress_bar
from pyshapes.core.tasks import pool, results
from pyshapes.kernels.systems import weights_system
from pyshapes.orbitals.primitives import Primitives
from pyshapes.sampling.shells import ShellMixture
from pyshapes.wavefunctions.minors import distinct_points
from pyshapes.wavefunctions.reduced_states import SpinState

SCATTER = 0.15  # of one sample (0.2 for N₂, 0.06 for C₆₀); it foretells the length of a run
_IN_A_TASK = 512  # samples
_FEWEST = 4 * _IN_A_TASK  # by default, and before the errors are held against a target
_MOST_BY_DEFAULT, _DEFAULT_SECONDS = 100_000, 10
_OVERSHOOT = 1.05  # of the samples that a target seems to need, so that one extension suffices
_CANDIDATES = 3  # for each point, of which one is kept; that evens out the weights
_WORKING_ENTRIES = 2**17  # in one array, so that a batch stays in the cache
# Seconds on one core, for: a multiply-add, a Gaussian at a point, and a term of an entry of Γ.
_MULTIPLY_ADD, _GAUSSIAN, _ENTRY = 6e-11, 5e-9, 8e-9

Turns = Callable[[int, int, np.random.Generator], Reals]  # random axes, for so many samples


def seconds_for_a_sample(state: SpinState, size: int) -> float:
    primitives, orbitals = state.orbitals.coefficients.shape
    orbit, points = math.factorial(size) ** 2, size**3 + _CANDIDATES * size
    active = sum(math.comb(size, m) * math.prod(state.active_shape(m)) for m in state.shares(size))
    terms = sum(math.comb(size, m) ** 2 + math.factorial(size - m) for m in state.shares(size))
    arithmetic = (points * primitives * orbitals + orbit * active) * _MULTIPLY_ADD
    arithmetic += orbit**2 * terms * _ENTRY
    return float(arithmetic * (3 if state.is_complex else 1) + points * primitives * _GAUSSIAN)


def likely_samples(seconds: float, options: Options) -> float:
    """For a run whose samples each take that long."""
    if options.target_error is None:
        usual = np.clip(_DEFAULT_SECONDS / seconds, _FEWEST, _MOST_BY_DEFAULT)
        return max(options.samples or int(usual), _IN_A_TASK)
    needed = (SCATTER / max(options.target_error, math.sqrt(TINY))) ** 2
    return max(min(max(needed, _FEWEST), options.samples or math.inf), _IN_A_TASK)


def average(
    state: SpinState,
    size: int,
    observables: Reals,
    turns: Turns | None,
    samples: float,
    seed: np.random.SeedSequence,
    options: Options,
) -> tuple[Reals, Reals, int]:
    """The means, their errors and the samples. `observables` (n, orbit, orbit) add up to 1.

    With a target, `samples` is only a forecast.
    """
    integrand = _Integrand.of(state, size, observables, turns, np.random.default_rng(seed))
    target, most = options.target_error or math.inf, max(options.samples or math.inf, _IN_A_TASK)
    goal, done = int(samples if target == math.inf else min(samples, _FEWEST)), 0
    moments = np.zeros((len(observables) + 1,) * 2)
    with (
        pool(options.executor, options.workers) as executor,
        progress_bar(options.progress, "sampling", goal) as bar,
    ):
        while done < goal:
            starts = range(done, goal, _IN_A_TASK)
            tasks = ((min(_IN_A_TASK, goal - start), *seed.spawn(1)) for start in starts)
            for part in results(executor, integrand.moments, tasks):
                moments += part
                bar.update(part[-1, -1])
            means, errors = _ratios(moments)
            if (done := goal) < most and errors.max() > target:
                needed = _OVERSHOOT * done * min(errors.max() / target, 1e6) ** 2
                goal = bar.total = int(min(most, max(needed, done + _IN_A_TASK)))
    if errors.max() > target:
        warn(f"{done:,} samples gave ±{errors.max():.1e}, short of the target of ±{target:g}")
    return means, errors, done


def _ratios(moments: Reals) -> tuple[Reals, Reals]:
    """Each sum over the sum of all, and its standard error to first order."""
    sums, squares = moments[-1, :-1], moments[:-1, :-1]
    means = sums / sums.sum()
    slopes = np.eye(len(means)) - means[:, None]
    variances = np.einsum("ba,ac,bc->b", slopes, squares, slopes)
    return means, np.sqrt(variances.clip(0)) / sums.sum()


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
        """Γ, (orbit, orbit, samples), from values (samples, points, orbitals), by minors."""
        core, active = np.split(values, [self.core], axis=2)
        gamma = np.ascontiguousarray((core @ core.conj().swapaxes(1, 2)).transpose(1, 2, 0))
        entries = [[gamma[a[:, None], b] for b in configurations.T] for a in configurations.T]
        total: Array = np.zeros(())
        for m, tensor in self.active.items():
            subsets = list(combinations(range(self.size), m))
            sides = {s: _sides(tensor, active[:, configurations[:, s]]) for s in subsets if m}
            for ket, bra in product(subsets, repeat=2):
                rows, columns = ([k for k in range(self.size) if k not in s] for s in (ket, bra))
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
    products = reduce(
        lambda a, b: (a[..., None] * b[..., None, :]).reshape(*values.shape[:2], -1),
        np.moveaxis(values, 2, 0),
    )
    kets = np.tensordot(products, tensor.reshape(products.shape[2], -1), 1)
    return kets, (kets if values.shape[2] == 3 else products).conj().swapaxes(1, 2)


def _determinant(rows: list[list[Array]]) -> Array:
    """Of a small matrix whose entries are arrays."""
    total: Array = np.zeros(()) if rows else np.ones(())
    for order in permutations(range(len(rows))) if rows else ():
        term = reduce(np.multiply, (row[k] for row, k in zip(rows, order, strict=True)))
        total = total + term if sign(order) > 0 else total - term
    return total
