"""Contracted Gaussian shells, their angular parts and their overlaps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import comb, factorial, sqrt
from typing import Literal

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals, slices
from pyshapes.core.errors import WaveFunctionError
from pyshapes.orbitals.primitives import Powers, Primitives, monomials, norms

Order = Literal["Molden", "Gaussian"]

LETTERS = "SPDFGHIK"
MOST_PRIMITIVES = 20_000  # distinct Cartesian Gaussians; their overlaps cost the square of that

_WORKING_ENTRIES = 2**20  # held at once, which bounds the memory
_MOLDEN_ORDERS = {
    1: "x y z",
    2: "xx yy zz xy xz yz",
    3: "xxx yyy zzz xyy xxy xxz xzz yzz yyz xyz",
    4: "xxxx yyyy zzzz xxxy xxxz xyyy yyyz xzzz yzzz xxyy xxzz yyzz xxyz xyyz xyzz",
}


@dataclass(frozen=True, eq=False)
class Shell:
    """One contracted radial function on an atom, with its angular momentum."""

    atom: int
    degree: int
    exponents: Reals
    weights: Reals


def normalised(shell: Shell) -> Shell:
    """From weights of normalised primitives to those of plain ones, with which x^l has norm 1."""
    a, weights = shell.exponents, shell.weights
    overlaps = (2 * np.sqrt(np.outer(a, a)) / np.add.outer(a, a)) ** (shell.degree + 1.5)
    lengths = np.sqrt(weights @ overlaps @ weights) * norms(a, (shell.degree, 0, 0))
    return replace(shell, weights=weights / lengths)


def shell_size(degree: int, is_pure: bool) -> int:
    return 2 * degree + 1 if is_pure else (degree + 1) * (degree + 2) // 2


def powers_of(words: str) -> list[Powers]:
    return [(word.count("x"), word.count("y"), word.count("z")) for word in words.split()]


def file_order(degree: int, order: Order) -> list[Powers]:
    """Of a Cartesian shell. Gaussian's parts from Molden's at g; Molden has none beyond."""
    if degree in _MOLDEN_ORDERS and (degree < 4 or order == "Molden"):
        return powers_of(_MOLDEN_ORDERS[degree])
    return list(reversed(monomials(degree)))


@cache
def solid_harmonics(degree: int) -> Reals:
    """(monomials, m = 0, 1, -1, 2, ...), each with the norm of z^degree on a sphere."""
    place = {powers: n for n, powers in enumerate(monomials(degree))}
    result = np.zeros((len(place), 2 * degree + 1))
    for m in range(degree + 1):
        scale = sqrt((2 - (m == 0)) * factorial(degree - m) / factorial(degree + m)) / 2**degree
        # (x + iy)^m times the mth derivative of Legendre's polynomial, made homogeneous with r².
        for k in range((degree - m) // 2 + 1):
            legendre = (-1) ** k * comb(degree, k) * comb(2 * degree - 2 * k, degree)
            legendre *= factorial(degree - 2 * k) // factorial(degree - 2 * k - m)
            for a, b, c in monomials(k):
                term = scale * legendre * comb(k, a) * comb(k - a, b)
                for j in range(m + 1):
                    row = place[2 * a + m - j, 2 * b + j, 2 * c + degree - 2 * k - m]
                    result[row, max(0, 2 * m - 1 + j % 2)] += term * comb(m, j) * (-1) ** (j // 2)
    return result


def harmonics_by_m(degree: int, ms: Sequence[int]) -> Reals:
    """Those of `solid_harmonics` with these m. A negative one has the sine."""
    return solid_harmonics(degree)[:, [2 * abs(m) - (m > 0) for m in ms]]


def orca_harmonics(degree: int) -> Reals:
    """`solid_harmonics` as ORCA has them, with the opposite sign for |m| = 3 and 4."""
    m = (np.arange(2 * degree + 1) + 1) // 2
    return np.asarray(solid_harmonics(degree) * np.where((m == 3) | (m == 4), -1, 1))


class CartesianBasis:
    """Each shell's Σ weight · exp(-exponent r²), times each monomial of its degree."""

    def __init__(self, shells: Sequence[Shell], positions: Reals) -> None:
        functions = [(shell, powers) for shell in shells for powers in monomials(shell.degree)]
        columns = (np.broadcast_arrays(s.atom, s.exponents, *p, s.weights) for s, p in functions)
        rows = np.concatenate(list(map(np.column_stack, columns)))
        lengths = [len(shell.exponents) for shell, _ in functions]
        self._functions = np.repeat(np.arange(len(lengths)), lengths)
        self._starts = np.cumsum([0, *lengths[:-1]])
        keys, places = np.unique(rows[:, :5], axis=0, return_inverse=True)
        require_size(len(keys))
        self._places, self._weights = places.ravel(), rows[:, 5:]
        self._gaussians = positions[keys[:, 0].astype(int)], keys[:, 1], keys[:, 2:].astype(np.intp)

    @cached_property
    def overlaps(self) -> Reals:
        bare = Primitives(*self._gaussians, np.zeros((len(self._gaussians[0]), 0)))
        half = np.zeros((len(self._starts),) * 2)
        for block in bare.half_of_pairs():
            functions, weights = self._contraction_of(block.rows)
            by_gaussian = np.zeros((len(bare.exponents), len(functions)))
            by_gaussian[block.columns] = block.integrals().T @ weights
            half[functions] += self._contracted(by_gaussian).T
        return half + half.T

    def coefficients(self, angular: Sequence[Reals], columns: Array) -> Array:
        """From those of the functions that `angular` makes of each shell's monomials."""
        blocks = np.split(columns, np.cumsum([matrix.shape[1] for matrix in angular])[:-1])
        return np.concatenate(
            [matrix @ block for matrix, block in zip(angular, blocks, strict=True)]
        )

    def orbitals(self, coefficients: Array) -> Primitives:
        order = np.argsort(self._places, kind="stable")
        starts = np.flatnonzero(np.diff(self._places[order], prepend=-1))
        functions, weights = self._functions[order], self._weights[order]
        result = np.empty((len(starts), coefficients.shape[1]), np.result_type(coefficients, float))
        for batch in slices(coefficients.shape[1], _WORKING_ENTRIES // len(order)):
            result[:, batch] = _sums(coefficients[functions, batch] * weights, starts)
        return Primitives(*self._gaussians, result)

    def _contraction_of(self, gaussians: Integers) -> tuple[Integers, Reals]:
        """The functions that hold any of these Gaussians, and (gaussians, functions) weights."""
        rows = np.full(len(self._gaussians[0]), -1)
        rows[gaussians] = np.arange(len(gaussians))
        terms = np.flatnonzero(rows[self._places] >= 0)
        functions, columns = np.unique(self._functions[terms], return_inverse=True)
        weights = np.zeros((len(gaussians), len(functions)))
        np.add.at(weights, (rows[self._places[terms]], columns), self._weights[terms, 0])
        return functions, weights

    def _contracted(self, matrix: Reals) -> Reals:
        """Its rows, which belong to the Gaussians, summed into those of the functions."""
        return _sums(matrix[self._places] * self._weights, self._starts)


def _sums(rows: Array, starts: Integers) -> Array:
    """As `np.add.reduceat`, which is several times slower over long rows."""
    lengths = np.diff(starts, append=len(rows))
    sums = rows[starts]
    for step in range(1, lengths.max(initial=0)):
        longer = np.flatnonzero(lengths > step)
        sums[longer] += rows[starts[longer] + step]
    return sums


def require_size(primitives: int) -> None:
    if primitives > MOST_PRIMITIVES:
        raise WaveFunctionError(
            f"its basis has {primitives:,} Cartesian Gaussians; the limit is {MOST_PRIMITIVES:,}"
        )
