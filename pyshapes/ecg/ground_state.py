"""The lowest state in a basis, its gradient, and what a term more or less would change."""

from functools import cached_property

import numpy as np
from scipy.linalg import blas, lapack

from pyshapes.core.arrays import Reals
from pyshapes.ecg.integrals import Basis
from pyshapes.ecg.terms import Terms


def _penalty(size: int) -> float:
    """Times Σc², added to the energy: it keeps terms from cancelling until rounding shows.

    It follows the error of a good basis of this size, a small fraction of which it costs.
    """
    return 0.01 / max(size, 30) ** 3


class GroundState:
    """Inverse iteration on K = H + penalty − σS, with σ just below the energy.

    `energy` includes the penalty. It is infinite if the terms are out of range.
    """

    def __init__(
        self, terms: Terms, charge: float, expected: float, both: Reals | None = None
    ) -> None:
        self.terms, self.charge, self.energy = terms, charge, np.inf
        self.penalty = _penalty(len(terms))
        if both is None:
            both = Basis(terms.rows).matrices(charge, in_limit=True)
        # The lower triangles in C order are the upper ones in Fortran's.
        overlap, hamiltonian = (np.asfortranarray(matrix.T) for matrix in both)
        hamiltonian[np.diag_indices(len(terms))] += self.penalty
        if not np.isfinite(hamiltonian).all():
            return
        self._diagonal = abs(hamiltonian.diagonal()) + abs(expected) * 6
        for margin in 1e-5 * charge**2 * 8.0 ** np.arange(8):
            self.shift = expected - margin
            self.cholesky, failed = lapack.dpotrf(
                hamiltonian - self.shift * overlap, overwrite_a=True
            )
            if not failed:
                self._iterate(overlap)
                return

    def _iterate(self, overlap: Reals) -> None:
        self.coefficients = np.ones(len(overlap))
        image = blas.dsymv(1.0, overlap, self.coefficients)
        for _ in range(60):
            solution = lapack.dpotrs(self.cholesky, image)[0]
            previous, image = image, blas.dsymv(1.0, overlap, solution)
            if not (squared_norm := solution @ image) > 0:
                self.energy = np.inf
                return
            self.energy = self.shift + solution @ previous / squared_norm
            solution, image = solution / np.sqrt(squared_norm), image / np.sqrt(squared_norm)
            change, self.coefficients = solution - self.coefficients, solution
            if abs(change @ (image - previous)) < 1e-16:
                return

    def at(self, terms: Terms) -> "GroundState":
        with np.errstate(all="ignore"):
            return GroundState(terms, self.charge, self.energy)

    @property
    def noise(self) -> float:
        """Of the energy, from rounding."""
        return float(1e-15 * (abs(self.energy) + self.coefficients**2 @ self._diagonal))

    @cached_property
    def gradient(self) -> Reals:
        basis = Basis(self.terms.rows, self.coefficients)
        return self.terms.pull_back(basis.gradient(self.charge, self.energy, in_limit=True))

    def losses(self) -> Reals:
        """Roughly how far the energy would rise without each term."""
        inverse = lapack.dpotri(self.cholesky)[0].diagonal()
        squares = self.coefficients**2
        beside_the_state = inverse - squares / (self.energy - self.shift)
        return np.asarray(squares / np.maximum(beside_the_state, 1e-6 / self.charge**2))

    def gains(self, candidates: Terms) -> Reals:
        """Roughly how far it would fall with each candidate, from the Schur complement."""
        rows = candidates.rows
        overlap, hamiltonian = Basis(self.terms.rows).matrices(self.charge, rows, in_limit=True)
        groups = np.array_split(rows, len(rows) // 32 + 1)
        diagonals = np.vstack(
            [Basis(g).matrices(self.charge, in_limit=True).diagonal(0, 1, 2).T for g in groups]
        )
        projected = lapack.dtrtrs(self.cholesky, (hamiltonian - self.shift * overlap).T, trans=1)[0]
        squares = ((hamiltonian - self.energy * overlap) @ self.coefficients) ** 2
        complement = diagonals @ [-self.shift, 1] + self.penalty - (projected**2).sum(axis=0)
        complement += squares / (self.energy - self.shift)
        # A candidate that the others nearly span would need a huge coefficient.
        is_independent = complement > 1e3 * self.penalty
        return np.asarray(squares / np.where(is_independent, complement, np.inf))
