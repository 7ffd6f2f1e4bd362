"""A published wave function for the 1s2s2p ⁴P state of lithium, in bohr and not normalised.

Ansatz A of Nader and Rubenstein, Chem. Phys. Lett. 838, 141091 (2024), with the parameters from
the authors' repository, djuliannader/VMCLitio. Try `pyshapes weights examples/lithium.py:psi`.
"""

import numpy as np

A = -2.162383
ALPHA_1, ALPHA_2, ALPHA_3 = 3.004632, 1.142708, 1.067857
ALPHA_12, ALPHA_13, ALPHA_23 = 0.038539, 0.049979, 0.123427

SIGNED_ORDERS = {
    (0, 1, 2): 1,
    (1, 2, 0): 1,
    (2, 0, 1): 1,
    (0, 2, 1): -1,
    (2, 1, 0): -1,
    (1, 0, 2): -1,
}


def psi(r: np.ndarray) -> np.ndarray:
    """Ψ at r[configuration, electron, axis]."""
    radius = np.linalg.norm(r, axis=-1).T
    # apart[k] is the distance between the two electrons other than k.
    apart = np.linalg.norm(r[:, [1, 0, 0]] - r[:, [2, 2, 1]], axis=-1).T
    total = np.zeros(len(r))
    for (i, j, k), sign in SIGNED_ORDERS.items():
        binding = ALPHA_1 * radius[i] + ALPHA_2 * radius[j] + ALPHA_3 * radius[k]
        repulsion = ALPHA_12 * apart[k] + ALPHA_13 * apart[j] + ALPHA_23 * apart[i]
        total += sign * r[:, k, 2] * (1 + A * radius[j]) * np.exp(repulsion - binding)
    return total
