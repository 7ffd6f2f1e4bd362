"""Sums a network over slices of some of its edges, so that no product outgrows the memory.

Slicing, as the library cotengra calls it, trades memory for time: the products that do not hold a
sliced edge are repeated for every slice. The search here is greedy.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import product
from math import ceil, log2, pow, prod
from typing import NamedTuple

import numpy as np

from pyshapes.contraction.costs import Cost
from pyshapes.contraction.programs import Program
from pyshapes.core.arrays import Array

_HANDY_BYTES = 5e7  # of a slice that needs no fresh pages, and can run beside others
_PRICE_OF_BULK = 0.15  # the share of extra work that is accepted to halve a larger one
_LEAST_REPEATED = 0.05  # is added to the extra work of a halving, so that none seems free


class _Slicing(NamedTuple):
    """One way to slice."""

    steps: list[int]  # the length of a slice, for each edge
    cost: Cost
    bulk: float  # the norm of the bytes held over the program, which falls before their peak does


def slice_lengths(
    program: Program, whole: list[int], inner: int, is_complex: bool, room: float
) -> tuple[list[int], Cost]:
    """For each edge. The first `inner` are halved in turn, where that repeats the least work.

    If no slicing fits the room, the lengths are whole, and the caller sees that from the cost.
    """

    def priced(steps: list[int]) -> _Slicing:
        count = prod(ceil(size / step) for size, step in zip(whole, steps, strict=True))
        seconds, held = program.profile(steps, is_complex)
        return _Slicing(steps, Cost(count * seconds.sum(), held.max()), float(np.linalg.norm(held)))

    tried = [priced(whole)]
    while tried[-1].cost.bytes > min(room, _HANDY_BYTES) and max(tried[-1].steps[:inner]) > 1:
        last = tried[-1]
        halved = [
            priced([*last.steps[:edge], ceil(step / 2), *last.steps[edge + 1 :]])
            for edge, step in enumerate(last.steps[:inner])
            if step > 1
        ]
        tried.append(max(halved, key=partial(_gain, last)))
    fitting = [slicing for slicing in tried if slicing.cost.bytes <= room]
    best = min(fitting, key=_drawback) if fitting else tried[0]
    return best.steps, best.cost


def _gain(before: _Slicing, after: _Slicing) -> float:
    """Halvings of the memory for each doubling of the time; rounded, so that ties go by place."""
    repeated = max(0, log2(after.cost.seconds / before.cost.seconds))
    return round(log2(before.bulk / after.bulk) / (_LEAST_REPEATED + repeated), 9)


def _drawback(slicing: _Slicing) -> float:
    """Its time, with a surcharge for each doubling beyond a handy size."""
    doublings = max(0, log2(slicing.cost.bytes / _HANDY_BYTES))
    return slicing.cost.seconds * pow(1 + _PRICE_OF_BULK, doublings)


def sliced_inputs(
    program: Program, inputs: Sequence[Array], whole: list[int], steps: list[int]
) -> Iterator[tuple[Array, ...]]:
    """For each term of the sum."""
    legs = {node.source: node.legs for node in program.nodes}
    ranges = (
        [slice(start, start + step) for start in range(0, size, step)]
        for size, step in zip(whole, steps, strict=True)
    )
    for slices in product(*ranges):
        yield tuple(
            array[(slice(None), *(slices[leg] for leg in legs[source]))]
            for source, array in enumerate(inputs)
        )
