"""The overlaps between CI vectors of one spin, with their coefficients as tensors in the network.

Tensors 0 … N − 1 are the bra's particles and N … 2N − 1 the ket's, joined as for a determinant.
Each has one more edge, its orbital, to the coefficients of its side, whose last leg counts the
vectors. A large network is summed over slices of some of its edges.
"""

from collections.abc import Iterator

import numpy as np

from pyshapes.contraction.blocks import Layout, groups_of
from pyshapes.contraction.costs import Cost
from pyshapes.contraction.orders import Network, Rules, cheapest_splits, ends_of
from pyshapes.contraction.overlaps import Permutation, overlaps
from pyshapes.contraction.programs import Node, Piece, Program, Task, joined
from pyshapes.contraction.slicing import slice_lengths, sliced_inputs
from pyshapes.contraction.states import Spin
from pyshapes.contraction.tensors import OrbitalTensor, Sizes
from pyshapes.core.arrays import Array, Integers


class VectorNetworks:
    """A `Contractible`, with one network for each distinct overlap."""

    def __init__(
        self, tensor: OrbitalTensor, sizes: Sizes, spin: Spin, vectors: Array, species: Integers
    ) -> None:
        """`vectors` is (strings, vectors). Those with equal `species` have the same symmetry."""
        self._tensor, self._electrons = tensor, spin.electrons
        self._orbitals, self._vectors = groups_of(spin.species), groups_of(species)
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
        self._orbital_layout = Layout.without_sets(labels)
        self._coefficient_layout = Layout.without_sets(sectors)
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
        """The network of one overlap. Its edges are numbered as in `_edge_sizes`."""
        n, edge_sizes = self._electrons, self._edge_sizes(sizes)
        bras = [(3 * n + k, 3 * k, 3 * k + 1, 3 * k + 2) for k in range(n)]
        kets = [(4 * n + k, 3 * k, 3 * y.index(k) + 1, 3 * z.index(k) + 2) for k in range(n)]
        tensors: list[Piece] = []

        def add(layout: Layout, edges: tuple[int, ...], is_bra: bool) -> None:
            tensors.append(Piece(Node(layout, edges, len(tensors)), is_bra, edges))

        for edges in bras:
            add(self._orbital_layout, edges, is_bra=True)
        for edges in kets:
            add(self._orbital_layout, edges, is_bra=False)
        add(self._coefficient_layout, (*range(3 * n, 4 * n), 5 * n), is_bra=True)
        add(self._coefficient_layout, (*range(4 * n, 5 * n), 5 * n + 1), is_bra=False)

        ends = ends_of([tensor.edges for tensor in tensors], len(edge_sizes))
        sectors = [*self._tensor.sectors] * n
        sectors += [len(self._orbitals)] * (2 * n) + [len(self._vectors)] * 2
        network = Network(ends, np.array(edge_sizes), np.array(sectors), self._tensor.symmetries)
        splits = cheapest_splits(network, Rules.plain(len(tensors), len(ends)))

        def piece(part: int) -> Piece:
            if part not in splits:
                return tensors[part.bit_length() - 1]
            return joined(piece(splits[part]), piece(part - splits[part]), edge_sizes)

        return piece(2 ** len(tensors) - 1)

    def _sliced(self, program: Program, sizes: Sizes, memory: float) -> tuple[list[int], Cost]:
        whole, room = self._edge_sizes(sizes), max(memory - self._held, 0)
        steps, cost = slice_lengths(program, whole, len(whole) - 2, self._is_complex, room)
        return steps, Cost(cost.seconds, self._held + cost.bytes)


def _blocked(dense: Array, groups: list[Integers]) -> tuple[Array, Integers]:
    """The blocks that are not zero, and their sectors."""
    padded = np.pad(dense, (0, 1))[np.ix_(*(of_leg.ravel() for of_leg in groups))]
    legs = 2 * len(groups)
    blocks = padded.reshape([size for of_leg in groups for size in of_leg.shape])
    blocks = blocks.transpose(*range(0, legs, 2), *range(1, legs, 2))
    present = blocks.any(axis=tuple(range(len(groups), legs)))
    return blocks[present], np.argwhere(present)
