"""One axis: a polynomial as a sum of harmonic polynomials times symmetric ones."""

from collections import defaultdict
from functools import cache
from itertools import combinations_with_replacement
from math import prod
from typing import Any

from sympy import QQ, Rational, ring
from sympy.polys.matrices import DomainMatrix

from pyshapes.kernels.library import definitions

Monomial = tuple[int, ...]
Label = tuple[tuple[int, ...], int, int]  # the irrep, and the row and column of its matrix A
Polynomial = dict[Monomial, Any]


def rational(text: str) -> Any:
    return QQ.from_sympy(Rational(text))


@cache
def harmonics(particles: int, dimensions: int) -> dict[Label, Polynomial]:
    """Those that the shapes of this system use."""
    if particles == 1:
        return {((1,), 0, 0): {(0,): QQ(1)}}
    return {
        (tuple(partition), i, j): {tuple(monomial): rational(c) for monomial, c in entry}
        for partition, rows in definitions()[f"n{particles}d{dimensions}"]["harmonics"]
        for i, row in enumerate(rows)
        for j, entry in enumerate(row)
    }


class Axis:
    """Works in Q[x_1 … x_N, e_1 … e_N], modulo the relations that make e_k elementary symmetric."""

    def __init__(self, particles: int, dimensions: int) -> None:
        n = self.particles = particles
        self.ring, *variables = ring([f"{letter}{k}" for letter in "xe" for k in range(n)], QQ)
        x, e = variables[:n], [self.ring.one, *variables[n:]]
        # A Gröbner basis, with leading terms x_k^k.
        self.relations = [
            sum(
                (-1) ** j * e[j] * sum(map(prod, combinations_with_replacement(x[k - 1 :], k - j)))
                for j in range(k + 1)
            )
            for k in range(1, n + 1)
        ]
        # In 1D the only shape is Δ, and an antisymmetric polynomial is a multiple of it.
        self.reduced: dict[int, dict[Label, Any]] = defaultdict(dict)
        for label, polynomial in harmonics(particles, dimensions).items():
            self.reduced[sum(next(iter(polynomial)))][label] = self._reduce(polynomial)
        self._solvers = {degree: self._solver(basis) for degree, basis in self.reduced.items()}
        self._expansions: dict[Monomial, dict[Label, Polynomial]] = {}

    def expand(self, monomial: Monomial) -> dict[Label, Polynomial]:
        """The coefficient of each harmonic polynomial, as a polynomial in the e_k."""
        if monomial not in self._expansions:
            n, rest, expansion = self.particles, self._reduce({monomial: QQ(1)}), {}
            for degree in sorted(self.reduced, reverse=True):
                top = [(m, c) for m, c in rest.items() if sum(m[:n]) == degree]
                for label, row in self._solvers[degree].items():
                    coefficient = self.ring.zero
                    for m, c in top:
                        coefficient += self.ring({(0,) * n + m[n:]: c * row.get(m[:n], 0)})
                    if coefficient:
                        rest -= coefficient * self.reduced[degree][label]
                        expansion[label] = {m[n:]: c for m, c in coefficient.items()}
            self._expansions[monomial] = expansion
        return self._expansions[monomial]

    def _reduce(self, polynomial: Polynomial) -> Any:
        padding = (0,) * self.particles
        return self.ring({m + padding: c for m, c in polynomial.items()}).rem(self.relations)

    def _solver(self, basis: dict[Label, Any]) -> dict[Label, Polynomial]:
        """Inverts the matrix that the harmonics of one degree have where every e_k is 0."""
        n = self.particles
        monomials = sorted({m for h in basis.values() for m in h if not any(m[n:])})
        rows = [[h.get(m, QQ(0)) for h in basis.values()] for m in monomials]
        inverse = DomainMatrix(rows, (len(rows), len(basis)), QQ).inv().to_list()
        return {
            label: {m[:n]: c for m, c in zip(monomials, row, strict=True)}
            for label, row in zip(basis, inverse, strict=True)
        }


axis = cache(Axis)
