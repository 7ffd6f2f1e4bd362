"""Short runs at a few points, which adapt the proposal to the integrand by steps of VEGAS.

They are not counted in the result, which therefore stays unbiased.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.options import Options
from pyshapes.densities.integration.accuracy import SIGNIFICANT
from pyshapes.densities.integration.of_callables import PhiSquares
from pyshapes.densities.integration.of_orbitals import OrbitalSquares
from pyshapes.sampling.independent.sobol import power_of_two, sobol
from pyshapes.sampling.statistics.errors import tail_index

Squares = TypeVar("Squares", OrbitalSquares, PhiSquares)

STEPS = 4  # of the adaptation, which then has mostly settled
FEWEST_DRAWS = 256  # in a step: a few for each bin
_MOST_DRAWS = 8192  # in a step; more would not improve it
_FEWEST_FOR_TAILS = 1024  # draws, of which the 16 largest tell the tail


def adapted(
    squares: Squares, where: Any, draws: float, options: Options, floor: Reals | float = 0
) -> tuple[Squares, Reals]:
    """With a proposal that lowers the relative errors where each density is large.

    It also gives each shape's tail index there, or 0 if the draws were too few to tell.
    """
    count = power_of_two(draws, FEWEST_DRAWS, _MOST_DRAWS)
    indices = []
    for seed in options.side_seed("adaptation").spawn(STEPS):
        uniforms = sobol(count, squares.proposal.dimensions, seed)
        terms = squares.each(where, uniforms)
        means = terms.mean(axis=0)
        scales = np.maximum(means, SIGNIFICANT * means.max(axis=0))
        shares = np.divide(terms, scales, out=np.zeros_like(terms), where=scales > floor)
        # One spike must not draw the whole proposal to itself.
        scores = (np.minimum(shares, count**0.5) ** 2).sum(axis=(1, 2))
        squares = replace(squares, proposal=squares.proposal.adapted(uniforms, scores))
        by_shape = zip(tail_index(terms).T, (means >= scales).T, strict=True)
        indices.append([np.median(tails[is_large]) for tails, is_large in by_shape])
    if count < _FEWEST_FOR_TAILS:
        return squares, np.zeros(len(squares.shapes))
    return squares, np.mean(indices[-2:], axis=0)


def representatives(densities: Reals, count: int) -> Integers:
    """A few places that stand for all, chosen in proportion to the densities."""
    if len(densities) <= count:
        return np.arange(len(densities))
    shares = densities.cumsum() / densities.sum()
    return np.unique(shares.searchsorted((np.arange(count) + 0.5) / count))
