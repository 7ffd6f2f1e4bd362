"""The lowest eigenpairs of a large symmetric operator, by Davidson's method for a block of them."""

from collections.abc import Callable

import numpy as np

from pyshapes.core.arrays import Reals

Operator = Callable[[Reals], Reals]  # on (size, vectors)
Preconditioner = Callable[[Reals, Reals, Reals], Reals]  # from residuals, Ritz vectors and values

_ROOM = 4  # vectors of the subspace for each eigenpair, before it restarts
_LEAST_ROOM = 16  # restarts slow a single eigenpair down
_MOST_ITERATIONS = 2000  # far more than any run has needed
_INDEPENDENT = 1e-10  # the share of a correction's squared norm that must be new


def subspace_size(count: int) -> int:
    return _ROOM * count + _LEAST_ROOM


def lowest_eigenpairs(
    operator: Operator, guesses: Reals, precondition: Preconditioner, tolerance: float
) -> tuple[Reals, Reals]:
    """Rising eigenvalues and their vectors, one for each column of independent guesses.

    `tolerance` is for the norm of each residual. A restart keeps the Ritz vectors and those of the
    iteration before, and so loses little, as in conjugate gradients.
    """
    size, count = guesses.shape
    room = subspace_size(count)
    space, images = np.empty((2, room, size))
    projected = np.zeros((room, room))
    used = 0
    new = _orthonormal(guesses.T, space[:0])
    previous = np.zeros((0, count))
    for _ in range(_MOST_ITERATIONS):
        added = slice(used, used + len(new))
        used = added.stop
        space[added] = new
        images[added] = operator(np.ascontiguousarray(new.T)).T
        projected[added, :used] = images[added] @ space[:used].T
        values, mixtures = np.linalg.eigh(projected[:used, :used])
        values, mixtures = values[:count], mixtures[:, :count]

        vectors = mixtures.T @ space[:used]
        residuals = mixtures.T @ images[:used] - values[:, None] * vectors
        unsettled = np.einsum("ij,ij->i", residuals, residuals) > tolerance**2
        if not unsettled.any():
            return values, vectors.T
        corrections = precondition(
            residuals[unsettled].T, vectors[unsettled].T, values[unsettled]
        ).T

        if used + len(corrections) > room:
            padded = np.zeros((used, count))
            padded[: len(previous)] = previous
            kept = np.linalg.qr(np.hstack([mixtures, padded]))[0]
            old, used = used, kept.shape[1]
            space[:used], images[:used] = kept.T @ space[:old], kept.T @ images[:old]
            projected[:used, :used] = images[:used] @ space[:used].T
            mixtures = kept.T @ mixtures
        previous = mixtures
        new = _orthonormal(corrections, space[:used])
        if not len(new):
            new = _orthonormal(residuals[unsettled], space[:used])
    raise RuntimeError(f"Davidson's method did not converge in {_MOST_ITERATIONS} iterations")


def _orthonormal(rows: Reals, space: Reals) -> Reals:
    """An orthonormal basis of what the rows add to a space. A second pass mends the rounding."""
    rows = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    for _ in range(2):
        rows = rows - (rows @ space.T) @ space
        squares, mixtures = np.linalg.eigh(rows @ rows.T)
        is_new = squares > _INDEPENDENT
        rows = (mixtures[:, is_new] / np.sqrt(squares[is_new])).T @ rows
    return np.asarray(rows)
