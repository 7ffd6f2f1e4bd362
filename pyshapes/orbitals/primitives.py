"""Orbitals as sums of plain Cartesian Gaussians: what files and PySCF are read into."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Integers, Reals, slices
from pyshapes.orbitals.gaussian_table import GaussianTable
from pyshapes.orbitals.overlaps import Block, half_of_pairs

Powers = tuple[int, int, int]

DEGREE_LETTERS = "spdfghiklmnoqrtu"

_NEGLIGIBLE = 1e-14  # the norm of a term, beside that of its orbital's largest term
_WORKING_ENTRIES = 2**22  # held at once, which bounds the memory


@dataclass(frozen=True, eq=False)
class Primitives:
    """Orbitals as sums of plain Gaussians (x-X)^i (y-Y)^j (z-Z)^k exp(-a |r-R|²).

    The norms are in the coefficients, which may be complex.
    """

    centres: Reals  # (P, 3)
    exponents: Reals  # (P,)
    powers: Integers  # (P, 3)
    coefficients: Array  # (P, orbitals)

    @classmethod
    def joined(cls, parts: Sequence["Primitives"]) -> "Primitives":
        """The orbitals of all the parts, in order."""
        counts = [part.coefficients.shape[1] for part in parts]
        blocks = [
            np.pad(part.coefficients, [(0, 0), (sum(counts[:n]), sum(counts[n + 1 :]))])
            for n, part in enumerate(parts)
        ]
        arrays = ((p.centres, p.exponents, p.powers, b) for p, b in zip(parts, blocks, strict=True))
        return cls(*map(np.concatenate, zip(*arrays, strict=True))).compacted()

    def __call__(self, points: ArrayLike) -> Array:
        """(orbitals, n), from points (n, 3)."""
        return self._table(np.asarray(points, dtype=float))

    def __reduce__(self) -> tuple[Any, ...]:
        return Primitives, (self.centres, self.exponents, self.powers, self.coefficients)

    def equals(self, other: "Primitives") -> bool:
        """Whether they are the same numbers in the same order."""
        return all(map(np.array_equal, self.__reduce__()[1], other.__reduce__()[1]))

    def sizes(self) -> Reals:
        """For each Gaussian, the norm of its terms in all the orbitals together."""
        squares = np.einsum("pi,pi->p", self.coefficients, self.coefficients.conj()).real
        return np.asarray(np.sqrt(squares) * norms(self.exponents, self.powers))

    def combined(self, matrix: ArrayLike) -> "Primitives":
        """The orbitals whose coefficients, in terms of these, are the columns of `matrix`."""
        return Primitives(self.centres, self.exponents, self.powers, self.coefficients @ matrix)

    def turned(self, axes: ArrayLike) -> "Primitives":
        """The rows of the orthogonal `axes` are the new axes: new(axes @ r) = old(r)."""
        axes = np.asarray(axes, dtype=float)
        sources, powers, factors = [], [], []
        for monomial in np.unique(self.powers, axis=0):
            rows = np.flatnonzero((self.powers == monomial).all(axis=1))
            for new, factor in _turned_monomial(monomial, axes).items():
                sources.append(rows)
                powers.append(np.tile(new, (len(rows), 1)))
                factors.append(np.full(len(rows), factor))
        source = np.concatenate(sources)
        gaussians = (self.centres @ axes.T)[source], self.exponents[source], np.concatenate(powers)
        coefficients = self.coefficients[source] * np.concatenate(factors)[:, None]
        return Primitives(*gaussians, coefficients).compacted()

    def chosen(self, numbers: Sequence[int] | Integers) -> "Primitives":
        """These orbitals, counted from 0."""
        numbers = np.asarray(numbers, dtype=np.intp)
        columns = self.coefficients
        if not np.array_equal(numbers, np.arange(columns.shape[1])):  # a copy may take a gigabyte
            columns = columns.take(numbers, axis=1)
        result = Primitives(self.centres, self.exponents, self.powers, columns).compacted()
        overlaps = self._known_among(numbers)
        if overlaps is not None:
            result.remember_overlaps(np.arange(len(numbers)), overlaps)
        return result

    def compacted(self) -> "Primitives":
        """With equal Gaussians merged, and without those that symmetry leaves empty."""
        rows = np.column_stack([self.centres + 0.0, self.exponents, self.powers])
        keys, firsts, places = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        merged = self.coefficients
        if not np.array_equal(firsts, np.arange(len(rows))):
            merged = merged[firsts]
            repeats = np.delete(np.arange(len(rows)), firsts)
            np.add.at(merged, places.ravel()[repeats], self.coefficients[repeats])
        exponents, powers = keys[:, 3], keys[:, 4:].astype(np.intp)
        kept = _are_needed(merged, norms(exponents, powers))
        if not kept.all():
            merged = merged[kept]
        return Primitives(keys[kept, :3], exponents[kept], powers[kept], merged)

    def orthonormalised(self) -> "Primitives":
        """The nearest orthonormal orbitals, by Löwdin's method."""
        values, vectors = np.linalg.eigh(self.overlaps())
        return self.combined(vectors / np.sqrt(values) @ vectors.conj().T)

    def overlaps(self, numbers: Integers | None = None) -> Array:
        """Among these orbitals, or all. They are dear in a large basis, and so are formed once."""
        wanted = np.arange(self.coefficients.shape[1]) if numbers is None else numbers
        result = self._known_among(wanted)
        if result is None:
            result = (self if numbers is None else self.chosen(numbers)).moments((0, 0, 0))
            self.remember_overlaps(wanted, result.copy())
        return result

    def remember_overlaps(self, numbers: Integers, overlaps: Array) -> None:
        """Those of some orbitals, for a caller that has them at hand."""
        self._known_overlaps.append((numbers, overlaps))

    def moments(self, powers: Sequence[int]) -> Array:
        """(orbitals, orbitals): ⟨i| x^a y^b z^c |j⟩."""
        c = self.coefficients
        images = np.zeros(c.shape, np.result_type(c, float))
        for block in self.half_of_pairs():
            images[block.rows] = block.integrals(powers) @ c[block.columns]
        half = c.conj().T @ images
        return np.asarray(half + half.conj().T)

    def half_of_pairs(self) -> Iterator[Block]:
        """Of the Gaussians themselves. The transposes of the blocks are the other half."""
        return half_of_pairs(self.centres, self.exponents, self.powers)

    def _known_among(self, numbers: Integers) -> Array | None:
        for members, overlaps in self._known_overlaps:
            places = np.full(self.coefficients.shape[1], -1)
            places[members] = np.arange(len(members))
            if (places[numbers] >= 0).all():
                return np.asarray(overlaps[places[numbers]].take(places[numbers], axis=1))
        return None

    @cached_property
    def _known_overlaps(self) -> list[tuple[Integers, Array]]:
        return []

    @cached_property
    def _table(self) -> GaussianTable:
        return GaussianTable(self.centres, self.exponents, self.powers, self.coefficients)


def _are_needed(coefficients: Array, lengths: Reals) -> Array:
    """For each Gaussian, whether its term counts in any orbital; `lengths` are their norms."""
    is_needed = np.zeros(len(lengths), bool)
    for batch in slices(coefficients.shape[1], _WORKING_ENTRIES // max(1, len(lengths))):
        sizes = abs(coefficients[:, batch]) * lengths[:, None]
        is_needed |= ~(sizes <= _NEGLIGIBLE * sizes.max(axis=0, initial=0)).all(axis=1)
    return is_needed


@cache
def monomials(degree: int) -> tuple[Powers, ...]:
    """In alphabetical order: xx, xy, xz, yy, yz, zz."""
    return tuple(
        (degree - rest, rest - z, z) for rest in range(degree + 1) for z in range(rest + 1)
    )


def odd_factorials(powers: ArrayLike) -> Reals:
    """(2n - 1)!! for each n."""
    powers = np.asarray(powers)
    return np.asarray(np.cumprod(abs(2.0 * np.arange(powers.max(initial=0) + 1) - 1))[powers])


def norms(exponents: ArrayLike, powers: ArrayLike) -> Reals:
    """Of plain Gaussians; the last axis of `powers` has an entry for each dimension."""
    exponents, degrees = np.asarray(exponents), np.sum(powers, axis=-1)
    angular = odd_factorials(powers).prod(axis=-1) / (4 * exponents) ** degrees
    dimensions = np.shape(powers)[-1]
    return np.asarray(np.sqrt(angular * (np.pi / (2 * exponents)) ** (dimensions / 2)))


def _turned_monomial(powers: Integers, axes: Reals) -> dict[Powers, float]:
    terms: dict[Powers, float] = {(0, 0, 0): 1.0}
    for old in np.repeat(range(3), powers):
        product: dict[Powers, float] = {}
        for (i, j, k), value in terms.items():
            raised = (i + 1, j, k), (i, j + 1, k), (i, j, k + 1)
            for key, factor in zip(raised, axes[:, old], strict=True):
                if factor:
                    product[key] = product.get(key, 0.0) + value * factor
        terms = product
    return terms
