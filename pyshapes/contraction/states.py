"""A determinant or a CI vector, in the form in which the contraction takes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import factorial, sqrt

import numpy as np

from pyshapes.contraction.integrals import Products, products_of
from pyshapes.core.arrays import Array, Integers
from pyshapes.wavefunctions.orbital_states.determinants import Orbitals
from pyshapes.wavefunctions.orbital_states.strings import antisymmetric


@dataclass(frozen=True)
class Spin:
    """The electrons of one spin. A string is the set of orbitals of one determinant."""

    orbitals: Products
    sets: Integers  # (strings, electrons)
    species: Integers  # of each orbital: a bit for each of the state's flips, set if it is odd

    @property
    def electrons(self) -> int:
        return int(self.sets.shape[1])

    @property
    def species_of_strings(self) -> Integers:
        return np.asarray(np.bitwise_xor.reduce(self.species[self.sets], axis=1))

    def antisymmetric(self, vectors: Array) -> Array:
        """(orbitals, … orbitals, vectors), of the same norm, from vectors (strings, vectors)."""
        return antisymmetric(self.sets, vectors, len(self.species))


@dataclass(frozen=True)
class State:
    """One spin, or two that do not factor. `amplitudes` is (strings, the other's strings or 1)."""

    spins: tuple[Spin, ...]
    amplitudes: Array
    flips: tuple[int, ...] = ()  # independent symmetries, as masks of the axes that they reverse
    centre: tuple[float, ...] = (0.0, 0.0, 0.0)  # which they leave in place
    asymmetry: float = 0.0  # how far imposing them can move a weight

    @property
    def is_determinant(self) -> bool:
        return self.amplitudes.size == 1

    def density(self, number: int) -> Array:
        """The one-particle density matrix of one spin."""
        spin = self.spins[number]
        if self.is_determinant:
            return np.eye(spin.electrons)
        rows = spin.antisymmetric(self._vectors(number)).reshape(len(spin.species), -1)
        return np.asarray(spin.electrons * rows @ rows.conj().T)

    def rotated(self, number: int, unitary: Array, species: Integers) -> "State":
        """The same state, with other orbitals for one spin."""
        spin, amplitudes = self.spins[number], self.amplitudes
        sets = np.array(list(combinations(range(len(unitary)), spin.electrons)))
        if not self.is_determinant:
            tensor = spin.antisymmetric(self._vectors(number))
            for _ in range(spin.electrons):
                tensor = np.tensordot(unitary.conj(), tensor, (0, spin.electrons - 1))
            vectors = tensor[tuple(sets.T)] * sqrt(factorial(spin.electrons))
            amplitudes = vectors.T if number else vectors
        orbitals = replace(spin.orbitals, coefficients=spin.orbitals.coefficients @ unitary)
        spins = list(self.spins)
        spins[number] = Spin(orbitals, sets, species)
        return replace(self, spins=tuple(spins), amplitudes=amplitudes)

    def _vectors(self, number: int) -> Array:
        return self.amplitudes.T if number else self.amplitudes


def state_of(by_spin: Sequence[Orbitals], coefficients: Array) -> State:
    """Without the orbitals that no determinant holds, and measured from one of its centres."""
    origin = by_spin[0].primitives.centres[0]
    spins: list[Spin] = []
    for spin in by_spin:
        if spins and is_alike(spin, by_spin[0]):
            spins.append(spins[0])
            continue
        used = np.unique(spin.sets)
        orbitals = products_of(spin.primitives, used.tolist(), origin)
        spins.append(Spin(orbitals, np.searchsorted(used, spin.sets), np.zeros(len(used), np.intp)))
    amplitudes = coefficients.reshape(len(by_spin[0].sets), -1)
    return State(tuple(spins), amplitudes if amplitudes.imag.any() else amplitudes.real)


def is_alike(first: Orbitals, second: Orbitals) -> bool:
    """Whether two spins have the same determinants, as those of a closed shell do."""
    return np.array_equal(first.sets, second.sets) and first.primitives.equals(second.primitives)
