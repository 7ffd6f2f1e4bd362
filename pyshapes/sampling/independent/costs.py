"""What independent samples of a density matrix will take, and give. No clock is read."""

from math import comb, factorial
from typing import NamedTuple

import numpy as np

from pyshapes.core.arrays import Reals, evenly_spaced
from pyshapes.orbitals.screened import ScreenedOrbitals
from pyshapes.sampling.independent.active_matrices import set_count, size_of
from pyshapes.sampling.independent.density_matrix import CANDIDATES
from pyshapes.sampling.independent.orbit_matrix import pair_count, placing_count
from pyshapes.sampling.independent.shells import points_to_fit
from pyshapes.wavefunctions.orbital_states.spin_states import SpinState

# Seconds on one core, between those of processors with AVX2 and with AVX-512.
_MULTIPLY_ADD = 3e-11
_GAUSSIAN = 6e-10  # at one point that it reaches
_CENTRE = 2e-9  # at one point, for its distance
_ORBITAL = 2.5e-9  # at one point, to put its value in place
_POINT = 1e-7  # to draw it, sort it and find ρ
_ENTRY = 5e-10  # for one term of an entry of Γ
_MINOR = 1e-9  # for one term of a minor of the active orbitals
_COMPLEX_FACTOR = 3  # on the arithmetic

_SITES = 256  # centres of Gaussians, which stand for the places of the electrons
_BATCH_RADIUS = 1.5  # bohr; the points that the loop takes together lie about so far apart
# A sample's standard deviation is a scale times a power of `_closeness`; by k, and by whether the
# axes are random. That fits 19 molecules of 5 to 750 electrons of a spin to within 30 %.
_SCATTERS = {
    (2, False): (0.25, 0.45),
    (2, True): (0.1, 0.1),
    (3, False): (0.185, 0.6),
    (3, True): (0.085, 0.45),
}


class Seconds(NamedTuple):
    to_prepare: float
    for_a_sample: float


def seconds_of(state: SpinState, size: int) -> Seconds:
    """For sets of `size` particles."""
    for_a_point = _seconds_for_a_point(state)
    pairs = pair_count(size)
    arithmetic = size**6 * state.core * _MULTIPLY_ADD
    for m in state.shares(size):
        arithmetic += pairs * comb(size, m) ** 2 * (1 + 2 * factorial(size - m)) * _ENTRY
        if m:
            work, sets = size_of(state.active, m).work, set_count(state.active, m)
            placings = placing_count(size, m)
            arithmetic += placings * (work + placings * sets) * _MULTIPLY_ADD
            arithmetic += placings * sets * m * _MINOR
    if state.is_complex:
        arithmetic *= _COMPLEX_FACTOR
    points = size**3 + CANDIDATES * size
    return Seconds(points_to_fit(state.orbitals) * for_a_point, points * for_a_point + arithmetic)


def scatter_of(state: SpinState, size: int, in_random_axes: bool) -> float:
    """The standard deviation of one sample, in the block where it is largest."""
    scale, power = _SCATTERS[size, in_random_axes]
    return float(scale * _closeness(_sites(state), in_random_axes) ** power)


def _seconds_for_a_point(state: SpinState) -> float:
    every = state.orbitals
    shortcuts = ScreenedOrbitals(every).shortcuts
    radii = np.sqrt(shortcuts.reaches) + _BATCH_RADIUS
    sites = np.unique(_sites(state), axis=0)
    chances = np.mean([np.linalg.norm(every.centres - at, axis=1) < radii for at in sites], axis=0)
    rows = chances[np.unique(shortcuts.leaders)].sum()
    columns = every.coefficients.shape[1] * (2 if np.iscomplexobj(every.coefficients) else 1)
    centres = len(np.unique(every.centres, axis=0))
    in_the_loop = chances.sum() * _GAUSSIAN + rows * columns * _MULTIPLY_ADD + centres * _CENTRE
    return float(in_the_loop + columns * _ORBITAL + _POINT)


def _sites(state: SpinState) -> Reals:
    centres = state.orbitals.centres
    return centres[evenly_spaced(len(centres), min(len(centres), _SITES))]


def _closeness(sites: Reals, in_random_axes: bool) -> float:
    """How often two electrons are within a bohr along one axis, in the axis where that is most.

    Only then can they exchange that coordinate and stay in the molecule, which moves a score.
    """
    squares = np.square(sites[:, None] - sites)
    if in_random_axes:
        return float(np.mean(1 / np.sqrt(1 + squares.sum(axis=2))))
    return float(np.exp(-squares / 2).mean(axis=(0, 1)).max())
