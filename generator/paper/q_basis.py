"""The Q-basis: combinations of shapes that carry irreps of the permutations of the axes."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import sympy

from generator.derive.group import Permutation, elements, irreps
from generator.derive.linear import Row, Sparse, combine, coordinates, fraction, transpose
from generator.paper import conventions, polynomials

_SWAP_XY, _SWAP_YZ = (1, 0, 2), (0, 2, 1)


@dataclass(frozen=True)
class QShape:
    weights: Row  # by shape
    irrep: str
    parity: int  # under x ↔ y


@cache
def axis_action(order: Permutation) -> Sparse:
    """Row i expands shape i, with its axes permuted, in the shapes."""
    shapes = polynomials.shapes()
    place = {polynomials.degrees(shape): i for i, shape in enumerate(shapes)}
    rows = []
    for shape in shapes:
        image = polynomials.rename_variables(shape, [3 * a + i for a in order for i in range(3)])
        target = place[polynomials.degrees(image)]
        rows.append({target: coordinates(image, [shapes[target]])[0]})
    return rows


def _multiplet(label: str, seed: int, sign: int, parity: int) -> list[QShape]:
    irrep = irreps(3)[conventions.IRREPS[label[0]]]
    projected = combine(
        {n: Fraction(sign * irrep.character(order)) for n, order in enumerate(elements(3))},
        [axis_action(order)[seed] for order in elements(3)],
    )
    mirrored = combine(projected, axis_action(_SWAP_XY))
    members = {parity: combine({0: Fraction(1), 1: Fraction(parity)}, [projected, mirrored])}
    if irrep.dimension == 2:
        # The partner is what y ↔ z adds. Ē is the transpose of E; the even member comes first.
        matrix = irrep.matrix(_SWAP_YZ)
        own = 0 if parity == 1 else 1
        row = (transpose(matrix) if label == "Ebar" else matrix)[own]
        image = combine(members[parity], axis_action(_SWAP_YZ))
        weights = {0: 1 / row[1 - own], 1: -row[own] / row[1 - own]}
        members[-parity] = combine(weights, [image, members[parity]])
    divisor = fraction(sympy.gcd([_content(weights) for weights in members.values()]))
    return [
        QShape({i: w / divisor for i, w in members[key].items()}, label, key)
        for key in sorted(members)
    ]


def _content(weights: Row) -> sympy.Rational:
    """The common divisor of the coefficients, as a polynomial in the harmonic polynomials."""
    shapes = polynomials.shapes_in_harmonics()
    return sympy.Add(*(sympy.Rational(w) * shapes[i] for i, w in weights.items())).primitive()[0]


@cache
def q_basis() -> list[QShape]:
    return [member for choice in conventions.MULTIPLETS for member in _multiplet(*choice)]
