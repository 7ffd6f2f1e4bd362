"""The antisymmetric states of a trap: a copy of an irrep along each axis, coupled to the sign.

Each lies in one block, so a weight is a sum of squared coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, reduce
from math import prod
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.characters import antisymmetric_copies
from pyshapes.kernels.systems import System
from pyshapes.oscillators import young
from pyshapes.oscillators.axis import lowest_degree, quanta_of_copies
from pyshapes.oscillators.stages import counting_up, tuples_within
from pyshapes.oscillators.young import Irrep

MOST_QUANTA = 200  # no case that converges at all needs more


def spin_sizes(system: System) -> tuple[int, ...]:
    """The particles of each spin that has any."""
    return tuple(filter(None, system.spins))


@cache
def irreps_of_blocks(system: System) -> tuple[tuple[Irrep, ...], ...]:
    """For each block, the irrep along each axis."""
    d = system.dimensions
    return tuple(tuple(block[axis::d] for axis in range(d)) for block in system.partitions)


@cache
def coupling_counts(system: System) -> Integers:
    """For each block, the ways in which its irreps couple to an antisymmetric whole."""
    by_spin = (zip(*irreps, strict=True) for irreps in irreps_of_blocks(system))
    return np.array([prod(map(antisymmetric_copies, spins)) for spins in by_spin], dtype=np.intp)


@cache
def lowest_degrees(system: System) -> Integers:
    """(blocks, d): the quanta along each axis of each block's simplest state."""
    return np.array([list(map(lowest_degree, irreps)) for irreps in irreps_of_blocks(system)])


@dataclass(frozen=True)
class Members:
    """What each state of a basis is made of."""

    blocks: Integers
    couplings: Integers
    copies: Integers  # (states, d), counted among the copies that have the axis's parity
    quanta: Integers  # (states, d)


@dataclass(frozen=True)
class Basis:
    """All states of one parity along each axis, in some blocks, with at most so many quanta.

    They are in the order of their quanta, so a smaller basis is the start of a larger one.
    """

    system: System
    parity: tuple[int, ...]
    quanta: int
    blocks: tuple[int, ...]

    def with_quanta(self, quanta: int) -> "Basis":
        return replace(self, quanta=quanta)

    @cached_property
    def shell_sizes(self) -> Integers:
        """The states with 0, 1, 2 … quanta, which are counted without being listed."""
        sizes = np.zeros(self.quanta + 1, dtype=np.intp)
        for block in self._blocks_in_reach:
            by_axis = [
                np.bincount(quanta, minlength=self.quanta + 1) for quanta in self.copies_of(block)
            ]
            sizes += (
                coupling_counts(self.system)[block] * reduce(np.convolve, by_axis)[: len(sizes)]
            )
        return sizes

    @property
    def size(self) -> int:
        return int(self.shell_sizes.sum())

    def copies_of(self, block: int) -> list[Integers]:
        """For each axis, the quanta of the copies of the block's irrep."""
        irreps = irreps_of_blocks(self.system)[block]
        pairs = zip(irreps, self.parity, strict=True)
        return [quanta_of_copies(irrep, parity, self.quanta) for irrep, parity in pairs]

    @cached_property
    def members(self) -> Members:
        """Within a shell they go by block, then by the copies, and then by the coupling."""
        d = self.system.dimensions
        tables = [np.zeros((0, 2 + 2 * d), dtype=np.intp)]
        for block in self._blocks_in_reach:
            by_axis = self.copies_of(block)
            copies = tuples_within(by_axis, self.quanta)
            quanta = [listed[column] for listed, column in zip(by_axis, copies.T, strict=True)]
            counts = np.full(len(copies), coupling_counts(self.system)[block])
            repeated = np.column_stack([copies, *quanta]).repeat(counts, axis=0)
            blocks = np.full(len(repeated), block)
            tables.append(np.column_stack([blocks, counting_up(counts), repeated]))
        table = np.concatenate(tables)
        table = table[np.argsort(table[:, 2 + d :].sum(axis=1), kind="stable")]
        return Members(table[:, 0], table[:, 1], table[:, 2 : 2 + d], table[:, 2 + d :])

    def places(self, blocks: Integers, couplings: Integers, copies: Integers) -> Integers:
        """The inverse of `members`."""
        order, keys = self._sorted_keys
        return np.asarray(order[np.searchsorted(keys, self._keys(blocks, couplings, copies))])

    def weights(self, vectors: Reals) -> Reals:
        """(vectors, blocks of the system), for the columns of (states, vectors)."""
        blocks, count = self.members.blocks, self.system.block_count
        sums = np.array([np.bincount(blocks, vector**2, count) for vector in vectors.T])
        return np.asarray(sums / sums.sum(axis=1, keepdims=True))

    def with_axes(self, order: Sequence[int], vectors: Reals) -> tuple["Basis", Reals]:
        """The same functions, with the old axis `order[a]` as their axis a."""
        irreps = irreps_of_blocks(self.system)
        images = blocks_with_axes(self.system, tuple(order))
        turned = replace(self, parity=tuple(self.parity[axis] for axis in order))
        members = self.members
        result = np.zeros_like(vectors)
        for block in np.unique(members.blocks).tolist():
            old = young.couplings(irreps[block]).transpose(0, *np.add(order, 1))
            new = young.couplings(irreps[images[block]])
            overlaps = new.reshape(len(new), -1) @ old.reshape(len(old), -1).T
            rows = np.flatnonzero(members.blocks == block)
            copies = members.copies[rows][:, order]
            places = turned.places(images[members.blocks[rows]], members.couplings[rows], copies)
            by_coupling = vectors[rows].reshape(-1, len(old), vectors.shape[1])
            result[places] = (overlaps @ by_coupling).reshape(len(rows), -1)
        return turned, result

    def __reduce__(self) -> tuple[Any, ...]:
        """Without the lists that it has made."""
        return Basis, (self.system, self.parity, self.quanta, self.blocks)

    @property
    def _blocks_in_reach(self) -> list[int]:
        degrees = lowest_degrees(self.system).sum(axis=1)
        return [block for block in self.blocks if degrees[block] <= self.quanta]

    @cached_property
    def _sorted_keys(self) -> tuple[Integers, Integers]:
        members = self.members
        keys = self._keys(members.blocks, members.couplings, members.copies)
        order = np.argsort(keys)
        return order, keys[order]

    def _keys(self, blocks: Integers, couplings: Integers, copies: Integers) -> Integers:
        most_copies = self.members.copies.max(axis=0, initial=0) + 1
        sizes = (self.system.block_count, *most_copies, coupling_counts(self.system).max())
        return np.asarray(np.ravel_multi_index((blocks, *copies.T, couplings), sizes))


@cache
def blocks_with_axes(system: System, order: tuple[int, ...]) -> Integers:
    """The block that each becomes, if the old axis `order[a]` is made the axis a."""
    irreps = irreps_of_blocks(system)
    numbers = {block: number for number, block in enumerate(irreps)}
    return np.array([numbers[tuple(block[axis] for axis in order)] for block in irreps])
