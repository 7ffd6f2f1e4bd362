"""Evaluates sums of Slater determinants, contracted as a tensor.

The electrons fall into two halves: the spins, or else the first electrons and the rest. Ψ is
(minors of one half) · matrix · (minors of the other), where the minors run over sets of orbitals.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import combinations
from math import factorial, prod, sqrt

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals, slices
from pyshapes.core.errors import WaveFunctionError
from pyshapes.kernels.systems import System

MOST_ENTRIES = 2**26  # of the matrix: half a gigabyte
_WORKING_ENTRIES = 2**19  # held at once, so that a batch stays in the cache


class MinorExpansion:
    """Ψ as a matrix between the minors of two halves. Its methods take (n, N, 3)."""

    def __init__(
        self,
        orbitals: Sequence[Callable[[Reals], Array]],
        sets: Sequence[Integers],
        coefficients: Array,
    ) -> None:
        """Each argument has an entry, or an axis, for each spin."""
        counts = [spin.shape[1] for spin in sets]
        self._by_spin = orbitals
        self._split = counts[0] if len(counts) == 2 else (counts[0] + 1) // 2
        scaled = coefficients / sqrt(prod(map(factorial, counts)))
        if len(counts) == 2:
            halves, self._matrix = list(sets), scaled
        else:
            halves, self._matrix = _laplace_expansion(sets[0], scaled, self._split)
        self._halves = [Minors(half) for half in halves]

    def values(self, r: Reals) -> Array:
        def contract(part: Reals) -> Array:
            left, right = map(Minors.minors, self._halves, self._of_halves(part))
            return np.asarray((np.tensordot(self._matrix, left, (0, 0)) * right).sum(axis=0))

        return self._in_batches(contract, r, 1)

    def on_orbit(self, r: Reals, system: System) -> Array:
        points, (first, second) = _orbit_layout(system, self._split)

        def contract(part: Reals) -> Array:
            values = [self._orbitals(n, part[:, rows, [0, 1, 2]]) for n, rows in enumerate(points)]
            left = self._halves[0].minors(values[0][:, first[0]])
            right = self._halves[1].minors(values[-1][:, second[0]])
            left = np.tensordot(self._matrix, left, (0, 0))
            return np.asarray(np.einsum("kjn,kjn->nj", left[:, first[1]], right[:, second[1]]))

        return self._in_batches(contract, r, system.shape_count)

    def _orbitals(self, spin: int, points: Reals) -> Array:
        """(orbitals, points, configurations), from points (configurations, points, 3)."""
        flat = np.ascontiguousarray(points.swapaxes(0, 1)).reshape(-1, 3)
        return self._by_spin[spin](flat).reshape(-1, points.shape[1], len(points))

    def _of_halves(self, r: Reals) -> Iterator[Array]:
        if len(self._by_spin) == 1:
            yield from np.split(self._orbitals(0, r), [self._split], axis=1)
        else:
            yield from map(self._orbitals, (0, 1), np.split(r, [self._split], axis=1))

    def _in_batches(self, function: Callable[[Reals], Array], r: Reals, width: int) -> Array:
        step = _WORKING_ENTRIES // (max(*(half.width for half in self._halves), 16) * width)
        parts = [function(r[batch]) for batch in slices(len(r), step)]
        return np.concatenate(parts or [np.zeros(0)])


class Minors:
    """Reaches the minors of some sets of orbitals through the smaller ones that they need."""

    def __init__(self, sets: Integers) -> None:
        self.width = len(sets)
        self._steps: list[list[tuple[Integers, Integers]]] = []
        while (size := sets.shape[1]) > 1:
            members = list(reversed(range(size)))
            rests, places = distinct_sets([np.delete(sets, k, axis=1) for k in members])
            self._steps.insert(0, list(zip(sets.T[members], places, strict=True)))
            sets, self.width = rests, max(self.width, len(rests))
        self._first = sets[:, 0]

    def minors(self, values: Array) -> Array:
        """(sets, ...), from values (orbitals, electrons, ...)."""
        minors: Array = values[self._first, 0]
        for electron, cofactors in enumerate(self._steps, 1):
            terms = (values[last, electron] * minors[rest] for last, rest in cofactors)
            total = next(terms)
            for number, term in enumerate(terms):
                (np.add if number % 2 else np.subtract)(total, term, out=total)
            minors = total
        return minors


def _laplace_expansion(
    sets: Integers, coefficients: Array, split: int
) -> tuple[list[Integers], Array]:
    """The sets of the first electrons and of the rest, and the matrix between their minors."""
    choices = list(combinations(range(sets.shape[1]), split))
    left, rows = distinct_sets([sets[:, choice] for choice in choices])
    right, columns = distinct_sets([np.delete(sets, choice, axis=1) for choice in choices])
    if (entries := len(left) * len(right)) > MOST_ENTRIES:
        raise WaveFunctionError(
            f"this CI tensor would take {8e-9 * entries:.1f} GB; the limit is "
            f"{8e-9 * MOST_ENTRIES:.1f} GB. Use fewer orbitals."
        )
    signs = [(-1) ** (sum(choice) - sum(range(split))) for choice in choices]
    matrix = np.zeros((len(left), len(right)), coefficients.dtype)
    np.add.at(matrix, (rows, columns), np.outer(signs, coefficients))
    return [left, right], matrix


def distinct_sets(groups: Sequence[Integers]) -> tuple[Integers, Integers]:
    """The distinct sets in equally long groups, and (groups, sets) where each is among them."""
    sets = np.concatenate(groups)
    keys = np.zeros(len(sets), np.intp)
    for column in sets.T:  # sorting whole rows is many times slower
        keys = keys * (column.max() + 1) + column
        _, firsts, keys = np.unique(keys, return_index=True, return_inverse=True)
    return sets[firsts], keys.reshape(len(groups), -1)


@cache
def _orbit_layout(
    system: System, split: int
) -> tuple[list[Integers], list[tuple[Integers, Integers]]]:
    """Each spin's distinct points; and for each half, its distinct placings among those points and
    which of them each point of the orbit has."""
    points, numbers = distinct_points(system)
    halves = (
        np.unique(half, axis=0, return_inverse=True) for half in np.split(numbers, [split], axis=1)
    )
    return points, [(placings.T, inverse.ravel()) for placings, inverse in halves]


@cache
def distinct_points(system: System) -> tuple[list[Integers], Integers]:
    """The points that each spin visits on an orbit, as the particles that give them x, y and z;
    and (orbit, N), at which of its spin's points each particle is."""
    points, numbers = [], []
    for group in np.split(system.permutations.swapaxes(1, 2), [system.spins[0]], axis=1):
        if group.size:
            distinct, inverse = np.unique(group.reshape(-1, 3), axis=0, return_inverse=True)
            points.append(distinct)
            numbers.append(inverse.reshape(group.shape[:2]))
    return points, np.hstack(numbers)
