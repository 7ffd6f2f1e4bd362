"""Integrals over two terms exp(−rᵀAr) sinh(γ·z), as IR values, without their factor π^(9/2).

A product of two terms is a difference of shifted Gaussians. Every integral is written as an even
part times sinh h plus an odd part times cosh h, so that nothing cancels as γ → 0.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, combinations_with_replacement
from typing import Any

from generator.derive.group import Permutation
from generator.ir.graph import Value, call

Vector = list[Any]
Matrix = list[Vector]

ENTRIES = list(combinations_with_replacement(range(3), 2))  # how a term stores A; γ follows
TERM_WIDTH = len(ENTRIES) + 3
HALF = Fraction(1, 2)

_INVERSE_ROOT_PI = Fraction("0.56418958354775628694807945156077258584405")


def permuted_places(order: Permutation) -> list[int]:
    """Where a term finds the numbers of its image under a permutation of the particles."""
    matrix = [ENTRIES.index((min(order[i], order[j]), max(order[i], order[j]))) for i, j in ENTRIES]
    return matrix + [len(ENTRIES) + i for i in order]


@dataclass(frozen=True)
class Term:
    numbers: Vector

    @property
    def matrix(self) -> Matrix:
        span = range(3)
        return [[self.numbers[ENTRIES.index((min(i, j), max(i, j)))] for j in span] for i in span]

    @property
    def shift(self) -> Vector:
        return self.numbers[len(ENTRIES) :]

    def permuted(self, order: Permutation) -> "Term":
        return Term([self.numbers[place] for place in permuted_places(order)])


def inner(left: Vector, right: Vector) -> Any:
    return sum(a * b for a, b in zip(left, right, strict=True))


def _apply(matrix: Matrix, vector: Vector) -> Vector:
    return [inner(row, vector) for row in matrix]


def _inverse(c: Matrix) -> tuple[Matrix, Value]:
    """C⁻¹ and det C^(−1/2), by Cholesky: cofactors lose far more digits on stiff matrices."""
    lower: Matrix = [[0] * 3 for _ in range(3)]
    inverse: Matrix = [[0] * 3 for _ in range(3)]
    for i in range(3):
        for j in range(i):
            lower[i][j] = (c[i][j] - inner(lower[i][:j], lower[j][:j])) * inverse[j][j]
        inverse[i][i] = call("rsqrt", c[i][i] - inner(lower[i][:i], lower[i][:i]))
        for j in range(i):
            inverse[i][j] = -inner(lower[i][:i], [row[j] for row in inverse[:i]]) * inverse[i][i]
    columns = [list(column) for column in zip(*inverse, strict=True)]
    root = inverse[0][0] * inverse[1][1] * inverse[2][2]
    return [[inner(a, b) for b in columns] for a in columns], root


class Pair:
    """With `in_limit`, each integral keeps only its leading order in the shifts."""

    def __init__(self, bra: Term, ket: Term, *, in_limit: bool = False) -> None:
        self.bra, self.ket, self.in_limit = bra, ket, in_limit
        total = Term([a + b for a, b in zip(bra.numbers, ket.numbers, strict=True)])
        self.inverse, self.axis_overlap = _inverse(total.matrix)
        self.volume = self.axis_overlap * self.axis_overlap * self.axis_overlap
        self.bra_mean = _apply(self.inverse, bra.shift)
        self.ket_mean = _apply(self.inverse, ket.shift)
        self.h = inner(self.bra_mean, ket.shift) * HALF
        self.sinh: Any = self.h
        self.cosh: Any = 1
        if not in_limit:
            growth = inner(self.bra_mean, bra.shift) + inner(self.ket_mean, ket.shift)
            both = call("hyperbolic", growth * Fraction(1, 4), self.h)
            self.sinh, self.cosh = both.member("sinh"), both.member("cosh")

    # The integrals below are to be multiplied by `volume`.

    def overlap(self) -> Any:
        return self.sinh

    def kinetic(self) -> Any:
        a, b = self.bra.matrix, self.ket.matrix
        trace = sum(inner(_apply(self.inverse, a[i]), b[i]) for i in range(3))
        u, v = _apply(b, self.bra_mean), _apply(a, self.ket_mean)
        even = 3 * trace - (0 if self.in_limit else (inner(u, u) + inner(v, v)) * HALF)
        return even * self.sinh + inner(u, v) * self.cosh

    def attraction(self) -> Any:
        return self._coulomb([[int(k == i) for k in range(3)] for i in range(3)])

    def repulsion(self) -> Any:
        pairs = combinations(range(3), 2)
        return self._coulomb([[(k == i) - (k == j) for k in range(3)] for i, j in pairs])

    def angular_momentum(self) -> Any:
        """L², from L₊ and L₋, which act on sinh(γ·z) alone."""
        return 2 * self.h * self.cosh

    def _coulomb(self, distances: Matrix) -> Any:
        total: Any = 0
        for w in distances:
            reach = call("rsqrt", inner(w, _apply(self.inverse, w)))
            a, b = (inner(w, mean) * reach * HALF for mean in (self.bra_mean, self.ket_mean))
            even: Any
            if self.in_limit:
                even, odd = 1, a * b * Fraction(-2, 3)
            else:
                boys = call("boys", a * a + b * b, 2 * a * b)
                even, odd = boys.member("even0"), boys.member("odd0")
            total = total + reach * (even * self.sinh + odd * self.cosh)
        # As a node: a lazy factor this long would spread through every constant.
        return total * Value(self.h.graph, self.h.graph.value(2 * _INVERSE_ROOT_PI).settled())
