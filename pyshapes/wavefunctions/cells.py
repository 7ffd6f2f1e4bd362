"""The box in which a function is periodic."""

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import reals
from pyshapes.core.errors import WaveFunctionError

Cell = tuple[float, ...]  # the length of its edge along each axis

_SKEW = 1e-10  # of an edge; less is the rounding of a matrix that was built from angles


def checked_cell(cell: ArrayLike, dimensions: int) -> Cell:
    """From the lengths, one length for all edges, or the lattice vectors as rows."""
    lengths = reals(cell, "cell")
    if lengths.shape == (dimensions, dimensions):
        is_along = abs(lengths) > _SKEW * abs(lengths).max(axis=1, keepdims=True)
        if (is_along.sum(axis=1) > 1).any():
            raise WaveFunctionError(
                "the cell is skewed or turned. Exchanging one coordinate between particles "
                "respects a cell only if its edges lie along the axes, so use a rectangular one"
            )
        lengths = abs(lengths * is_along).max(axis=0)
    if (
        lengths.shape not in ((), (1,), (dimensions,))
        or not ((lengths > 0) & (lengths < np.inf)).all()
    ):
        raise ValueError(f"cell must be {dimensions} positive, finite lengths; got {cell!r}")
    return tuple(np.broadcast_to(lengths, dimensions).tolist())


def cell_in_words(cell: Cell) -> str:
    return "a cell of " + " × ".join(f"{length:.8g}" for length in cell)
