"""Positions as sympy matrices, and polynomials in them."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import sympy
from sympy import QQ

from pyshapes.core.errors import whole_number
from pyshapes.kernels.systems import MOST_PARTICLES, Spins, System, system

Line = tuple[sympy.Expr, ...]  # the coordinates of one spin along one axis


def coordinates(particles: int = 3, dimensions: int = 3) -> sympy.Matrix:
    """The default symbols for the positions: x1, y1, z1, x2 and so on.

    Parameters
    ----------
    particles : int, default 3
        The number of rows.
    dimensions : {1, 2, 3}, default 3
        The number of columns.

    Returns
    -------
    sympy.Matrix
        The symbols, as `r[particle, axis]`.

    Raises
    ------
    ValueError
        If a number is out of range.

    Examples
    --------
    >>> from pyshapes import exact
    >>> exact.coordinates(2, 3).tolist()
    [[x1, y1, z1], [x2, y2, z2]]
    """
    d = whole_number(dimensions, "dimensions", 1, 3)
    return sympy.Matrix(
        whole_number(particles, "particles", 1), d, lambda i, a: sympy.Symbol(f"{'xyz'[a]}{i + 1}")
    )


def lines_of(r: Any, spins: Spins = None) -> tuple[System, list[Line]]:
    """The system of r[particle, axis], and its lines: those of the up spin first."""
    table = np.array(coordinates(system(spins=spins).particles) if r is None else r, dtype=object)
    is_line = table.ndim == 1 and (len(table) <= MOST_PARTICLES or spins is not None)
    if not table.size or not (is_line or table.ndim == 2):
        raise ValueError(f"r must be one table, r[particle][axis]; got the shape {table.shape}")
    matrix = sympy.Matrix(np.vectorize(_coordinate, [object])(table))
    checked = system(matrix.rows, matrix.cols, spins)
    up = checked.spins[0]
    groups = [group for group in (matrix[:up, :], matrix[up:, :]) if group.rows]
    return checked, [tuple(group[:, a]) for group in groups for a in range(checked.dimensions)]


def evaluated(polynomial: dict[tuple[int, ...], Any], at: Sequence[sympy.Expr]) -> sympy.Expr:
    """A polynomial, given as the coefficient of each tuple of powers."""
    return sympy.Add(*(sympy.Mul(QQ.to_sympy(c), *map(pow, at, m)) for m, c in polynomial.items()))


def _coordinate(entry: Any) -> sympy.Expr:
    """A float becomes the shortest decimal that stands for it; sympy's own keeps only 15 digits."""
    if isinstance(entry, float | np.floating | Decimal) and math.isfinite(entry):
        return sympy.Rational(str(entry))
    try:
        value = sympy.sympify(entry, rational=True)
    except sympy.SympifyError:
        value = None
    if not isinstance(value, sympy.Expr) or value.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
        raise ValueError(f"r must hold finite numbers or sympy expressions; got {entry!r}")
    return value.xreplace({x: _coordinate(float(x)) for x in value.atoms(sympy.Float)})
