"""A proposal that resembles the density of Gaussian orbitals, made from their own shells.

Only the shares of the shells are fitted, by expectation maximisation on importance samples.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, lgamma, pi

import numpy as np

from pyshapes.core.arrays import TINY, Integers, Reals, slices
from pyshapes.orbitals.primitives import Primitives, monomials
from pyshapes.orbitals.screened import spatial_order

_FIT_STEPS = 3  # a proposal need not be converged
_FIT_POINTS = 2048  # in a step, at least
_POINTS_FOR_A_SHELL = 8  # on top of those, so that every shell is visited
_EVEN_SHARE = 0.05  # is spread over all shells, so that ρ over the mixture stays bounded
_NEIGHBOURS = 128  # points at a time, which only some of the shells reach
_REACH = 12  # in 2a r², beyond the peak at l; a shell's claim lies within that


@dataclass(frozen=True, eq=False)
class ShellMixture:
    """A sum of round shells r^2l exp(−2a r²), one for each centre, exponent and degree l."""

    centres: Reals
    exponents: Reals
    degrees: Integers
    shares: Reals

    @classmethod
    def fitted_to(
        cls, orbitals: Primitives, rho: Callable[[Reals], Reals], random: np.random.Generator
    ) -> "ShellMixture":
        """The first shares follow the sizes of the orbitals' coefficients."""
        shells, members = _shells(orbitals)
        sizes = np.bincount(members, orbitals.sizes())
        degrees = shells[:, 4].astype(np.intp)
        mixture = cls(shells[:, :3], shells[:, 3], degrees, sizes / sizes.sum())
        for _ in range(_FIT_STEPS):
            points = mixture.draw(_points_in_a_step(shells), random)
            claims = mixture._claims(points, rho(points) / mixture.density(points) ** 2)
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
        return np.asarray(self._as_an_orbital(points)[0])

    @cached_property
    def _heights(self) -> Reals:
        """Each shell's density is this times s^l exp(−s), for s = 2a r²."""
        logs = np.array([lgamma(degree + 1.5) for degree in range(self.degrees.max() + 1)])
        scales = (2 * self.exponents) ** 1.5 / (2 * pi) / np.exp(logs[self.degrees])
        return np.asarray(self.shares * scales)

    @cached_property
    def _as_an_orbital(self) -> Primitives:
        """With r^2l multiplied out, the density is a sum of plain Gaussians."""
        shells, powers, factors = [], [], []
        for degree in np.unique(self.degrees).tolist():
            members = np.flatnonzero(self.degrees == degree)
            for i, j, k in monomials(degree):
                shells.append(members)
                powers.append(np.tile([2 * i, 2 * j, 2 * k], (len(members), 1)))
                factors.append(np.full(len(members), comb(degree, i) * comb(j + k, j)))
        shell, doubled = np.concatenate(shells), 2 * self.exponents
        weights = (self._heights * doubled**self.degrees)[shell] * np.concatenate(factors)
        gaussians = self.centres[shell], doubled[shell], np.concatenate(powers)
        return Primitives(*gaussians, weights[:, None])

    def _claims(self, points: Reals, weights: Reals) -> Reals:
        """For each shell, the weighted sum of its density at the points."""
        claims = np.zeros(len(self.shares))
        reaches = (_REACH + 2 * self.degrees) / (2 * self.exponents)
        order = spatial_order(points)
        for batch in slices(len(points), _NEIGHBOURS):
            group = points[order[batch]]
            gaps = self.centres - self.centres.clip(group.min(axis=0), group.max(axis=0))
            near = np.flatnonzero(np.einsum("sa,sa->s", gaps, gaps) < reaches)
            x, y, z = (group[:, [axis]] - self.centres[near, axis] for axis in range(3))
            squares = x * x + y * y + z * z
            rows, columns = np.nonzero(squares < reaches[near])
            shells = near[columns]
            scaled = 2 * self.exponents[shells] * squares[rows, columns]
            terms = np.exp(self.degrees[shells] * np.log(scaled + TINY) - scaled)
            claims += np.bincount(shells, terms * weights[order[batch]][rows], len(claims))
        return claims * self._heights


def points_to_fit(orbitals: Primitives) -> int:
    """At how many the fit evaluates ρ."""
    shells, _ = _shells(orbitals)
    return _FIT_STEPS * _points_in_a_step(shells)


def _points_in_a_step(shells: Reals) -> int:
    return _FIT_POINTS + _POINTS_FOR_A_SHELL * len(shells)


def _shells(orbitals: Primitives) -> tuple[Reals, Integers]:
    """Rows of a centre, an exponent and a degree; and the row of each Gaussian."""
    keys = np.column_stack([orbitals.centres, orbitals.exponents, orbitals.powers.sum(axis=1)])
    shells, members = np.unique(keys, axis=0, return_inverse=True)
    return shells, members.ravel()
