"""⟨P_k bra|O|P_l ket⟩ between states that share their oscillators.

Each state of a basis lies in one block, so O is applied to one block of the ket at a time.
"""

from collections.abc import Callable
from itertools import product
from math import comb, prod
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.core.operators import Moment, NamedOperator
from pyshapes.oscillators.basis import Basis, spin_sizes
from pyshapes.oscillators.expansion import AxisStates, expanded, frame_of
from pyshapes.oscillators.hamiltonian import Hamiltonian, KeptPairMatrices
from pyshapes.oscillators.model import Trap
from pyshapes.oscillators.stages import as_keys, matrix_of
from pyshapes.oscillators.state import Part, TrapState

Operator = Callable[[Reals], Reals]  # on (states, vectors), from the ket's basis to the bra's


def block_elements(bra: TrapState, operator: NamedOperator, ket: TrapState) -> Array:
    """(blocks, blocks). The potential is that of the bra's trap."""
    trap = bra.trap
    if operator == "potential":
        return block_elements(bra, "hamiltonian", ket) - block_elements(bra, "kinetic", ket)
    count = trap.system.block_count
    total = np.zeros((count, count), complex)
    change = operator.parity if isinstance(operator, Moment) else 1
    for left, right in product(bra.parts, ket.parts):
        if np.array_equal(left.basis.parity, np.multiply(change, right.basis.parity)):
            total += _between_parts(trap, left, operator, right)
    is_real = all(np.isrealobj(part.vector) for part in (*bra.parts, *ket.parts))
    return total.real if is_real else total


def _between_parts(trap: Trap, bra: Part, operator: NamedOperator, ket: Part) -> Array:
    if isinstance(operator, Moment):
        keeps_blocks = np.count_nonzero(operator.powers) == 1
        return _by_blocks(bra, _OneBody(trap, bra.basis, operator, ket.basis), ket, keeps_blocks)
    basis = bra.basis.joined(ket.basis)
    bra, ket = Part(basis, bra.within(basis)), Part(basis, ket.within(basis))
    if operator == "overlap":
        return np.diag(_sums_by_block(basis, bra.vector.conj() * ket.vector))
    if operator == "kinetic":
        return _by_blocks(bra, _kinetic(trap, basis), ket, keeps_blocks=True)
    hamiltonian = Hamiltonian(trap, basis, KeptPairMatrices(trap))
    return _by_blocks(bra, hamiltonian, ket, keeps_blocks=not trap.is_anharmonic)


def _by_blocks(bra: Part, operator: Operator, ket: Part, keeps_blocks: bool) -> Array:
    def column(vector: Array) -> Array:
        if np.isrealobj(vector):
            image = operator(vector[:, None])[:, 0]
        else:
            image = operator(np.column_stack([vector.real, vector.imag])) @ [1, 1j]
        return _sums_by_block(bra.basis, bra.vector.conj() * image)

    if keeps_blocks:
        return np.diag(column(ket.vector))
    count, blocks = ket.basis.system.block_count, ket.basis.members.blocks
    elements = np.zeros((count, count), complex)
    for block in np.unique(blocks[ket.vector != 0]):
        elements[:, block] = column(np.where(blocks == block, ket.vector, 0))
    return elements


def _sums_by_block(basis: Basis, terms: Array) -> Array:
    blocks, count = basis.members.blocks, basis.system.block_count
    return np.bincount(blocks, terms.real, count) + 1j * np.bincount(blocks, terms.imag, count)


def _kinetic(trap: Trap, basis: Basis) -> Operator:
    """The energy of the basis's own oscillators, less their potential."""
    omega, basis_omega = np.array(trap.omega), np.array(trap.basis_omega)
    energies = trap.oscillator_energies(basis.members.quanta, basis_omega)
    # The squares below give the centre of mass the basis's frequency, in place of its own.
    energies = energies + ((basis_omega**2 - omega**2) / (4 * omega)).sum()
    squares = [
        _OneBody(trap, basis, Moment(tuple(powers)), basis)
        for powers in (2 * np.eye(len(omega), dtype=int)).tolist()
    ]

    def kinetic(vectors: Reals) -> Reals:
        result: Reals = energies[:, None] * vectors
        for frequency, square in zip(basis_omega, squares, strict=True):
            result -= frequency**2 / 2 * square(vectors)
        return result

    return kinetic


class _OneBody:
    """A moment, averaged over the centre of mass. One particle of each spin stands for them all."""

    def __init__(self, trap: Trap, bra: Basis, moment: Moment, ket: Basis) -> None:
        most = max(bra.quanta, ket.quanta)
        by_axis = [
            _powers_of_position(power, length, blur, most)
            for power, length, blur in zip(moment.powers, *trap.particle_lengths, strict=True)
        ]
        sizes = spin_sizes(trap.system)
        self._terms = []
        for count, apart in zip(sizes, np.eye(len(sizes), dtype=int).tolist(), strict=True):
            frame = frame_of(trap.system, tuple(apart))
            left = expanded(bra, frame)
            right = left if ket == bra else expanded(ket, frame)
            matrix = _between_products(left[1:], by_axis, right[1:])
            self._terms.append((left[0], count * matrix, right[0]))

    def __call__(self, vectors: Reals) -> Reals:
        images = [
            left.backward(matrix @ right.forward(vectors)) for left, matrix, right in self._terms
        ]
        return np.asarray(sum(images))


def _powers_of_position(power: int, length: float, blur: float, most: int) -> Reals:
    """(length u + blur U)^power between the states of u, for the ground state of U."""
    raising = np.diag(np.sqrt(np.arange(1, most + power + 1) / 2), -1)
    position = length * (raising + raising.T)
    total = np.zeros_like(position)
    for k in range(0, power + 1, 2):
        mean = prod(range(1, k, 2)) * (blur**2 / 2) ** (k // 2)  # of (blur U)^k
        total += comb(power, k) * mean * np.linalg.matrix_power(position, power - k)
    return np.asarray(total[: most + 1, : most + 1])


Products = tuple[Integers, list[AxisStates]]  # their labels, and the states that those number


def _between_products(bra: Products, by_axis: list[Reals], ket: Products) -> Any:
    """The spectators stay as they are, and each axis's matrix acts on the particle's quanta."""
    (bra_labels, bra_axes), (ket_labels, ket_axes) = bra, ket
    bra_quanta, ket_quanta, spectators = [], [], []
    for axis, (left, right) in enumerate(zip(bra_axes, ket_axes, strict=True)):
        bra_quanta.append(left.split_at_the_pair[0][bra_labels[:, axis]])
        ket_quanta.append(right.split_at_the_pair[0][ket_labels[:, axis]])
        both = np.hstack([left.spectators, right.spectators])
        numbers = np.unique(as_keys([*both]), return_inverse=True)[1]
        states = np.append(bra_labels[:, axis], left.spectators.shape[1] + ket_labels[:, axis])
        spectators.append(numbers[states])
    sets = np.unique(as_keys(spectators), return_inverse=True)[1]
    bra_sets, ket_sets = np.split(sets, [len(bra_labels)])

    sizes = (len(sets), *map(len, by_axis))
    bra_keys = np.ravel_multi_index((bra_sets, *bra_quanta), sizes)
    order = np.argsort(bra_keys)
    rows, columns, entries = [], [], []
    for steps in product(*(np.unique(np.subtract(*matrix.nonzero())) for matrix in by_axis)):
        targets = np.array(ket_quanta) + np.array(steps)[:, None]
        sources = np.flatnonzero(((targets >= 0) & (targets < len(by_axis[0]))).all(axis=0))
        keys = np.ravel_multi_index((ket_sets[sources], *targets[:, sources]), sizes)
        places = order[np.searchsorted(bra_keys, keys, sorter=order).clip(max=len(order) - 1)]
        is_found = bra_keys[places] == keys
        rows.append(places[is_found])
        columns.append(sources[is_found])
        pairs = zip(by_axis, bra_quanta, ket_quanta, strict=True)
        entries.append(
            np.prod([m[new[rows[-1]], old[columns[-1]]] for m, new, old in pairs], axis=0)
        )
    shape = len(bra_labels), len(ket_labels)
    return matrix_of(np.concatenate(entries), np.concatenate(rows), np.concatenate(columns), shape)
