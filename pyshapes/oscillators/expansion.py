"""Writes the states of a basis as sums of products, with one state of each axis in a product.

A `Frame` says which states those are. That of a pair keeps only the products that its interaction
needs: as many as the basis has states, times the number of such pairs.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from math import prod
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.kernels.systems import System
from pyshapes.oscillators import axis, fock, young
from pyshapes.oscillators.basis import Basis, coupling_counts, irreps_of_blocks, spin_sizes
from pyshapes.oscillators.stages import Stage, along_axis, as_keys, dense, matrix_of, tuples_within
from pyshapes.oscillators.young import EITHER_SIGN, Branch, Irrep

Symmetry = tuple[Irrep, int]  # of the spectators, and the sign of a like pair

_KEPT_FRAMES = 4  # those of one system; their matrices may be large
_ROUNDING = 1e-13  # of a coupling coefficient


@dataclass(frozen=True)
class Shell:
    """The states of one axis that have one symmetry and number of quanta."""

    matrix: Any  # to the frame's states, from each copy of each branch that has the symmetry
    pair_quanta: Integers  # of each of the frame's states, rising; zeros if there is no pair


class Frame:
    """The states of an axis once the last `apart` particles of each spin are set apart.

    For a pair, such a state is one of the oscillator between the two, times one of the spectators.
    One particle counts as a pair with the centre of the others. With all particles set apart, it
    is a plain state of the Jacobi oscillators.
    """

    def __init__(self, system: System, apart: tuple[int, ...], is_pair: bool) -> None:
        self.system = system
        self._apart = apart
        self._is_pair = is_pair
        self._sizes = spin_sizes(system)
        self._shells: dict[tuple[Symmetry, int], Shell] = {}
        self._axes: dict[tuple[int, int], AxisStates] = {}
        self._turns: dict[int, tuple[Any, int]] = {}
        irreps = sorted({block[0] for block in irreps_of_blocks(system)})  # in 1D, only the sign
        self.branches = [b for irrep in irreps for b in young.branches(irrep, apart, is_pair)]
        self.symmetries = sorted({branch.symmetry for branch in self.branches})

    @cached_property
    def channels(self) -> list[tuple[int, ...]]:
        """The symmetries, one of each axis, that make an antisymmetric whole.

        There is never more than one way, since at most four spectators have the same spin.
        """
        numbers = range(len(self.symmetries))
        allowed = []
        for channel in product(numbers, repeat=self.system.dimensions):
            spectators, signs = zip(*(self.symmetries[k] for k in channel), strict=True)
            if prod(signs) in (-1, EITHER_SIGN) and len(young.couplings(spectators)):
                allowed.append(channel)
        return allowed

    @cached_property
    def recoupling(self) -> tuple[Integers, Reals]:
        """For a branch along each axis: their block, and their share of each of its couplings."""
        system = self.system
        shape = (len(self.branches),) * system.dimensions
        blocks = np.zeros(shape, dtype=np.intp)
        shares = np.zeros((*shape, coupling_counts(system).max()))
        channels = {tuple(self.symmetries[k] for k in channel) for channel in self.channels}
        for block, irreps in enumerate(irreps_of_blocks(system)):
            for numbers, tensor in self._restrictions(irreps, young.couplings(irreps)):
                symmetries = tuple(self.branches[k].symmetry for k in numbers)
                if symmetries in channels:
                    (coupling,) = young.couplings(tuple(irrep for irrep, _ in symmetries))
                    blocks[numbers] = block
                    shares[numbers][: len(tensor)] = (
                        tensor.reshape(len(tensor), -1) @ coupling.ravel()
                    )
        return blocks, shares

    def _restrictions(
        self, irreps: tuple[Irrep, ...], tensor: Reals
    ) -> Iterator[tuple[tuple[int, ...], Reals]]:
        """For each choice of a branch of every irrep, the tensor's part in those branches."""
        if not irreps:
            yield (), tensor
            return
        for number, branch in enumerate(self.branches):
            if branch.irrep == irreps[0]:
                restricted = np.moveaxis(tensor, 1, -1) @ branch.rows
                for numbers, part in self._restrictions(irreps[1:], restricted):
                    yield (number, *numbers), part

    def axis_states(self, parity: int, most: int) -> "AxisStates":
        if (parity, most) not in self._axes:
            self._axes[parity, most] = AxisStates(self, parity, most)
        return self._axes[parity, most]

    def shell(self, symmetry: Symmetry, quanta: int) -> Shell:
        if (symmetry, quanta) not in self._shells:
            members = [branch for branch in self.branches if branch.symmetry == symmetry]
            self._shells[symmetry, quanta] = self._new_shell(members, quanta)
        return self._shells[symmetry, quanta]

    def _new_shell(self, branches: list[Branch], quanta: int) -> Shell:
        """The overlaps of the frame's states with these branches, which have one symmetry."""
        first_rows = [(branch.irrep, branch.rows[:, 0]) for branch in branches]
        states = axis.product_states(self._sizes, first_rows, quanta)
        if not self._is_pair:
            return Shell(states, np.zeros(states.shape[0], dtype=np.intp))
        spectators, sign = branches[0].symmetry
        turn, oscillator = self._turn(quanta)
        first_row = np.eye(branches[0].rows.shape[1])[0]
        products = axis.product_states(self._sizes, [(spectators, first_row)], quanta)
        of_pair = fock.shell(sum(self._sizes) - 1, quanta)[:, oscillator]
        sizes = abs(products).T  # all the states in one product give the pair the same quanta
        pair_quanta = np.rint(sizes @ of_pair / (sizes @ np.ones(len(of_pair)))).astype(np.intp)
        kept = np.argsort(pair_quanta, kind="stable")
        if sign != EITHER_SIGN:
            kept = kept[(-1) ** pair_quanta[kept] == sign]
        return Shell(products[:, kept].T @ (turn @ dense(states)), pair_quanta[kept])

    def _turn(self, quanta: int) -> tuple[Any, int]:
        """To oscillators of which one lies between the pair."""
        if quanta not in self._turns:
            ends = np.cumsum(self._sizes)
            first, *others = (
                particle
                for end, count in zip(ends, self._apart, strict=True)
                for particle in range(end - count, end)
            )
            jacobi = fock.jacobi_matrix(self._sizes)
            direction = jacobi[:, first] - jacobi[:, others].sum(axis=1)
            direction /= np.linalg.norm(direction)
            self._turns[quanta] = fock.aligned_with(direction, quanta)
        return self._turns[quanta]


@lru_cache(_KEPT_FRAMES)
def frame_of(system: System, pair: tuple[int, ...] | None) -> Frame:
    """`pair` counts its particles of each spin. Without one, the frame is of plain states."""
    return Frame(system, pair or spin_sizes(system), is_pair=pair is not None)


class AxisStates:
    """A frame's states along one axis of a basis, numbered by symmetry and then by quanta."""

    def __init__(self, frame: Frame, parity: int, most: int) -> None:
        quanta = np.array(axis.shells_of_parity(parity, most), dtype=np.intp)
        self.shells = [frame.shell(s, q) for s in frame.symmetries for q in quanta.tolist()]
        self._shell_quanta = np.tile(quanta, len(frame.symmetries))
        self._shell_symmetries = np.arange(len(frame.symmetries)).repeat(len(quanta))

        # What the columns of the shells' matrices stand for.
        tables = []
        for symmetry_number, symmetry in enumerate(frame.symmetries):
            for number, branch in enumerate(frame.branches):
                if branch.symmetry == symmetry:
                    of_copies = axis.quanta_of_copies(branch.irrep, parity, most)
                    table = np.empty((4, len(of_copies)), dtype=np.intp)
                    table[0], table[1] = symmetry_number, of_copies
                    table[2], table[3] = number, np.arange(len(of_copies))
                    tables.append(table)
        columns = np.hstack(tables)
        ordered = columns[:, np.lexsort(columns[::-1])]
        self.symmetries, self.quanta, self.branches, self.copies = ordered

    @cached_property
    def spectators(self) -> Integers:
        """(3, rows of the matrices): their symmetry, their quanta, and their place among such."""
        sizes = [len(shell.pair_quanta) for shell in self.shells]
        of_pair = np.concatenate([shell.pair_quanta for shell in self.shells])
        # The spectators come in the same order, whatever the pair does.
        firsts = [np.searchsorted(shell.pair_quanta, shell.pair_quanta) for shell in self.shells]
        ranks = np.concatenate([np.arange(len(first)) - first for first in firsts])
        quanta = self._shell_quanta.repeat(sizes) - of_pair
        return np.array([self._shell_symmetries.repeat(sizes), quanta, ranks])

    @cached_property
    def split_at_the_pair(self) -> tuple[Integers, Integers, Integers]:
        """For each row of the matrices: the pair's quanta, the spectators', and their state."""
        of_pair = np.concatenate([shell.pair_quanta for shell in self.shells])
        states = np.unique(as_keys([*self.spectators]), return_inverse=True)[1]
        return of_pair, self.spectators[1], states


@dataclass(frozen=True, eq=False)
class Expansion:
    """An isometry from a basis to the products of a frame's states."""

    recoupling: Any  # a `matrix_of`, to products of branches
    stages: list[Stage]  # one for each axis

    def forward(self, vectors: Reals) -> Reals:
        array: Reals = self.recoupling @ vectors
        for stage in self.stages:
            array = stage.forward(array)
        return array

    def backward(self, array: Reals) -> Reals:
        """The transpose of `forward`."""
        for stage in reversed(self.stages):
            array = stage.backward(array)
        return np.asarray(self.recoupling.T @ array)


def expanded(basis: Basis, frame: Frame) -> tuple[Expansion, Integers, list[AxisStates]]:
    """The expansion, the labels (entries, d) of what it gives, and the states that they number."""
    axes = [frame.axis_states(parity, basis.quanta) for parity in basis.parity]
    parts = []
    for channel in frame.channels:
        members = [np.flatnonzero(a.symmetries == k) for a, k in zip(axes, channel, strict=True)]
        quanta = [a.quanta[numbers] for a, numbers in zip(axes, members, strict=True)]
        if all(map(len, members)):
            parts.append(tuples_within(quanta, basis.quanta) + [numbers[0] for numbers in members])
    labels = np.concatenate(parts)
    recoupling = _recoupling(basis, frame, labels, axes)
    stages = []
    for number, states in enumerate(axes):
        stage, labels = along_axis(labels, number, [shell.matrix for shell in states.shells])
        stages.append(stage)
    return Expansion(recoupling, stages), labels, axes


def _recoupling(basis: Basis, frame: Frame, labels: Integers, axes: list[AxisStates]) -> Any:
    """(labels, states of the basis)."""
    blocks_table, shares_table = frame.recoupling
    branches = tuple(a.branches[column] for a, column in zip(axes, labels.T, strict=True))
    blocks = blocks_table[branches]
    shares = shares_table[branches]
    is_kept = np.zeros(basis.system.block_count, dtype=bool)
    is_kept[list(basis.blocks)] = True
    rows, couplings = np.nonzero((abs(shares) > _ROUNDING) & is_kept[blocks, None])
    copies = [a.copies[column] for a, column in zip(axes, labels[rows].T, strict=True)]
    columns = basis.places(blocks[rows], couplings, np.column_stack(copies))
    return matrix_of(shares[rows, couplings], rows, columns, (len(labels), basis.size))
