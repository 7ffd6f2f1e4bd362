"""The density of one particle in a function of the Jacobi oscillators, without sampling.

That particle is at its own Jacobi vector, plus the centre of mass. The density of the vector is a
polynomial times a Gaussian, so its values at a few nodes fix it. The centre of mass then blurs it.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from pyshapes.core.arrays import Integers, Reals, slices
from pyshapes.oscillators import fock
from pyshapes.oscillators.basis import spin_sizes
from pyshapes.oscillators.jacobi import JacobiFunctions
from pyshapes.oscillators.stages import as_keys

_WORKING_ENTRIES = 2**20  # held at once


def density_of_particle(terms: Sequence[JacobiFunctions], particle: int, points: Reals) -> Reals:
    """At (n, d) points: the square of a sum, integrated over the other particles.

    Each term is the first function of its kind, and has a parity of its own.
    """
    trap = terms[0].trap
    count = max(term.quanta for term in terms) + 1
    # The density of the vector is a sum of h_k(√2 u) for k < 2 count − 1. That of one term is even
    # along each axis, so half of the k and of the nodes serve.
    stride = 2 if len(terms) == 1 else 1
    nodes, weights = (half[count * (stride - 1) :] for half in fock.hermite_rule(2 * count))
    projection = stride * weights * fock.hermite_functions(nodes, 2 * count - 2)[::stride]
    series = _density_of_vector(terms, particle, nodes / np.sqrt(2), stride)
    for _ in trap.omega:
        series = np.tensordot(series, projection, (0, 1))

    lengths, blurs = trap.particle_lengths
    values = np.zeros(len(points))
    with np.errstate(under="ignore"):
        for batch in slices(len(points), _WORKING_ENTRIES // len(series) ** 2):
            by_axis = zip(points[batch].T, lengths, blurs, strict=True)
            *leading, last = (
                _blurred(x, length, blur, count)[::stride] for x, length, blur in by_axis
            )
            part = series @ last
            for factor in reversed(leading):
                part = np.einsum("...kn,kn->...n", part, factor)
            values[batch] = part
    return values.clip(0)


def _density_of_vector(
    terms: Sequence[JacobiFunctions], particle: int, nodes: Reals, stride: int
) -> Reals:
    """On the grid of those nodes along each axis, in units of the oscillator's length.

    For one state of the others, the vector's quanta along an axis differ by multiples of `stride`.
    """
    most = max(term.quanta for term in terms)
    by_term = [_split_at(term, particle, most) for term in terms]
    coefficients, of_vector, others = (np.hstack(arrays) for arrays in zip(*by_term, strict=True))
    of_others = as_keys([np.unique(keys, return_inverse=True)[1] for keys in others])
    table = fock.hermite_functions(nodes, most)
    density = np.zeros((len(nodes),) * len(of_vector))
    remainders = as_keys([*(of_vector % stride)])
    for remainder in np.unique(remainders):  # each goes with other states of the others
        members = np.flatnonzero(remainders == remainder)
        quanta = of_vector[:, members]
        _, firsts, columns = np.unique(as_keys([*quanta]), return_index=True, return_inverse=True)
        _, rows = np.unique(of_others[members], return_inverse=True)
        amplitudes = np.zeros((rows.max() + 1, len(firsts)))
        amplitudes[rows, columns] = coefficients[members]
        orbitals = np.linalg.qr(amplitudes, mode="r")  # fewer, with the same density
        steps = quanta[:, firsts] // stride
        tables = [
            table[first::stride][: n + 1]
            for first, n in zip(quanta[:, 0] % stride, steps.max(axis=1), strict=True)
        ]
        for batch in slices(len(orbitals), _WORKING_ENTRIES // density.size):
            padded = np.zeros((*map(len, tables), len(orbitals[batch])))
            padded[tuple(steps)] = orbitals[batch].T
            values = reduce(
                lambda array, matrix: np.tensordot(array, matrix, (0, 0)), tables, padded
            )
            density += np.einsum("o...,o...->...", values, values)
    return density


def _split_at(
    function: JacobiFunctions, particle: int, most: int
) -> tuple[Reals, Integers, Integers]:
    """The function's coefficients in oscillators of which one is the particle's vector.

    It also gives, as (d, products), that vector's quanta along each axis, and a key to the rest.
    Functions of at most `most` quanta share their keys.
    """
    column = fock.jacobi_matrix(spin_sizes(function.trap.system))[:, particle]
    direction = column / np.linalg.norm(column)
    axes = range(len(function.parity))
    turns = [fock.aligned_with(direction, quanta) for quanta in range(function.quanta + 1)]
    for axis in axes:
        function = function.transformed(axis, [turns[q][0] for q in function.shells(axis)])
    oscillator = turns[0][1]
    is_other = np.arange(len(direction)) != oscillator
    digits = fock.place_values(len(direction), most) * is_other
    of_vector, of_others = [], []
    for axis in axes:
        occupations, states = function.occupations(axis), function.labels[:, axis]
        of_vector.append(occupations[states, oscillator])
        of_others.append((occupations @ digits)[states])
    return function.coefficients[:, 0], np.array(of_vector), np.array(of_others)


def _blurred(x: Reals, length: float, blur: float, count: int) -> Reals:
    """(2 count − 1, n): ∫ h_k(√2 u) exp(−((x − length u)/blur)²) du / (blur √π), exactly."""
    distinct, places = np.unique(x, return_inverse=True)
    nodes, weights = fock.hermite_rule(count)
    steepness = 1 + (length / blur) ** 2
    centres = distinct[:, None] * length / blur**2 / steepness
    u = centres + nodes / np.sqrt(steepness)
    kernel = np.exp(-(((distinct[:, None] - length * u) / blur) ** 2))
    kernel *= weights / (blur * np.sqrt(np.pi * steepness))
    functions = fock.hermite_functions(np.sqrt(2) * u, 2 * count - 2)
    return np.asarray(np.einsum("kxu,xu->kx", functions, kernel)[:, places])
