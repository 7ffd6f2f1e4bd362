"""The symmetric group and its irreducible representations, in Young's seminormal form.

A permutation is an order: x∘p holds x[p[0]], x[p[1]], … An irrep R is set up so that a column of
functions h that carries it satisfies h(x∘p) = R(p) h(x).
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations

from generator.derive.linear import Sparse, combine, identity

Permutation = tuple[int, ...]
Partition = tuple[int, ...]
Tableau = tuple[int, ...]  # the row in which each number stands


def elements(size: int) -> list[Permutation]:
    """All permutations, in lexicographic order."""
    return list(permutations(range(size)))


def sign(order: Permutation) -> int:
    return -1 if sum(a > b for a, b in combinations(order, 2)) % 2 else 1


def compose(first: Permutation, second: Permutation) -> Permutation:
    """The order of (x∘first)∘second."""
    return tuple(first[i] for i in second)


def swap(items: tuple[int, ...], k: int) -> tuple[int, ...]:
    """`items` with places k and k + 1 exchanged."""
    return (*items[:k], items[k + 1], items[k], *items[k + 2 :])


def partition_of(tableau: Tableau) -> Partition:
    return tuple(tableau.count(row) for row in range(max(tableau) + 1))


def conjugate(partition: Partition) -> Partition:
    return tuple(sum(length > column for length in partition) for column in range(partition[0]))


@dataclass(frozen=True, eq=False)
class Irrep:
    partition: Partition
    tableaux: list[Tableau]
    swaps: list[Sparse]  # the matrices of the exchanges of neighbours
    metric: list[Fraction]  # the diagonal g with RᵀgR = g

    @property
    def dimension(self) -> int:
        return len(self.tableaux)

    def matrix(self, order: Permutation) -> Sparse:
        for k in range(len(order) - 1):
            if order[k] > order[k + 1]:
                rest = self.matrix(swap(order, k))
                return [combine(row, rest) for row in self.swaps[k]]
        return identity(self.dimension)

    def character(self, order: Permutation) -> int:
        return int(sum(row.get(i, 0) for i, row in enumerate(self.matrix(order))))


@cache
def irreps(size: int) -> dict[Partition, Irrep]:
    """Every irrep of S_size, from the sign representation up to the trivial one."""
    tableaux: list[Tableau] = [(0,)]
    for _ in range(size - 1):
        tableaux = [
            (*tableau, row)
            for tableau in tableaux
            for row in range(max(tableau) + 2)
            if row == 0 or tableau.count(row) < tableau.count(row - 1)
        ]
    tableaux.sort(key=lambda tableau: tableau[::-1], reverse=True)
    return {
        partition: _irrep(partition, [t for t in tableaux if partition_of(t) == partition])
        for partition in sorted(set(map(partition_of, tableaux)))
    }


def _irrep(partition: Partition, tableaux: list[Tableau]) -> Irrep:
    swaps = [_swap_matrix(tableaux, k) for k in range(sum(partition) - 1)]
    metric = {0: Fraction(1)}
    while len(metric) < len(tableaux):
        for matrix in swaps:
            for i in list(metric):
                for j in matrix[i]:
                    metric.setdefault(j, metric[i] * matrix[i][j] / matrix[j][i])
    return Irrep(partition, tableaux, swaps, [metric[i] for i in range(len(tableaux))])


def _swap_matrix(tableaux: list[Tableau], k: int) -> Sparse:
    def content(tableau: Tableau, number: int) -> int:
        return tableau[:number].count(tableau[number]) - tableau[number]

    matrix = []
    for i, tableau in enumerate(tableaux):
        diagonal = Fraction(1, content(tableau, k + 1) - content(tableau, k))
        row = {i: diagonal}
        if abs(diagonal) != 1:
            row[tableaux.index(swap(tableau, k))] = 1 - diagonal
        matrix.append(row)
    return matrix
