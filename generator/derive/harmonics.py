"""The harmonic polynomials of one axis, sorted into the matrices A_λ, and their inverses.

The harmonic polynomials are the derivatives of the Vandermonde form Δ. They hold each irrep λ as
many times as it has dimensions; those copies are the columns of A_λ. Kernels evaluate them in the
Jacobi coordinates J_k = Σ_{i<k} (x_i − x_k), which do not change when the cloud is moved.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations
from math import prod
from typing import Any

from sympy import QQ, ring
from sympy.polys.matrices import DomainMatrix

from generator.derive.coupling import antisymmetric_tensors
from generator.derive.group import Irrep, Partition, conjugate, irreps, swap
from generator.derive.linear import common_eigenvectors, echelon, fraction, rational

Polynomial = dict[tuple[int, ...], Fraction]
PolynomialMatrix = list[list[Polynomial]]


@dataclass(frozen=True)
class HarmonicMatrix:
    degrees: list[int]  # of the columns, ascending
    cartesian: PolynomialMatrix  # A_λ in x_0 … x_{N−1}
    jacobi: PolynomialMatrix  # A_λ in J_1 … J_{N−1}


@cache
def _spaces(size: int) -> list[list[Any]]:
    """A reduced echelon basis of the harmonics of each positive degree, from the highest down.

    Each element is the sum of one harmonic written twice, in x and in J. Carrying both forms
    through the derivation is far cheaper than substituting afterwards.
    """
    both, *variables = ring([f"x{i}" for i in range(size)] + [f"J{k}" for k in range(1, size)], QQ)
    x, jacobi = variables[:size], dict(enumerate(variables[size:], start=1))
    slopes = [{k: 1 if i < k else -k for k in jacobi if i <= k} for i in range(size)]
    centred = [sum(jacobi[k] * QQ(s, k * (k + 1)) for k, s in row.items()) for row in slopes]

    def derivative(h: Any, i: int) -> Any:
        return h.diff(x[i]) + sum(s * h.diff(jacobi[k]) for k, s in slopes[i].items())

    spaces = [[sum(prod(a - b for a, b in combinations(form, 2)) for form in (x, centred))]]
    for _ in range(size * (size - 1) // 2 - 1):
        spanning = [derivative(h, i) for h in spaces[-1] for i in range(size - 1)]
        monomials = sorted({monomial for h in spanning for monomial in h}, reverse=True)
        place = {monomial: n for n, monomial in enumerate(monomials)}
        rows = [{place[m]: fraction(c) for m, c in h.items()} for h in spanning]
        spaces.append(
            [
                both({monomials[n]: rational(c) for n, c in row.items()})
                for row in echelon(rows, len(monomials))
            ]
        )
    return spaces


def _copies(irrep: Irrep, basis: list[Any]) -> list[list[Any]]:
    """The columns of polynomials in the span of `basis` that carry `irrep`."""
    # In an echelon basis, the coordinates of a polynomial are its coefficients at the pivots.
    actions = [
        (matrix, [{b: fraction(h[m]) for b, h in enumerate(basis) if m in h} for m in swapped])
        for k, matrix in enumerate(irrep.swaps)
        for swapped in [[swap(h.LM, k) for h in basis]]
    ]
    columns = []
    for solution in common_eigenvectors(actions, [irrep.dimension, len(basis)], 1):
        column = [basis[0].ring.zero] * irrep.dimension
        for n, weight in solution.items():
            row, b = divmod(n, len(basis))
            column[row] = column[row] + basis[b] * rational(weight)
        columns.append(column)
    return columns


@cache
def harmonic_matrix(partition: Partition) -> HarmonicMatrix:
    """A_λ. In each degree, its first row is monic and in reduced echelon form (lexicographic)."""
    size = sum(partition)
    if len(partition) == 1:
        one = Fraction(1)
        return HarmonicMatrix([0], [[{(0,) * size: one}]], [[{(0,) * (size - 1): one}]])
    columns = [c for basis in _spaces(size)[::-1] for c in _copies(irreps(size)[partition], basis)]

    def form(variables: slice) -> PolynomialMatrix:
        return [
            [{m[variables]: fraction(c) for m, c in h.terms() if any(m[variables])} for h in row]
            for row in zip(*columns, strict=True)
        ]

    degrees = [sum(column[0].LM) for column in columns]
    return HarmonicMatrix(degrees, form(slice(size)), form(slice(size, None)))


@cache
def inverse_numerator(partition: Partition) -> PolynomialMatrix:
    """Δ · A_λ⁻¹, which is polynomial, in Jacobi coordinates.

    Pairing A_λ with the matrix of the conjugate irrep gives antisymmetric polynomials, so the
    product is Δ · B. B is triangular by degree with a constant diagonal, hence has a polynomial
    inverse. No pivoting is left for run time, and the only division is by Δ.
    """
    size = sum(partition)
    domain = QQ[tuple(f"J{k}" for k in range(1, size))]

    def matrix(entries: PolynomialMatrix) -> DomainMatrix:
        rows = [[domain.ring({m: rational(c) for m, c in h.items()}) for h in r] for r in entries]
        return DomainMatrix(rows, (len(rows), len(rows)), domain)

    partner = conjugate(partition)
    (tensor,) = antisymmetric_tensors((irreps(size)[partner], irreps(size)[partition]))
    span = range(irreps(size)[partition].dimension)
    constant = (0,) * (size - 1)
    pairing = [[{constant: tensor[i, j]} if (i, j) in tensor else {} for j in span] for i in span]
    dual = matrix(harmonic_matrix(partner).jacobi).transpose() * matrix(pairing)
    vandermonde = matrix(harmonic_matrix((1,) * size).jacobi).to_list()[0][0]
    paired = dual * matrix(harmonic_matrix(partition).jacobi)
    adjugate, determinant = paired.applyfunc(lambda h: h.exquo(vandermonde)).inv_den()
    return [
        [{m: fraction(c) for m, c in h.exquo(determinant).terms()} for h in row]
        for row in (adjugate * dual).to_list()
    ]
