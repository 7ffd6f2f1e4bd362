"""The distinct traces that the reduced weights of one piece need, and the weights as their sums.

A piece is X = (core projectors) ⊗ (active matrix), antisymmetrised. With the antisymmetriser A,
a block's projector P gives tr(X A P), a sum of the traces tr[X (ρ, σ, τ)].
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

from pyshapes.contraction.overlaps import Permutation, symmetric_group
from pyshapes.core.arrays import Reals
from pyshapes.core.characters import character, cycle_lengths, dimension, sign
from pyshapes.kernels.labels import ordered_blocks


@dataclass(frozen=True)
class Traces:
    orders: tuple[tuple[Permutation, ...], ...]  # of the x's, the y's and the z's
    to_weights: Reals  # (blocks, traces), to be applied to the traces' real parts


@cache
def traces(size: int, active: int) -> Traces:
    """For `size` particles, of which the last `active` are in the active space."""
    group, times, inverse = symmetric_group(size)
    signs, core = np.array(list(map(sign, group))), size - active
    irreps = np.array(
        [
            [[dimension(irrep) * character(irrep, cycle_lengths(g)) for g in group] for irrep in b]
            for b in ordered_blocks(size, 3)
        ]
    )
    x, y, z = irreps[..., times].swapaxes(0, 1) / len(group)
    factors = np.einsum("p,bpx,bpy,bpz->xyzb", signs / len(group), x, y, z)

    # X is Hermitian, commutes with any order within each space, and changes sign with the active.
    within = [n for n, g in enumerate(group) if all(k < core for k in g[:core])]
    of_active = [n for n in within if group[n][:core] == group[0][:core]]
    columns: dict[tuple[int, ...], Reals] = {}
    seen: set[tuple[int, ...]] = set()
    for first in product(range(len(group)), repeat=3):
        if first in seen:
            continue
        # All the triples that have the same trace as this one, each with its sign.
        members = {
            tuple(times[a, times[times[g, triple], inverse[g]]].tolist()): signs[a]
            for triple, g, a in product((np.array(first), inverse[list(first)]), within, of_active)
        }
        columns[first] = list(members.values()) @ factors[tuple(np.transpose(list(members)))]
        seen.update(members)
    orders = tuple(tuple(group[n] for n in triple) for triple in columns)
    return Traces(orders, np.array(list(columns.values())).T)
