"""The k-particle density matrix of one spin in Gaussian orbitals, as a sum of pieces.

The core is filled, so the matrix does not mix different numbers of particles in it. The piece with
m active particles is the antisymmetrised product of the active m-particle matrix and k − m
projectors on the core. A determinant is all core, and has one piece.
"""

from dataclasses import dataclass
from math import comb

import numpy as np

from pyshapes.core.arrays import Array, Integers
from pyshapes.orbitals.pairs import ActivePairs
from pyshapes.orbitals.primitives import Primitives
from pyshapes.wavefunctions.orbital_states.strings import ActiveVector, core_and_active

_SAME_AMPLITUDES = 1e-13  # in norm; within it, both spins of a CI vector have the same weights
_COPIES = 3  # of an active space's largest matrix, while it is being made


@dataclass(frozen=True, eq=False)
class SpinState:
    """The electrons of one spin. The orbitals are orthonormal, and the core's come first."""

    orbitals: Primitives
    core: int
    active: ActiveVector | ActivePairs

    @property
    def electrons(self) -> int:
        return self.core + self.active.electrons

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.orbitals.coefficients)) or self.active.is_complex

    def shares(self, size: int) -> dict[int, float]:
        """The trace of each piece, by its number of active particles."""
        ways = (comb(self.core, size - m) * comb(self.active.electrons, m) for m in range(size + 1))
        return {m: count / comb(self.electrons, size) for m, count in enumerate(ways) if count}

    def one_particle(self, in_core: float, in_active: float) -> Array:
        """The one-particle density matrix of that many electrons from each space."""
        count = self.core + self.active.orbital_count
        matrix = np.zeros((count, count), complex if self.active.is_complex else float)
        matrix[range(self.core), range(self.core)] = in_core / max(self.core, 1)
        if in_active:
            matrix[self.core :, self.core :] = in_active * self.active.one_particle
        return matrix

    def active_tensor(self, particles: int) -> Array:
        """The active matrix of one or two particles; for three, V of V V†."""
        if particles == 3:
            assert isinstance(self.active, ActiveVector)
            return self.active.triple_vectors
        return self.active.one_particle if particles == 1 else self.active.pair_matrix

    def active_shape(self, particles: int) -> tuple[int, ...]:
        """That of `active_tensor`, without making it."""
        count = self.active.orbital_count
        if isinstance(self.active, ActiveVector) and particles == 3:
            return count, count, count, self.active.rank
        return (count,) * (2 * particles)

    def active_bytes(self, size: int) -> float:
        """What it takes to make the active matrices of up to `size` particles."""
        entries = sum(np.prod(self.active_shape(m), dtype=float) for m in self.shares(size))
        if isinstance(self.active, ActivePairs):
            entries = self.active.made_for**4
        return float(_COPIES * entries * (16 if self.active.is_complex else 8))


def counted_spins(states: list[SpinState], size: int) -> list[SpinState]:
    """Those with at least `size` electrons. Two that are alike become the same object."""
    if len(states) == 2 and _are_alike(*states):
        states = [states[0], states[0]]
    return [state for state in states if state.electrons >= size]


def spin_of_determinants(orbitals: Primitives, sets: Integers, amplitudes: Array) -> SpinState:
    """`amplitudes` is (sets, states of the other spin)."""
    core, active, vector = core_and_active(sets, _real_if_possible(amplitudes))
    columns = _real_if_possible(orbitals.coefficients[:, np.append(core, active)])
    ordered = Primitives(orbitals.centres, orbitals.exponents, orbitals.powers, columns)
    return SpinState(ordered, len(core), vector)


def _real_if_possible(array: Array) -> Array:
    return array if array.imag.any() else array.real


def _are_alike(up: SpinState, down: SpinState) -> bool:
    first, second = up.active, down.active
    if up.core != down.core or not up.orbitals.equals(down.orbitals):
        return False
    if isinstance(first, ActivePairs) or isinstance(second, ActivePairs):
        return first is second
    return np.array_equal(first.sets, second.sets) and any(
        np.linalg.norm(first.amplitudes - sign * second.amplitudes) < _SAME_AMPLITUDES
        for sign in (1, -1)
    )
