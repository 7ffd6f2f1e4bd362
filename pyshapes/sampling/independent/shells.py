"""A proposal that resembles the density of Gaussian orbitals, made from their own shells.

Only the shares of the shells are fitted, by expectation maximisation on importance samples.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import lgamma, pi

import numpy as np

from pyshapes.core.arrays import TINY, Reals, slices
from pyshapes.orbitals.primitives import Primitives, norms

_FIT_STEPS = 3  # a proposal need not be converged
_FIT_POINTS = 2048  # in a step, at least
_POINTS_FOR_A_SHELL = 8  # on top of those, so that every shell is visited
_EVEN_SHARE = 0.05  # is spread over all shells, so that ρ over the mixture stays bounded
_WORKING_ENTRIES = 2**18  # held at once, which bounds the memory
_LOWEST_LOG = -300  # lower ones would make denormal numbers, which are slow


@dataclass(frozen=True, eq=False)
class ShellMixture:
    """A sum of round shells r^2l exp(−2a r²), one for each centre, exponent and degree l."""

    centres: Reals
    exponents: Reals
    degrees: Reals
    shares: Reals

    @classmethod
    def fitted_to(
        cls, orbitals: Primitives, rho: Callable[[Reals], Reals], random: np.random.Generator
    ) -> "ShellMixture":
        """The first shares follow the sizes of the orbitals' coefficients."""
        keys = np.column_stack([orbitals.centres, orbitals.exponents, orbitals.powers.sum(axis=1)])
        shells, members = np.unique(keys, axis=0, return_inverse=True)
        sizes = np.linalg.norm(orbitals.coefficients, axis=1)
        sizes = np.bincount(members.ravel(), sizes * norms(orbitals.exponents, orbitals.powers))
        mixture = cls(shells[:, :3], shells[:, 3], shells[:, 4], sizes / sizes.sum())
        for _ in range(_FIT_STEPS):
            points = mixture.draw(_FIT_POINTS + _POINTS_FOR_A_SHELL * len(shells), random)
            claims = np.zeros(len(shells))
            for batch in slices(len(points), _WORKING_ENTRIES // len(shells)):
                densities = mixture._densities(points[batch])
                claims += (rho(points[batch]) / densities.sum(axis=1) ** 2) @ densities
            shares = (1 - _EVEN_SHARE) * claims / claims.sum() + _EVEN_SHARE / len(shells)
            mixture = replace(mixture, shares=shares)
        return mixture

    def draw(self, count: int, random: np.random.Generator) -> Reals:
        chosen = random.choice(len(self.shares), count, p=self.shares)
        radii = np.sqrt(random.gamma(self.degrees[chosen] + 1.5) / (2 * self.exponents[chosen]))
        directions = random.standard_normal((count, 3))
        scales = radii / np.linalg.norm(directions, axis=1)
        return np.asarray(self.centres[chosen] + scales[:, None] * directions)

    def density(self, points: Reals) -> Reals:
        batches = slices(len(points), _WORKING_ENTRIES // len(self.shares))
        return np.concatenate([self._densities(points[batch]).sum(axis=1) for batch in batches])

    def _densities(self, points: Reals) -> Reals:
        """(points, shells): each one's part of the density."""
        squares = sum((points[:, [a]] - self.centres[:, a]) ** 2 for a in range(3))
        scaled = 2 * self.exponents * squares
        logs = self.degrees * np.log(scaled + TINY) - scaled
        logs -= [lgamma(degree + 1.5) for degree in self.degrees]
        heights = self.shares * (2 * self.exponents) ** 1.5 / (2 * pi)
        return np.asarray(heights * np.exp(logs.clip(_LOWEST_LOG)))
