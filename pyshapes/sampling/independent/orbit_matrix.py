"""The k-particle density matrix Γ of one spin, between the configurations of an orbit.

The core's particles give a minor of its one-particle matrix γ. In the piece with m active
particles, that is multiplied by their matrix, for each choice of them in the ket and the bra.
Γ is Hermitian, so only its upper triangle is made.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product
from math import comb, factorial

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.kernels.systems import weights_system
from pyshapes.sampling.independent.active_matrices import ActiveMatrix
from pyshapes.wavefunctions.orbital_states.minors import distinct_points
from pyshapes.wavefunctions.orbital_states.spin_states import SpinState

_WORKING_ENTRIES = 2**15  # in one array, so that a batch stays in the cache


@dataclass(frozen=True, eq=False)
class OrbitMatrix:
    """It is made of plain arrays, so that it can be sent to a worker."""

    size: int
    core: int
    pieces: dict[int, ActiveMatrix | None]  # by their number of active particles; None for 0

    @classmethod
    def of(cls, state: SpinState, size: int) -> "OrbitMatrix":
        pieces = {m: ActiveMatrix.of(state.active, m) if m else None for m in state.shares(size)}
        return cls(size, state.core, pieces)

    @property
    def batch(self) -> int:
        """The samples that are best taken at once."""
        widths = [pair_count(self.size)]
        for m, active in self.pieces.items():
            if active is not None:
                widths.append(active.width * placing_count(self.size, m))
        return max(1, _WORKING_ENTRIES // max(widths))

    def triangle(self, values: Array) -> Array:
        """(pairs of configurations, samples), from values (samples, points, orbitals)."""
        core, active = np.split(values, [self.core], axis=2)
        gamma: Array = np.zeros(0)
        if self.core:
            gamma = _by_subsets(core @ core.conj().swapaxes(1, 2), self.size, 1)
        total: Array = np.zeros(())
        for m, matrix in self.pieces.items():
            if matrix is None:
                total = total + _minor(gamma, range(self.size), range(self.size))
                continue
            placings, _ = _placings(self.size, m)
            at_placings = active[:, placings].transpose(3, 2, 0, 1)
            between = matrix.between(np.ascontiguousarray(at_placings))
            terms = _by_subsets(between, self.size, m)
            subsets = enumerate(combinations(range(self.size), m))
            for (i, ket), (j, bra) in product(subsets, repeat=2):
                term = terms[i, j]
                if m < self.size:
                    rows = [k for k in range(self.size) if k not in ket]
                    columns = [k for k in range(self.size) if k not in bra]
                    term = term * _minor(gamma, rows, columns)
                total = total - term if sum(ket + bra) % 2 else total + term
        return total


def folded(observables: Reals) -> Reals:
    """(n, pairs): what gives tr(Γ O) from the triangle's real part, for real symmetric O."""
    rows, columns = np.triu_indices(observables.shape[1])
    return np.asarray(observables[:, rows, columns] * np.where(rows == columns, 1, 2))


def orbit_points(size: int) -> tuple[Integers, Integers]:
    """An orbit's distinct points, as the particles that give them x, y and z; and (orbit, k), at
    which of these each particle is."""
    (givers,), configurations = distinct_points(weights_system((size, 0)))
    return givers, configurations


def pair_count(size: int) -> int:
    """The entries in the upper triangle of Γ."""
    return comb(factorial(size) ** 2 + 1, 2)


def placing_count(size: int, m: int) -> int:
    """In how many ways m of the particles are placed, over a whole orbit."""
    return len(_placings(size, m)[0])


@cache
def _placings(size: int, m: int) -> tuple[Integers, Integers]:
    """The distinct rows of points that m of the particles take. And for each choice of those in
    the ket and the bra, where the triangle's pairs lie in a flat matrix between such rows."""
    _, configurations = orbit_points(size)
    subsets = list(combinations(range(size), m))
    rows = np.concatenate([configurations[:, subset] for subset in subsets])
    placings, places = np.unique(rows, axis=0, return_inverse=True)
    by_subset = places.reshape(len(subsets), -1)
    kets, bras = np.triu_indices(len(configurations))
    entries = by_subset[:, None, kets] * len(placings) + by_subset[:, bras]
    return placings, entries


def _by_subsets(between: Array, size: int, m: int) -> Array:
    """From (samples, placings, placings) to (ket's subset, bra's subset, pairs, samples)."""
    flat = np.ascontiguousarray(between.reshape(len(between), -1).T)
    return flat.take(_placings(size, m)[1], axis=0)


def _minor(gamma: Array, rows: Sequence[int], columns: Sequence[int]) -> Array:
    """The determinant of γ between those particles, by expansion along its first row."""
    first, *others = rows
    if not others:
        return np.asarray(gamma[first, columns[0]])
    terms = []
    for column in columns:
        cofactor = _minor(gamma, others, [k for k in columns if k != column])
        terms.append(gamma[first, column] * cofactor)
    total = terms[0]
    for place, term in enumerate(terms[1:], 1):
        if place % 2:
            total -= term
        else:
            total += term
    return np.asarray(total)
