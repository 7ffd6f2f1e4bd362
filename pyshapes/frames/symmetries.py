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
    changes = abs(there.reshape(images.shape[:-1]) - here).sum(axis=-1)
    return np.asarray(candidates[changes.min(axis=0) <= _TOLERANCE * abs(here).sum()])


def _about_z() -> Reals:
    turns = np.array([turn(0, 1, 2 * np.pi * k / AXIAL_STEPS) for k in range(AXIAL_STEPS)])
    return np.concatenate([turns, turns * [1, -1, -1]])


def _between_sites(sites: Reals) -> Reals:
    """The rotations that take two sites to any two like them; none if all lie on one line."""
    products = sites @ sites.T
    slack = _TOLERANCE * products.max()
    first = products.diagonal().argmax()
    areas = np.linalg.norm(np.cross(sites[first], sites), axis=1)
    if areas[second := areas.argmax()] <= slack:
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
