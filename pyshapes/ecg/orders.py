"""The six orders of three particles, over which an expansion is antisymmetrized."""

from itertools import permutations

import numpy as np

from pyshapes.core.arrays import Reals

ORDERS = np.array(list(permutations(range(3))))
SIGNS = np.rint(np.linalg.det(np.eye(3)[ORDERS]))


def permuted_terms(matrices: Reals, shifts: Reals) -> tuple[Reals, Reals]:
    """(terms, 6, ...): each term under each permutation."""
    return matrices[:, ORDERS[:, :, None], ORDERS[:, None, :]], shifts[:, ORDERS]
