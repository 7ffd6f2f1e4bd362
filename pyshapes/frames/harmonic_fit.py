"""The mean of a function over all orientations, from its values at a few random ones.

Harmonics have a mean of zero, so the constant of a least-squares fit is the mean, and only what the
fit misses adds to its error. Few harmonics share the symmetries of the cube and of a molecule, so
few values reach a high degree. A wrong guess at the symmetry only makes the error larger.
"""

from itertools import permutations, product
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import Legendre

from pyshapes.core.arrays import Reals
from pyshapes.frames.symmetries import AXIAL_STEPS

HIGHEST_DEGREE = AXIAL_STEPS - 1
_VALUES_FOR_A_HARMONIC = 1.5  # with fewer, the fit magnifies what it misses
_SPARE_VALUES = 7  # on top of those, from which the scatter is taken
_INDEPENDENT = 1e-9  # a singular value, beside the largest

_SIGNED_ORDERS = np.array(
    [np.diag(s)[list(p)] for s, p in product(product((1, -1), repeat=3), permutations(range(3)))]
)
_CUBE = _SIGNED_ORDERS[np.linalg.det(_SIGNED_ORDERS) > 0]


class Mean(NamedTuple):
    """Of each column of some values."""

    means: Reals
    errors: Reals  # with 99 % confidence
    shares: Reals  # of each row of values in the means


class Harmonics:
    """Those that ignore the order and the signs of the axes, and these rotations of the state."""

    def __init__(self, symmetries: Reals) -> None:
        random = np.random.default_rng(0)
        self._probes = [
            [_probes(group, degree, random) for group in (_CUBE, symmetries)]
            for degree in range(1, HIGHEST_DEGREE + 1)
        ]

    def values_needed(self, degree: int) -> int:
        """For a fit up to this degree."""
        count = sum(len(a) * len(b) for a, b in self._probes[:degree])
        return 1 + int(_VALUES_FOR_A_HARMONIC * count) + _SPARE_VALUES

    def mean(self, axes: Reals, values: Reals, degree: int) -> Mean:
        """From `values` (n, columns) at random `axes` (n, 3, 3)."""
        rotations = axes * np.linalg.det(axes)[:, None, None]
        columns = [np.ones((len(axes), 1))]
        for its_degree, (of_axes, of_state) in enumerate(self._probes[:degree], 1):
            if len(of_axes) and len(of_state):
                cosines = np.einsum(
                    "aoi,nij,bgj->nabog", of_axes, rotations, of_state, optimize=True
                )
                harmonics = Legendre.basis(its_degree)(cosines).mean(axis=(3, 4))
                columns.append(harmonics.reshape(len(axes), -1))
        design = np.hstack(columns)
        inverse = np.linalg.pinv(design, _INDEPENDENT)
        # By the jackknife: how far each value is from the fit to all the others.
        leverages = np.einsum("nk,kn->n", design, inverse)
        misses = (values - design @ (inverse @ values)) / (1 - leverages)[:, None]
        errors = np.sqrt(inverse[0] ** 2 @ misses**2) * _student(len(axes) - design.shape[1])
        return Mean(inverse[0] @ values, errors, inverse[0])


def _probes(group: Reals, degree: int, random: np.random.Generator) -> Reals:
    """(harmonics, operations, 3): a direction, with its images, for each that the group keeps."""
    cosines = ((np.trace(group, axis1=1, axis2=2) - 1) / 2).clip(-1, 1)
    orders = np.arange(-degree, degree + 1)
    count = round(np.cos(np.outer(np.arccos(cosines), orders)).sum(axis=1).mean())
    directions = random.normal(size=(max(count, 0), 3))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return np.asarray(np.einsum("gij,hj->hgi", group, directions))


def _student(freedom: int) -> float:
    """At least the standard errors that hold 99 % of Student's distribution."""
    return 2.6 + 10 / freedom
