"""The simplifier: shared sums in constant matrices, and fused multiply-adds in graphs."""

from collections import Counter
from collections.abc import Iterable
from fractions import Fraction
from functools import cache
from itertools import combinations

from generator.derive.linear import Sparse
from generator.ir.graph import Graph, Node

_FrozenRows = tuple[tuple[tuple[int, Fraction], ...], ...]


def share_sums(matrix: Sparse) -> tuple[Sparse, Sparse]:
    """Split a square matrix into partial sums that several rows need, and what is left.

    Each partial sum becomes a further column, numbered on from the last.
    """
    return _share_sums(tuple(tuple(sorted(row.items())) for row in matrix))


@cache
def _share_sums(matrix: _FrozenRows) -> tuple[Sparse, Sparse]:
    def pairs(row: dict[int, Fraction]) -> list[tuple[int, int, tuple[int, int]]]:
        return [(a, b, (row[b] / row[a]).as_integer_ratio()) for a, b in combinations(row, 2)]

    rows = [dict(row) for row in matrix]
    counts = Counter(pair for row in rows for pair in pairs(row))
    shared: Sparse = []
    while counts and (best := counts.most_common(1)[0])[1] > 1:
        a, b, ratio = best[0]
        for row in rows:
            if a in row and b in row and row[b] / row[a] == Fraction(*ratio):
                counts.subtract(pairs(row))
                del row[b]
                row[len(rows) + len(shared)] = row.pop(a)
                counts.update(pairs(row))
        shared.append({a: Fraction(1), b: Fraction(*ratio)})
    return shared, rows


def users(nodes: list[Node], roots: Iterable[int]) -> dict[int, list[int]]:
    """For each node that the roots need, the nodes that read it; a root also lists −1."""
    found: dict[int, list[int]] = {root: [-1] for root in roots}
    for number in reversed(range(len(nodes))):
        if number in found:
            for argument in dict.fromkeys(nodes[number].args):
                found.setdefault(argument, []).append(number)
    return found


def fuse(graph: Graph, roots: list[int]) -> list[Node]:
    """The nodes, with each product that only sums read folded into those sums.

    So is a change of sign that follows.
    """
    nodes = list(graph.nodes)
    readers = users(nodes, roots)

    def foldable(n: int) -> bool:
        return graph.nodes[n].op == "mul" and all(
            reader >= 0 and graph.nodes[reader].op in ("add", "sub") for reader in readers[n]
        )

    for number in readers:
        op, args, _ = graph.nodes[number]
        if op in ("add", "sub") and (candidates := [n for n in args[::-1] if foldable(n)]):
            product = min(candidates, key=lambda n: len(readers[n]))
            first = product == args[0]
            fused = "fma" if op == "add" else "fms" if first else "fnma"
            nodes[number] = Node(fused, (*graph.nodes[product].args, args[1 if first else 0]))
    minus_one = Node("constant", (), Fraction(-1))
    for number in readers:
        op, args, _ = nodes[number]
        for sign, other in (args, args[::-1]) if op == "mul" else ():
            if nodes[sign] == minus_one and nodes[other].op == "fma" and readers[other] == [number]:
                nodes[number] = nodes[other]._replace(op="fnms")
    return nodes
