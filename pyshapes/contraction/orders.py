"""The cheapest order in which to contract a network, by dynamic programming over its parts.

A part is a connected set of the network's tensors, as a bit mask. The best way to make it is the
best of its splits into two smaller parts. This is the method that opt_einsum's manual calls the
dynamic programming path; here the price is a model of time, which knows of blocks and shared parts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from pyshapes.contraction.costs import product_seconds
from pyshapes.core.arrays import Integers, Reals

_TIE = 1e-9  # relative; ties go by place, and not by the last bits of a sum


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
    """What the price of a part depends on, in arrays that are indexed by its mask."""

    sets: Reals  # of used orbitals that it carries
    assignments: Reals  # the pairs of sets in a join are the ratio of these, parts to whole
    share: Reals  # of the cost of joining it, which other networks help to bear
    most_legs: int

    @classmethod
    def plain(cls, tensors: int, most_legs: int) -> "Rules":
        """For a network that carries no sets of orbitals, and shares no parts."""
        ones = np.ones(2**tensors)
        return cls(ones, ones, ones, most_legs)


def ends_of(edges_by_tensor: Sequence[Sequence[int]], edges: int) -> Integers:
    """`Network.ends`, from the edges of each tensor."""
    ends = np.zeros(edges, np.intp)
    for tensor, its_edges in enumerate(edges_by_tensor):
        ends[list(its_edges)] |= 1 << tensor
    return ends


@cache
def member_counts(tensors: int) -> Integers:
    """For each mask, its number of tensors."""
    return np.asarray((np.arange(2**tensors)[:, None] >> np.arange(tensors) & 1).sum(axis=1))


def cheapest_splits(network: Network, rules: Rules) -> dict[int, int]:
    """For each connected part with few enough legs, one of the two that it is best made from."""
    members = member_counts(network.tensors)
    parts = np.arange(1, len(members))
    is_leg = _legs(parts, network.ends, members)
    few = np.flatnonzero(is_leg.sum(axis=1) <= rules.most_legs)
    few = few[_connected(parts[few], network.ends.tolist(), network.tensors)]
    parts, is_leg = parts[few], is_leg[few]

    # Every way to join two disjoint parts, a and b, into a third; all as places in `parts`.
    place = np.full(len(members), -1)
    place[parts] = np.arange(len(parts))
    a, b = np.nonzero(((parts[:, None] & parts) == 0) & (parts[:, None] < parts))
    whole = place[parts[a] | parts[b]]
    a, b, whole = a[whole >= 0], b[whole >= 0], whole[whole >= 0]
    seconds = _seconds_to_join(network, rules, parts, is_leg, (a, b, whole))

    sizes = members[parts[whole]]
    best = np.where(members[parts] == 1, 0, np.inf)
    splits: dict[int, int] = {}
    for size in np.unique(sizes):
        joins = np.flatnonzero(sizes == size)
        totals = seconds[joins] + best[a[joins]] + best[b[joins]]
        np.minimum.at(best, whole[joins], totals)
        joins = joins[totals <= best[whole[joins]] * (1 + _TIE)]
        splits.update(zip(parts[whole[joins]].tolist(), parts[a[joins]].tolist(), strict=True))
    return splits


def _seconds_to_join(
    network: Network,
    rules: Rules,
    parts: Integers,
    is_leg: Integers,
    joins: tuple[Integers, Integers, Integers],
) -> Reals:
    """A shared leg is one of both factors and not of their product, which gives its size."""
    a, b, whole = joins
    entries = np.exp(is_leg @ np.log(network.sizes))  # of one block
    sectors = np.exp(is_leg @ np.log(network.sectors))
    blocks = rules.sets[parts] * np.maximum(sectors / network.symmetries, 1)
    inner = np.sqrt(entries[a] * entries[b] / entries[whole])
    ways = rules.assignments[parts]
    pairs_of_sets = rules.sets[parts[whole]] * ways[whole] / (ways[a] * ways[b])
    pairs_of_sectors = np.sqrt(sectors[a] * sectors[b] * sectors[whole]) / network.symmetries**2
    terms = pairs_of_sets * np.maximum(pairs_of_sectors, 1)
    factors = blocks[a] * entries[a] + blocks[b] * entries[b]
    rows, columns = entries[a] / inner, entries[b] / inner
    seconds = product_seconds(rows, inner, columns, terms, factors, blocks[whole])
    return np.asarray(seconds * rules.share[parts[whole]])


def _legs(parts: Integers, ends: Integers, members: Integers) -> Integers:
    """(parts, edges): whether just one of the edge's ends is in the part."""
    return np.asarray(members[parts[:, None] & ends] == 1)


def _connected(parts: Integers, ends: Sequence[int], tensors: int) -> Integers:
    """Whether a flood from the lowest tensor of each part fills it."""
    neighbours = np.zeros(1, dtype=np.intp)
    for tensor in range(tensors):
        around = np.bitwise_or.reduce([mask for mask in ends if mask >> tensor & 1])
        neighbours = np.concatenate([neighbours, neighbours | around])
    reached = parts & -parts
    for _ in range(tensors - 1):
        reached = neighbours[reached] & parts
    return np.asarray(reached == parts)
