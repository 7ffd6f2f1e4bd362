"""The two-particle density matrix of one spin, as a correlated method gives it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array


@dataclass(frozen=True, eq=False)
class ActivePairs:
    """It is made when first needed. Its indices are the ket's two orbitals, then the bra's."""

    matrices: Callable[[], tuple[Array, Array]]  # γ, and the pair matrix in any units
    electrons: int
    orbital_count: int
    is_complex: bool

    @cached_property
    def one_particle(self) -> Array:
        """The partial trace of `pair_matrix`, which for MP2 is not quite the method's own γ."""
        return np.asarray(np.einsum("pqrq->pr", self.pair_matrix))

    @cached_property
    def pair_matrix(self) -> Array:
        matrix = self.matrices()[1]
        matrix = matrix + matrix.transpose(2, 3, 0, 1).conj()
        return np.asarray(matrix / np.einsum("pqpq", matrix).real)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the matrices, and not the calculation that makes them."""
        return {**vars(self), "matrices": partial(tuple, self.matrices())}

    def within(self, kept: Array, electrons: int) -> "ActivePairs":
        """The pairs whose two electrons are both in the orbitals of these orthonormal columns."""

        def matrices() -> tuple[Array, Array]:
            single, pair = self.matrices()
            for factor in (kept.conj(), kept.conj(), kept, kept):
                pair = np.tensordot(pair, factor, (0, 0))
            return kept.conj().T @ single @ kept, pair

        return ActivePairs(matrices, electrons, kept.shape[1], self.is_complex)
