"""The Fourier transform of S_N as a product of sparse matrices, one for each subgroup S_m.

A function on the group is f(p) = Σ R_λ(p)[j, k] c[λ, j, k]. Its values are listed in lexicographic
order; its coefficients by irrep, then j, then k.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import product
from math import factorial

from generator.derive.group import Tableau, elements, irreps, partition_of
from generator.derive.linear import Sparse, transpose

# The cosets not yet summed over, then the row and the column of a matrix element.
_Entry = tuple[tuple[int, ...], Tableau, Tableau]


@dataclass(frozen=True)
class Fourier:
    analysis: list[Sparse]  # from values to coefficients, in order of application
    synthesis: list[Sparse]


@cache
def fourier(size: int) -> Fourier:
    first: Tableau = (0,)
    entries: list[_Entry] = [
        (tuple(sorted(order[: m + 1]).index(order[m]) for m in range(1, size)), first, first)
        for order in elements(size)
    ]
    stages = []
    for level in range(2, size + 1):
        stage, entries = _sum_over_cosets(level, entries)
        stages.append(stage)
    normalisation = [
        Fraction(irrep.dimension, factorial(size)) * row / column
        for irrep in irreps(size).values()
        for row, column in product(irrep.metric, repeat=2)
    ]
    return Fourier(
        analysis=[*stages, [{n: factor} for n, factor in enumerate(normalisation)]],
        synthesis=[transpose(stage) for stage in reversed(stages)],
    )


def _sum_over_cosets(level: int, entries: list[_Entry]) -> tuple[Sparse, list[_Entry]]:
    """Build transforms over S_level from those over its cosets of S_(level − 1)."""
    place = {entry: n for n, entry in enumerate(entries)}
    leaders = [(*(i for i in range(level) if i != k), k) for k in range(level)]
    stage, results = [], []
    for cosets in sorted({cosets[1:] for cosets, _, _ in entries}):
        for irrep in irreps(level).values():
            columns = [transpose(irrep.matrix(leader)) for leader in leaders]
            for row, (n, column) in product(irrep.tableaux, enumerate(irrep.tableaux)):
                results.append((cosets, row, column))
                stage.append(
                    {
                        place[(k, *cosets), row[:-1], irrep.tableaux[middle][:-1]]: value
                        for k in range(level)
                        for middle, value in columns[k][n].items()
                        if partition_of(irrep.tableaux[middle][:-1]) == partition_of(row[:-1])
                    }
                )
    return stage, results
