"""Distributions of one coordinate, as tables that adapt to an integrand.

The adaptation is that of Lepage's VEGAS (J. Comput. Phys. 27, 192, 1978), as the manual of the GNU
Scientific Library describes it: the proposal is a product over the coordinates, and each factor is
refined from a histogram of a pilot run.
"""

from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.sampling.independent.mixture import StudentMixture

_STANDARD_KNOTS = np.sinh(np.linspace(-6, 6, 97))  # out to 200 widths
_MOST_KNOTS = 1024  # which bounds the time of a look-up
_BINS = 48  # of an adaptation; each still gets several of a pilot's draws
_SMOOTHING = (0.25, 0.5, 0.25)  # over neighbouring bins
_LEAST_FACTOR = 0.25  # by which one step may thin a region that the pilot may have missed


@dataclass(frozen=True, eq=False)
class Marginal:
    """A density that is constant between knots, so a draw is a smooth function of one uniform."""

    knots: Reals
    below: Reals  # the share that lies below each knot

    @classmethod
    def of(cls, mixture: StudentMixture, axis: int) -> "Marginal":
        centres, widths = mixture.centres[:, [axis]], mixture.widths[:, [axis]]
        knots = np.unique(centres + widths * _STANDARD_KNOTS)
        knots = knots[np.unique(np.linspace(0, len(knots) - 1, _MOST_KNOTS).astype(int))]
        middles = (knots[1:] + knots[:-1]) / 2
        heights = mixture.marginal_density(axis, middles)
        return cls._from_masses(knots, heights * np.diff(knots))

    @classmethod
    def _from_masses(cls, knots: Reals, masses: Reals) -> "Marginal":
        below = np.concatenate([[0], masses.cumsum()])
        below, kept = np.unique(below / below[-1], return_index=True)
        return cls(knots[kept], below)

    @property
    def width(self) -> float:
        """Between the quartiles."""
        return float(np.ptp(self.quantiles(np.array([0.25, 0.75]))))

    def quantiles(self, shares: Reals) -> Reals:
        return np.asarray(np.interp(shares, self.below, self.knots))

    def shares(self, x: Reals) -> Reals:
        """The inverse of `quantiles`."""
        return np.asarray(np.interp(x, self.knots, self.below))

    def density(self, x: Reals) -> Reals:
        """Past the last knots, where nothing is drawn, it is that just inside them."""
        cells = (self.knots.searchsorted(x) - 1).clip(0, len(self.knots) - 2)
        return np.asarray((np.diff(self.below) / np.diff(self.knots))[cells])

    def adapted(self, uniforms: Reals, squares: Reals) -> "Marginal":
        """One step of VEGAS: more weight where draws had large squared contributions."""
        bins = (uniforms * _BINS).astype(int)
        means = np.bincount(bins, squares, _BINS) / np.bincount(bins, None, _BINS).clip(1)
        factors = np.convolve(np.pad(np.sqrt(means), 1, "edge"), _SMOOTHING, "valid")
        if not factors.any():
            return self
        factors = np.maximum(factors / factors.mean(), _LEAST_FACTOR)
        knots = np.union1d(self.knots, self.quantiles(np.linspace(0, 1, 2 * _BINS + 1)))
        below = self.shares(knots)
        smooth = np.interp((below[1:] + below[:-1]) / 2, (np.arange(_BINS) + 0.5) / _BINS, factors)
        return self._from_masses(knots, np.diff(below) * smooth)
