"""A mixture of Student's t distributions, as a proposal for the position of one particle.

Their tails outlast those of any bound state, so importance weights stay bounded. The fit is
expectation maximisation. Its components are seeded far from each other, much as in k-means++
(Arthur and Vassilvitskii, 2007; see SciPy's `kmeans2`), so that they reach every atom.

Points are columns, (d, n), as the chains hold them.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import gamma, pi

import numpy as np

from pyshapes.core.arrays import TINY, Reals

_POWER = 8  # the degrees of freedom plus d, for which two squarings give the density
_MOST_FITTED_POINTS = 3000  # more would not improve a proposal
_NARROWEST_SEED = 0.3  # of the widest; unequal widths let shells form
_NARROWEST = 1e-5  # of the spread, or `_closeness` would lose its digits
_LEAST_MEMBERSHIP = 1e-30  # so that no component is empty


@dataclass(frozen=True)
class StudentMixture:
    """Each component has 8 − d degrees of freedom, and its axes along the coordinates'."""

    shares: Reals
    centres: Reals  # (components, d)
    widths: Reals  # (components, d)

    @classmethod
    def fitted_to(
        cls, points: Reals, components: int, steps: int, random: np.random.Generator
    ) -> "StudentMixture":
        """By so many steps of expectation maximisation; a proposal need not be converged."""
        points = points[:, random.permutation(points.shape[1])[:_MOST_FITTED_POINTS]]
        spread = points.std(axis=1)
        mixture = cls._seeded(points, spread, components, random)
        origin = points.mean(axis=1)
        offsets = points.T - origin
        powers = np.hstack([offsets, offsets**2])
        for _ in range(steps):
            # Expectation: which component each point is from. One far out in a tail counts less.
            closeness = mixture._closeness(points)
            densities = mixture._heights[:, None] * np.square(np.square(closeness))
            membership = densities / (densities.sum(axis=0) + TINY) + _LEAST_MEMBERSHIP
            weights = membership * closeness * (_POWER / mixture.freedom)
            # Maximisation. The old width counts as one more point, so that none collapses.
            counts = membership.sum(axis=1) + 1
            firsts, seconds = np.split(weights @ powers, 2, axis=1)
            means = firsts / weights.sum(axis=1)[:, None]
            squares = (seconds - firsts * means).clip(0)
            widths = np.sqrt((squares + mixture.widths**2) / counts[:, None])
            widths = np.maximum(widths, _NARROWEST * spread)
            mixture = cls(counts / counts.sum(), origin + means, widths)
        return mixture

    @classmethod
    def _seeded(
        cls, points: Reals, spread: Reals, components: int, random: np.random.Generator
    ) -> "StudentMixture":
        """Each centre is one of the points, drawn with odds of its distance from those before."""
        centres = []
        squared_distances = np.full(points.shape[1], 1 / TINY)
        for _ in range(components):
            odds = np.sqrt(squared_distances) + TINY
            centre = points[:, random.choice(len(odds), p=odds / odds.sum())]
            from_centre = np.square((points - centre[:, None]) / spread[:, None]).sum(axis=0)
            squared_distances = np.minimum(squared_distances, from_centre)
            centres.append(centre)
        typical = np.sqrt(np.median(squared_distances))
        sizes = typical * np.geomspace(1, _NARROWEST_SEED, components) + _NARROWEST
        return cls(np.full(components, 1 / components), np.array(centres), np.outer(sizes, spread))

    @property
    def dimensions(self) -> int:
        return int(self.centres.shape[1])

    @property
    def freedom(self) -> int:
        return _POWER - self.dimensions

    @property
    def uniforms_needed(self) -> int:
        """For one draw of `at`: its component, a normal number for each axis, and its stretch."""
        return self.dimensions + 2

    def draw(self, count: int, random: np.random.Generator) -> Reals:
        chosen = np.searchsorted(self.shares.cumsum()[:-1], random.random(count))
        stretch = np.sqrt(self.freedom / random.chisquare(self.freedom, count))
        offsets = random.standard_normal((self.dimensions, count)) * stretch
        centres = self.centres.T.take(chosen, axis=1)
        widths = self.widths.T.take(chosen, axis=1)
        return np.asarray(centres + widths * offsets)

    def at(self, uniforms: Reals) -> Reals:
        """Draws that are a function of rows of numbers between 0 and 1, such as Sobol points."""
        from scipy.special import logit, ndtri

        # In the order of their widths, neighbouring components give similar draws.
        order = self.widths.prod(axis=1).argsort()
        chosen = order[self.shares[order].cumsum()[:-1].searchsorted(uniforms[:, 0])]
        stretch = np.exp(np.interp(logit(uniforms[:, -1:]), *_log_stretches(self.freedom)))
        normal = ndtri(uniforms[:, 1:-1])
        return np.asarray(self.centres[chosen] + self.widths[chosen] * stretch * normal).T

    def density(self, points: Reals) -> Reals:
        powers = self._closeness(points)
        powers *= powers
        powers *= powers
        return np.asarray(self._heights @ powers)

    def marginal_density(self, axis: int, x: Reals) -> Reals:
        """That of one coordinate, whose components are Student's of the same freedom."""
        centres, widths = self.centres[:, [axis]], self.widths[:, [axis]]
        heights = _normalisation(self.freedom, 1) * self.shares / widths[:, 0]
        squares = np.square((x - centres) / widths)
        return np.asarray(heights @ (1 + squares / self.freedom) ** (-(self.freedom + 1) / 2))

    @cached_property
    def _heights(self) -> Reals:
        """Each component's part of the density, at its centre."""
        constant = _normalisation(self.freedom, self.dimensions)
        return np.asarray(constant * self.shares / self.widths.prod(axis=1))

    def _closeness(self, points: Reals) -> Reals:
        """(components, n): 1/(1 + distance²/ν), with the square expanded into matrix products."""
        origin = self.centres[0]
        offsets = points - origin[:, None]
        centres = self.centres - origin
        scales = 1 / self.freedom / self.widths**2
        total = scales @ np.square(offsets)
        total -= (2 * scales * centres) @ offsets
        total += 1 + (scales * centres**2).sum(axis=1, keepdims=True)
        return np.asarray(np.reciprocal(total, out=total))


def _normalisation(freedom: int, d: int) -> float:
    return float(gamma((freedom + d) / 2) / gamma(freedom / 2) / (freedom * pi) ** (d / 2))


@cache
def _log_stretches(freedom: int) -> tuple[Reals, Reals]:
    """What turns a normal draw into Student's, to 1e-6, by the logit of a uniform one."""
    from scipy.special import expit, gammaincinv

    logits = np.linspace(-28, 28, 8192)
    return logits, np.log(freedom / 2 / gammaincinv(freedom / 2, expit(logits))) / 2
