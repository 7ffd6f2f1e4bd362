"""Sums a network over slices of some of its edges, so that no product outgrows the memory."""

from collections.abc import Iterator, Sequence
from itertools import product
from math import log2, pow, prod

import numpy as np

from pyshapes.contraction.costs import Cost
from pyshapes.contraction.programs import Program
from pyshapes.core.arrays import Array

_HANDY_BYTES = 5e7  # of a slice that needs no fresh pages, and can run beside others
_PRICE_OF_BULK = 0.15  # the share of extra work that is accepted to halve a larger one

_Option = tuple[list[int], Cost, float]  # the steps, their cost, and the norm of the bytes held


def slice_lengths(
    program: Program, whole: list[int], inner: int, is_complex: bool, room: float
) -> tuple[list[int], Cost]:
    """For each edge. The first `inner` are halved in turn, where that repeats the least work."""

    def priced(steps: list[int]) -> _Option:
        count = prod(-(-size // step) for size, step in zip(whole, steps, strict=True))
        seconds, held = program.profile(steps, is_complex)
        return steps, Cost(count * seconds.sum(), held.max()), float(np.linalg.norm(held))

    def gain(option: _Option) -> float:
        (_, cost, bulk), (_, new_cost, new_bulk) = chain[-1], option
        repeated = max(0, log2(new_cost.seconds / cost.seconds))
        return round(log2(bulk / new_bulk) / (0.05 + repeated), 9)

    def drawback(option: _Option) -> float:
        cost = option[1]
        return cost.seconds * pow(1 + _PRICE_OF_BULK, max(0, log2(cost.bytes / _HANDY_BYTES)))

    chain = [priced(whole)]
    while chain[-1][1].bytes > min(room, _HANDY_BYTES) and max(chain[-1][0][:inner]) > 1:
        last = chain[-1][0]
        halved = [
            [*last[:edge], -(-step // 2), *last[edge + 1 :]]
            for edge, step in enumerate(last[:inner])
            if step > 1
        ]
        chain.append(max(map(priced, halved), key=gain))
    fitting = [option for option in chain if option[1].bytes <= room]
    return min(fitting or chain[:1], key=drawback)[:2]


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
