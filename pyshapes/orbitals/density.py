"""The one-particle density of Gaussian orbitals: its values, and its moments."""

from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pyshapes.core.arrays import Integers, Reals, slices
from pyshapes.orbitals.atoms import Atom, turned_atoms
from pyshapes.orbitals.primitives import Primitives
from pyshapes.orbitals.product_grids import density_on_grid, product_grid

_EMPTY = 1e-13  # an occupation that is only rounding
_MOST_WASTE = 4  # points of a product grid for each that is wanted, up to which the grid is faster
_WORKING_ENTRIES = 2**21  # held at once, which bounds the memory
_UNIT = np.eye(3, dtype=int)


class OneParticleDensity(NamedTuple):
    """ρ = Σ occupation · |orbital|². A correlated method may give occupations just below 0."""

    orbitals: Primitives
    occupations: Reals
    atoms: tuple[Atom, ...]
    description: str

    def at(self, points: Reals) -> tuple[Reals, Reals]:
        """ρ at (n, 3) points, and its rounding error."""
        if grid := product_grid(points, _MOST_WASTE):
            values = density_on_grid(self.orbitals, self.occupations, grid[0])[grid[1]]
        else:
            values = np.zeros(len(points))
            for batch in slices(len(points), _WORKING_ENTRIES // len(self.occupations)):
                values[batch] = self.occupations @ abs(self.orbitals(points[batch])) ** 2
        return values, np.finfo(float).eps * len(self.orbitals.exponents) * abs(values)

    def turned(self, axes: Reals) -> "OneParticleDensity":
        atoms = turned_atoms(self.atoms, axes)
        return self._replace(orbitals=self.orbitals.turned(axes), atoms=atoms)

    def centre(self) -> Reals:
        return np.array([self.mean(powers) for powers in _UNIT])

    def covariance(self) -> Reals:
        centred, upper = self.about(self.centre()), np.zeros((3, 3))
        for a, b in zip(*np.triu_indices(3), strict=True):
            upper[a, b] = centred.mean(_UNIT[a] + _UNIT[b])
        return np.asarray(upper + np.triu(upper, 1).T)

    def cubic_tilt(self) -> float:
        """How fast a turn changes ⟨x⁴ + y⁴ + z⁴⟩, which shows the tilt of a tetrahedron or cube."""
        mean = self.about(self.centre()).mean
        slopes = [mean(3 * a + b) - mean(a + 3 * b) for a, b in combinations(_UNIT, 2)]
        return float(np.abs(slopes).max() / mean(4 * _UNIT[0]))

    def mean(self, powers: Integers) -> float:
        """That of x^a y^b z^c, for one electron."""
        diagonal = self.orbitals.moments(powers.tolist()).diagonal().real
        return float(diagonal @ self.occupations / self.occupations.sum())

    def about(self, origin: Reals) -> "OneParticleDensity":
        """For moments about that point; its atoms stay."""
        centres = self.orbitals.centres - origin
        return self._replace(orbitals=replace(self.orbitals, centres=centres))


def natural_orbitals(orbitals: Primitives, occupations: Reals) -> tuple[Primitives, Reals]:
    """The same density from orthonormal orbitals, the most occupied first."""
    weighted = orbitals.combined(np.diag(np.sqrt(occupations)))
    values, vectors = np.linalg.eigh(weighted.overlaps())
    kept = np.flatnonzero(values > _EMPTY)[::-1]
    return weighted.combined(vectors[:, kept] / np.sqrt(values[kept])), values[kept]
