"""Five electrons of one spin: the determinant of the five hydrogen-like 3d orbitals.

A filled shell of one spin is spherical, so its weights do not depend on how the axes are turned.
"""

import numpy as np

import pyshapes


def psi(r: np.ndarray) -> np.ndarray:
    x, y, z = np.moveaxis(r, -1, 0)
    harmonics = np.stack([x * y, x * z, y * z, x * x - y * y, 2 * z * z - x * x - y * y], axis=-1)
    return np.linalg.det(harmonics) * np.exp(-np.linalg.norm(r, axis=-1).sum(axis=-1) / 3)


print(pyshapes.block_weights(psi, particles=5, samples=2000))
