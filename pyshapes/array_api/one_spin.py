"""The factors of F for the particles of one spin, applied to the last dimension of an array."""

from collections.abc import Iterable
from functools import reduce
from operator import add, mul
from typing import Any

import numpy as np

from pyshapes.array_api.library import Library
from pyshapes.array_api.tables import Dense, Polynomials, Sparse, tables

_MOST_WRITTEN_MONOMIALS = 8  # so few are faster one by one than gathered


class OneSpin:
    def __init__(self, library: Library, particles: int, dimensions: int) -> None:
        self.library, self.xp = library, library.xp
        self.tables = tables(particles, dimensions)

    def shapes(self, r: Any) -> Any:
        tables, library = self.tables, self.library
        slots = self._along_axes(
            self._harmonics(r), library.constant(tables.shares), transposed=True
        )
        return self._by_shape(slots) * library.constant(tables.scales)

    def transform(self, r: Any, values: Any) -> Any:
        differences = self._differences(r)
        numerators = self._polynomials(self.tables.inverses, differences)
        scale = self._reciprocal(differences)
        entries = self.xp.concat([scale, *(part * scale for part in numerators)], axis=-1)
        slots = self._along_axes(entries, self.analyse(values))
        return self._by_shape(slots) * self.library.constant(1 / self.tables.scales)

    def inverse_transform(self, r: Any, phi: Any) -> Any:
        tables, library = self.tables, self.library
        slots = library.take(phi * library.constant(tables.scales), np.argsort(tables.shape_slots))
        slots = library.take(self._along_axes(self._harmonics(r), slots), tables.slot_places)
        return self._apply(tables.synthesis, slots)

    def magnification(self, r: Any) -> Any:
        """The error of each Φ_i, in roundings of the largest value."""
        tables, library, xp = self.tables, self.library, self.xp
        differences, numerators = self._differences(r), []
        if tables.inverses:
            sources, weights = tables.inverses.sums
            majorant = Polynomials(tables.inverses.factors, Sparse(sources, abs(weights)))
            plain = self._polynomials(tables.inverses, differences)
            largest = self._polynomials(majorant, list(map(xp.abs, differences)))
            numerators = [
                xp.abs(p) + m * tables.majorant_share for p, m in zip(plain, largest, strict=True)
            ]
        scale = xp.abs(self._reciprocal(differences))
        entries = xp.concat(
            [part * scale for part in (1 + tables.majorant_share, *numerators)], axis=-1
        )
        slots = self._along_axes(entries, library.constant(tables.errors))
        return self._by_shape(slots) * library.constant(abs(1 / tables.scales))

    def analyse(self, values: Any) -> Any:
        return self._apply(self.tables.analysis, values)

    def components(self, values: Any) -> Any:
        return self.library.apply(self.tables.components, self.analyse(values))

    def block_sums(self, squares: Any) -> Any:
        return self.library.apply(self.tables.squares, squares)

    def _apply(self, factors: Iterable[Dense | Sparse], x: Any) -> Any:
        return reduce(lambda done, factor: self.library.apply(factor, done), factors, x)

    def _by_shape(self, slots: Any) -> Any:
        return self.library.take(slots, self.tables.slot_places[self.tables.shape_slots])

    def _differences(self, r: Any) -> list[Any]:
        """(..., d, 1) for each pair. They come first, so that a distant cloud loses no digits."""
        x = [r[..., i, :, None] for i in range(r.shape[-2])]
        return [x[i] - x[j] for i, j in self.tables.pairs.tolist()]

    def _polynomials(self, polynomials: Polynomials | None, differences: list[Any]) -> list[Any]:
        """In pieces along the last dimension. Unlike pow, products have right derivatives at 0."""
        if polynomials is None:
            return []
        library, xp = self.library, self.xp
        jacobi = _written_out(self.tables.jacobi, differences)
        if polynomials.factors.shape[1] <= _MOST_WRITTEN_MONOMIALS:
            factors = ([jacobi[k - 1] for k in row if k] for row in polynomials.factors.T.tolist())
            return _written_out(polynomials.sums, [reduce(mul, monomial) for monomial in factors])
        variables = xp.concat([xp.ones_like(jacobi[0]), *jacobi], axis=-1)
        monomials = reduce(mul, (library.take(variables, row) for row in polynomials.factors))
        return [library.apply(polynomials.sums, monomials)]

    def _harmonics(self, r: Any) -> Any:
        """(..., d, entries): the matrices A_λ."""
        differences = self._differences(r)
        others = self._polynomials(self.tables.harmonics, differences)
        return self.xp.concat([reduce(mul, differences), *others], axis=-1)

    def _reciprocal(self, differences: list[Any]) -> Any:
        """(..., d, 1): 1/Δ, or NaN unless both it and Δ have all their digits."""
        xp, smallest = self.xp, self.library.smallest
        size = xp.abs(reduce(mul, differences))
        one = xp.ones_like(size)
        # A factor of NaN spoils the derivatives as well, which `where` alone would make 0.
        mark = xp.where((size >= smallest) & (size <= 1 / smallest), one, one * xp.nan)
        # The derivative of 1/Δ holds 1/Δ², which would leave the range of single precision.
        return reduce(mul, (1 / (difference * mark) for difference in differences))

    def _along_axes(self, entries: Any, slots: Any, *, transposed: bool = False) -> Any:
        """Leaves the slots at `slot_places`."""
        library, xp = self.library, self.xp
        slots, _ = xp.broadcast_arrays(slots, entries[..., 0, :1])
        for axis, irreps in enumerate(self.tables.axes):
            parts = []
            for first, sources in irreps:
                fibres, span = [library.take(slots, row) for row in sources], range(len(sources))
                if first is None:
                    parts += fibres
                    continue
                for i in span:
                    places = (j * len(span) + i if transposed else i * len(span) + j for j in span)
                    row = (entries[..., axis, first + k : first + k + 1] for k in places)
                    parts.append(reduce(add, map(mul, row, fibres)))
            slots = xp.concat(parts, axis=-1)
        return slots


def _written_out(matrix: Sparse, arrays: list[Any]) -> list[Any]:
    rows = zip(matrix.sources.T.tolist(), matrix.weights.T.tolist(), strict=True)
    return [
        reduce(add, (arrays[n] * weight for n, weight in zip(*row, strict=True) if weight))
        for row in rows
    ]
