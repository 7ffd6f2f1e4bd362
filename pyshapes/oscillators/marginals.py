"""The density of one particle in a function of the Jacobi oscillators, without sampling.

That particle is at its own Jacobi vector, plus the centre of mass. The density of the vector is a
polynomial times a Gaussian, so its values at a few nodes fix it. The centre of mass then blurs it.
"""

from functools import reduce

import numpy as np

from pyshapes.core.arrays import Integers, Reals, slices
from pyshapes.oscillators import fock
from pyshapes.oscillators.basis import spin_sizes
from pyshapes.oscillators.jacobi import JacobiFunctions
from pyshapes.oscillators.model import Trap
from pyshapes.oscillators.stages import as_keys

_WORKING_ENTRIES = 2**20  # held at once


def density_of_particle(function: JacobiFunctions, particle: int, points: Reals) -> Reals:
    """At (n, d) points: the square of the first function, integrated over the other particles."""
    trap = function.trap
    count = function.quanta + 1
    # The density of the vector is even along each axis, and is a sum of h_2k(√2 u) for k < count.
    nodes, weights = (half[count:] for half in fock.hermite_rule(2 * count))
    projection = 2 * weights * fock.hermite_functions(nodes, 2 * count - 2)[::2]
    series = _density_of_vector(function, particle, nodes / np.sqrt(2))
    for _ in trap.omega:
        series = np.tensordot(series, projection, (0, 1))

    lengths, blurs = _lengths_and_blurs(trap)
    values = np.zeros(len(points))
    with np.errstate(under="ignore"):
        for batch in slices(len(points), _WORKING_ENTRIES // count**2):
            by_axis = zip(points[batch].T, lengths, blurs, strict=True)
            *leading, last = (_blurred(x, length, blur, count) for x, length, blur in by_axis)
            part = series @ last
            for factor in reversed(leading):
                part = np.einsum("...kn,kn->...n", part, factor)
            values[batch] = part
    return values.clip(0)


def mean_squares(function: JacobiFunctions, particle: int) -> Reals:
    """⟨x²⟩, ⟨y²⟩ … of that particle, in the first function."""
    function, of_vector, of_others = _split_at(function, particle)
    amplitudes = function.coefficients[:, 0] / np.linalg.norm(function.coefficients[:, 0])
    of_oscillator = []
    for axis, quanta in enumerate(of_vector):
        # In this order, two more quanta along the axis come next, if the function has them.
        rest = as_keys([of_others, *of_vector[:axis], *of_vector[axis + 1 :]])
        order = np.lexsort([quanta, rest])
        n, c = quanta[order], amplitudes[order]
        is_pair = (np.diff(rest[order]) == 0) & (np.diff(n) == 2)
        raised = np.sqrt(n[1:] * (n[1:] - 1)) * c[1:] * c[:-1]
        of_oscillator.append((n + 0.5) @ c**2 + raised[is_pair].sum())
    lengths, blurs = _lengths_and_blurs(function.trap)
    return np.asarray(lengths**2 * of_oscillator + blurs**2 / 2)


def _lengths_and_blurs(trap: Trap) -> tuple[Reals, Reals]:
    """Along each axis: how far a particle moves with its own oscillator, and with the centre's."""
    particles = trap.system.particles
    lengths = np.sqrt((particles - 1) / particles / np.array(trap.basis_omega))
    return lengths, 1 / np.sqrt(particles * np.array(trap.omega))


def _density_of_vector(function: JacobiFunctions, particle: int, nodes: Reals) -> Reals:
    """On the grid of those nodes along each axis, in units of the oscillator's length."""
    function, of_vector, of_others = _split_at(function, particle)
    d = len(of_vector)
    table = fock.hermite_functions(nodes, function.quanta)
    density = np.zeros((len(nodes),) * d)
    parities = as_keys([quanta % 2 for quanta in of_vector])
    for parity in np.unique(parities):  # different ones go with different states of the others
        members = np.flatnonzero(parities == parity)
        quanta = np.array([column[members] for column in of_vector])
        _, firsts, columns = np.unique(as_keys([*quanta]), return_index=True, return_inverse=True)
        _, rows = np.unique(of_others[members], return_inverse=True)
        amplitudes = np.zeros((rows.max() + 1, len(firsts)))
        amplitudes[rows, columns] = function.coefficients[members, 0]
        orbitals = np.linalg.qr(amplitudes, mode="r")  # fewer, with the same density
        halves = quanta[:, firsts] // 2
        tables = [
            table[odd::2][: n + 1]
            for odd, n in zip(quanta[:, 0] % 2, halves.max(axis=1), strict=True)
        ]
        for batch in slices(len(orbitals), _WORKING_ENTRIES // density.size):
            padded = np.zeros((*map(len, tables), len(orbitals[batch])))
            padded[tuple(halves)] = orbitals[batch].T
            values = reduce(
                lambda array, matrix: np.tensordot(array, matrix, (0, 0)), tables, padded
            )
            density += np.einsum("o...,o...->...", values, values)
    return density


def _split_at(
    function: JacobiFunctions, particle: int
) -> tuple[JacobiFunctions, list[Integers], Integers]:
    """The function in oscillators of which one is the particle's vector.

    For each product it also gives that vector's quanta along each axis, and a key to the rest.
    """
    column = fock.jacobi_matrix(spin_sizes(function.trap.system))[:, particle]
    direction = column / np.linalg.norm(column)
    axes = range(len(function.parity))
    turns = [fock.aligned_with(direction, quanta) for quanta in range(function.quanta + 1)]
    for axis in axes:
        function = function.transformed(axis, [turns[q][0] for q in function.shells(axis)])
    oscillator = turns[0][1]
    is_other = np.arange(len(direction)) != oscillator
    digits = fock.place_values(len(direction), function.quanta) * is_other
    of_vector, of_others = [], []
    for axis in axes:
        occupations, states = function.occupations(axis), function.labels[:, axis]
        of_vector.append(occupations[states, oscillator])
        of_others.append(np.unique(occupations @ digits, return_inverse=True)[1][states])
    return function, of_vector, as_keys(of_others)


def _blurred(x: Reals, length: float, blur: float, count: int) -> Reals:
    """(count, n): ∫ h_2k(√2 u) exp(−((x − length u)/blur)²) du / (blur √π), by an exact rule."""
    distinct, places = np.unique(x, return_inverse=True)
    nodes, weights = fock.hermite_rule(count)
    steepness = 1 + (length / blur) ** 2
    centres = distinct[:, None] * length / blur**2 / steepness
    u = centres + nodes / np.sqrt(steepness)
    kernel = np.exp(-(((distinct[:, None] - length * u) / blur) ** 2))
    kernel *= weights / (blur * np.sqrt(np.pi * steepness))
    functions = fock.hermite_functions(np.sqrt(2) * u, 2 * count - 2)[::2]
    return np.asarray(np.einsum("kxu,xu->kx", functions, kernel)[:, places])
