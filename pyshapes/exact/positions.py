"""Positions as sympy matrices, and polynomials in them."""

from collections.abc import Sequence
from typing import Any

import sympy
from sympy import QQ

from pyshapes.core.errors import whole_number
from pyshapes.kernels.systems import Spins, System, system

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


def without_decimals(expression: Any) -> Any:
    """Each decimal number becomes the fraction that it spells."""
    return expression.xreplace({x: sympy.Rational(str(x)) for x in expression.atoms(sympy.Float)})


def lines_of(r: Any, spins: Spins = None) -> tuple[System, list[Line]]:
    """The system of r[particle, axis], and its lines: those of the up spin first."""
    matrix = coordinates(sum(spins or [3])) if r is None else without_decimals(sympy.Matrix(r))
    if matrix.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
        raise ValueError("r holds a number that is not finite")
    checked = system(matrix.rows, matrix.cols, spins)
    up = checked.spins[0]
    groups = [group for group in (matrix[:up, :], matrix[up:, :]) if group.rows]
    return checked, [tuple(group[:, a]) for group in groups for a in range(checked.dimensions)]


def evaluated(polynomial: dict[tuple[int, ...], Any], at: Sequence[sympy.Expr]) -> sympy.Expr:
    """A polynomial, given as the coefficient of each tuple of powers."""
    return sympy.Add(*(sympy.Mul(QQ.to_sympy(c), *map(pow, at, m)) for m, c in polynomial.items()))
