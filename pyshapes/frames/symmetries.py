"""Guesses the rotations that leave a state's weights unchanged, from its density.

No weight feels an inversion, so a mirror counts as the half turn about its normal.
"""

from itertools import product

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.frames.rotations import turn
from pyshapes.orbitals.density import OneParticleDensity

AXIAL_STEPS = 48  # in a full turn; polynomials of lower degree cannot tell them from all turns
_PROBES = 16  # points at which ρ is compared
_TOLERANCE = 2e-3  # relative, as for a geometry that was typed with three or four decimals
_STRICTER = (1, 0.1, 1e-3, 1e-5)  # shares of that, to be tried in turn
_SAME_ROTATION = 0.02  # radians, well below a step
_GENERAL_DIRECTION = np.array([2, 3, 6]) / 7


def symmetries_of(density: OneParticleDensity | None) -> Reals:
    """(operations, 3, 3). With no density it guesses the z axis, as Gaussian expansions have."""
    if density is None:
        return _about_z()
    centre, (variances, axes) = density.centre(), np.linalg.eigh(density.covariance())
    offsets = np.random.default_rng(0).normal(size=(_PROBES, 3)) * np.sqrt(variances) @ axes.T
    candidates = _between_sites(np.unique(density.orbitals.centres, axis=0) - centre)
    if not len(candidates):
        axes = axes[:, np.argsort(abs(variances - variances[1]))]  # the odd one out becomes z
        candidates = axes @ _about_z() @ axes.T
    images = offsets @ np.array([candidates, -candidates]).swapaxes(-1, -2)
    here, there = (density.at(centre + r.reshape(-1, 3))[0] for r in (offsets, images))
    changes = abs(there.reshape(images.shape[:-1]) - here).sum(axis=-1).min(axis=0)
    # Of a symmetry that is slightly broken, a tolerance may keep only the smaller turns.
    subsets = (candidates[changes <= share * _TOLERANCE * abs(here).sum()] for share in _STRICTER)
    return next(filter(_is_a_group, subsets), np.eye(3)[None])


def _is_a_group(rotations: Reals) -> bool:
    images = rotations @ _GENERAL_DIRECTION
    cosines = images @ rotations.swapaxes(1, 2) @ images.T  # of each product with each member
    return len(rotations) > 0 and bool((cosines.max(axis=-1) > np.cos(_SAME_ROTATION)).all())


def _about_z() -> Reals:
    turns = np.array([turn(0, 1, 2 * np.pi * k / AXIAL_STEPS) for k in range(AXIAL_STEPS)])
    return np.concatenate([turns, turns * [1, -1, -1]])


def _between_sites(sites: Reals) -> Reals:
    """The rotations that take two sites to any two like them; none if all lie on one line."""
    products = sites @ sites.T
    slack = _TOLERANCE * products.max()
    first = products.diagonal().argmax()
    areas = np.linalg.norm(np.cross(sites[first], sites), axis=1)
    second = areas.argmax()
    if areas[second] <= slack:
        return np.zeros((0, 3, 3))
    is_like = abs(products - products[first, second]) <= slack
    is_like &= abs(products.diagonal() - products[first, first])[:, None] <= slack
    is_like &= abs(products.diagonal() - products[second, second]) <= slack
    triads = [_triad(*sign * sites[pair]) for pair, sign in product(np.argwhere(is_like), (1, -1))]
    return np.asarray(triads @ _triad(sites[first], sites[second]).T)


def _triad(a: Reals, b: Reals) -> Reals:
    """Right-handed columns: along a, across both, and the third."""
    columns = np.column_stack([a, np.cross(a, b), np.cross(a, np.cross(a, b))])
    return np.asarray(columns / np.linalg.norm(columns, axis=0))
