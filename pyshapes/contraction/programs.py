"""Lists of products of block-sparse tensors: how they are built, what they cost, and their runs.

A program does not depend on the sizes of its legs. Each leg names one of a list of sizes, so the
same program prices every cut and runs every slice.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from pyshapes.contraction.blocks import (
    FEW_BLOCKS,
    Layout,
    Mirror,
    Spread,
    Terms,
    alone,
    arranged,
    multiply,
    pair_up,
    spare_entries,
)
from pyshapes.contraction.costs import COMPLEX_FACTOR, Cost, product_seconds
from pyshapes.core.arrays import Array, Integers, Reals

_HALF = 0.6  # of the work, for a triangle in bands; products too small for that hardly count


@dataclass(frozen=True, eq=False)
class Node:
    """An input (the `source`-th), or the product of two factors."""

    layout: Layout
    legs: tuple[int, ...]  # which size each has
    source: int = -1
    factors: tuple["Factor", ...] = ()
    shared: int = 0
    terms: tuple[Terms, ...] = ()

    @property
    def blocks(self) -> int:
        return len(self.layout.used)

    @cached_property
    def has_signs(self) -> bool:
        return any(terms.right.max() >= self.factors[1].node.blocks for terms in self.terms)

    @cached_property
    def is_square(self) -> bool:
        """Whether it is the product of a tensor, or of its conjugate, with the same over the same
        legs. Exchanging the halves of its legs then leaves it alone, or conjugates it."""
        if not self.factors:
            return False
        first, second = self.factors
        has_sets = first.node.layout.used.any()
        return first.node is second.node and first.axes == second.axes and not has_sets

    @property
    def is_hermitian(self) -> bool:
        """Whether it is a square of which just one factor is conjugated."""
        return self.is_square and self.factors[0].adjoint != self.factors[1].adjoint

    @cached_property
    def is_halved(self) -> bool:
        """Whether each of its blocks is a square too, of which half need be multiplied out."""
        if not self.is_square or self.blocks > FEW_BLOCKS:
            return False
        return all(np.array_equal(terms.left, terms.right) for terms in self.terms)


@dataclass(frozen=True)
class Factor:
    node: Node
    adjoint: bool  # conjugated, with the bra and the ket exchanged
    axes: tuple[int, ...]  # the shared legs first


@dataclass(frozen=True)
class Piece:
    """A node in the role of a part of one network."""

    node: Node
    adjoint: bool
    edges: tuple[int, ...]  # of its legs
    bras: tuple[int, ...] = ()  # the tensors that took a determinant's orbitals, in turn
    kets: tuple[int, ...] = ()


def joined(
    first: Piece,
    second: Piece,
    sizes: Sequence[int],
    electrons: int = 0,
    pair: Callable[..., tuple[Layout, tuple[Terms, ...]]] = pair_up,
) -> Piece:
    """Their product over the edges that they share. `electrons` are those of a determinant."""
    # The smaller one is stored with both signs, and the larger one keeps its order of legs.
    left, right = first, second
    if _entries(second.node, sizes) > _entries(first.node, sizes):
        left, right = second, first
    shared = [edge for edge in left.edges if edge in right.edges]
    factors, layouts, edges, legs = [], [], [], []
    for piece in (left, right):
        free = [axis for axis, edge in enumerate(piece.edges) if edge not in shared]
        axes = [*map(piece.edges.index, shared), *free]
        layout = piece.node.layout
        used = layout.used[:, ::-1] if piece.adjoint else layout.used
        factors.append(Factor(piece.node, piece.adjoint, tuple(axes)))
        layouts.append(Layout(used, layout.sectors[:, axes]))
        edges += [piece.edges[axis] for axis in free]
        legs += [piece.node.legs[axis] for axis in free]
    bras, kets = left.bras + right.bras, left.kets + right.kets
    complete = [2**electrons - 1 if len(side) == electrons else 0 for side in (bras, kets)]
    layout, terms = pair(*layouts, len(shared), tuple(complete))
    node = Node(layout, tuple(legs), -1, tuple(factors), len(shared), terms)
    return Piece(node, False, tuple(edges), bras, kets)


def _entries(node: Node, sizes: Sequence[int]) -> int:
    return node.blocks * prod(sizes[leg] for leg in node.legs)


@dataclass(frozen=True, eq=False)
class Program:
    """Computes its results in turn, and keeps a node only until its last use."""

    results: tuple[Node, ...]

    @cached_property
    def nodes(self) -> dict[Node, int]:
        """Each with its place in the order of execution."""
        places: dict[Node, int] = {}

        def visit(node: Node) -> None:
            if node not in places:
                for factor in node.factors:
                    visit(factor.node)
                places[node] = len(places)

        for node in self.results:
            visit(node)
        return places

    @cached_property
    def _last_uses(self) -> Integers:
        last = np.arange(len(self.nodes))
        for node, place in self.nodes.items():
            last[[self.nodes[factor.node] for factor in node.factors]] = place
        inputs = [node for node in self.nodes if not node.factors]  # the caller keeps those
        last[[self.nodes[node] for node in (*inputs, *self.results)]] = len(last) - 1
        return last

    @cached_property
    def _counts(self) -> tuple[Reals, Integers, Reals]:
        """For each node: the power of each size in a block; the places of its two factors, or of
        itself if it is an input; and its blocks, its terms, the share of those that it works out,
        and the copies of its second factor if that is real, and if it is complex."""
        powers = np.zeros((len(self.nodes), 1 + max(max(n.legs, default=0) for n in self.nodes)))
        factors, counts = [], []
        for node, place in self.nodes.items():
            for leg in node.legs:
                powers[place, leg] += 1
            factors.append([self.nodes[factor.node] for factor in node.factors] or [place] * 2)
            terms = sum(group.left.size for group in node.terms)
            share = _HALF if node.is_halved else 1
            copies = [1 + node.has_signs] * 2
            if node.is_square:  # one copy serves both factors, unless just one is conjugated
                copies = [0, node.is_hermitian]
            counts.append([node.blocks, terms, share, *copies])
        return powers, np.array(factors).T, np.array(counts, dtype=float).T

    def profile(self, sizes: Sequence[int], is_complex: bool) -> tuple[Reals, Reals]:
        """For each node, the seconds that it takes and the bytes that are held meanwhile."""
        powers, (left, right), (blocks, terms, share, if_real, if_complex) = self._counts
        second_copies = if_complex if is_complex else if_real
        dense = np.prod(np.array(sizes[: powers.shape[1]], dtype=float) ** powers, axis=1)
        entries = blocks * dense
        inner = np.sqrt(dense[left] * dense[right] / dense)
        copies = (entries[left] + entries[right] * second_copies) * (terms > 0)
        rows, columns = dense[left] / inner, dense[right] / inner
        seconds = product_seconds(rows, inner, columns, terms * share, copies, blocks) * (terms > 0)
        freed = np.bincount(self._last_uses + 1, entries, len(entries) + 1)[:-1]
        spare = spare_entries(rows, entries[left] + entries[right], entries, blocks, terms)
        held = np.cumsum(entries - freed) + copies + spare * (terms > 0)
        return (seconds * COMPLEX_FACTOR, 16 * held) if is_complex else (seconds, 8 * held)

    def cost(self, sizes: Sequence[int], is_complex: bool) -> Cost:
        seconds, held = self.profile(sizes, is_complex)
        return Cost(float(seconds.sum()), float(held.max()))

    def run(
        self, inputs: Sequence[Array], spread: Spread, finished: Callable[[int], object]
    ) -> list[Array]:
        """`finished` hears the place of each node."""
        values: dict[Node, Array] = {}
        for node, place in self.nodes.items():
            if node.factors:
                values[node] = _product(node, values, spread)
            else:
                values[node] = inputs[node.source]
            for used in {factor.node for factor in node.factors}:
                if self._last_uses[self.nodes[used]] == place and used not in self.results:
                    del values[used]
            finished(place)
        return [values[node] for node in self.results]


def _product(node: Node, values: dict[Node, Array], spread: Spread) -> Array:
    first, second = node.factors
    right = arranged(values[second.node], second.axes, second.adjoint, node.has_signs, spread)
    is_conjugate = node.is_hermitian and np.iscomplexobj(right)
    if node.is_square and not is_conjugate:
        left = right
    else:
        left = arranged(values[first.node], first.axes, first.adjoint, False, spread)
    mirror: Mirror = None
    if node.is_halved:
        mirror = _conjugate_transpose if is_conjugate else np.transpose
    return multiply(left, right, node.shared, node.terms, spread, mirror)


def _conjugate_transpose(matrix: Array) -> Array:
    return matrix.T.conj()


@dataclass(frozen=True)
class Task:
    """A run that needs no other. Its results go into the overlaps with these numbers."""

    program: Program
    inputs: tuple[Array, ...]
    overlaps: tuple[int, ...]
    seconds: Reals  # of each node
    bytes: float

    def run(
        self, spread: Spread = alone, advance: Callable[[float], object] | None = None
    ) -> list[Array]:
        """`advance` hears the modelled seconds of each product that is done."""

        def finished(place: int) -> None:
            if advance is not None:
                advance(self.seconds[place])

        return self.program.run(self.inputs, spread, finished)
