"""The orbitals of a large molecule at many points, without the far tails of their Gaussians.

That changes each orbital by about 1e-8 in norm, which sampling cannot see. The points are sorted
into neighbours, which the generated loop takes together, and so it skips most of the Gaussians.
Those of one contraction are added up before they are multiplied into the many orbitals.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyshapes.core.arrays import TINY, Array, Integers, Reals, slices
from pyshapes.orbitals.gaussian_table import GaussianTable, Shortcuts
from pyshapes.orbitals.primitives import Primitives, norms

_LOST_NORM = 1e-8  # of each Gaussian's term, in all the orbitals together
# The tail of r^l exp(−a r²) that is cut off holds more than its height there suggests.
_EXTRA_DECAY = 1
_EXTRA_DECAY_FOR_A_DEGREE = 1.6
_CACHED_ENTRIES = 2**15  # values at a time, which are transposed while they are in the cache
_FEWEST_POINTS = 64  # at a time, however many orbitals there are
_BITS = 7  # of a point's place along each axis, which is finer than a batch of points


@dataclass(frozen=True, eq=False)
class ScreenedOrbitals:
    """Orthonormal orbitals, for sampling."""

    orbitals: Primitives

    def __call__(self, points: Reals) -> Array:
        """(n, orbitals), from points (n, 3). More points at once make each one cheaper."""
        count = self.orbitals.coefficients.shape[1]
        values = np.empty((len(points), count), self.orbitals.coefficients.dtype)
        order = spatial_order(points)
        step = max(_FEWEST_POINTS, _CACHED_ENTRIES // count // _FEWEST_POINTS * _FEWEST_POINTS)
        for batch in slices(len(points), step):
            values[order[batch]] = self._table(points[order[batch]]).T
        return values

    def __getstate__(self) -> dict[str, Any]:
        """A table cannot be pickled."""
        return {"orbitals": self.orbitals, "shortcuts": self.shortcuts}

    @cached_property
    def shortcuts(self) -> Shortcuts:
        every = self.orbitals
        decays = np.log(every.sizes() / _LOST_NORM + TINY).clip(0) + _EXTRA_DECAY
        decays += _EXTRA_DECAY_FOR_A_DEGREE * every.powers.sum(axis=1)
        return Shortcuts(decays / every.exponents, *_contractions(every))

    @cached_property
    def _table(self) -> GaussianTable:
        every = self.orbitals
        gaussians = every.centres, every.exponents, every.powers
        return GaussianTable(*gaussians, every.coefficients, self.shortcuts)


def _contractions(orbitals: Primitives) -> tuple[Integers, Reals]:
    """The leaders and the factors of `Shortcuts`. Each Gaussian is compared with the leader of the
    next more diffuse one of its centre and monomial."""
    c, lengths = orbitals.coefficients, norms(orbitals.exponents, orbitals.powers)
    kinds = np.column_stack([orbitals.centres, orbitals.powers])
    order = np.lexsort([orbitals.exponents, *kinds.T])
    follows = (kinds[order[1:]] == kinds[order[:-1]]).all(axis=1)
    leaders, factors = np.arange(len(c)), np.ones(len(c))
    for before, gaussian in zip(order[:-1][follows], order[1:][follows], strict=True):
        row, leading_row = c[gaussian], c[leaders[before]]
        factor = np.vdot(leading_row, row).real / (np.vdot(leading_row, leading_row).real + TINY)
        if lengths[gaussian] * np.linalg.norm(row - factor * leading_row) < _LOST_NORM:
            leaders[gaussian], factors[gaussian] = leaders[before], factor
    return leaders, factors


def spatial_order(points: Reals) -> Integers:
    """Morton's, in which most points are close to the next: by the interleaved bits of places."""
    lowest, highest = np.quantile(points[:: 1 + len(points) // 256], [0.01, 0.99], axis=0)
    shares = (points - lowest) / ((highest - lowest).max() + TINY)
    places = (shares.clip(0, 1) * (2**_BITS - 1)).astype(np.intp)
    spread = np.zeros(2**_BITS, np.intp)  # each number, with two zeros after each of its bits
    for bit in range(_BITS):
        spread |= (np.arange(2**_BITS) >> bit & 1) << 3 * bit
    x, y, z = spread[places.T]
    keys = x << 2 | y << 1 | z
    # With each one's number below its key, a plain sort is stable too, and several times faster.
    return np.asarray(np.sort(keys * len(points) + np.arange(len(points))) % len(points))
