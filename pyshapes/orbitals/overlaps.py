"""Integrals between plain Gaussians, as products of integrals along the three axes.

In a large molecule most pairs are too far apart to overlap. So the Gaussians are taken in groups of
neighbours, and each group meets only those that reach it.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from pyshapes.core.arrays import Integers, Reals

_LARGEST_DECAY = 150  # products of three smaller factors would be denormal, which is slow
_MOST_UNGROUPED = 400  # Gaussians; so few are faster as one block
_IN_A_GROUP = 256  # at most; larger groups reach farther, and smaller ones slow the matrix products
_DIFFUSE = 0.5  # an exponent; those below it reach so far that they get groups of their own
# Two normalised Gaussians overlap by less than 1e-16 if they decay by so much over their distance.
_UNSEEN_DECAY = 42
_DECAY_FOR_A_DEGREE = 3  # is added to that, for the highest degree of any


class LineFactors(NamedTuple):
    """The functions (x − centre)^power exp(−exponent (x − centre)²)."""

    centres: Reals
    exponents: Reals
    powers: Integers


class Block:
    """The pairs of some Gaussians, the `rows`, with themselves and with later ones."""

    def __init__(
        self, centres: Reals, exponents: Reals, powers: Integers, rows: Integers, columns: Integers
    ) -> None:
        """The `columns` begin with the `rows`."""
        self.rows = rows
        self.columns = columns
        self._gaussians = centres, exponents, powers
        self._lines: dict[tuple[int, int], Reals] = {}

    def integrals(self, extra: Sequence[int] = (0, 0, 0)) -> Reals:
        """Those of x^a y^b z^c. The rows' own square is halved, since the transpose has it too."""
        x, y, z = (self._along(axis, power) for axis, power in enumerate(extra))
        result = x * y
        result *= z
        result[:, : len(self.rows)] /= 2
        return result

    def _along(self, axis: int, extra: int) -> Reals:
        if (axis, extra) not in self._lines:
            centres, exponents, powers = self._gaussians
            left, right = (
                LineFactors(centres[part, axis], exponents[part], powers[part, axis])
                for part in (self.rows, self.columns)
            )
            if len(self.columns) == len(self.rows):
                right = left
            self._lines[axis, extra] = line_integrals(left, right, extra)
        return self._lines[axis, extra]


def half_of_pairs(centres: Reals, exponents: Reals, powers: Integers) -> Iterator[Block]:
    """Blocks whose integrals add up, with their transposes, to the whole matrix."""
    groups = _groups(centres, exponents)
    unseen = _UNSEEN_DECAY + _DECAY_FOR_A_DEGREE * powers.sum(axis=1).max(initial=0)
    for number, rows in enumerate(groups):
        columns = np.concatenate(groups[number:])
        if len(columns) > len(rows):
            columns = columns[~(_least_decays(centres, exponents, rows, columns) > unseen)]
        yield Block(centres, exponents, powers, rows, columns)


def _groups(centres: Reals, exponents: Reals) -> list[Integers]:
    """The diffuse Gaussians come last, so that they meet only each other."""
    every = np.arange(len(exponents))
    if len(every) <= _MOST_UNGROUPED:
        return [every]
    is_diffuse = exponents < _DIFFUSE
    return [*_halved(centres, every[~is_diffuse]), *_halved(centres, every[is_diffuse])]


def _halved(centres: Reals, members: Integers) -> Iterator[Integers]:
    """Along their longest extent, again and again until the parts are small."""
    if len(members) > _IN_A_GROUP:
        axis = np.ptp(centres[members], axis=0).argmax()
        order = np.argsort(centres[members, axis], kind="stable")
        for half in np.array_split(members[order], 2):
            yield from _halved(centres, half)
    elif len(members):
        yield members


def _least_decays(centres: Reals, exponents: Reals, rows: Integers, columns: Integers) -> Reals:
    """For each column, a lower bound on ab/(a + b) times the squared distance from any row."""
    nearest = np.full(len(columns), np.inf)
    others = centres[columns]
    for centre in np.unique(centres[rows], axis=0):
        offsets = others - centre
        nearest = np.minimum(nearest, np.einsum("na,na->n", offsets, offsets))
    return np.asarray(nearest / (1 / exponents[rows].min() + 1 / exponents[columns]))


def line_integrals(left: LineFactors, right: LineFactors, extra: int) -> Reals:
    """(left, right): the integrals of x^extra between them. Equal factors are computed once."""
    is_symmetric = right is left
    ours, rows, our_parts = _distinct(left)
    theirs, columns, their_parts = (ours, rows, our_parts) if is_symmetric else _distinct(right)
    table = np.empty((len(ours), len(theirs)))
    for i, our_part in our_parts.items():
        for j, their_part in their_parts.items():
            if is_symmetric and j < i:
                table[our_part, their_part] = table[their_part, our_part].T
            else:
                table[our_part, their_part] = _of_powers(ours[our_part], theirs[their_part], extra)
    return table[rows].take(columns, axis=1)


def _distinct(factors: LineFactors) -> tuple[Reals, Integers, dict[int, slice]]:
    """Rows of power, centre and exponent; the row of each factor; and the rows of each power."""
    rows = np.column_stack([factors.powers, factors.centres, factors.exponents])
    order = np.lexsort(rows.T[::-1])  # `np.unique` sorts whole rows, which is many times slower
    is_new = np.ones(len(rows), bool)
    is_new[1:] = (rows[order[1:]] != rows[order[:-1]]).any(axis=1)
    distinct = rows[order[is_new]]
    places = np.empty(len(rows), np.intp)
    places[order] = is_new.cumsum() - 1
    parts = {}
    for power in np.unique(factors.powers).tolist():
        parts[power] = slice(*np.searchsorted(distinct[:, 0], [power, power + 1]))
    return distinct, places, parts


def _of_powers(ours: Reals, theirs: Reals, extra: int) -> Reals:
    """Between rows with one power on each side, by Gauss–Hermite quadrature, which is exact."""
    i, j = int(ours[0, 0]), int(theirs[0, 0])
    left, a = ours[:, 1, None], ours[:, 2, None]
    right, b = theirs[:, 1], theirs[:, 2]
    gap = right - left
    squared_width = 1 / (a + b)
    width = np.sqrt(squared_width)
    shift = gap * b * squared_width
    decay = a * shift * gap
    scale = width * np.exp(-np.minimum(decay, _LARGEST_DECAY))
    scale[~(decay < _LARGEST_DECAY)] = 0
    total = np.zeros_like(gap)
    for node, weight in zip(*_quadrature((i + j + extra) // 2 + 1), strict=True):
        term = scale * weight
        if i + j + extra:
            x = shift + node * width  # measured from the left centre
            for origin, power in ((0, i), (gap, j), (-left, extra)):
                if power:
                    term *= _power(x - origin, power)
        total += term
    return total


def _power(base: Reals, exponent: int) -> Reals:
    """NumPy's own is slow past the square."""
    result = base
    for _ in range(exponent - 1):
        result = result * base
    return result


_quadrature = cache(np.polynomial.hermite.hermgauss)
