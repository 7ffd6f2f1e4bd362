"""The antisymmetric states of a trap: a copy of an irrep along each axis, coupled to the sign.

Each lies in one block, so a weight is a sum of squared coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, reduce
from math import prod
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.characters import antisymmetric_copies
from pyshapes.kernels.systems import System
from pyshapes.oscillators import young
from pyshapes.oscillators.axis import all_irreps, copy_counts, lowest_degree, quanta_of_copies
from pyshapes.oscillators.stages import as_keys, counting_up, tuples_within
from pyshapes.oscillators.young import Irrep

MOST_QUANTA = 200  # no case that converges at all needs more
_COUNTED_AT_ONCE = 32  # shells, so that the bases of a run share one count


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

    def with_all_blocks(self) -> "Basis":
        return replace(self, blocks=tuple(range(self.system.block_count)))

    def joined(self, other: "Basis") -> "Basis":
        """The smallest that contains both, which have one parity."""
        blocks = tuple(sorted({*self.blocks, *other.blocks}))
        joined = replace(self, quanta=max(self.quanta, other.quanta), blocks=blocks)
        return next(basis for basis in (self, other, joined) if basis == joined)  # with its lists

    @cached_property
    def shell_sizes(self) -> Integers:
        """The states with 0, 1, 2 … quanta, which are counted without being listed."""
        most = _COUNTED_AT_ONCE * (1 + self.quanta // _COUNTED_AT_ONCE)
        return _shell_sizes(self.system, self.parity, self.blocks, most)[: self.quanta + 1]

    @cached_property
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
        system = self.system
        axes = [_copies_along_axis(spin_sizes(system), sign, self.quanta) for sign in self.parity]
        tuples = tuples_within([quanta for quanta, _, _ in axes], self.quanta)
        chosen = [table[:, column] for table, column in zip(axes, tuples.T, strict=True)]
        quanta, irreps, copies = np.stack(chosen, axis=-1)
        blocks = _block_numbers(system)[tuple(irreps.T)]
        counts = np.where(np.isin(blocks, self.blocks), coupling_counts(system)[blocks], 0)
        order = np.argsort(as_keys([quanta.sum(axis=1), blocks.clip(0), *copies.T]))
        rows = order.repeat(counts[order])
        return Members(blocks[rows], counting_up(counts[order]), copies[rows], quanta[rows])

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
        blocks = tuple(sorted(images[list(self.blocks)].tolist()))
        turned = replace(self, parity=tuple(self.parity[axis] for axis in order), blocks=blocks)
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


@lru_cache
def _copies_along_axis(sizes: tuple[int, ...], parity: int, most: int) -> Integers:
    """(3, copies), by rising quanta: those, the number of the irrep, and that of its copy."""
    by_irrep = [quanta_of_copies(irrep, parity, most) for irrep in all_irreps(sizes)]
    counts = np.array([len(quanta) for quanta in by_irrep])
    irreps = np.arange(len(counts)).repeat(counts)
    table = np.array([np.concatenate(by_irrep), irreps, counting_up(counts)])
    return np.asarray(table[:, np.argsort(table[0])])


@cache
def _block_numbers(system: System) -> Integers:
    """For the number of an irrep along each axis: their block, or −1."""
    irreps = all_irreps(spin_sizes(system))
    table = np.full((len(irreps),) * system.dimensions, -1)
    for number, block in enumerate(irreps_of_blocks(system)):
        table[tuple(map(irreps.index, block))] = number
    return table


@lru_cache
def _shell_sizes(
    system: System, parity: tuple[int, ...], blocks: tuple[int, ...], most: int
) -> Integers:
    has_parity = {sign: (-1) ** np.arange(most + 1) == sign for sign in (1, -1)}
    sizes = np.zeros(most + 1, dtype=np.intp)
    for block in blocks:
        pairs = zip(irreps_of_blocks(system)[block], parity, strict=True)
        by_axis = [copy_counts(irrep, most) * has_parity[sign] for irrep, sign in pairs]
        sizes += coupling_counts(system)[block] * reduce(np.convolve, by_axis)[: most + 1]
    return sizes


@cache
def blocks_with_axes(system: System, order: tuple[int, ...]) -> Integers:
    """The block that each becomes, if the old axis `order[a]` is made the axis a."""
    irreps = irreps_of_blocks(system)
    numbers = {block: number for number, block in enumerate(irreps)}
    return np.array([numbers[tuple(block[axis] for axis in order)] for block in irreps])
