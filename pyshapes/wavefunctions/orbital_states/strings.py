"""The CI vector of one spin: its filled core, and the density matrices of the rest."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, permutations
from math import comb, factorial, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Integers
from pyshapes.core.characters import sign

_LARGEST_KEY = np.iinfo(np.intp).max


class Removals(NamedTuple):
    """Every way to take some electrons out of a string, with a row for each."""

    strings: Integers
    taken: Integers  # (ways, electrons taken)
    rests: Integers  # a number for the set that is left behind
    signs: Integers  # from moving the taken ones to the front


@dataclass(frozen=True, eq=False)
class ActiveVector:
    """The electrons of one spin in the orbitals that only some of its determinants hold.

    Its density matrices have a trace of 1, and an index for each particle of the ket and the bra.
    """

    sets: Integers  # (strings, electrons), ascending in each row
    amplitudes: Array  # (strings, states of the other spin)
    orbital_count: int

    @property
    def electrons(self) -> int:
        return int(self.sets.shape[1])

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.amplitudes))

    @property
    def rank(self) -> int:
        """The number of `triple_vectors`."""
        states = comb(self.orbital_count, self.electrons - 3) * self.amplitudes.shape[1]
        return int(min(comb(self.orbital_count, 3), states))

    @cached_property
    def one_particle(self) -> Array:
        return self._matrix(1)

    @cached_property
    def pair_matrix(self) -> Array:
        kets = self._antisymmetric(self._matrix(2), 2)
        return np.moveaxis(self._antisymmetric(np.moveaxis(kets, 2, 0), 2), (0, 1), (2, 3))

    @cached_property
    def triple_vectors(self) -> Array:
        """V[p, q, r, rank], of which the three-particle matrix is V V†."""
        if self.rank == comb(self.orbital_count, 3):
            values, vectors = np.linalg.eigh(self._matrix(3))
            return self._antisymmetric(vectors * np.sqrt(values.clip(0)), 3)
        shape = comb(self.orbital_count, 3), self.rank
        vectors, others = np.zeros(shape, self.amplitudes.dtype), self.amplitudes.shape[1]
        for number, (taken, strings, factors) in enumerate(self._by_rest(3)):
            columns = slice(number * others, (number + 1) * others)
            vectors[taken, columns] = factors[:, None] * self.amplitudes[strings]
        return self._antisymmetric(vectors, 3)

    def between_sets(self, size: int) -> tuple[Integers, Array]:
        """All the sets of so many orbitals, and the density matrix between them."""
        sets = np.array(list(combinations(range(self.orbital_count), size)))
        return sets[np.argsort(_numbers(sets))], self._matrix(size)

    def removals(self, size: int) -> Removals:
        choices = list(combinations(range(self.electrons), size))
        signs = [(-1) ** (sum(choice) - comb(size, 2)) for choice in choices]
        return Removals(
            strings=np.tile(np.arange(len(self.sets)), len(choices)),
            taken=np.concatenate([self.sets[:, choice] for choice in choices]),
            rests=self._rest_numbers(choices),
            signs=np.repeat(signs, len(self.sets)),
        )

    def used_set_count(self, size: int) -> int:
        """How many sets of so many orbitals lie within any string."""
        choices = combinations(range(self.electrons), size)
        return len(np.unique(np.concatenate([_numbers(self.sets[:, each]) for each in choices])))

    def _rest_numbers(self, choices: list[tuple[int, ...]]) -> Integers:
        """One electron at a time, since the sets themselves would take many times the memory."""
        left = np.array([np.delete(np.arange(self.electrons), choice) for choice in choices])
        keys = np.zeros(len(choices) * len(self.sets), np.intp)
        for places in left.T[::-1]:
            if keys.max() >= _LARGEST_KEY // self.orbital_count:
                keys = np.unique(keys, return_inverse=True)[1]
            keys = keys * self.orbital_count + self.sets.T[places].ravel()
        return np.unique(keys, return_inverse=True)[1]

    def _matrix(self, size: int) -> Array:
        """The density matrix between sets of orbitals, in the order of `_numbers`."""
        matrix = np.zeros((comb(self.orbital_count, size),) * 2, self.amplitudes.dtype)
        for taken, strings, factors in self._by_rest(size):
            block = factors[:, None] * self.amplitudes[strings]
            matrix[np.ix_(taken, taken)] += block @ block.conj().T
        return matrix

    def _by_rest(self, size: int) -> list[tuple[Integers, Integers, Array]]:
        """For each set that can be left behind: the sets taken, from which strings, and factors."""
        strings, taken_sets, rests, signs = self.removals(size)
        taken, factors = _numbers(taken_sets), signs / sqrt(comb(self.electrons, size))
        order = np.lexsort([taken, rests])
        groups = np.split(order, 1 + np.flatnonzero(np.diff(rests[order])))
        return [(taken[rows], strings[rows], factors[rows]) for rows in groups]

    def _antisymmetric(self, by_set: Array, size: int) -> Array:
        """Of entries for all the sets of this size, in the order of `_numbers`."""
        sets = np.array(list(combinations(range(self.orbital_count), size)))
        return antisymmetric(sets, by_set[_numbers(sets)], self.orbital_count)


def antisymmetric(sets: Integers, entries: Array, orbital_count: int) -> Array:
    """The first axis of `entries`, along `sets`, becomes one for each particle. The norm stays."""
    size = sets.shape[1]
    tensor = np.zeros((orbital_count,) * size + entries.shape[1:], entries.dtype)
    for order in permutations(range(size)):
        tensor[tuple(sets.T[list(order)])] = entries * sign(order)
    tensor /= sqrt(factorial(size))
    return tensor


def filled_orbitals(sets: Integers) -> Integers:
    """Those that every determinant holds."""
    return np.flatnonzero(np.bincount(sets.ravel()) == len(sets))


def without(sets: Integers, filled: Integers) -> tuple[Integers, Integers, Integers]:
    """Takes some filled orbitals out of each determinant.

    That gives the orbitals that remain, the sets in terms of those, and each set's change of sign.
    """
    rests = sets[~np.isin(sets, filled)].reshape(len(sets), -1)
    remaining, passed = np.unique(rests), np.searchsorted(np.sort(filled), rests).sum(axis=1)
    return remaining, np.searchsorted(remaining, rests), 1 - 2 * (passed % 2)


def core_and_active(sets: Integers, amplitudes: Array) -> tuple[Integers, Integers, ActiveVector]:
    """The filled orbitals, the others that are used, and the vector in those."""
    core = filled_orbitals(sets)
    active, rests, signs = without(sets, core)
    return core, active, ActiveVector(rests, signs[:, None] * amplitudes, len(active))


def _numbers(sets: Integers) -> Integers:
    """The place of each ascending set in the combinatorial number system."""
    total = np.zeros(len(sets), np.intp)
    for place, column in enumerate(sets.T, 1):
        total += np.prod([column - k for k in range(place)], axis=0) // factorial(place)
    return total


def with_core(core: int, strings: ArrayLike) -> Integers:
    """The sets of active orbitals, counted from the first of these, behind so many filled ones."""
    active = np.sort(np.asarray(strings, np.intp)) + core
    return np.hstack([np.tile(np.arange(core), (len(active), 1)), active])
