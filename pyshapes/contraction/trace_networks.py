"""The traces of one piece of a reduced density matrix, as networks.

Tensors 0 … k − 1 are the bra's orbitals and k … 2k − 1 the ket's; bra i shares its x with ket ρ(i),
and so on. An orbital index joins bra i to ket i, or else both to the active density matrix. So no
tensor has an index for sets of orbitals, and the cost is polynomial in their number.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, reduce

import numpy as np

from pyshapes.contraction.blocks import Layout, pair_up
from pyshapes.contraction.costs import Cost
from pyshapes.contraction.orders import Network, Rules, cheapest_splits, ends_of, member_counts
from pyshapes.contraction.overlaps import Permutation
from pyshapes.contraction.programs import Node, Piece, Program, Task, joined
from pyshapes.contraction.slicing import slice_lengths, sliced_inputs
from pyshapes.contraction.spaces import Space
from pyshapes.contraction.tensors import Sizes, sectors_of
from pyshapes.contraction.traces import traces
from pyshapes.core.arrays import Array

# The kinds of edge, by their places in a `Sizes`; the first three are the axes.
_CORE = 3  # an orbital of the core
_ACTIVE = 4  # an active orbital
_RANK = 5  # between the two factors of the three-particle matrix
_SHARED_PAIR = 0.05  # of its cost: the product of a bra and a ket serves many networks
_MOST_LEGS = 4  # enough for every network without an active matrix
_DENSE_MATRIX = Layout.without_sets(np.zeros((1, 4), np.intp))  # or either of its factors

Inputs = Callable[[Sizes], Sequence[Array]]  # the core's tensor, the active one, and its matrix


class TraceNetworks:
    """Without an active matrix, all networks are one program that shares its parts. With one,
    each runs alone, and in slices."""

    def __init__(
        self,
        size: int,
        active: int,
        spaces: Sequence[Space],
        sizes: Sizes,
        inputs: Inputs,
        is_complex: bool,
    ) -> None:
        """The orders of contraction are chosen for these sizes, and serve for any."""
        flips = spaces[0].flips
        self._symmetries = 2 ** len(flips)
        self._sectors = [*sectors_of(flips), *(len(space.groups) for space in spaces), 1]
        self._layouts = [*(space.layout for space in spaces), _DENSE_MATRIX]
        self._inputs = inputs
        self._is_complex = is_complex
        self._is_shared = active < 2
        # The edges: x, y and z of each bra; its orbital; and with a matrix, the kets' orbitals.
        self._kinds = [0, 1, 2] * size + [_CORE] * (size - active) + [_ACTIVE] * active
        if active >= 2:
            self._kinds += [_ACTIVE] * active
        if active == 3:
            self._kinds.append(_RANK)
        # Which of the inputs each tensor is: the bras, the kets, and the matrix or its two factors.
        orbitals = [0] * (size - active) + [1] * active
        self._sources = orbitals + orbitals + [2] * max(0, active - 1)
        self._products: dict[object, Node] = {}
        self._pair_up = cache(pair_up)  # many products have the same blocks
        orders = traces(size, active).orders
        self._results = [self._whole(_tensors(order, active), sizes).node for order in orders]
        groups = [self._results] if self._is_shared else [[node] for node in self._results]
        self._programs = [Program(tuple(group)) for group in groups]

    def cost(self, sizes: Sizes, memory: float) -> Cost:
        costs = [self._sliced(program, sizes, memory)[1] for program in self._programs]
        return Cost(sum(cost.seconds for cost in costs), max(cost.bytes for cost in costs))

    def tasks(self, sizes: Sizes, memory: float, least: int) -> Iterator[Task]:
        """At least that many, where there are as many traces."""
        arrays = self._inputs(sizes)
        if self._is_shared:
            for part in filter(len, np.array_split(np.arange(len(self._results)), least)):
                program = Program(tuple(self._results[number] for number in part))
                seconds, held = program.profile(sizes, self._is_complex)
                yield Task(program, tuple(arrays), tuple(part.tolist()), seconds, held.max())
            return
        inputs, whole = [arrays[source] for source in self._sources], self._leg_sizes(sizes)
        for number, program in enumerate(self._programs):
            steps, _ = self._sliced(program, sizes, memory)
            seconds, held = program.profile(steps, self._is_complex)
            for sliced in sliced_inputs(program, inputs, whole, steps):
                yield Task(program, sliced, (number,), seconds, held.max())

    def overlap(self, number: int, result: Array) -> Array:
        return np.asarray(result.sum().real)

    def _leg_sizes(self, sizes: Sizes) -> list[int]:
        """Parts can be shared if a leg names its kind of edge, and sliced if it names the edge."""
        return list(sizes) if self._is_shared else [sizes[kind] for kind in self._kinds]

    def _sliced(self, program: Program, sizes: Sizes, memory: float) -> tuple[list[int], Cost]:
        whole = self._leg_sizes(sizes)
        if self._is_shared:
            return whole, program.cost(whole, self._is_complex)
        return slice_lengths(program, whole, len(whole), self._is_complex, memory)

    def _whole(self, tensors: list[tuple[tuple[int, ...], bool]], sizes: Sizes) -> Piece:
        """The network of one trace. Products that an earlier network has made are reused."""
        edge_count = len(self._kinds)
        ends = ends_of([edges for edges, _ in tensors], edge_count)
        lengths = np.array([sizes[kind] for kind in self._kinds])
        rules = Rules.plain(len(tensors), edge_count)
        if self._is_shared:
            share = np.where(member_counts(len(tensors)) == 2, _SHARED_PAIR, 1)
            rules = replace(rules, share=share, most_legs=_MOST_LEGS)
        sectors = np.array([self._sectors[kind] for kind in self._kinds])
        splits = cheapest_splits(Network(ends, lengths, sectors, self._symmetries), rules)

        def join(first: Piece, second: Piece) -> Piece:
            left, right = sorted((first, second), key=lambda piece: not piece.adjoint)
            piece = joined(left, _aligned(right, left), self._leg_sizes(sizes), pair=self._pair_up)
            key = piece.node.factors, piece.node.shared
            return Piece(self._products.setdefault(key, piece.node), False, piece.edges)

        def contracted(part: int) -> Piece:
            if part in splits:
                return join(contracted(splits[part]), contracted(part - splits[part]))
            number = part.bit_length() - 1
            edges, is_conjugated = tensors[number]
            source, legs = number, edges
            if self._is_shared:
                source, legs = self._sources[number], tuple(self._kinds[edge] for edge in edges)
            leaf = Node(self._layouts[self._sources[number]], legs, source)
            node = self._products.setdefault((source, legs), leaf)
            return Piece(node, is_conjugated, edges)

        return reduce(join, map(contracted, _components(ends.tolist())))


def _tensors(orders: Sequence[Permutation], active: int) -> list[tuple[tuple[int, ...], bool]]:
    """The edges of each tensor, and whether it is conjugated."""
    size = len(orders[0])
    of_bras = list(range(3 * size, 4 * size))
    of_kets = of_bras if active < 2 else [*of_bras[:-active], *range(4 * size, 4 * size + active)]
    bras = [((of_bras[k], 3 * k, 3 * k + 1, 3 * k + 2), True) for k in range(size)]
    kets = [
        ((of_kets[k], *(3 * order.index(k) + axis for axis, order in enumerate(orders))), False)
        for k in range(size)
    ]
    matrix = {
        2: [((*of_kets[-2:], *of_bras[-2:]), False)],
        3: [((*of_kets, 5 * size), False), ((*of_bras, 5 * size), True)],
    }
    return bras + kets + matrix.get(active, [])


def _aligned(piece: Piece, other: Piece) -> Piece:
    """The same tensor, written so that its product with `other` is a square, if it can be."""
    node = piece.node
    if node is not other.node or not node.is_square:
        return piece
    half = len(piece.edges) // 2
    edges = piece.edges[half:] + piece.edges[:half]
    if any(
        edge in other.edges and edge != theirs
        for edge, theirs in zip(edges, other.edges, strict=True)
    ):
        return piece
    return Piece(node, piece.adjoint != node.is_hermitian, edges)


def _components(ends: Sequence[int]) -> list[int]:
    """The connected parts of a network, from the tensors of each edge; all as bit masks."""
    parts: list[int] = []
    for edge in ends:
        touched = sum(part for part in parts if part & edge)
        parts = [part for part in parts if not part & edge]
        parts.append(edge | touched)
    return parts
