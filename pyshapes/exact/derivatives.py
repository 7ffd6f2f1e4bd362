"""The paper's symmetrised derivative, which leads from the source shape to all the others."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy

from pyshapes.core.errors import whole_number
from pyshapes.exact.limits import MOST_DEGREE, require_small
from pyshapes.exact.positions import exact_expression, require_symbols, table_named_in, table_of


def derivative(polynomial: Any, orders: Sequence[int], r: Any = None) -> sympy.Expr:
    """The symmetrised derivative Σ_i ∂^a/∂x_i^a ∂^b/∂y_i^b ∂^c/∂z_i^c, the paper's Eq. (3).

    It keeps a function antisymmetric. Repeated on the source shape, `shape(0)`, it gives the
    other shapes.

    Parameters
    ----------
    polynomial : sympy.Expr
        A polynomial of degree up to 40, or any other expression in the coordinates.
    orders : sequence of int
        (a, b, c), with one order for each axis.
    r : array_like of sympy.Symbol, shape (N, d), optional
        The coordinates, as `r[particle, axis]`. By default they are the symbols named x1, y1, z1,
        x2 and so on, for as many particles as occur, and at least two.

    Returns
    -------
    sympy.Expr
        The derivative. That of a polynomial is expanded.

    Raises
    ------
    ValueError
        If the orders do not fit the axes, `r` is not a table of distinct symbols, or the polynomial
        is too large.

    Examples
    --------
    >>> from pyshapes import exact
    >>> x1, y1, z1, x2, y2, z2 = exact.coordinates(2, 3)
    >>> exact.derivative((x1 - x2) * (y1 - y2) * (z1 - z2), (1, 1, 0))
    2*z1 - 2*z2
    """
    expression = exact_expression(polynomial)
    if np.ndim(orders) != 1 or not 1 <= len(orders) <= 3:
        raise ValueError(f"orders must be one number for each axis, as (1, 1, 0); got {orders!r}")
    counts = [whole_number(order, "an order", 0, MOST_DEGREE) for order in orders]
    table = table_named_in(expression, dimensions=len(counts)) if r is None else table_of(r)
    if table.cols != len(counts):
        raise ValueError(f"orders must have one number for each of {table.cols} axes; got {orders}")
    variables = list(table)
    require_symbols(variables)
    rows = [list(zip(row, counts, strict=True)) for row in table.tolist()]
    if not expression.is_polynomial(*variables):
        return sympy.Add(*(sympy.diff(expression, *row) for row in rows))

    require_small(expression, variables)
    ring, expanded = sympy.sring(expression, *variables)  # many times faster than expressions
    total = ring.zero
    for row in rows:
        term = expanded
        for variable, count in row:
            for _ in range(count):
                term = term.diff(variables.index(variable))
        total += term
    return total.as_expr()
