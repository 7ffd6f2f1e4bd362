"""Positions as sympy matrices, and polynomials in them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import sympy
from sympy import QQ

from pyshapes.core.errors import whole_number
from pyshapes.kernels.systems import MOST_PARTICLES, Spins, System, system, system_with_kernels

Line = tuple[sympy.Expr, ...]  # the coordinates of one spin along one axis

_LIKE_A_COORDINATE = re.compile(r"(?P<axis>[xyz])_?(?P<particle>\d{1,2})")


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


def exact_expression(given: Any) -> sympy.Expr:
    """A decimal number is read as the fraction that it spells."""
    expression = sympy.sympify(
        given.as_expr() if isinstance(given, sympy.Poly) else given, strict=True
    )
    return expression.xreplace({x: sympy.Rational(str(x)) for x in expression.atoms(sympy.Float)})


def own_symbols(table: sympy.Matrix, expression: sympy.Expr) -> sympy.Matrix:
    """The user's x1 may carry assumptions, which make it another symbol than the table's."""
    by_name = {symbol.name: symbol for symbol in expression.free_symbols}
    return table.applyfunc(lambda x: by_name.get(x.name, x))


def table_named_in(expression: sympy.Expr, dimensions: int | None = None) -> sympy.Matrix:
    """`coordinates`, for as many particles as the expression names, and by default as many axes."""
    names = sorted(symbol.name for symbol in expression.free_symbols)
    matches = list(filter(None, map(_LIKE_A_COORDINATE.fullmatch, names)))
    particles = max((int(match["particle"]) for match in matches), default=0)
    axes = [1 + "xyz".index(match["axis"]) for match in matches]
    table = coordinates(max(particles, 2), max([*axes, dimensions or 1]))
    strays = [match[0] for match in matches if sympy.Symbol(match[0]) not in table]
    if strays:
        raise ValueError(
            f"{strays[0]} looks like a coordinate, but the default ones are x1, y1, z1, x2 …; give "
            "yours as r[particle][axis]"
        )
    return own_symbols(table, expression)


def require_symbols(variables: Sequence[sympy.Expr]) -> None:
    """For the entries of `r`, where they are to be variables."""
    if not all(x.is_Symbol for x in variables) or len(set(variables)) < len(variables):
        raise ValueError("r must be a table of distinct symbols, r[particle][axis]")


def table_of(r: Any, spins: Spins = None) -> sympy.Matrix:
    """The argument `r`. A flat list is that of particles on a line."""
    table = np.array(r, dtype=object)
    is_line = table.ndim == 1 and (len(table) <= MOST_PARTICLES or spins is not None)
    if not table.size or not (is_line or table.ndim == 2):
        raise ValueError(f"r must be one table, r[particle][axis]; got the shape {table.shape}")
    return sympy.Matrix(np.vectorize(_coordinate, [object])(table))


def lines_of(r: Any, spins: Spins = None) -> tuple[System, list[Line]]:
    """The system of r[particle, axis], and its lines: those of the up spin first."""
    matrix = table_of(coordinates(system(spins=spins).particles) if r is None else r, spins)
    checked = system_with_kernels(matrix.rows, matrix.cols, spins)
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
