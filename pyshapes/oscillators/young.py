"""Irreps of the permutations in Young's orthogonal form, and their antisymmetric products.

A standard tableau is written as the row of each particle's box. The content of a box is its column
minus its row. It is the eigenvalue of the Jucys–Murphy element X_k, the sum of the exchanges of
particle k with those before it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.characters import Partition, antisymmetric_copies

Tableau = tuple[int, ...]
Irrep = tuple[Partition, ...]  # one partition for each spin that has particles

EITHER_SIGN = 0  # of a branch that does not fix what exchanging its pair does
_FEW_NUMBERS = 2**12  # which small irreps share, since seeding a generator is slow beside them


@cache
def tableaux(partition: Partition) -> tuple[Tableau, ...]:
    """The standard ones, which number the rows of the irrep."""
    if not partition:
        return ((),)
    standard: list[Tableau] = []
    for row, length in enumerate(partition):
        if row + 1 == len(partition) or partition[row + 1] < length:
            shortened = (*partition[:row], length - 1, *partition[row + 1 :])
            smaller = tuple(filter(None, shortened))
            standard += [(*tableau, row) for tableau in tableaux(smaller)]
    return tuple(sorted(standard))


def shape_of(tableau: Tableau) -> Partition:
    return tuple(tableau.count(row) for row in range(len(set(tableau))))


def content(tableau: Tableau, particle: int) -> int:
    row = tableau[particle]
    return tableau[:particle].count(row) - row


@cache
def exchange(partition: Partition, k: int) -> Reals:
    """The matrix that exchanges particles k and k + 1, by Young's formula."""
    rows = tableaux(partition)
    matrix = np.zeros((len(rows), len(rows)))
    for i, tableau in enumerate(rows):
        distance = content(tableau, k + 1) - content(tableau, k)
        matrix[i, i] = 1 / distance
        if abs(distance) > 1:
            swapped = (*tableau[:k], tableau[k + 1], tableau[k], *tableau[k + 2 :])
            matrix[i, rows.index(swapped)] = np.sqrt(1 - 1 / distance**2)
    return matrix


def first_rows(exchanges: Sequence[Any], partition: Partition, size: int, copies: int) -> Reals:
    """(size, copies): the first row of each copy of an irrep, in a representation of that size.

    Any orthonormal basis of those rows would do, but saved states refer to this one. So it is made
    from fixed numbers, by steps that have no free choices.
    """
    count = size * copies
    vectors = _fixed_numbers(max(count, _FEW_NUMBERS))[:count].reshape(size, copies)
    tableau = tableaux(partition)[0]
    for k in range(1, len(tableau)):
        for other in _contents_of_free_corners(shape_of(tableau[:k])):
            if other != content(tableau, k):
                vectors = _jucys_murphy(exchanges, k, vectors) - other * vectors
    orthonormal, triangle = np.linalg.qr(vectors)
    return np.asarray(orthonormal * np.sign(triangle.diagonal()))


@lru_cache(1)
def _fixed_numbers(count: int) -> Reals:
    """From a generator whose stream NumPy has promised never to change."""
    return np.random.RandomState(0).random_sample(count) - 0.5


def all_rows(exchanges: Sequence[Any], partition: Partition, first: Reals) -> Reals:
    """(rows, size, copies). Each row follows from an earlier one, by Young's formula."""
    rows = [first]
    for new in range(1, len(tableaux(partition))):
        k = next(k for k in range(len(exchanges)) if exchange(partition, k)[new, :new].any())
        matrix = exchange(partition, k)
        old = int(np.flatnonzero(matrix[new])[0])
        rows.append((exchanges[k] @ rows[old] - matrix[old, old] * rows[old]) / matrix[old, new])
    return np.array(rows)


def _contents_of_free_corners(partition: Partition) -> list[int]:
    lengths = (*partition, 0)
    return [n - row for row, n in enumerate(lengths) if row == 0 or lengths[row - 1] > n]


def _jucys_murphy(exchanges: Sequence[Any], k: int, vectors: Reals) -> Reals:
    exchanged = exchanges[k - 1] @ vectors
    if k == 1:
        return np.asarray(exchanged)
    return np.asarray(exchanges[k - 1] @ _jucys_murphy(exchanges, k - 1, exchanged) + exchanged)


def kronecker(factors: Sequence[Any]) -> Any:
    """The product of arrays, in which the indices of the last run fastest."""
    return reduce(np.kron, factors)


@cache
def couplings(irreps: tuple[Irrep, ...]) -> Reals:
    """(couplings, rows along x, rows along y, …): orthonormal antisymmetric products of irreps.

    With two spins, the couplings and rows of the down spin run fastest.
    """
    by_spin = [_couplings_of_one_spin(partitions) for partitions in zip(*irreps, strict=True)]
    return np.asarray(kronecker(by_spin))


@cache
def _couplings_of_one_spin(partitions: tuple[Partition, ...]) -> Reals:
    particles = sum(partitions[0])
    sizes = [len(tableaux(partition)) for partition in partitions]
    if particles < 2:
        return np.ones((1, *sizes))
    copies = antisymmetric_copies(partitions)
    if not copies:
        return np.zeros((0, *sizes))
    exchanges = [
        kronecker([exchange(partition, k) for partition in partitions])
        for k in range(particles - 1)
    ]
    vectors = first_rows(exchanges, (1,) * particles, prod(sizes), copies)
    return vectors.T.reshape(copies, *sizes)


@dataclass(frozen=True, eq=False)
class Branch:
    """The part of an irrep that has a given symmetry once some particles are set apart."""

    irrep: Irrep
    spectators: Irrep  # the symmetry of the other particles
    sign: int  # from exchanging two like particles that are set apart, or else `EITHER_SIGN`
    rows: Reals  # (rows of `irrep`, rows of `spectators`)

    @property
    def symmetry(self) -> tuple[Irrep, int]:
        return self.spectators, self.sign


@cache
def branches(irrep: Irrep, apart: tuple[int, ...], is_pair: bool) -> tuple[Branch, ...]:
    """With the last `apart` particles of each spin set apart. They span the irrep."""
    by_spin = []
    for partition, count in zip(irrep, apart, strict=True):
        if is_pair and count == 2:
            by_spin.append(_branches_of_a_like_pair(partition))
        else:
            by_spin.append(_branches_by_ending(partition, count))
    return tuple(
        Branch(
            irrep,
            spectators=tuple(part.spectators[0] for part in parts),
            sign=sum(part.sign for part in parts),
            rows=kronecker([part.rows for part in parts]),
        )
        for parts in product(*by_spin)
    )


def _branches_by_ending(partition: Partition, count: int) -> list[Branch]:
    """Tableaux whose last `count` boxes agree are the rows of one irrep of the other particles."""
    rows = tableaux(partition)
    kept = sum(partition) - count
    by_ending: dict[Tableau, list[int]] = {}
    for number, tableau in enumerate(rows):
        by_ending.setdefault(tableau[kept:], []).append(number)
    identity = np.eye(len(rows))
    return [
        Branch(
            (partition,), (shape_of(rows[numbers[0]][:kept]),), EITHER_SIGN, identity[:, numbers]
        )
        for numbers in by_ending.values()
    ]


def _branches_of_a_like_pair(partition: Partition) -> list[Branch]:
    """The one or two endings that leave the same spectators, made even and odd in the pair."""
    by_spectators: dict[Irrep, list[Reals]] = {}
    for branch in _branches_by_ending(partition, 2):
        by_spectators.setdefault(branch.spectators, []).append(branch.rows)
    last_exchange = exchange(partition, sum(partition) - 2)
    adapted = []
    for spectators, endings in by_spectators.items():
        rows = np.stack(endings, axis=-1)
        signs, mixtures = np.linalg.eigh(rows[:, 0].T @ last_exchange @ rows[:, 0])
        for sign, mixture in zip(signs, mixtures.T, strict=True):
            adapted.append(Branch((partition,), spectators, round(sign), rows @ mixture))
    return adapted
