"""The density matrix of m active particles, between sets of m orbitals, in its cheapest form.

That is the matrix M itself for a small or a full active space. A long CI expansion uses few of all
the determinants, and there M = V V† for a sparse V. It has a column for each state in which taking
m electrons can leave the others.
"""

from dataclasses import dataclass
from math import comb
from typing import Any, NamedTuple

import numpy as np

from pyshapes.core.arrays import Array, Integers
from pyshapes.orbitals.pairs import ActivePairs
from pyshapes.wavefunctions.orbital_states.minors import Minors, distinct_sets
from pyshapes.wavefunctions.orbital_states.spin_states import SpinState
from pyshapes.wavefunctions.orbital_states.strings import ActiveVector

_PRICE_OF_SPARSITY = 16  # multiply-adds of a dense product that one of a sparse product is worth
_BYTES_FOR_A_REMOVAL = 110  # of m electrons from a string, while those are sorted
_BYTES_FOR_AN_ENTRY = 100  # of V, likewise
_COPIES = 3  # of a dense matrix, while it is being made


class Size(NamedTuple):
    """Of an `ActiveMatrix`, from counts alone."""

    work: float  # to apply it to one vector, in multiply-adds of a dense product
    bytes: float
    is_factor: bool


@dataclass(frozen=True, eq=False)
class ActiveMatrix:
    """Its trace is the number of sets of m active electrons."""

    minors: Minors  # of its sets
    transposed: Any  # M or V, as an array or as SciPy's sparse one
    is_factor: bool

    @classmethod
    def of(cls, active: ActiveVector | ActivePairs, m: int) -> "ActiveMatrix":
        if isinstance(active, ActiveVector) and size_of(active, m).is_factor:
            sets, transposed = _transposed_factor(active, m)
            return cls(Minors(sets), transposed, True)
        sets, matrix = active.between_sets(m)
        return cls(Minors(sets), comb(active.electrons, m) * matrix.T, False)

    @property
    def width(self) -> int:
        """The most numbers that are held for one placing of the particles."""
        return int(max(self.minors.width, self.transposed.shape[0]))

    def between(self, values: Array) -> Array:
        """(samples, placings, placings), from values (orbitals, m, samples, placings)."""
        minors = self.minors.minors(values)
        kets = self.transposed @ minors.reshape(len(minors), -1)
        kets = kets.reshape(-1, *minors.shape[1:])
        bras = kets if self.is_factor else minors
        return np.asarray(kets.transpose(1, 2, 0) @ bras.conj().swapaxes(0, 1))


def bytes_of_matrices(state: SpinState, size: int) -> float:
    """What it takes to make those of up to `size` particles."""
    return sum(size_of(state.active, m).bytes for m in state.shares(size) if m)


def size_of(active: ActiveVector | ActivePairs, m: int) -> Size:
    number_bytes = 16 if active.is_complex else 8
    sets = comb(active.orbital_count, m)
    if isinstance(active, ActivePairs):
        return Size(sets**2, _COPIES * number_bytes * active.made_for**4, False)
    choices = comb(active.electrons, m)
    for_removals = _BYTES_FOR_A_REMOVAL * len(active.sets) * choices
    entries = int(np.count_nonzero(active.amplitudes)) * choices
    columns = comb(active.orbital_count, active.electrons - m) * active.amplitudes.shape[1]
    work = min(_PRICE_OF_SPARSITY * entries, sets * columns)
    if sets**2 <= work:
        return Size(sets**2, for_removals + _COPIES * number_bytes * sets**2, False)
    return Size(work, for_removals + _BYTES_FOR_AN_ENTRY * entries * number_bytes / 8, True)


def set_count(active: ActiveVector | ActivePairs, m: int) -> int:
    """Those whose minors are needed. Counting them takes a tenth of `Size.bytes`, or so."""
    if isinstance(active, ActiveVector) and size_of(active, m).is_factor:
        return active.used_set_count(m)
    return comb(active.orbital_count, m)


def _transposed_factor(active: ActiveVector, m: int) -> tuple[Integers, Any]:
    """The sets that are used, and V's transpose."""
    from scipy import sparse

    removals = active.removals(m)
    sets, (set_numbers,) = distinct_sets([removals.taken])
    terms = sparse.csr_array(active.amplitudes)[removals.strings].tocoo()
    rows, values = set_numbers[terms.row], removals.signs[terms.row] * terms.data
    states = removals.rests[terms.row] * active.amplitudes.shape[1] + terms.col
    _, columns, counts = np.unique(states, return_inverse=True, return_counts=True)
    # A column with one entry only adds to the diagonal of M, so those of each set become one.
    is_lone = counts[columns] == 1
    diagonal = np.bincount(rows[is_lone], abs(values[is_lone]) ** 2, len(sets))
    lone_sets = np.flatnonzero(diagonal)
    rows = np.concatenate([rows[~is_lone], lone_sets])
    values = np.concatenate([values[~is_lone], np.sqrt(diagonal[lone_sets])])
    columns = np.concatenate([columns[~is_lone], len(counts) + lone_sets])
    kept, columns = np.unique(columns, return_inverse=True)
    transposed = sparse.csr_array((values, (columns, rows)), shape=(len(kept), len(sets)))
    if len(kept) * len(sets) <= _PRICE_OF_SPARSITY * len(values):
        return sets, transposed.toarray()
    return sets, transposed
