"""The scheduler: puts a graph in an order that keeps few values alive at once."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import NamedTuple

from generator.ir.graph import Graph, Node, Number, Stage, Value
from generator.ir.simplify import fuse, users


class Transfer(NamedTuple):
    """Loads or stores the columns of an array from `column` on; None marks one not needed."""

    is_store: bool
    array: str
    column: int
    nodes: tuple[int | None, ...]


@dataclass(frozen=True)
class Routine:
    nodes: list[Node]
    inputs: dict[str, int]
    outputs: dict[str, int]
    steps: list[int | Transfer]
    setup: list[int | Transfer] = field(default_factory=list)  # runs once, if `steps` repeat
    notes: dict[int, str] = field(default_factory=dict)  # what each node is for

    def operation_counts(self) -> Counter[str]:
        ops = (self.nodes[step].op for step in self.setup + self.steps if isinstance(step, int))
        return Counter(op for op in ops if op != "member")


def schedule(
    graph: Graph,
    outputs: Mapping[str, Sequence[Value | Number]],
    *,
    tile: int = 1,
    in_place: bool = False,
    fixed: str = "",
) -> Routine:
    """The graph's stages in their order, and then what is left, depth first from the outputs.

    Columns move `tile` at a time. With `in_place` the output may overwrite the input. Whatever
    depends only on the array named `fixed` goes into the routine's `setup`.
    """
    stores = []
    output_of: dict[int | None, int] = {}
    for array, values in outputs.items():
        numbers = [graph.value(value).settled() for value in values]
        output_of |= {graph.value(value).node: n for value, n in zip(values, numbers, strict=True)}
        for columns in _tiles(len(numbers), tile):
            stores.append(Transfer(True, array, columns[0], tuple(numbers[c] for c in columns)))
    roots = [n for store in stores for n in store.nodes if n is not None]
    nodes = fuse(graph, roots)
    if graph.notes:
        graph.note("The constant factor of a result", roots)
    for unscaled, number in output_of.items():
        if unscaled in graph.notes and nodes[number].op != "mul":  # a sign, folded into a sum
            graph.notes[number] = graph.notes[unscaled]
    readers, arrays = users(nodes, roots), dependence(nodes)
    scheduler = _Scheduler(nodes, readers, graph.inputs, tile)
    for number in sorted(n for n in readers if arrays[n] == {fixed}):
        scheduler.require(number)
    setup, scheduler.steps = scheduler.steps, []

    loads = set(scheduler.inputs.values()) if in_place else set()
    of_positions = sorted(n for n in readers if arrays[n] == {"r"})
    for stage in _with_positions(graph.stages, nodes, of_positions):
        # A result may have been fused into a later sum, or may only lack the constant of an output.
        results = [n for n in (output_of.get(n, n) for n in stage.results) if n in readers]
        if stage.is_interleaved:
            scheduler.interleave(results)
        for number in results:
            scheduler.require(number)
            if scheduler.done >= loads:
                stores = scheduler.store_ready(stores, in_order=False)
    for number in roots:
        scheduler.require(number)
        if scheduler.done >= loads:
            stores = scheduler.store_ready(stores, in_order=True)
    widths = {array: len(values) for array, values in outputs.items()}
    return Routine(nodes, graph.inputs, widths, scheduler.steps, setup, graph.notes)


def _with_positions(stages: list[Stage], nodes: list[Node], of_positions: list[int]) -> list[Stage]:
    """Divisions take long, so they start first, and the other matrices come one stage later."""
    divisions = [n for n in of_positions if nodes[n].op == "reciprocal"]
    first = [Stage(divisions)] if divisions else []
    if not stages or not of_positions:
        return first + stages
    entries = Stage(of_positions, is_interleaved=True)
    return [*first, stages[0], entries, *stages[1:]]


def dependence(nodes: Sequence[Node]) -> list[set[str]]:
    """For each node, the input arrays that it depends on."""
    arrays: list[set[str]] = []
    for node in nodes:
        own = {node.data[0]} if node.op == "input" else set()
        arrays.append(own.union(*(arrays[argument] for argument in node.args)))
    return arrays


def _tiles(width: int, tile: int) -> list[range]:
    """Whole tiles that cover the columns; the last one overlaps rather than overruns."""
    size = tile if width >= tile else 1
    starts = (min(start, width - size) for start in range(0, width, size))
    return [range(start, start + size) for start in starts]


class _Scheduler:
    def __init__(
        self, nodes: list[Node], readers: dict[int, list[int]], widths: dict[str, int], tile: int
    ) -> None:
        self.nodes, self.readers, self.widths, self.tile = nodes, readers, widths, tile
        self.inputs = {nodes[n].data: n for n in readers if nodes[n].op == "input"}
        self.done = {n for n in readers if nodes[n].op == "constant"}
        # The arguments of each node that take a register.
        self.variables = {n: {a for a in nodes[n].args if a not in self.done} for n in readers}
        self.steps: list[int | Transfer] = []

    def require(self, number: int) -> None:
        """Depth first, but a step that frees a register runs as soon as it can."""
        for argument in self.nodes[number].args:
            if argument not in self.done:
                self.require(argument)
        if number in self.done:
            return
        fresh = self._load(number) if self.nodes[number].op == "input" else self._compute(number)
        while fresh:
            source = fresh.pop()
            for neighbour in self.variables[source] | {source}:
                for reader in sorted(self.readers[neighbour]):
                    if self._frees_a_register(reader):
                        fresh += self._compute(reader)

    def interleave(self, results: list[int]) -> None:
        """Level by level, so that neighbouring steps do not wait for each other."""
        levels: dict[int, int] = {}

        def level(number: int) -> int:
            if number not in self.done and number not in levels:
                levels[number] = 1 + max(map(level, self.nodes[number].args), default=0)
            return levels.get(number, 0)

        for number in results:
            level(number)
        for number in sorted(levels, key=lambda n: (levels[n], n)):
            if number not in self.done:
                (self._load if self.nodes[number].op == "input" else self._compute)(number)

    def store_ready(self, stores: list[Transfer], *, in_order: bool) -> list[Transfer]:
        """Returns those that must wait."""
        choose = takewhile if in_order else filter
        ready = list(choose(lambda store: self.done.issuperset(store.nodes), stores))
        self.steps += ready
        return [store for store in stores if store not in ready] if ready else stores

    def _compute(self, number: int) -> list[int]:
        self.done.add(number)
        self.steps.append(number)
        return [number]

    def _load(self, number: int) -> list[int]:
        array, column = self.nodes[number].data
        columns = next(c for c in _tiles(self.widths[array], self.tile) if column in c)
        wanted = [self.inputs.get((array, c)) for c in columns]
        numbers = tuple(None if n in self.done else n for n in wanted)
        self.steps.append(Transfer(False, array, columns[0], numbers))
        fresh = [n for n in numbers if n is not None]
        self.done.update(fresh)
        return fresh

    def _is_ready(self, number: int) -> bool:
        return number >= 0 and self.done.issuperset(self.nodes[number].args)

    def _frees_a_register(self, number: int) -> bool:
        if number in self.done or not self._is_ready(number):
            return False
        if self.nodes[number].op in ("abs", "max"):
            return True  # put off, a search for the largest would keep all its candidates alive
        # A butterfly frees nothing until its second half, so count all that could run with it.
        group, arguments = {number}, self.variables[number]
        for argument in arguments:
            group.update(
                reader
                for reader in self.readers[argument]
                if reader >= 0 and reader not in self.done and self.variables[reader] == arguments
            )
        freed = sum(all(r in self.done or r in group for r in self.readers[a]) for a in arguments)
        return freed >= len(group)
