"""Exact linear algebra on sparse rows of fractions, by way of sympy's DomainMatrix."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product
from math import lcm, prod
from typing import Any

from sympy import QQ
from sympy.polys.matrices import DomainMatrix

Row = dict[int, Fraction]
Sparse = list[Row]


def fraction(number: Any) -> Fraction:
    """A sympy rational as a Fraction."""
    return Fraction(int(number.numerator), int(number.denominator))


def rational(number: Fraction | int) -> Any:
    """A Fraction as an element of sympy's QQ."""
    return QQ.dtype(number.numerator, number.denominator)


def _matrix(rows: Sequence[Mapping[int, Fraction | int]], columns: int) -> DomainMatrix:
    kept = ({j: rational(v) for j, v in row.items() if v} for row in rows)
    return DomainMatrix({i: row for i, row in enumerate(kept) if row}, (len(rows), columns), QQ)


def _rows(matrix: DomainMatrix) -> Sparse:
    entries = matrix.to_sdm()
    return [{j: fraction(v) for j, v in sorted(entries[i].items())} for i in sorted(entries)]


def echelon(rows: Sequence[Row], columns: int) -> Sparse:
    """The reduced echelon basis of the row space: unique, so it can serve as a convention."""
    return _rows(_matrix(rows, columns).rref(method="GJ")[0])


def null_space(rows: Sequence[Mapping[int, Fraction | int]], columns: int) -> Sparse:
    """The reduced echelon basis of the solutions of rows · v = 0."""
    reduced, pivots = _matrix(rows, columns).rref(method="GJ")
    return echelon(_rows(reduced.nullspace_from_rref(pivots)), columns)


def invert(rows: Sequence[Row]) -> Sparse:
    return _rows(_matrix(rows, len(rows)).inv())


def transpose(rows: Sequence[Row], columns: int | None = None) -> Sparse:
    result: Sparse = [{} for _ in range(len(rows) if columns is None else columns)]
    for i, row in enumerate(rows):
        for j, value in row.items():
            result[j][i] = value
    return result


def combine(weights: Row, rows: Sequence[Row]) -> Row:
    """Σ weights[i] · rows[i]."""
    total: Row = {}
    for i, weight in weights.items():
        for j, value in rows[i].items():
            total[j] = total.get(j, 0) + weight * value
    return {j: value for j, value in sorted(total.items()) if value}


def chained(stages: Sequence[Sparse]) -> Sparse:
    """The one matrix that does what these do in turn."""
    return reduce(lambda done, stage: [combine(row, done) for row in stage], stages)


def identity(size: int) -> Sparse:
    return [{i: Fraction(1)} for i in range(size)]


def _integer_kronecker(factors: Sequence[Sparse]) -> tuple[list[dict[int, int]], int]:
    """A Kronecker product over a common denominator, since fractions are slow."""
    result, denominator = [{0: 1}], 1
    for factor in factors:
        scale = lcm(*(value.denominator for row in factor for value in row.values()))
        rows = [{j: int(value * scale) for j, value in row.items()} for row in factor]
        result = [
            {i * len(rows) + j: a * b for i, a in left.items() for j, b in right.items()}
            for left, right in product(result, rows)
        ]
        denominator *= scale
    return result, denominator


def common_eigenvectors(
    tensors: Iterable[Sequence[Sparse]], sizes: Sequence[int], eigenvalue: int
) -> Sparse:
    """The vectors that each of several Kronecker products multiplies by `eigenvalue`."""
    equations = [
        {**row, i: row.get(i, 0) - eigenvalue * denominator}
        for rows, denominator in map(_integer_kronecker, tensors)
        for i, row in enumerate(rows)
    ]
    return null_space(equations, prod(sizes))


def relations(vectors: Sequence[Mapping[Any, Any]]) -> Sparse:
    """The linear relations among vectors given as mappings, such as sympy ring elements."""
    equations: dict[Any, Row] = {}
    for i, vector in enumerate(vectors):
        for key, value in vector.items():
            equations.setdefault(key, {})[i] = fraction(value)
    return null_space(list(equations.values()), len(vectors))


def coordinates(vector: Mapping[Any, Any], basis: Sequence[Mapping[Any, Any]]) -> Row:
    """The coefficients of `vector` in `basis`."""
    found = relations([vector, *basis])
    if len(found) != 1 or 0 not in found[0]:
        raise ArithmeticError("the vector has no unique expansion in this basis")
    return {i - 1: -value for i, value in found[0].items() if i}
