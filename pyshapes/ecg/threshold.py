"""The energy above which the quartet loses an electron: that of the ion's 1s2s ³S state."""

from itertools import combinations

import numpy as np
from scipy.linalg import eigh

from pyshapes.core.arrays import Reals

_BASIS_ERROR = 1e-4  # it is 2.5e-5 for He and 5.4e-5 for Li⁺


def ionization_threshold(charge: float) -> float:
    """For Z up to 3, from even-tempered correlated Gaussians, and at most 1e-4 too low."""
    widths = charge**2 * np.geomspace(1e-3, 300, 15)
    coupling = np.array([[1, -1], [-1, 1]])
    matrices = np.array(
        [
            np.diag([a, b]) + share * a * coupling
            for a, b in combinations(widths, 2)
            for share in (-0.15, 0, 0.6)
        ]
    )
    overlap, hamiltonian = _elements(matrices, matrices, charge) - _elements(
        matrices, matrices[:, ::-1, ::-1], charge
    )
    sizes, vectors = eigh(overlap)
    basis = (vectors / np.sqrt(abs(sizes)))[:, sizes > 1e-10]
    return float(eigh(basis.T @ hamiltonian @ basis, eigvals_only=True)[0]) - _BASIS_ERROR


def _elements(bra: Reals, ket: Reals, charge: float) -> Reals:
    inverse = np.linalg.inv(bra[:, None] + ket)
    overlap = (
        4 * np.sqrt(np.outer(np.linalg.det(bra), np.linalg.det(ket))) * np.linalg.det(inverse)
    ) ** 1.5
    kinetic = 3 * np.einsum("mij,mnjk,nki->mn", bra, inverse, ket)
    distances = np.array([[1, 0], [0, 1], [1, -1]])
    widths = np.einsum("wi,mnij,wj->mnw", distances, inverse, distances)
    coulomb = 2 / np.sqrt(np.pi * widths) @ [-charge, -charge, 1]
    return np.array([overlap, overlap * (kinetic + coulomb)])
