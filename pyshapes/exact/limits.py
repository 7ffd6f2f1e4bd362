"""Refuses a polynomial that is too large, from its tree, since expanding it may never end."""

from functools import cache
from math import comb, prod

import sympy

from pyshapes.core.errors import WaveFunctionError

MOST_DEGREE = 40
MOST_TERMS = 10**7


def require_small(expression: sympy.Expr, variables: list[sympy.Symbol]) -> None:
    """Checks the polynomial, and those in its exponentials."""

    @cache
    def size(node: sympy.Expr) -> tuple[int, int, frozenset[sympy.Symbol]]:
        """Bounds on the degree and the number of terms, and the coordinates that occur."""
        parts = list(map(size, node.args))
        used = frozenset().union(*(coordinates for _, _, coordinates in parts))
        if node in variables:
            return 1, 1, frozenset([node])
        if node.is_Add:
            degree, terms = max(part[0] for part in parts), sum(part[1] for part in parts)
        elif node.is_Mul:
            degree, terms = sum(part[0] for part in parts), prod(part[1] for part in parts)
        elif node.is_Pow and node.exp.is_Integer and node.exp > 0 and used:
            power = int(node.exp)
            degree = parts[0][0] * power
            terms = comb(parts[0][1] + power - 1, min(power, MOST_DEGREE))
        else:
            return 0, 1, frozenset()
        return degree, min(terms, comb(degree + len(used), len(used))), used

    for polynomial in (expression, *(e.exp for e in expression.atoms(sympy.exp))):
        degree, terms, _ = size(polynomial)
        if degree > MOST_DEGREE:
            raise WaveFunctionError(
                f"the polynomial has degree {degree} as it is written; the limit is {MOST_DEGREE}"
            )
        if terms > MOST_TERMS:
            raise WaveFunctionError(
                f"the polynomial may expand to {terms:,} terms; the limit is {MOST_TERMS:,}. A "
                "factor that is symmetric in each axis can be left out, and multiplies every Φ_i"
            )
