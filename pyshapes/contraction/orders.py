"""The cheapest order in which to contract a network, by dynamic programming over its parts.

A part is a set of the network's tensors, as a bit mask.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from pyshapes.contraction.costs import product_seconds
from pyshapes.core.arrays import Integers, Reals


@dataclass(frozen=True)
class Network:
    """Tensors joined by edges. An edge with one end is a leg of the result."""

    ends: Integers  # the mask of each edge's tensors
    sizes: Reals  # of each edge within a block
    sectors: Reals  # of each edge
    symmetries: int  # the order of the state's group of flips

    @property
    def tensors(self) -> int:
        return int(self.ends.max()).bit_length()


@dataclass(frozen=True)
class Rules:
    """For each part: how many sets of used orbitals it carries, and so on."""

    sets: Reals
    assignments: Reals  # the pairs of sets in a join are the ratio of these, parts to whole
    share: Reals  # of the cost of joining it, which other networks help to bear
    most_legs: int


@cache
def member_counts(tensors: int) -> Integers:
    return np.asarray((np.arange(2**tensors)[:, None] >> np.arange(tensors) & 1).sum(axis=1))


def cheapest_splits(network: Network, rules: Rules) -> dict[int, int]:
    """For each connected part with few enough legs, one of the two that it is best made from."""
    members = member_counts(network.tensors)
    parts = np.arange(1, len(members))
    is_leg = _legs(parts, network.ends, members)
    few = np.flatnonzero(is_leg.sum(axis=1) <= rules.most_legs)
    few = few[_connected(parts[few], network.ends.tolist(), network.tensors)]
    parts, is_leg = parts[few], is_leg[few]
    dense, sectors = (np.exp(is_leg @ np.log(n)) for n in (network.sizes, network.sectors))
    blocks = rules.sets[parts] * np.maximum(sectors / network.symmetries, 1)

    place = np.full(len(members), -1)
    place[parts] = np.arange(len(parts))
    a, b = np.nonzero((parts[:, None] & parts == 0) & (parts[:, None] < parts))
    whole = place[parts[a] | parts[b]]
    a, b, whole = a[whole >= 0], b[whole >= 0], whole[whole >= 0]
    inner = np.sqrt(dense[a] * dense[b] / dense[whole])
    ways = rules.assignments[parts]
    terms = (rules.sets[parts[whole]] * ways[whole] / (ways[a] * ways[b])) * np.maximum(
        np.sqrt(sectors[a] * sectors[b] * sectors[whole]) / network.symmetries**2, 1
    )
    factors = blocks[a] * dense[a] + blocks[b] * dense[b]
    own = product_seconds(dense[a] / inner, inner, dense[b] / inner, terms, factors, blocks[whole])
    own *= rules.share[parts[whole]]

    levels = members[parts[whole]]
    best = np.where(members[parts] == 1, 0, np.inf)
    splits: dict[int, int] = {}
    for level in np.unique(levels):
        rows = np.flatnonzero(levels == level)
        totals = own[rows] + best[a[rows]] + best[b[rows]]
        np.minimum.at(best, whole[rows], totals)
        # Ties go by place, not by the last bits of a sum.
        rows = rows[totals <= best[whole[rows]] * (1 + 1e-9)]
        splits.update(zip(parts[whole[rows]].tolist(), parts[a[rows]].tolist(), strict=True))
    return splits


def _legs(parts: Integers, ends: Integers, members: Integers) -> Integers:
    return np.asarray(members[parts[:, None] & ends] == 1)


def _connected(parts: Integers, ends: Sequence[int], tensors: int) -> Integers:
    neighbours = np.zeros(1, dtype=np.intp)
    for tensor in range(tensors):
        around = np.bitwise_or.reduce([mask for mask in ends if mask >> tensor & 1])
        neighbours = np.concatenate([neighbours, neighbours | around])
    reached = parts & -parts
    for _ in range(tensors - 1):
        reached = neighbours[reached] & parts
    return np.asarray(reached == parts)
