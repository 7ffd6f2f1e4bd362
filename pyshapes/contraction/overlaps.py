"""The distinct overlaps O(σ, τ) = ⟨Ψ|(1, σ, τ)Ψ⟩, and the weights as sums of them.

w(λ, μ, ν) = d_λ d_μ d_ν / N!³ · Σ sgn ρ · χ_λ(ρ) χ_μ(ρσ) χ_ν(ρτ) · O(σ, τ), over ρ, σ and τ.
Conjugating σ and τ together leaves O alone, and inverting both conjugates it.
"""

from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.characters import character, cycle_lengths, dimension, partitions
from pyshapes.kernels.labels import ordered_blocks

Permutation = tuple[int, ...]


@dataclass(frozen=True)
class Overlaps:
    pairs: tuple[tuple[Permutation, Permutation], ...]
    to_weights: Reals  # (blocks, pairs), to be applied to the overlaps' real parts


def symmetric_group(electrons: int) -> tuple[list[Permutation], Integers, Integers]:
    """Its members, the identity first; and by their numbers, their products and their inverses."""
    group = list(permutations(range(electrons)))
    table = np.array(group)
    digits = electrons ** np.arange(electrons)[::-1]
    product = np.searchsorted(table @ digits, table[:, table] @ digits)
    return group, product, product.argmin(axis=1)


@cache
def overlaps(electrons: int) -> Overlaps:
    """One (σ, τ) from each class of equal overlaps, with the coefficients of the whole class."""
    group, product, inverse = symmetric_group(electrons)
    conjugate = product[product, inverse[:, None]]  # [g, s] is g s g⁻¹
    irreps = partitions(electrons)
    classes = np.array([irreps.index(cycle_lengths(member)) for member in group])
    characters = np.array([[character(irrep, cycles) for cycles in irreps] for irrep in irreps])
    scaled = characters[:, classes] * [[dimension(irrep) / len(group)] for irrep in irreps]
    signed = scaled * characters[0, classes]  # the first irrep is the sign
    wanted = tuple(
        np.array([list(map(irreps.index, block)) for block in ordered_blocks(electrons, 3)]).T
    )

    pairs, columns = [], []
    unseen = np.ones(product.shape, dtype=bool)
    for y in range(len(group)):
        while unseen[y].any():
            z = int(unseen[y].argmax())
            before = np.count_nonzero(unseen)
            unseen[conjugate[:, y], conjugate[:, z]] = False
            unseen[conjugate[:, inverse[y]], conjugate[:, inverse[z]]] = False
            sums = (signed[:, None] * scaled[:, product[:, y]]) @ scaled[:, product[:, z]].T
            pairs.append((group[y], group[z]))
            columns.append(sums[wanted] * (before - np.count_nonzero(unseen)))
    return Overlaps(tuple(pairs), np.array(columns).T)
