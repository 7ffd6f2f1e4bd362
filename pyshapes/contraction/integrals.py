"""Gaussian orbitals as sums of products of functions on three lines, and their integrals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.orbitals.overlaps import LineFactors, line_integrals
from pyshapes.orbitals.primitives import Primitives, norms

_WORKING_ENTRIES = 2**20


@dataclass(frozen=True)
class Line:
    """The distinct factors (x − centre)^power exp(−exponent (x − centre)²) along one axis."""

    centres: Reals
    exponents: Reals
    powers: Integers
    of_primitives: Integers  # which factor each primitive has

    @cached_property
    def norms(self) -> Reals:
        return norms(self.exponents, self.powers[:, None])

    def moments(self, power: int) -> Reals:
        """⟨f|x^power|g⟩ of the normalised factors."""
        factors = LineFactors(self.centres, self.exponents, self.powers)
        return line_integrals(factors, factors, power) / np.outer(self.norms, self.norms)

    def reflection(self, mirror: float) -> Reals:
        """⟨f(x)|g(2·mirror − x)⟩ of the normalised factors."""
        factors = LineFactors(self.centres - mirror, self.exponents, self.powers)
        images = factors._replace(centres=-factors.centres)
        scales = np.outer(self.norms, self.norms * (-1.0) ** self.powers)
        return line_integrals(factors, images, 0) / scales


@dataclass(frozen=True)
class Products:
    """Orbitals as sums of products of three normalised factors."""

    lines: tuple[Line, ...]
    overlaps: tuple[Reals, ...]  # of each line
    coefficients: Array  # (primitives, orbitals)

    def matrix(self, operators: Mapping[int, Reals]) -> Array:
        """Between the orbitals, of operators that are given between the factors of some lines."""
        c, tables = self.coefficients, {**dict(enumerate(self.overlaps)), **operators}
        return np.asarray(sum(c[rows].conj().T @ (block @ c) for rows, block in self._rows(tables)))

    def line_density(self, axis: int, density: Array) -> Array:
        """Σ density[p, q] |p⟩⟨q| integrated over the other axes, in the factors of this one."""
        factors, c = self.lines[axis].of_primitives, self.coefficients
        collect = np.eye(len(self.overlaps[axis]))[factors]
        right = density @ c.conj().T
        tables = {other: table for other, table in enumerate(self.overlaps) if other != axis}
        return np.asarray(
            sum(
                collect[rows].T @ (others * (c[rows] @ right)) @ collect
                for rows, others in self._rows(tables)
            )
        )

    def _rows(self, tables: Mapping[int, Reals]) -> Iterator[tuple[slice, Reals]]:
        """The product of some lines' tables between the primitives, some rows at a time."""
        count = len(self.coefficients)
        step = max(1, _WORKING_ENTRIES // count)
        for start in range(0, count, step):
            rows = slice(start, start + step)
            block = np.ones((1, 1))
            for axis, table in tables.items():
                factors = self.lines[axis].of_primitives
                block = block * table[factors[rows]].take(factors, axis=1)
            yield rows, block


def products_of(primitives: Primitives, orbitals: Sequence[int], origin: Reals) -> Products:
    """Some of the orbitals, with positions measured from `origin`."""
    coefficients = primitives.coefficients[:, list(orbitals)]
    used = coefficients.any(axis=1)
    coefficients = (coefficients if coefficients.imag.any() else coefficients.real)[used]
    lines = []
    for centres, powers in zip((primitives.centres - origin).T, primitives.powers.T, strict=True):
        rows = np.column_stack([centres, primitives.exponents, powers])[used]
        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        line = Line(distinct[:, 0], distinct[:, 1], distinct[:, 2].astype(np.intp), places.ravel())
        coefficients = coefficients * line.norms[line.of_primitives, None]
        lines.append(line)
    return Products(tuple(lines), tuple(line.moments(0) for line in lines), coefficients)
