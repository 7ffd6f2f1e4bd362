"""Expression graphs, built by ordinary arithmetic on `Value`s.

Equal subexpressions share one node. A rational factor rides along with a value instead of becoming
a multiplication, until a sum can absorb it or an output needs it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

Number = Fraction | int
Items = TypeVar("Items", bound=Sequence[Any])


class Node(NamedTuple):
    op: str
    args: tuple[int, ...] = ()
    data: Any = None  # a constant's value, an input's (array, column), or a field's name


class Stage(NamedTuple):
    """A piece of the work whose values fit the registers, more or less."""

    results: list[int]
    is_interleaved: bool = False  # its chains of steps take turns, which needs more registers


@dataclass(eq=False)
class Graph:
    nodes: list[Node] = field(default_factory=list)  # every node comes after its arguments
    inputs: dict[str, int] = field(default_factory=dict)  # the width of each input array
    stages: list[Stage] = field(default_factory=list)  # in the order in which they are to run
    notes: dict[int, str] = field(default_factory=dict)  # what each node is for; only for comments
    _heading: str = ""
    _numbers: dict[Node, int] = field(default_factory=dict)

    def node(self, op: str, args: tuple[int, ...] = (), data: Any = None) -> int:
        node = Node(op, tuple(sorted(args)) if op in ("add", "mul") else args, data)
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def array(self, name: str, width: int) -> list[Value]:
        self.inputs[name] = width
        return [Value(self, self.node("input", data=(name, n))) for n in range(width)]

    def value(self, item: Value | Number) -> Value:
        return item if isinstance(item, Value) else Value(self, None, Fraction(item))

    def note(self, text: str, numbers: Iterable[int]) -> None:
        """For these nodes and all that they need, unless an earlier note has claimed them."""
        pending = list(numbers)
        while pending:
            if (number := pending.pop()) not in self.notes:
                self.notes[number] = self._heading + text
                pending += self.nodes[number].args

    @contextmanager
    def heading(self, text: str) -> Iterator[None]:
        """Puts this in front of the notes that are made meanwhile."""
        self._heading = f"{text}. "
        yield
        self._heading = ""


@dataclass(frozen=True)
class Value:
    """factor × node, or the constant `factor` where there is no node."""

    graph: Graph
    node: int | None
    factor: Fraction = Fraction(1)

    def settled(self) -> int:
        """A node that holds the whole value, factor included."""
        if self.node is not None and self.factor == 1:
            return self.node
        if self.node is not None and self.factor == -1 and self.graph.nodes[self.node].op == "sub":
            return self.graph.node("sub", self.graph.nodes[self.node].args[::-1])
        constant = self.graph.node("constant", data=self.factor)
        return constant if self.node is None else self.graph.node("mul", (constant, self.node))

    def with_factor(self, size: Fraction) -> Value:
        """The same value, carrying the factor ±size."""
        ratio = abs(self.factor / size)
        rescaled = Value(self.graph, self.node, ratio).settled()
        if self.node in self.graph.notes:
            self.graph.notes.setdefault(rescaled, "A rescaled entry, for the products that follow")
        return Value(self.graph, rescaled, self.factor / ratio)

    def __mul__(self, item: Value | Number) -> Value:
        other = self.graph.value(item)
        factor = self.factor * other.factor
        if not factor:
            return self.graph.value(0)
        if self.node is None or other.node is None:
            return Value(self.graph, other.node if self.node is None else self.node, factor)
        return Value(self.graph, self.graph.node("mul", (self.node, other.node)), factor)

    def __add__(self, item: Value | Number) -> Value:
        other = self.graph.value(item)
        if not (self.factor and other.factor):
            return self if self.factor else other
        if self.node == other.node:
            return Value(self.graph, self.node) * (self.factor + other.factor)
        first, second = sorted((self, other), key=lambda v: (v.node is None, v.node))
        ratio = second.factor / first.factor
        assert first.node is not None
        args = (first.node, Value(self.graph, second.node, abs(ratio)).settled())
        return Value(self.graph, self.graph.node("add" if ratio > 0 else "sub", args), first.factor)

    __rmul__ = __mul__
    __radd__ = __add__

    def __neg__(self) -> Value:
        return self * -1

    def __sub__(self, other: Value | Number) -> Value:
        return self + -other

    def __rsub__(self, other: Number) -> Value:
        return -self + other

    def __abs__(self) -> Value:
        node = None if self.node is None else self.graph.node("abs", (self.node,))
        return Value(self.graph, node, abs(self.factor))

    def reciprocal(self) -> Value:
        """1 / self; NaN, and a flag, unless the node is a normal floating-point number."""
        assert self.node is not None
        return Value(self.graph, self.graph.node("reciprocal", (self.node,)), 1 / self.factor)

    def member(self, name: str) -> Value:
        """One result of a function that has several."""
        return Value(self.graph, self.graph.node("member", (self.settled(),), name))


def call(function: str, *args: Value) -> Value:
    graph = args[0].graph
    return Value(graph, graph.node(function, tuple(arg.settled() for arg in args)))


def _varies(item: Any) -> bool:
    return isinstance(item, Value) and item.node is not None


def noted(text: str, results: Items) -> Items:
    """Says in a comment what the steps to these results are for. Plain numbers just pass."""
    if values := list(filter(_varies, results)):
        values[0].graph.note(text, (value.node for value in values))
    return results


def end_stage(results: Sequence[Any], is_interleaved: bool = False) -> None:
    """Has the scheduler finish these results together. On plain numbers it does nothing."""
    if values := list(filter(_varies, results)):
        stage = Stage([value.node for value in values], is_interleaved)
        values[0].graph.stages.append(stage)


def factor_of(item: Any) -> Fraction:
    """The constant that rides along with a value; 1 for a plain number."""
    return item.factor if _varies(item) else Fraction(1)


def dot(coefficients: Sequence[Any], data: Sequence[Any], factor: Fraction | None = None) -> Any:
    """Σ coefficient × datum, for any kind of number.

    Between values, unequal factors are moved into the coefficients, which other sums share, so
    that each term costs one fused multiply-add. The sum carries ±`factor`, if one is given.
    """
    total: Any = 0
    for coefficient, datum in zip(coefficients, data, strict=True):
        wanted = total.factor if _varies(total) else factor
        if wanted and _varies(coefficient) and _varies(datum):
            coefficient = coefficient.with_factor(wanted / datum.factor)
        total = total + coefficient * datum
    return total
