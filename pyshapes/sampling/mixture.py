"""A one-particle distribution to draw from, fitted to the sampler's particles."""

from dataclasses import dataclass
from functools import cache
from math import gamma, pi

import numpy as np

from pyshapes.core.arrays import Reals

_COMPONENTS = 12  # enough for the shells of a few atoms
_FIT_STEPS = 30  # a proposal need not be converged
_NARROWEST = 1e-4  # of the spread, so that no component collapses on one point
_FREEDOM = 5  # Student's tails outlast those of any bound state, so importance weights stay bounded


@dataclass(frozen=True)
class Mixture:
    """A sum of Student distributions, each with its axes along the coordinates'."""

    shares: Reals
    centres: Reals
    widths: Reals  # for each component and axis

    @classmethod
    def fitted_to(cls, points: Reals, random: np.random.Generator) -> "Mixture":
        """By expectation maximisation."""
        spread = points.std(axis=0)
        centres = points[random.choice(len(points), _COMPONENTS, replace=False)]
        widths = np.outer(np.geomspace(0.1, 1, _COMPONENTS), spread)
        mixture = cls(np.full(_COMPONENTS, 1 / _COMPONENTS), centres, widths)
        for _ in range(_FIT_STEPS):
            membership = mixture._components(points)
            membership = membership / membership.sum(axis=0) + 1e-12  # so that none is empty
            totals = membership.sum(axis=1, keepdims=True)
            centres = membership @ points / totals
            squares = (membership[:, None] * (points.T - centres[..., None]) ** 2).sum(axis=2)
            widths = np.maximum(np.sqrt(squares / totals), _NARROWEST * spread)
            mixture = cls(totals.ravel() / totals.sum(), centres, widths)
        return mixture

    @property
    def uniforms_needed(self) -> int:
        return int(self.centres.shape[1]) + 2

    def at(self, uniforms: Reals) -> Reals:
        """Draws, from rows of `uniforms_needed` numbers between 0 and 1."""
        from scipy.special import logit, ndtri

        # In the order of their widths, neighbouring components give similar draws.
        order = self.widths.prod(axis=1).argsort()
        chosen = order[self.shares[order].cumsum()[:-1].searchsorted(uniforms[:, 0])]
        stretch = np.exp(np.interp(logit(uniforms[:, -1:]), *_log_stretches()))
        normal = ndtri(uniforms[:, 1:-1])
        return np.asarray(self.centres[chosen] + self.widths[chosen] * stretch * normal)

    def density(self, points: Reals) -> Reals:
        return np.asarray(self._components(points).sum(axis=0))

    def _components(self, points: Reals) -> Reals:
        """(components, points): their shares of the density."""
        d, axes = points.shape[1], points.T.copy()
        scaled = ((axes[a] - self.centres[:, [a]]) / self.widths[:, [a]] for a in range(d))
        squares = sum(x * x for x in scaled)
        constant = gamma((_FREEDOM + d) / 2) / gamma(_FREEDOM / 2) / (_FREEDOM * pi) ** (d / 2)
        heights = constant * self.shares / self.widths.prod(axis=1)
        return np.asarray(heights[:, None] * (1 + squares / _FREEDOM) ** (-(_FREEDOM + d) / 2))


@cache
def _log_stretches() -> tuple[Reals, Reals]:
    """What turns a normal draw into Student's, to 1e-6, by the logit of a uniform one."""
    from scipy.special import expit, gammaincinv

    logits = np.linspace(-28, 28, 8192)
    return logits, np.log(_FREEDOM / 2 / gammaincinv(_FREEDOM / 2, expit(logits))) / 2
