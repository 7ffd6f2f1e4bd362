"""A one-particle distribution to draw from, fitted to the sampler's particles."""

from dataclasses import dataclass
from math import lgamma, log, pi

import numpy as np

from pyshapes._arrays import Reals

_COMPONENTS = 12
_FREEDOM = 5  # Student's tails outlast those of any bound state, so importance weights stay bounded


@dataclass(frozen=True)
class Mixture:
    shares: Reals
    centres: Reals
    widths: Reals  # for each component and axis

    @classmethod
    def fitted_to(cls, points: Reals, random: np.random.Generator) -> "Mixture":
        """By expectation maximisation."""
        spread = points.std(axis=0)
        centres = points[random.choice(len(points), _COMPONENTS, replace=False)]
        mixture = cls(
            np.full(_COMPONENTS, 1 / _COMPONENTS),
            centres,
            np.outer(np.geomspace(0.1, 1, _COMPONENTS), spread),
        )
        for _ in range(30):
            logs = mixture._log_components(points)
            membership = np.exp(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True)) + 1e-12
            totals = membership.sum(axis=0)
            centres = membership.T @ points / totals[:, None]
            variances = (
                np.einsum("nk,nka->ka", membership, (points[:, None] - centres) ** 2)
                / totals[:, None]
            )
            mixture = cls(
                totals / totals.sum(), centres, np.maximum(np.sqrt(variances), 1e-4 * spread)
            )
        return mixture

    def draw(self, count: int, random: np.random.Generator) -> tuple[Reals, Reals]:
        """Points, and the logarithm of their density."""
        chosen = random.choice(_COMPONENTS, count, p=self.shares)
        stretch = np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (count, 1)))
        points = self.centres[chosen] + self.widths[chosen] * stretch * random.normal(
            size=(count, self.centres.shape[1])
        )
        return points, np.logaddexp.reduce(self._log_components(points), axis=1)

    def _log_components(self, points: Reals) -> Reals:
        d = points.shape[1]
        squares = (((points[:, None] - self.centres) / self.widths) ** 2).sum(axis=2)
        constant = lgamma((_FREEDOM + d) / 2) - lgamma(_FREEDOM / 2) - d / 2 * log(_FREEDOM * pi)
        heights = constant + np.log(self.shares) - np.log(self.widths).sum(axis=1)
        return np.asarray(heights - (_FREEDOM + d) / 2 * np.log1p(squares / _FREEDOM))
