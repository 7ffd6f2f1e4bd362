"""Finds the flips of the axes that a state respects, and sorts its orbitals by their signs.

A flip reverses one, two or three axes about the centre of charge: it is a mirror, a half turn or
the inversion, written as a bit mask. Each independent one makes three quarters of the products
vanish.

No computed state is quite symmetric, so its parts of the wrong sign are dropped. Let r be the norm
of the CI vector's such part, plus N times that of all the orbitals'. The first-order change of Ψ
has another symmetry than Ψ, and the permutations conserve that, so a weight moves by at most 2r².
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyshapes.contraction.integrals import Products
from pyshapes.contraction.states import State
from pyshapes.core.arrays import Array, Reals

FOR_SYMMETRY = 1 / 40  # of the target, by which imposing symmetries may move a weight
MIRRORS = (1, 2, 4)
EVERY_FLIP = (*MIRRORS, 3, 5, 6, 7)  # mirrors first, which leave the largest blocks
UNSEEN = 1e-15  # the wrong sign, in squared norm, that rounding may hide in an orbital


class FlipMatrices:
    """Gives the matrix of any flip between some orbitals."""

    def __init__(self, orbitals: Products, centre: Sequence[float]) -> None:
        self.centre = centre
        self._orbitals = orbitals
        self._reflections = [
            line.reflection(place) for line, place in zip(orbitals.lines, centre, strict=True)
        ]
        self._known: dict[int, Array] = {}

    def __call__(self, flip: int) -> Array:
        if flip not in self._known:
            tables = {axis: self._reflections[axis] for axis in range(3) if flip >> axis & 1}
            self._known[flip] = self._orbitals.matrix(tables)
        return self._known[flip]


def with_symmetries(state: State, flips: Sequence[int], tolerance: float) -> State:
    """With as many of these flips as move no weight by more than `tolerance`."""
    centre = _centre(state)
    by_spin = [FlipMatrices(spin.orbitals, centre) for spin in state.spins]
    matrices: dict[int, list[Array]] = {}
    best, idle = state, 0
    for flip in flips:
        if flip & idle or flip in flip_group(list(matrices)):
            continue
        of_flip = [of_spin(flip) for of_spin in by_spin]
        signs = np.hstack([np.linalg.eigvalsh(matrix) for matrix in of_flip])
        if (1 - abs(signs)).sum() / 2 > tolerance:
            continue
        if flip in MIRRORS and np.ptp(signs) < 1:
            idle |= flip  # the natural functions of this axis have one parity anyway
            continue
        adapted = _adapted(state, [*matrices.values(), of_flip])
        if adapted.asymmetry <= tolerance:
            best = adapted
            matrices[flip] = of_flip
    return replace(best, flips=tuple(matrices), centre=centre)


def flip_group(flips: Sequence[int]) -> set[int]:
    """All the flips that these generate."""
    members = {0}
    for flip in flips:
        members |= {member ^ flip for member in members}
    return members


def common_eigenvectors(matrices: Array) -> Array:
    """Of the matrices of some flips, which commute. Their sum with the factors 1, 2 and 4 has
    another eigenvalue for each species, so its eigenvectors serve them all."""
    return np.asarray(np.linalg.eigh(np.tensordot(1 << np.arange(len(matrices)), matrices, 1))[1])


def dipole(orbitals: Products, density: Array) -> Reals:
    """The sum of the positions, for a one-particle density matrix."""
    matrices = (orbitals.matrix({a: line.moments(1)}) for a, line in enumerate(orbitals.lines))
    return np.array([np.trace(density @ matrix).real for matrix in matrices])


def _centre(state: State) -> tuple[float, ...]:
    """The centre of charge."""
    moments = [dipole(spin.orbitals, state.density(n)) for n, spin in enumerate(state.spins)]
    return tuple((np.sum(moments, axis=0) / sum(spin.electrons for spin in state.spins)).tolist())


def _adapted(state: State, matrices: list[list[Array]]) -> State:
    """In orbitals that are even or odd under each flip, and without its parts of the wrong sign.

    `matrices` are those of each flip, for each spin.
    """
    bits = 1 << np.arange(len(matrices))
    of_orbitals = 0.0
    for number, of_spin in enumerate(map(np.array, zip(*matrices, strict=True))):
        unitary = common_eigenvectors(of_spin)
        signs = (unitary.conj() * (of_spin @ unitary)).sum(axis=1).real
        of_orbitals += abs(1 - abs(signs)).sum() / 2 + UNSEEN * signs.size
        state = state.rotated(number, unitary, bits @ (signs < 0))

    first, *second = (spin.species_of_strings for spin in state.spins)
    totals = first[:, None] ^ (second[0] if second else 0)
    squares = abs(state.amplitudes) ** 2
    wrong = totals ^ np.bincount(totals.ravel(), squares.ravel()).argmax()
    electrons = sum(spin.electrons for spin in state.spins)
    distance = electrons * np.sqrt(of_orbitals) + np.sqrt(squares[wrong > 0].sum())
    amplitudes = np.where(wrong, 0, state.amplitudes)
    return replace(state, amplitudes=amplitudes, asymmetry=float(2 * distance**2))
