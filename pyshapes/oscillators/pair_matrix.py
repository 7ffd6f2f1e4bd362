"""The interaction of one pair, between the states of the oscillator that lies between the two.

Every potential here is a sum of products over the axes: 1/r = (2/√π) ∫ exp(−t² r²) dt. Where the
basis has other frequencies than the trap, the difference is a harmonic potential of pairs too.
"""

from functools import lru_cache

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.oscillators import fock
from pyshapes.oscillators.model import Trap
from pyshapes.oscillators.stages import tuples_within

_SPARE_NODES = 16  # of the integral over t, beyond one for each quantum, in an isotropic trap


@lru_cache
def pair_states(dimensions: int, depth: int) -> Integers:
    """(states, d): half the quanta along each axis, rounded down, by their sum up to `depth`."""
    halves = tuples_within([np.arange(depth + 1)] * dimensions, depth)
    return np.asarray(halves[np.argsort(halves.sum(axis=1), kind="stable")])


def pair_matrix(trap: Trap, odd: tuple[int, ...], depth: int) -> Reals:
    """V between the `pair_states`, where `odd` is 1 for each axis whose quanta are odd."""
    quanta = [2 * np.arange(depth + 1) + remainder for remainder in odd]
    halves = pair_states(len(odd), depth)
    matrix = np.zeros((len(halves), len(halves)))
    if trap.is_anharmonic:
        exponents, weights = _as_gaussians(trap, 2 * depth + sum(odd))
        factors = [
            _gaussian_matrices(2 * exponents / omega, listed)
            for omega, listed in zip(trap.basis_omega, quanta, strict=True)
        ]
        _fill_with_products(matrix, halves, weights, factors)
    _add_springs(matrix, trap, 2 * halves + odd)
    return matrix


def gaussian_count(trap: Trap, quanta: int) -> int:
    """How many make up V between states of so many quanta."""
    if trap.interaction != "coulomb":
        return 1
    anisotropy = max(trap.basis_omega) / min(trap.basis_omega)
    return int((_SPARE_NODES + quanta) * anisotropy**0.25)


def _as_gaussians(trap: Trap, quanta: int) -> tuple[Reals, Reals]:
    """V = Σ weight × exp(−exponent r²), to rounding between states of so many quanta.

    With t = scale × tan θ, the integrand of 1/r is smooth, and nearly a polynomial in sin θ.
    """
    if trap.width is not None:
        return np.array([0.5 / trap.width**2]), np.array([trap.strength])
    softest, stiffest = min(trap.basis_omega), max(trap.basis_omega)
    scale = np.sqrt(np.sqrt(softest * stiffest) / 2)
    nodes, weights = _legendre_rule(gaussian_count(trap, quanta))
    angles = np.pi / 4 * (nodes + 1)
    factor = trap.strength * np.sqrt(np.pi) / 2 * scale
    return (scale * np.tan(angles)) ** 2, factor * weights / np.cos(angles) ** 2


@lru_cache
def _legendre_rule(count: int) -> tuple[Reals, Reals]:
    return np.polynomial.legendre.leggauss(count)


def _gaussian_matrices(exponents: Reals, quanta: Integers) -> Reals:
    """(exponents, n, n'): ⟨n|exp(−exponent u²)|n'⟩, by a Gauss rule that is exact for each."""
    nodes, weights = fock.hermite_rule(quanta[-1] + 1)
    widths = 1 / np.sqrt(1 + exponents[:, None])
    u = nodes * widths
    with np.errstate(under="ignore"):
        roots = np.sqrt(weights * widths) * np.exp(-exponents[:, None] * u * u / 2)
        functions = (fock.hermite_functions(u, quanta[-1])[quanta] * roots).swapaxes(0, 1)
        return np.asarray(functions @ functions.swapaxes(1, 2))


def _fill_with_products(
    matrix: Reals, halves: Integers, weights: Reals, factors: list[Reals]
) -> None:
    """Σ weight × the product of the axes' factors, for the rows of one x-state at a time."""
    depth = int(halves.max())
    across = pair_states(len(factors) - 1, depth)  # the states of the other axes
    products = np.tile(weights[:, None, None], (1, len(across), len(across)))
    for factor, states in zip(factors[1:], across.T, strict=True):
        products *= factor[:, states[:, None], states]
    digits = fock.place_values(len(factors) - 1, depth)
    order = np.argsort(across @ digits)
    places = order[np.searchsorted((across @ digits)[order], halves[:, 1:] @ digits)]
    for half in range(depth + 1):
        rows = np.flatnonzero(halves[:, 0] == half)  # they go with the first states of `across`
        sums = factors[0][:, half].T @ products[:, : len(rows)].reshape(len(weights), -1)
        matrix[rows] = sums.reshape(depth + 1, len(rows), -1)[halves[:, 0], :, places].T


def _add_springs(matrix: Reals, trap: Trap, quanta: Integers) -> None:
    """Σ_a k_a x_a²/2, whose sum over all pairs is the rest of the harmonic potential."""
    basis_omega = np.array(trap.basis_omega)
    springs = (trap.squared_frequencies - basis_omega**2) / trap.system.particles / basis_omega
    if not springs.any():
        return
    matrix[np.diag_indices(len(matrix))] += (quanta + 0.5) @ springs
    digits = fock.place_values(len(springs), int(quanta.max()) + 2)
    keys = quanta @ digits
    for spring, along, digit in zip(springs, quanta.T, digits, strict=True):
        _, lower, upper = np.intersect1d(keys + 2 * digit, keys, return_indices=True)
        entries = spring * np.sqrt((along[lower] + 1) * (along[lower] + 2)) / 2
        matrix[lower, upper] += entries
        matrix[upper, lower] += entries
