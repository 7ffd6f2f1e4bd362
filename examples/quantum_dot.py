"""Three electrons of one spin in a two-dimensional parabolic dot, at three strengths of the trap.

The trial function is the oscillator determinant of 1, x and y, times a Jastrow factor with the cusp
of parallel spins. Its one parameter is fixed, not optimised. The units are effective atomic units.
"""

from functools import partial

import numpy as np

import pyshapes


def psi(r: np.ndarray, omega: float) -> np.ndarray:
    a, b = r[:, 1] - r[:, 0], r[:, 2] - r[:, 0]
    distances = np.linalg.norm([a, b, a - b], axis=-1)
    jastrow = (distances / 3 / (1 + 0.4 * np.sqrt(omega) * distances)).sum(axis=0)
    determinant = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]
    return determinant * np.exp(jastrow - omega * (r * r).sum(axis=(1, 2)) / 2)


for omega in (1.0, 0.1, 0.01):
    print(
        f"ω = {omega}:",
        pyshapes.block_weights(partial(psi, omega=omega), dimensions=2),
        "",
        sep="\n",
    )
