"""A Ψ that does not change when all particles move together, along some directions or all."""

import numpy as np

from pyshapes.core.arrays import TINY, Reals
from pyshapes.wavefunctions.wave import Wave

_SHIFTS = (0.7, -4.3, 30)  # in sizes of the cloud: near and far, and no period's multiples
_FLAT = 0.05  # the most that log|Ψ|² may change along a free direction, however noisy Ψ is
_MARGIN = 1e3  # on the error of a direction that is found from differences of noisy values
_STEEP = 1e3  # a change that stands for NaN or infinity


def free_directions(wave: Wave, r: Reals) -> Reals:
    """(k, d): orthonormal directions in which all particles may move together, and |Ψ| not change.

    They are coordinate axes where they can be. Otherwise they are among the singular vectors of
    the gradients of log|Ψ|² by the centre of mass, at the configurations `r`.
    """
    d = r.shape[2]
    size = float(np.median(np.ptp(r, axis=1).max(axis=1)))
    here = wave.log_density(r, strict=False)
    tolerance = min(_FLAT, _MARGIN * wave.noise ** (2 / 3))

    def change(shift: Reals) -> Reals:
        return np.nan_to_num(wave.log_density(r + size * shift, strict=False) - here, nan=_STEEP)

    def is_free(direction: Reals) -> bool:
        return all(np.median(abs(change(t * direction))) < tolerance for t in _SHIFTS)

    axes = np.eye(d)[[is_free(axis) for axis in np.eye(d)]]
    if len(axes) >= d - 1:
        return np.asarray(axes)
    step = wave.noise ** (1 / 3)  # the best for a central difference
    gradients = np.array([change(step * axis) - change(-step * axis) for axis in np.eye(d)]).T
    gradients = gradients.clip(-_STEEP, _STEEP)
    gradients /= np.linalg.norm(gradients, axis=1, keepdims=True) + TINY
    _, _, candidates = np.linalg.svd(gradients, full_matrices=False)
    oblique = candidates[[is_free(direction) for direction in candidates]]
    return np.asarray(oblique if len(oblique) > len(axes) else axes)


def centred(r: Reals, free: Reals) -> Reals:
    """(..., N, d), with the centre of mass at 0 along the free directions."""
    return np.asarray(r - r.mean(axis=-2, keepdims=True) @ free.T @ free)
