"""Runs a scheduled routine on exact numbers, step by step as the C would."""

from collections.abc import Callable, Sequence
from typing import Any

from generator.ir.schedule import Routine

_OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": lambda a, b: a + b,
    "sub": lambda a, b: a - b,
    "mul": lambda a, b: a * b,
    "fma": lambda a, b, c: a * b + c,
    "fms": lambda a, b, c: a * b - c,
    "fnma": lambda a, b, c: c - a * b,
    "fnms": lambda a, b, c: -1 * (a * b + c),
    "reciprocal": lambda a: a**-1,
}


def interpret(routine: Routine, *arrays: Sequence[Any]) -> list[Any]:
    """The one output array, given the input arrays in order."""
    inputs = dict(zip(routine.inputs, arrays, strict=True))
    (width,) = routine.outputs.values()
    output: list[Any] = [None] * width
    known: dict[int | None, Any] = {}

    def read(number: int) -> Any:
        node = routine.nodes[number]
        return node.data if node.op == "constant" else known[number]

    for step in routine.setup + routine.steps:
        if isinstance(step, int):
            node = routine.nodes[step]
            known[step] = _OPERATIONS[node.op](*map(read, node.args))
            continue
        for column, number in enumerate(step.nodes, start=step.column):
            if step.is_store and number is not None:
                output[column] = read(number)
            else:
                known[number] = inputs[step.array][column]
    return output
