"""The two-particle density matrix of one spin, as a correlated method gives it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array, Integers


@dataclass(frozen=True, eq=False)
class ActivePairs:
    """It is made when first needed. Its indices are the ket's two orbitals, then the bra's."""

    make_gamma: Callable[[], Array]  # the method's one-particle matrix, which gives ρ
    make_pairs: Callable[[], Array]  # in any units
    electrons: int
    orbital_count: int
    made_for: int  # orbitals, before any were left out; that sets the memory
    is_complex: bool

    @cached_property
    def one_particle(self) -> Array:
        """The partial trace of `pair_matrix`, which for MP2 is not quite the method's own γ."""
        return np.asarray(np.einsum("pqrq->pr", self.pair_matrix))

    @cached_property
    def pair_matrix(self) -> Array:
        matrix = self.make_pairs()
        matrix = matrix + matrix.transpose(2, 3, 0, 1).conj()
        matrix /= np.einsum("pqpq", matrix).real
        return np.asarray(matrix)

    def between_sets(self, size: int) -> tuple[Integers, Array]:
        """All the pairs of orbitals, and the matrix between them; it has no other size."""
        assert size == 2
        first, second = np.triu_indices(self.orbital_count, 1)
        matrix = 2 * self.pair_matrix[first, second][:, first, second]
        return np.column_stack([first, second]), matrix

    def within(self, kept: Array, electrons: int) -> "ActivePairs":
        """The pairs whose two electrons are both in the orbitals of these orthonormal columns."""

        def make_pairs() -> Array:
            matrix = self.make_pairs()
            for factor in (kept.conj(), kept.conj(), kept, kept):
                matrix = np.tensordot(matrix, factor, (0, 0))
            return matrix

        return replace(
            self,
            make_gamma=lambda: kept.conj().T @ self.make_gamma() @ kept,
            make_pairs=make_pairs,
            electrons=electrons,
            orbital_count=kept.shape[1],
        )

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the matrices, and not the calculation that makes them."""
        names = "make_gamma", "make_pairs"
        return vars(self) | {name: partial(np.asarray, getattr(self, name)()) for name in names}
