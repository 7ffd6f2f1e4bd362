"""The overlaps between CI vectors of one spin, with their coefficients as tensors in the network.

Tensors 0 … N − 1 are the bra's particles and N … 2N − 1 the ket's, joined as for a determinant.
Each has one more edge, its orbital, to the coefficients of its side, whose last leg counts the
vectors. A large network is summed over slices of some of its edges.
"""

from collections.abc import Iterator

import numpy as np

from pyshapes.contraction.blocks import Layout
from pyshapes.contraction.costs import Cost
from pyshapes.contraction.orders import Network, Rules, cheapest_splits
from pyshapes.contraction.overlaps import Permutation, overlaps
from pyshapes.contraction.programs import Node, Piece, Program, Task, joined
from pyshapes.contraction.slicing import slice_lengths, sliced_inputs
from pyshapes.contraction.states import Spin
from pyshapes.contraction.tensors import OrbitalTensor, Sizes
from pyshapes.core.arrays import Array, Integers


class VectorNetworks:
    def __init__(
        self, tensor: OrbitalTensor, sizes: Sizes, spin: Spin, vectors: Array, species: Integers
    ) -> None:
        """`vectors` is (strings, vectors). Those with equal `species` have the same symmetry."""
        self._tensor, self._electrons = tensor, spin.electrons
        self._orbitals, self._vectors = _groups(spin.species), _groups(species)
        self._count = vectors.shape[1]
        self._coefficients, sectors = _blocked(
            spin.antisymmetric(vectors), [self._orbitals] * spin.electrons + [self._vectors]
        )
        self._is_complex = tensor.is_complex or np.iscomplexobj(vectors)
        # Throughout, there are the coefficients, the overlaps and the projectors made of them.
        entries = 3 * len(overlaps(spin.electrons).pairs) * self._count**2 + self._coefficients.size
        self._held = entries * (16 if self._is_complex else 8)
        parities = tensor.parities[self._orbitals[:, 0]]
        groups = np.arange(len(parities)).repeat(parities.shape[1])
        labels = np.column_stack([groups, parities.reshape(-1, 3)])
        self._layouts = [Layout(np.zeros((len(own), 2), np.intp), own) for own in (labels, sectors)]
        self._wholes = [self._whole(*pair, sizes) for pair in overlaps(spin.electrons).pairs]
        self._programs = [Program((piece.node,)) for piece in self._wholes]

    def cost(self, sizes: Sizes, memory: float) -> Cost:
        costs = [self._sliced(program, sizes, memory)[1] for program in self._programs]
        return Cost(sum(cost.seconds for cost in costs), max(cost.bytes for cost in costs))

    def tasks(self, sizes: Sizes, memory: float, least: int) -> Iterator[Task]:
        """One for each slice; there are many wherever the work is long, whatever `least` is."""
        cut = self._tensor.cut(sizes)
        grouped = np.concatenate([cut, 0 * cut[:1]])[self._orbitals]
        values = grouped.swapaxes(1, 2).reshape(-1, self._orbitals.shape[1], *sizes)
        inputs = [values] * (2 * self._electrons) + [self._coefficients] * 2
        for number, program in enumerate(self._programs):
            steps, _ = self._sliced(program, sizes, memory)
            seconds, held = program.profile(steps, self._is_complex)
            for sliced in sliced_inputs(program, inputs, self._edge_sizes(sizes), steps):
                yield Task(program, sliced, (number,), seconds, self._held + held.max())

    def overlap(self, number: int, result: Array) -> Array:
        """(vectors, vectors): the Hermitian part, from what a task found for it."""
        whole = self._wholes[number]
        rows, columns = self._vectors[whole.node.layout.sectors.T]
        padded = np.zeros((self._count + 1,) * 2, result.dtype)
        padded[rows[:, :, None], columns[:, None]] = result
        matrix = padded[:-1, :-1] if whole.node.legs[0] < whole.node.legs[1] else padded[:-1, :-1].T
        return np.asarray((matrix + matrix.conj().T) / 2)

    def _edge_sizes(self, sizes: Sizes) -> list[int]:
        """The edges are x, y and z of each bra; each particle's orbital; the two vectors."""
        n = self._electrons
        return [*sizes] * n + [self._orbitals.shape[1]] * (2 * n) + [self._vectors.shape[1]] * 2

    def _whole(self, y: Permutation, z: Permutation, sizes: Sizes) -> Piece:
        n, edge_sizes = self._electrons, self._edge_sizes(sizes)
        legs = [(3 * n + k, 3 * k, 3 * k + 1, 3 * k + 2) for k in range(n)]
        legs += [(4 * n + k, 3 * k, 3 * y.index(k) + 1, 3 * z.index(k) + 2) for k in range(n)]
        coefficients = [(*range((3 + side) * n, (4 + side) * n), 5 * n + side) for side in (0, 1)]
        tensors = [
            Piece(
                Node(self._layouts[source >= 2 * n], own, source),
                source < n or source == 2 * n,
                own,
            )
            for source, own in enumerate(legs + coefficients)
        ]
        ends = [
            sum(1 << source for source, piece in enumerate(tensors) if edge in piece.edges)
            for edge in range(len(edge_sizes))
        ]
        sectors = (
            [*self._tensor.sectors] * n + [len(self._orbitals)] * (2 * n) + [len(self._vectors)] * 2
        )
        symmetries = self._tensor.symmetries
        network = Network(np.array(ends), np.array(edge_sizes), np.array(sectors), symmetries)
        ones = np.ones(2 ** len(tensors))
        splits = cheapest_splits(network, Rules(ones, ones, ones, len(ends)))

        def piece(part: int) -> Piece:
            if part not in splits:
                return tensors[part.bit_length() - 1]
            return joined(piece(splits[part]), piece(part - splits[part]), edge_sizes)

        return piece(len(ones) - 1)

    def _sliced(self, program: Program, sizes: Sizes, memory: float) -> tuple[list[int], Cost]:
        whole, room = self._edge_sizes(sizes), max(memory - self._held, 0)
        steps, cost = slice_lengths(program, whole, len(whole) - 2, self._is_complex, room)
        return steps, Cost(cost.seconds, self._held + cost.bytes)


def _groups(species: Integers) -> Integers:
    """(groups, size): indices of one species in each row, padded with −1."""
    members = [np.flatnonzero(species == own) for own in np.unique(species)]

    def waste(size: int) -> float:
        """Large groups need padding, and small ones make thin matrices."""
        return float(sum(-(-len(own) // size) * size for own in members)) ** 2 * (1 + 3 / size)

    size = min(range(1, max(map(len, members)) + 1), key=waste)
    padded = [np.pad(own, (0, -len(own) % size), constant_values=-1) for own in members]
    return np.concatenate(padded).reshape(-1, size)


def _blocked(dense: Array, groups: list[Integers]) -> tuple[Array, Integers]:
    """The blocks that are not zero, and their sectors."""
    padded = np.pad(dense, (0, 1))[np.ix_(*(own.ravel() for own in groups))]
    legs = 2 * len(groups)
    blocks = padded.reshape([size for own in groups for size in own.shape])
    blocks = blocks.transpose(*range(0, legs, 2), *range(1, legs, 2))
    present = blocks.any(axis=tuple(range(len(groups), legs)))
    return blocks[present], np.argwhere(present)
