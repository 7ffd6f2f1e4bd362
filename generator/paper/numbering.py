"""The general factorisation for (3, 3), renumbered and rescaled to match the paper."""

from dataclasses import replace
from fractions import Fraction
from functools import cache
from math import prod

from generator.derive.factorisation import Factorisation, Shape, factorise
from generator.derive.group import Permutation, compose, elements, irreps, sign
from generator.derive.harmonics import harmonic_matrix
from generator.derive.linear import fraction
from generator.paper import conventions, polynomials


def orbit() -> list[tuple[Permutation, ...]]:
    return [tuple(conventions.ORDERS[int(n)] for n in pair) for pair in conventions.ORBIT.split()]


@cache
def paper_factorisation() -> Factorisation:
    general = factorise(3, 3)
    # Each shape is the only one with its degrees in x, y and z, so one coefficient fixes its scale.
    by_degrees = {shape.degrees: shape for shape in general.shapes}
    shapes = []
    for polynomial in polynomials.shapes():
        shape = by_degrees.pop(polynomials.degrees(polynomial))
        scale = fraction(polynomial.LC) / _coefficient(shape, polynomial.LM)
        shapes.append(replace(shape, scale=scale))
    blocks = [tuple(conventions.IRREPS[letter] for letter in name) for name in conventions.BLOCKS]
    return replace(general, orbit=orbit(), blocks=blocks, shapes=shapes)


def _coefficient(shape: Shape, monomial: tuple[int, ...]) -> Fraction:
    def factor(axis: int, row: int) -> Fraction:
        entry = harmonic_matrix(shape.block[axis]).cartesian[row][shape.columns[axis]]
        return entry.get(monomial[3 * axis : 3 * axis + 3], Fraction(0))

    return sum(
        (c * prod(map(factor, range(3), rows)) for rows, c in shape.tensor.items()), Fraction(0)
    )


@cache
def _character(letter: str, order: Permutation) -> int:
    return irreps(3)[conventions.IRREPS[letter]].character(order)


def chi() -> list[list[int]]:
    """The characters of S_3 × S_3 on the orbit."""
    return [[prod(map(_character, name, v)) for v in orbit()] for name in conventions.CHARACTERS]


def eta() -> list[list[int]]:
    """η̄: the projector on the irreps of a block, applied to an antisymmetric function."""

    def entry(name: str, orders: tuple[Permutation, ...]) -> int:
        size = prod(_character(letter, (0, 1, 2)) for letter in name)
        total = sum(
            sign(g) * prod(map(_character, name, (g, *(compose(order, g) for order in orders))))
            for g in elements(3)
        )
        return size * total // len(elements(3))

    return [[entry(name, orders) for orders in orbit()] for name in conventions.BLOCKS]
