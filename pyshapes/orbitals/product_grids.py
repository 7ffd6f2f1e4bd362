"""Gaussian orbitals on product grids, where each Gaussian is a product of three short tables."""

from collections.abc import Sequence
from itertools import product
from math import prod

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals, slices
from pyshapes.orbitals.primitives import Primitives

GridAxes = Sequence[Reals]  # the coordinates along x, y and z

_LARGEST_DECAY = 200  # products of smaller factors would be denormal, which is slow
_WORKING_ENTRIES = 2**18  # in the table of one axis, which bounds the memory


class Factors:
    """The distinct 1D factors of some Gaussians along one axis; `places` has each Gaussian's."""

    def __init__(self, orbitals: Primitives, axis: int) -> None:
        keys = np.column_stack(
            [orbitals.centres[:, axis], orbitals.exponents, orbitals.powers[:, axis]]
        )
        distinct, places = np.unique(keys, axis=0, return_inverse=True)
        self.places: Integers = places.ravel()
        self._centres, self._exponents, self._powers = distinct.T

    def __call__(self, x: Reals) -> Reals:
        """(..., factors)."""
        offsets = x[..., None] - self._centres
        decays = self._exponents * offsets * offsets
        values = np.exp(-decays, out=np.zeros_like(decays), where=decays < _LARGEST_DECAY)
        for power in range(int(self._powers.max())):
            values *= np.where(self._powers > power, offsets, 1)
        return np.asarray(values)


def product_grid(points: Reals, most_waste: float) -> tuple[GridAxes, tuple[Integers, ...]] | None:
    """The axes of a grid that holds the points, and where each is; None if it is mostly empty."""
    axes, places = zip(*(np.unique(x, return_inverse=True) for x in points.T), strict=True)
    return (axes, places) if 0 < prod(map(len, axes)) <= most_waste * len(points) else None


def density_on_grid(orbitals: Primitives, occupations: Reals, axes: GridAxes) -> Reals:
    """(x, y, z): Σ occupation · |orbital|²."""
    factors = [Factors(orbitals, axis) for axis in range(3)]
    values = np.zeros([len(axis) for axis in axes])
    step = _WORKING_ENTRIES // len(orbitals.exponents)
    for tile in product(*(slices(len(axis), step) for axis in axes)):
        tables = [
            factor(axis[part])[:, factor.places]
            for factor, axis, part in zip(factors, axes, tile, strict=True)
        ]
        for occupation, column in zip(occupations, orbitals.coefficients.T, strict=True):
            values[tile] += occupation * abs(_summed(column[:, None], tables)[0]) ** 2
    return values


def _summed(coefficients: Array, tables: Sequence[Reals]) -> Array:
    """Σ over Gaussians of the coefficients times one row of each table: (orbitals, rows, ...)."""
    shape = [coefficients.shape[1], *map(len, tables)]
    if not tables:
        return np.asarray(coefficients.sum(axis=0))
    if len(tables) == 3:
        slabs = [_summed(coefficients * row[:, None], tables[1:]) for row in tables[0]]
        return np.stack(slabs, axis=1)
    left = coefficients.T if len(tables) == 1 else coefficients.T[:, None] * tables[0]
    return np.asarray((left.reshape(-1, len(coefficients)) @ tables[-1].T).reshape(shape))


class MixedPoints:
    """Orbitals at every point whose x, y and z are each from a grid or from a sample.

    Whatever depends on the grid alone is summed once, which leaves one matrix product for each of
    the eight ways to choose.
    """

    def __init__(self, orbitals: Primitives, axes: GridAxes) -> None:
        self._factors = [Factors(orbitals, axis) for axis in range(3)]
        on_grid = [
            factor(axis)[:, factor.places] for factor, axis in zip(self._factors, axes, strict=True)
        ]
        self._ways = []
        for is_on_grid in product((False, True), repeat=3):
            sampled = [axis for axis in range(3) if not is_on_grid[axis]]
            places = [np.zeros_like(self._factors[0].places)]
            places += [self._factors[axis].places for axis in sampled]
            keys, groups = np.unique(np.column_stack(places), axis=0, return_inverse=True)
            tables = [table for axis, table in enumerate(on_grid) if is_on_grid[axis]]
            sums = [
                _summed(orbitals.coefficients[rows], [table[:, rows] for table in tables])
                for rows in (np.flatnonzero(groups == n) for n in range(len(keys)))
            ]
            self._ways.append((sampled, keys[:, 1:], np.array(sums)))

    def entries(self, others: int) -> int:
        """How many numbers a sample of this many particles takes."""
        return sum(others ** len(axes) * (sums[0].size + len(sums)) for axes, _, sums in self._ways)

    def __call__(self, samples: Reals) -> list[Reals]:
        """From (n, others, 3), eight arrays (n or 1, x, y, z, orbital), numbered as in C."""
        factors = [factor(samples[..., axis]) for axis, factor in enumerate(self._factors)]
        blocks = []
        for sampled, keys, sums in self._ways:
            left = np.ones((len(samples) if sampled else 1, len(keys)))
            for number, (axis, key) in enumerate(zip(sampled, keys.T, strict=True)):
                right = np.expand_dims(factors[axis][..., key], tuple(range(1, number + 1)))
                left = left[..., None, :] * right
            block = left.reshape(-1, len(keys)) @ sums.reshape(len(keys), -1)
            block = block.reshape(left.shape[:-1] + sums.shape[1:])
            names = [-1, *sampled, 3, *(axis for axis in range(3) if axis not in sampled)]
            blocks.append(block.transpose(np.argsort(names)))
        return blocks
