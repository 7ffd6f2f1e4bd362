"""The numbers of shapes by degree, from a recurrence that needs no shape."""

from __future__ import annotations

from math import factorial
from typing import Literal, get_args

import sympy

from pyshapes.core.errors import nearest, whole_number

Statistics = Literal["fermions", "bosons"]

_MOST_PARTICLES = 30  # they take a second in 3D, and the time grows as their seventh power


def shape_polynomial(
    particles: int = 3, dimensions: int = 3, statistics: Statistics = "fermions"
) -> sympy.Poly:
    """The polynomial in q whose coefficient of qⁿ is the number of shapes of degree n.

    Its value at q = 1 is the number of all shapes, N!^(d − 1). That of two spins is the product of
    the two spins' own.

    Parameters
    ----------
    particles : int, default 3
        N, up to 30.
    dimensions : {1, 2, 3}, default 3
        d.
    statistics : {"fermions", "bosons"}, default "fermions"
        The shapes of bosons are the symmetric polynomials that generate all others.

    Returns
    -------
    sympy.Poly
        In the symbol q, with whole coefficients.

    Raises
    ------
    ValueError
        If an argument is out of range.

    Examples
    --------
    >>> from pyshapes import exact
    >>> exact.shape_polynomial(3, 3).as_expr()
    q**9 + 3*q**7 + 7*q**6 + 6*q**5 + 6*q**4 + 10*q**3 + 3*q**2
    >>> exact.shape_polynomial(2, 3, "bosons").as_expr()
    3*q**2 + 1
    """
    particles = whole_number(particles, "particles", 0, _MOST_PARTICLES)
    dimensions = whole_number(dimensions, "dimensions", 1, 3)
    if statistics not in get_args(Statistics):
        raise ValueError(
            f'statistics must be "fermions" or "bosons"; got {statistics!r}'
            + nearest(statistics, get_args(Statistics))
        )
    # At a q above every coefficient, these are the digits of the value. Whole numbers multiply far
    # faster than sympy's polynomials.
    bits = (factorial(particles) ** (dimensions - 1)).bit_length()
    value = _value_at(2**bits, particles, dimensions, -1 if statistics == "fermions" else 1)
    digits = [(value >> place) % 2**bits for place in range(0, value.bit_length(), bits)]
    return sympy.Poly(digits[::-1], sympy.Symbol("q"))


def _value_at(q: int, particles: int, dimensions: int, sign: int) -> int:
    """By n P_n = Σ_k sign^(k+1) C_k^d P_(n−k), with C_k = (1 − qⁿ) ⋯ (1 − q^(n−k+1))/(1 − q^k)."""
    values = [1]
    for n in range(1, particles + 1):
        total = 0
        numerator = 1
        for k in range(1, n + 1):
            numerator *= 1 - q ** (n - k + 1)
            total += sign ** (k + 1) * (numerator // (1 - q**k)) ** dimensions * values[n - k]
        values.append(total // n)
    return values[particles]
