"""Keeps rounding out of Φ where every point of a grid must see the same draws.

Rounding grows as 1/Δ along each axis, without bound. So Φ is scaled down in the rare draws whose
product of the three Δ is below a threshold. That loses about their share of a density.
Coordinates are measured by the share of the draws below them, which suits cores and tails alike.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from math import prod

import numpy as np

from pyshapes.core.arrays import Reals

SHARES = (1e-4, 1e-3, 1e-2, 3e-2)  # of the draws that may be damped, for each spin
_DRAWS = round(10 / min(SHARES))  # which put ten below the lowest threshold


def spread(coordinates: Sequence[Reals], share: float) -> Reals:
    """One axis's factor of a product that is below 1 in `share` of the draws."""
    return _vandermonde(coordinates) / _threshold(len(coordinates), share)


def _vandermonde(x: Sequence[Reals]) -> Reals:
    return np.asarray(prod(abs(a - b) for a, b in combinations(x, 2)))


@cache
def _threshold(particles: int, share: float) -> float:
    """The cube root of the product that `share` of all uniform draws fall below."""
    uniforms = np.random.default_rng(0).random((particles, 3, _DRAWS))
    products = np.broadcast_to(_vandermonde([*uniforms]), uniforms.shape[1:]).prod(axis=0)
    return float(np.quantile(products, share) ** (1 / 3))
