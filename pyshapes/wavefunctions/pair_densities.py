"""Correlated states, such as CCSD's, that have a two-particle density matrix but no values."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.orbitals.atoms import Atom, turned_atoms
from pyshapes.orbitals.density import OneParticleDensity
from pyshapes.orbitals.pairs import ActivePairs
from pyshapes.orbitals.primitives import Primitives


@dataclass(frozen=True, eq=False)
class PairDensity:
    """It stands where a wave function would, and serves for the reduced weights of pairs."""

    by_spin: Sequence[tuple[Primitives, ActivePairs]]  # up and down; a closed shell has one twice
    atoms: tuple[Atom, ...]
    description: str
    dimensions: int = 3

    @property
    def spins(self) -> tuple[int, int]:
        up, down = (pairs.electrons for _, pairs in self.by_spin)
        return up, down

    def __call__(self, r: Any) -> Array:
        raise WaveFunctionError(f"{self.description} has no values to sample at walkers or chains")

    def turned(self, axes: Reals) -> "PairDensity":
        turned = {orbitals: orbitals.turned(axes) for orbitals, _ in dict.fromkeys(self.by_spin)}
        by_spin = [(turned[orbitals], pairs) for orbitals, pairs in self.by_spin]
        return replace(self, by_spin=by_spin, atoms=turned_atoms(self.atoms, axes))

    def density(self) -> OneParticleDensity:
        natural = [np.linalg.eigh(pairs.make_gamma()) for _, pairs in self.by_spin]
        parts = [spin[0].combined(v) for spin, (_, v) in zip(self.by_spin, natural, strict=True)]
        occupations = np.concatenate([values for values, _ in natural])
        return OneParticleDensity(
            Primitives.joined(parts), occupations, self.atoms, self.description
        )
