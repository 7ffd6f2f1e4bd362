"""The one-particle density of Gaussian orbitals: its values, and its moments."""

from dataclasses import replace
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
        return self.means(_UNIT)

    def covariance(self) -> Reals:
        first, second = np.triu_indices(3)
        upper = np.zeros((3, 3))
        upper[first, second] = self.about(self.centre()).means(_UNIT[first] + _UNIT[second])
        return np.asarray(upper + np.triu(upper, 1).T)

    def cubic_tilt(self) -> float:
        """How fast a turn changes ⟨x⁴ + y⁴ + z⁴⟩, which shows the tilt of a tetrahedron or cube."""
        first, second = (_UNIT[axes] for axes in np.triu_indices(3, 1))
        powers = np.vstack([3 * first + second, first + 3 * second, 4 * _UNIT[0]])
        means = self.about(self.centre()).means(powers)
        return float(abs(means[:3] - means[3:6]).max() / means[6])

    def means(self, powers: Integers) -> Reals:
        """Those of x^a y^b z^c for one electron, from rows of a, b and c."""
        c, sums = self.orbitals.coefficients, np.zeros(len(powers))
        for block in self.orbitals.half_of_pairs():
            matrix = ((c[block.rows] * self.occupations) @ c[block.columns].conj().T).real
            sums += [2 * np.vdot(matrix, block.integrals(row)) for row in powers.tolist()]
        return np.asarray(sums / self.occupations.sum())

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
