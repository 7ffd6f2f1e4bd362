"""The harmonic polynomials x_klm, their syzygies, and the 36 shapes as derivatives."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from math import factorial, lcm, prod
from typing import Any

import sympy

from generator.derive.group import elements, sign
from generator.derive.linear import Row, coordinates, relations
from generator.paper import conventions

AXES = "xyz"
RING, *_GENERATORS = sympy.ring([f"{axis}{i}" for axis in AXES for i in (1, 2, 3)], sympy.QQ)
VARIABLES = {axis: _GENERATORS[3 * n : 3 * n + 3] for n, axis in enumerate(AXES)}

Term = tuple[str, ...]  # a product of harmonic polynomials, such as ("x212", "z121")


@cache
def harmonic(name: str) -> Any:
    """The determinant that defines a name such as "x212"."""

    def entry(row: int, column: int) -> Any:
        power = int(name[1 + column]) - row
        return VARIABLES[name[0]][column] ** power / factorial(power) if power >= 0 else RING.zero

    return sum(sign(order) * prod(map(entry, range(3), order)) for order in elements(3))


def factored(name: str) -> sympy.Expr:
    return harmonic(name).as_expr().factor()


def expand(term: Term) -> Any:
    return prod(map(harmonic, term), start=RING.one)


def terms_of_degree(degrees: dict[str, int], dependent: Sequence[str] = ()) -> list[Term]:
    """The products of one harmonic polynomial for each given axis, with the given degrees."""
    indices = [*dependent, *conventions.HARMONICS]
    choices = [
        [axis + index for index in indices if sum(map(int, index)) - 3 == degree]
        for axis, degree in degrees.items()
    ]
    return list(product(*choices))


def in_symbols(weights: Row, terms: Sequence[Term]) -> sympy.Expr:
    return sympy.Add(
        *(sympy.Rational(w) * prod(map(sympy.Symbol, terms[n])) for n, w in weights.items())
    )


def syzygies() -> list[sympy.Expr]:
    """The vanishing combinations of degree 1, 2 and 3, with coprime integer coefficients."""
    candidates = [terms_of_degree({"x": n}, conventions.DEPENDENT_HARMONICS) for n in (1, 2)]
    pairs = product(terms_of_degree({"x": 1}), terms_of_degree({"x": 2}))
    candidates.append([a + b for a, b in pairs] + terms_of_degree({"x": 3}))
    return [
        in_symbols(relation, terms) * lcm(*(weight.denominator for weight in relation.values()))
        for terms in candidates
        for relation in relations([expand(term) for term in terms])
    ]


def symmetrized_derivative(polynomial: Any, orders: str) -> Any:
    total = RING.zero
    for particle in range(3):
        term = polynomial
        for axis, order in zip(AXES, orders, strict=True):
            for _ in range(int(order)):
                term = term.diff(VARIABLES[axis][particle])
        total += term
    return total


@cache
def shapes() -> list[Any]:
    """S_0 … S_35, as polynomials in the nine coordinates."""
    result = []
    for factor, word in conventions.DERIVATIVES:
        shape = factor * expand(("x222", "y222", "z222"))
        for orders in word.split():
            shape = symmetrized_derivative(shape, orders)
        result.append(shape)
    return result


def degrees(shape: Any) -> tuple[int, ...]:
    return tuple(sum(shape.LM[start : start + 3]) for start in (0, 3, 6))


def in_harmonics(polynomial: Any, axes: str = AXES) -> sympy.Expr:
    """As a sum of products, each of one harmonic polynomial for each of these axes."""
    terms = terms_of_degree({axis: degrees(polynomial)[AXES.index(axis)] for axis in axes})
    return in_symbols(coordinates(polynomial, [expand(term) for term in terms]), terms)


@cache
def shapes_in_harmonics() -> list[sympy.Expr]:
    return list(map(in_harmonics, shapes()))


def rename_variables(polynomial: Any, sources: Sequence[int]) -> Any:
    """The polynomial with variable number sources[i] put in the place of variable number i."""
    places = sorted(range(9), key=sources.__getitem__)
    return RING({tuple(m[i] for i in places): c for m, c in polynomial.items()})
