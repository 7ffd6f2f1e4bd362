"""Reverse-mode differentiation of an expression graph."""

from collections.abc import Sequence
from fractions import Fraction

from generator.ir.graph import Graph, Number, Value

# For a member of a function with several results: (sign, member) of its slope in each argument.
_MEMBER_SLOPES = {
    "sinh": [(1, "sinh"), (1, "cosh")],
    "cosh": [(1, "cosh"), (1, "sinh")],
    "even0": [(-1, "even1"), (-1, "odd1")],
    "odd0": [(-1, "odd1"), (-1, "even1")],
}


def gradient(output: Value, variables: Sequence[Value]) -> list[Value]:
    """The derivatives of `output` with respect to inputs of its graph."""
    graph = output.graph
    zero = graph.value(0)
    if output.node is None:
        return [zero] * len(variables)
    adjoints: dict[int | None, Value] = {output.node: graph.value(output.factor)}
    for number in range(output.node, -1, -1):
        if number in adjoints:
            for argument, slope in _slopes(graph, number):
                adjoints[argument] = adjoints.get(argument, zero) + adjoints[number] * slope
    return [adjoints.get(variable.node, zero) for variable in variables]


def _slopes(graph: Graph, number: int) -> list[tuple[int, Value | Number]]:
    def value(n: int) -> Value:
        node = graph.nodes[n]
        return graph.value(node.data) if node.op == "constant" else Value(graph, n)

    op, args, data = graph.nodes[number]
    own = Value(graph, number)
    slopes: Sequence[Value | Number]
    match op:
        case "input" | "constant":
            slopes = []
        case "add" | "sub":
            slopes = [1, 1 if op == "add" else -1]
        case "mul":
            slopes = [value(args[1]), value(args[0])]
        case "rsqrt":
            slopes = [own * own * own * Fraction(-1, 2)]
        case "member":
            slopes = [sign * value(args[0]).member(name) for sign, name in _MEMBER_SLOPES[data]]
            args = graph.nodes[args[0]].args
        case _:
            raise NotImplementedError(f"no derivative of {op}")
    return [(a, s) for a, s in zip(args, slopes, strict=True) if graph.nodes[a].op != "constant"]
