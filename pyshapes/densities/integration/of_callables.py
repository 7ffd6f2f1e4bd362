"""|Ψ|² and |Φ|² of any function, with the held particle at some points."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals, slices
from pyshapes.core.estimates import Estimate
from pyshapes.densities.integration.local_noise import NoisyPhi
from pyshapes.densities.integration.proposals import ByAxis, ByParticle, NearPeaks
from pyshapes.densities.integration.recipes import Reading
from pyshapes.sampling.independent.sobol import Part, scramble_size
from pyshapes.wavefunctions.wave import Wave

_EVALUATIONS_IN_A_TASK = 2**19  # of Ψ: long enough to be worth sending, short enough to interrupt
_WORKING_ENTRIES = 2**17  # held at once, which bounds the memory
_NOISE_IN_BOUND = 0.025  # a standard deviation, measured in single precision
_TOLERATED_NOISE = 0.1  # in one draw, beside the mean
_NEGLIGIBLE = 1e-20  # beside the density of a shape that held all of Ψ
_LEAST_GAPS = 2.0 ** np.array([-11, -8, -6, -4, -3, -2, -1.5, -1])  # in widths of the cloud


def parts_of(points: Reals, evaluations: int, samples: int) -> list[Part]:
    """Tasks, for integrands that take this many `evaluations` of Ψ."""
    step = _EVALUATIONS_IN_A_TASK // (evaluations * scramble_size(samples))
    return [((batch,), points[batch]) for batch in slices(len(points), step)]


@dataclass(frozen=True)
class PsiSquares:
    """The integrand of ρ and of the norm, in units of exp(`log_unit`)."""

    wave: Wave
    proposal: ByParticle | NearPeaks
    log_unit: float

    def logs(self, points: Reals, uniforms: Reals) -> Iterator[Reals]:
        """(a few points at a time, draws)."""
        for r, log_weights in self.proposal.around(points, uniforms):
            flat = r.reshape(-1, *r.shape[2:])
            if isinstance(self.proposal, ByParticle):
                yield self.wave.log_density(flat).reshape(r.shape[:2]) + log_weights
                continue
            with np.errstate(all="ignore"):  # rounding may put a draw on the singularity itself
                logs = self.wave.log_density(flat, strict=False).reshape(r.shape[:2])
            yield np.where(logs < np.inf, logs + log_weights, -np.inf)

    def sums(self, points: Reals, uniforms: Reals) -> Reals:
        """(points, 1)."""
        with np.errstate(under="ignore"):
            sums = [
                np.exp(logs - self.log_unit).sum(axis=1) for logs in self.logs(points, uniforms)
            ]
        return np.concatenate(sums)[:, None]


@dataclass(frozen=True)
class PhiSquares:
    """The integrand of D, for any function.

    F magnifies the noise of Ψ where coordinates are close. Φ is smooth there, so such a draw is
    taken again with them moved further apart, until its noise no longer matters.
    """

    phi: NoisyPhi
    shapes: Integers
    proposal: ByAxis
    widths: Reals  # of the cloud, for each spin and axis

    def layout(self, points: int) -> tuple[int, ...]:
        """That of `sums`. The three are the squares, their drift if moved further, and noise."""
        return points, 3, len(self.shapes)

    def sums(self, points: Reals, uniforms: Reals) -> Reals:
        total = np.zeros(self.layout(len(points)))
        for place, _, terms in self._batches(points, uniforms):
            total[place] += terms.sum(axis=2).swapaxes(0, 1)
        return total

    def each(self, points: Reals, uniforms: Reals) -> Reals:
        """(draws, points, shapes): the squares, or zeros for a shape that is mostly noise."""
        squares = np.zeros((len(points), len(uniforms), len(self.shapes)))
        noise = np.zeros(len(self.shapes))
        for place, draws, terms in self._batches(points, uniforms):
            its_squares, _, its_noise = terms
            squares[place, draws] = its_squares
            noise += its_noise.sum(axis=(0, 1))
        is_clear = squares.sum(axis=(0, 1)) > 2 * noise
        return np.asarray(squares.swapaxes(0, 1) * is_clear)

    def _batches(self, points: Reals, uniforms: Reals) -> Iterator[tuple[slice, slice, Reals]]:
        drawn, log_weights = self.proposal.draw(uniforms)
        draw_step = min(len(drawn), max(16, _WORKING_ENTRIES // len(self.shapes)))
        step = _WORKING_ENTRIES // (draw_step * max(len(self.shapes), 8))
        for place, draws in product(slices(len(points), step), slices(len(drawn), draw_step)):
            r = self.proposal.roles.configurations(points[place], drawn[draws])
            with np.errstate(over="ignore", under="ignore", invalid="ignore"):
                terms = self._terms(r, np.exp(log_weights[draws] / 2))
            yield place, draws, terms

    def _terms(self, r: Reals, roots: Reals) -> Reals:
        """(3, points, draws, shapes), from (points, draws, N, d) and the roots of the weights.

        A noisy square is replaced by that with the next wider gap, until it is no longer noisy.
        The gap after that shows its drift: how much moving the coordinates has changed it.
        """
        points, draws = r.shape[:2]
        r = r.reshape(-1, *r.shape[2:])
        roots = np.tile(roots, points)[:, None]
        squares, noise, is_clear, largest = self._evaluate(r, roots)
        tolerated = self._tolerated_noise(np.where(is_clear, squares, 0), largest, draws)

        is_noisy = ~(is_clear | (noise <= tolerated))
        needs_drift = np.zeros_like(is_noisy)
        drift = np.zeros_like(squares)
        for gap in _LEAST_GAPS:
            rows = np.flatnonzero((is_noisy | needs_drift).any(axis=1))
            moved, has_moved = _spread(r[rows], self.phi.wave.system.spins[0], gap * self.widths)
            rows = rows[has_moved]
            if not len(rows):
                continue
            new, new_noise, new_is_clear, _ = self._evaluate(moved[has_moved], roots[rows])
            drift[rows] += np.where(needs_drift[rows], new - squares[rows], 0)
            is_replaced = is_noisy[rows] & (gap < _LEAST_GAPS[-1])  # the widest only shows drift
            squares[rows] = np.where(is_replaced, new, squares[rows])
            noise[rows] = np.where(is_replaced, new_noise, noise[rows])
            is_quiet = new_is_clear | (new_noise <= tolerated[rows])
            is_noisy[rows] &= ~(is_replaced & is_quiet)
            needs_drift[rows] = is_replaced & (is_quiet | (gap == _LEAST_GAPS[-2]))
        return np.array([squares, drift, noise]).reshape(3, points, draws, -1)

    def _tolerated_noise(self, clear_squares: Reals, largest: Reals, draws: int) -> Reals:
        """For each configuration and shape, from the means over the draws at its point."""

        def mean_at_points(terms: Reals) -> Reals:
            return np.asarray(terms.reshape(-1, draws, terms.shape[1]).mean(axis=1))

        degrees = self.phi.wave.system.degrees[self.shapes]
        shape_sizes = np.prod(self.widths.max(axis=0) ** degrees, axis=1)
        if_all_of_psi = mean_at_points(largest**2) / shape_sizes**2
        tolerated = _TOLERATED_NOISE * mean_at_points(clear_squares) + _NEGLIGIBLE * if_all_of_psi
        return np.asarray(tolerated.repeat(draws, axis=0))

    def _evaluate(self, r: Reals, roots: Reals) -> tuple[Reals, Reals, Array, Reals]:
        """Weighted |Φ|², what noise adds to it, whether it stands clear of that, and max|Ψ|."""
        sizes, bounds, largest = self.phi(r, self.shapes)
        noise = (_NOISE_IN_BOUND * bounds * roots) ** 2
        return (sizes * roots) ** 2, noise, sizes > bounds / 2, largest * roots


def read_phi_sums(sums: Estimate) -> Reading:
    """For an integral of `PhiSquares.sums`."""
    squares, drift, noise = sums.values.swapaxes(0, 1)
    return Reading(squares, sums.errors[:, 0], abs(drift) + noise)


def _spread(r: Reals, up: int, gaps: Reals) -> tuple[Reals, Array]:
    """The nearest configurations whose coordinates of one spin and axis are `gaps` apart, up to
    an order that Φ ignores; and which of them had to move."""
    moved, has_moved = r.copy(), np.zeros(len(r), dtype=bool)
    for group, gap in zip((moved[:, :up], moved[:, up:]), gaps, strict=False):
        count = group.shape[1]
        ramp = np.arange(count)[:, None] * gap
        x = np.sort(group, axis=1) - ramp
        has_moved |= (np.diff(x, axis=1) < 0).any(axis=(1, 2))
        for k in range(count):  # isotonic regression, by its max-min formula
            means = [[x[:, i : j + 1].mean(axis=1) for j in range(k, count)] for i in range(k + 1)]
            group[:, k] = np.min(means, axis=1).max(axis=0) + ramp[k]
    return moved, has_moved
