"""The characters of the symmetric group, and the blocks that they allow."""

from collections import Counter
from collections.abc import Sequence
from functools import cache
from itertools import combinations
from math import factorial, prod

import numpy as np

Partition = tuple[int, ...]

MOST_OF_ONE_SPIN = 6  # for weights; seven would have thousands of blocks, and of overlaps


@cache
def partitions(n: int) -> tuple[Partition, ...]:
    """In lexicographic order, from (1, 1 … 1) to (n,)."""
    if not n:
        return ((),)
    return tuple(
        (first, *rest)
        for first in range(1, n + 1)
        for rest in partitions(n - first)
        if not rest or rest[0] <= first
    )


@cache
def character(irrep: Partition, cycles: Partition) -> int:
    """On a permutation with these lengths of cycles, by the Murnaghan-Nakayama rule."""
    if not cycles:
        return 1
    # Taking a rim hook off the diagram moves one of these beads down to a free place.
    beads = {row + place for place, row in enumerate(reversed(irrep))}
    total = 0
    for bead in beads:
        if (target := bead - cycles[0]) >= 0 and target not in beads:
            rows = [b - place for place, b in enumerate(sorted(beads - {bead} | {target}))]
            passed = sum(target < other < bead for other in beads)
            total += (-1) ** passed * character(tuple(filter(None, reversed(rows))), cycles[1:])
    return total


def dimension(irrep: Partition) -> int:
    return character(irrep, (1,) * sum(irrep))


def class_size(cycles: Partition) -> int:
    fixing = prod(length**count * factorial(count) for length, count in Counter(cycles).items())
    return int(factorial(sum(cycles)) // fixing)


@cache
def antisymmetric_copies(irreps: tuple[Partition, ...]) -> int:
    """How often the product of these irreps holds the sign representation."""
    n = sum(irreps[0])
    return sum(
        class_size(cycles) * prod(character(irrep, cycles) for irrep in (*irreps, (1,) * n))
        for cycles in partitions(n)
    ) // factorial(n)


@cache
def blocks(particles: int, dimensions: int) -> tuple[tuple[Partition, ...], ...]:
    """An irrep for each axis, in lexicographic order."""
    irreps = partitions(particles)
    table = np.array([[character(irrep, cycles) for cycles in irreps] for irrep in irreps])
    # As in `antisymmetric_copies`, for all at once. The first irrep is the sign.
    terms = table[0] * [class_size(cycles) for cycles in irreps]
    for _ in range(dimensions):
        terms = terms[..., None, :] * table
    allowed = np.argwhere(terms.sum(axis=-1)).tolist()
    return tuple(tuple(irreps[number] for number in numbers) for numbers in allowed)


def sign(order: Sequence[int]) -> int:
    """Of the permutation that sorts it."""
    return -1 if sum(first > second for first, second in combinations(order, 2)) % 2 else 1


def cycle_lengths(permutation: Sequence[int]) -> Partition:
    lengths, left = [], set(permutation)
    while left:
        member, before = min(left), len(left)
        while member in left:
            left.remove(member)
            member = permutation[member]
        lengths.append(before - len(left))
    return tuple(sorted(lengths, reverse=True))
