"""Cuts F into pieces of a few slots each, in an order that keeps few numbers alive at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from math import factorial

from generator.derive.factorisation import Factorisation, Sector, matrix_starts, offsets
from generator.derive.group import Partition, irreps


@dataclass(frozen=True)
class Piece:
    """A constant matrix acts on the slots `places`, and then the matrices of one axis do."""

    axis: int
    places: Sequence[int]
    mixed: list[tuple[Partition, Sequence[int]]]  # each matrix of the axis, with its slots

    @property
    def is_small(self) -> bool:
        """Whether it fits 16 registers twice over, as its inputs and results may then have to."""
        return 2 * len(self.places) <= 16


@dataclass(frozen=True)
class Line(Piece):
    """The N! slots that differ only in the order along a permuted axis."""

    slots: slice


@dataclass(frozen=True)
class Fibre(Piece):
    """A sector of C at one offset, within which the matrices of x act."""

    sector: Sector


def lines(system: Factorisation) -> Iterator[Line]:
    """Those of the last axis first."""
    order, group = factorial(system.particles), irreps(system.particles)
    for axis in reversed(range(1, system.dimensions)):
        stride = system.strides[axis - 1]
        for outer, inner in product(range(0, system.size, order * stride), range(stride)):
            slots = slice(outer + inner, outer + order * stride, stride)
            places = range(system.size)[slots]
            mixed: list[tuple[Partition, Sequence[int]]] = []
            for partition, start in matrix_starts(system.particles).items():
                rows = group[partition].dimension
                mixed += [(partition, places[start + n * rows :][:rows]) for n in range(rows)]
            yield Line(axis, places, mixed, slots)


def _fibres(system: Factorisation) -> Iterator[Fibre]:
    for sector in system.sectors:
        factors = [f for f in system.factors if f.axis == 0 and f.places[0] in sector.places]
        for offset in offsets(sector.grid):
            mixed: list[tuple[Partition, Sequence[int]]] = [
                (factor.partition, [place + offset for place in factor.places])
                for factor in factors
            ]
            yield Fibre(0, [place + offset for place in sector.places], mixed, sector)


def pieces(system: Factorisation) -> list[Line | Fibre]:
    """The lines of the last axis, and then the fibres.

    In 3D a line of y waits until a fibre needs it, and the fibres that share lines stay together.
    """
    order, waiting = factorial(system.particles), list(lines(system))
    ordered: list[Line | Fibre] = [line for line in waiting if line.axis == system.dimensions - 1]
    for fibre in sorted(_fibres(system), key=lambda fibre: fibre.places[0] % order):
        waiting = [line for line in waiting if line not in ordered]
        ordered += [line for line in waiting if set(line.places) & set(fibre.places)]
        ordered.append(fibre)
    return ordered
