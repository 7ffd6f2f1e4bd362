"""The overlaps of one determinant, as networks that share their parts.

Tensors 0 … N − 1 are the bra's particles and N … 2N − 1 the ket's. Bra k shares its x with ket k,
its y with ket σ(k) and its z with ket τ(k). Parts that are alike up to their numbering, or up to
an exchange of the bra and the ket, are computed once for all the overlaps.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from math import comb, factorial, log, prod
from typing import NamedTuple

import numpy as np

from pyshapes.contraction.blocks import Layout, pair_up
from pyshapes.contraction.costs import Cost
from pyshapes.contraction.orders import Network, Rules, cheapest_splits, member_counts
from pyshapes.contraction.overlaps import Permutation, overlaps
from pyshapes.contraction.programs import Node, Piece, Program, Task, joined
from pyshapes.contraction.tensors import OrbitalTensor, Sizes
from pyshapes.core.arrays import Array
from pyshapes.core.characters import sign

_MOST_LEGS = 4  # enough for every network of up to twelve tensors
# In small work the search is much of the time, so sizes within a ratio share its result.
_SMALL_WORK = 2e10
_COARSENESS = 1.4
_SHARING = 1.6  # a part with one tensor fewer occurs in about this many times more networks

Shape = tuple[int, ...]


class DeterminantNetworks:
    """A `Contractible`, with one network for each distinct overlap."""

    def __init__(self, tensor: OrbitalTensor, sizes: Sizes) -> None:
        """The orders of contraction are chosen for these sizes, and serve for any."""
        self._tensor, self._electrons = tensor, len(tensor.values)
        masks = np.repeat(1 << np.arange(self._electrons), tensor.parities.shape[1])
        layout = Layout(np.column_stack([0 * masks, masks]), tensor.parities.reshape(-1, 3))
        if prod(sizes) ** 2 * 6**self._electrons < _SMALL_WORK:
            sizes = tuple(round(_COARSENESS ** round(log(size, _COARSENESS))) for size in sizes)
        self._nodes, self._signs, self._order = _networks(layout, tensor.symmetries, sizes)
        self._divisions: dict[int, list[tuple[list[int], Program]]] = {}

    def cost(self, sizes: Sizes, memory: float) -> Cost:
        return self._fitting(sizes, memory, 1)[1]

    def tasks(self, sizes: Sizes, memory: float, least: int) -> Iterator[Task]:
        """At least that many, if there are as many overlaps."""
        values = self._tensor.cut(sizes).reshape(-1, *sizes)
        for numbers, program in self._divided(self._fitting(sizes, memory, least)[0]):
            seconds, held = program.profile(sizes, self._tensor.is_complex)
            yield Task(program, (values,), tuple(numbers), seconds, held.max())

    def overlap(self, number: int, result: Array) -> Array:
        """(1, 1), from what a task found for it."""
        return np.full((1, 1), self._signs[number] * result.sum() / factorial(self._electrons))

    def _fitting(self, sizes: Sizes, memory: float, count: int) -> tuple[int, Cost]:
        """More tasks hold less at a time, but each computes the shared parts anew."""
        while True:
            count = min(count, len(self._nodes))
            costs = [p.cost(sizes, self._tensor.is_complex) for _, p in self._divided(count)]
            cost = Cost(sum(c.seconds for c in costs), max(c.bytes for c in costs))
            if cost.bytes <= memory or count == len(self._nodes):
                return count, cost
            count *= 4

    def _divided(self, count: int) -> list[tuple[list[int], Program]]:
        if count not in self._divisions:
            self._divisions[count] = [
                (numbers.tolist(), Program(tuple(self._nodes[n] for n in numbers)))
                for numbers in np.array_split(self._order, count)
            ]
        return self._divisions[count]


@lru_cache(maxsize=8)  # an average over orientations asks for the same ones many times
def _networks(
    orbitals: Layout, symmetries: int, sizes: Sizes
) -> tuple[list[Node], list[int], list[int]]:
    """The last node of each overlap, its sign, and the order in which to compute them."""
    parts = _Parts(orbitals, symmetries, sizes)
    wholes = [parts.whole(*pair) for pair in overlaps(parts.electrons).pairs]
    nodes = [piece.node for piece in wholes]
    signs = [sign(piece.bras) * sign(piece.kets) for piece in wholes]
    return nodes, signs, _neighbourly_order(nodes, sizes)


class _Model(NamedTuple):
    """The first part that had some shape."""

    piece: Piece
    order: list[int]  # its tensors, as the walk reached them
    legs: list[tuple[int, int]]  # the tensor and the axis of each


class _Parts:
    """Builds networks from the parts that earlier ones have left."""

    def __init__(self, orbitals: Layout, symmetries: int, sizes: Sizes) -> None:
        self.electrons = int(orbitals.used.max()).bit_length()
        self._orbital = Node(orbitals, (0, 1, 2), source=0)
        self._symmetries, self._sizes = symmetries, sizes
        self._pair_up = cache(pair_up)  # many products have the same blocks
        self._models: dict[Shape, _Model] = {}
        self._neighbours: list[tuple[int, ...]] = []
        self._splits: dict[int, int] = {}

    def whole(self, y: Permutation, z: Permutation) -> Piece:
        """The network of one overlap, as the product of its connected components."""
        n = self.electrons
        self._neighbours = [(n + k, n + y[k], n + z[k]) for k in range(n)]
        self._neighbours += [(k, y.index(k), z.index(k)) for k in range(n)]
        self._splits = {}
        components, left = [], 4**n - 1
        while left:
            order, _ = self._walk(left.bit_length() - 1, left)
            components.append(sum(1 << tensor for tensor in order))
            left -= components[-1]
        return reduce(self._joined, map(self._piece, components))

    def _joined(self, first: Piece, second: Piece) -> Piece:
        return joined(first, second, self._sizes, self.electrons, self._pair_up)

    def _piece(self, part: int) -> Piece:
        """The product of a connected set of tensors, which is given as a bit mask.

        The least of the walks through it is a canonical form. The first part of each form is
        built from two smaller ones; later parts take its node, with their own numbering.
        """
        n = self.electrons
        members = [tensor for tensor in range(2 * n) if part >> tensor & 1]
        if len(members) == 1:
            edges = tuple(self._edge(members[0], axis) for axis in range(3))
            if members[0] < n:
                return Piece(self._orbital, True, edges, bras=tuple(members))
            return Piece(self._orbital, False, edges, kets=tuple(members))
        walks = [self._walk(start, part) for start in members]
        order, shape = min(walks, key=lambda walk: walk[1])
        if shape not in self._models:
            half = self._split(part)
            piece = self._joined(self._piece(half), self._piece(part - half))
            ends = {self._edge(t, axis): (t, axis) for t in members for axis in range(3)}
            self._models[shape] = _Model(piece, order, [ends[edge] for edge in piece.edges])
        model = self._models[shape]
        renumbered = dict(zip(model.order, order, strict=True))
        bras = tuple(renumbered[tensor] for tensor in model.piece.bras)
        kets = tuple(renumbered[tensor] for tensor in model.piece.kets)
        edges = tuple(self._edge(renumbered[tensor], axis) for tensor, axis in model.legs)
        is_adjoint = (order[0] < n) != (model.order[0] < n)
        if is_adjoint:
            bras, kets = kets, bras
        return Piece(model.piece.node, is_adjoint, edges, bras, kets)

    def _edge(self, tensor: int, axis: int) -> int:
        return 3 * min(tensor, self._neighbours[tensor][axis]) + axis

    def _walk(self, start: int, part: int) -> tuple[list[int], Shape]:
        """The tensors as they are reached from one of them, and their neighbours' places."""
        order, shape = [start], []
        for tensor in order:
            for neighbour in self._neighbours[tensor]:
                if not part >> neighbour & 1:
                    shape.append(-1)
                    continue
                if neighbour not in order:
                    order.append(neighbour)
                shape.append(order.index(neighbour))
        return order, tuple(shape)

    def _split(self, part: int) -> int:
        """One of the two that a part is best made from. The search waits until it is needed."""
        if not self._splits:
            n, sectors = self.electrons, 1 + np.ptp(self._orbital.layout.sectors, axis=0)
            ends = [1 << bra | 1 << ket for bra in range(n) for ket in self._neighbours[bra]]
            network = Network(
                np.array(ends),
                np.tile(self._sizes, n),
                np.tile(sectors, n),
                self._symmetries,
            )
            self._splits = cheapest_splits(network, _rules(n))
        return self._splits[part]


@cache
def _rules(electrons: int) -> Rules:
    """A part carries every choice of orbitals for its bras, and every one for its kets."""
    counts = member_counts(electrons)
    sets = np.array([comb(electrons, count) for count in counts], dtype=float)
    orders = np.array([factorial(count) for count in counts], dtype=float)
    share = _SHARING ** member_counts(2 * electrons).astype(float)
    return Rules(np.outer(sets, sets).ravel(), np.outer(orders, orders).ravel(), share, _MOST_LEGS)


def _neighbourly_order(results: Sequence[Node], sizes: Sizes) -> list[int]:
    """One in which results that share large parts follow each other, so that these are freed early.

    It is greedy: the next result is the one with the fewest entries still to be made.
    """
    places = Program(tuple(results)).nodes
    entries = np.array(
        [node.blocks * np.prod([sizes[leg] for leg in node.legs]) for node in places]
    )
    needs = np.zeros((len(results), len(places)), dtype=bool)
    for row, node in zip(needs, results, strict=True):
        row[[places[part] for part in Program((node,)).nodes]] = True
    missing = needs @ entries.astype(float)
    order, made = [], np.zeros(len(places), dtype=bool)
    for _ in results:
        order.append(int(missing.argmin()))
        new = needs[order[-1]] & ~made
        missing -= needs[:, new] @ entries[new]
        missing[order[-1]] = np.inf
        made |= new
    return order
