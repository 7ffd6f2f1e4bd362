"""Terms as the optimizer sees them: normalised, in the limit γ → 0, and free of constraints.

A = LLᵀ with L = L₀M, where L₀ is the factor that a term was made with and M is lower triangular
with a logarithmic diagonal. γ points along Lu. The nine variables are M's entries and u, so all of
them are of order 1 however tight the term is.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Reals
from pyshapes.ecg.integrals import pack, symmetric_matrices

VARIABLES = 9
_ROWS, _COLUMNS = np.tril_indices(3)
_ON_DIAGONAL = _ROWS == _COLUMNS


@dataclass(frozen=True)
class Terms:
    origins: Reals  # L₀
    variables: Reals

    @classmethod
    def starting_at(cls, matrices: Reals, shifts: Reals) -> "Terms":
        origins = np.linalg.cholesky(matrices).astype(float)
        directions = _unit(np.linalg.solve(origins, shifts[..., None])[..., 0])
        return cls(origins, np.hstack([np.zeros((len(origins), 6)), directions]))

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, places: ArrayLike) -> "Terms":
        return Terms(self.origins[np.asarray(places)], self.variables[np.asarray(places)])

    def __add__(self, other: "Terms") -> "Terms":
        return Terms(
            np.vstack([self.origins, other.origins]), np.vstack([self.variables, other.variables])
        )

    def moved(self, step: Reals) -> "Terms":
        return Terms(self.origins, self.variables + step.reshape(-1, VARIABLES))

    @cached_property
    def factors(self) -> Reals:
        local = np.zeros_like(self.origins)
        local[:, _ROWS, _COLUMNS] = self._entries()
        return self.origins @ local

    @cached_property
    def matrices(self) -> Reals:
        return self.factors @ self.factors.swapaxes(1, 2)

    @cached_property
    def unit_shifts(self) -> Reals:
        """γ with |L⁻¹γ| = 1."""
        return np.asarray(np.einsum("nij,nj->ni", self.factors, _unit(self.variables[:, 6:])))

    @cached_property
    def norms(self) -> Reals:
        """What gives exp(−rᵀAr) γ·z an overlap of 1 with itself, before antisymmetrizing."""
        return np.asarray(2**3.25 * self._diagonals().prod(axis=1) ** 1.5)

    @cached_property
    def rows(self) -> Reals:
        """For the kernels. In the limit a term is linear in γ, so γ carries the norm."""
        return pack(self.matrices, self.norms[:, None] * self.unit_shifts)

    def pull_back(self, slopes: Reals) -> Reals:
        """The gradient with respect to the variables, from that with respect to `rows`."""
        u = self.variables[:, 6:]
        direction, by_shift = _unit(u), slopes[:, 6:] * self.norms[:, None]
        by_factor = (symmetric_matrices(slopes) * (1 + np.eye(3))) @ self.factors
        by_factor += by_shift[:, :, None] * direction[:, None, :]
        by_entry = (self.origins.swapaxes(1, 2) @ by_factor)[:, _ROWS, _COLUMNS]
        by_entry[:, _ON_DIAGONAL] *= self._entries()[:, _ON_DIAGONAL]
        by_entry[:, _ON_DIAGONAL] += 1.5 * (by_shift * self.unit_shifts).sum(axis=1, keepdims=True)
        by_direction = np.einsum("nij,ni->nj", self.factors, by_shift)
        by_direction -= direction * (direction * by_direction).sum(axis=1, keepdims=True)
        return np.hstack(
            [by_entry, by_direction / np.linalg.norm(u, axis=1, keepdims=True)]
        ).ravel()

    def _entries(self) -> Reals:
        entries = self.variables[:, :6].copy()
        entries[:, _ON_DIAGONAL] = np.exp(entries[:, _ON_DIAGONAL])
        return entries

    def _diagonals(self) -> Reals:
        return self.factors.diagonal(axis1=1, axis2=2)


def _unit(vectors: Reals) -> Reals:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))
