"""Upgrades the pickles of release 0.1.0, which name this module's classes."""

from itertools import combinations
from math import comb
from typing import Any

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.core.errors import require
from pyshapes.orbitals.primitives import Primitives


class GaussianOrbitals:
    """A centre has a position, exponents, monomials and weights (monomial, orbital, exponent)."""

    _centres: list[tuple[Reals, Reals, list[tuple[int, ...]], Reals]]

    def primitives(self) -> Primitives:
        rows = [
            (centre, exponent, powers, row)
            for centre, exponents, monomials, weights in self._centres
            for powers, block in zip(monomials, weights, strict=True)
            for exponent, row in zip(exponents, block.T, strict=True)
        ]
        return Primitives(*map(np.array, zip(*rows, strict=True))).compacted()


class MolecularOrbitals:
    """Orbitals in the basis of a PySCF molecule."""

    molecule: Any
    coefficients: Array

    def primitives(self) -> Primitives:
        molecules = require("pyshapes.orbitals.pyscf_molecules", "pyscf")
        basis: Primitives = molecules.basis_of(self.molecule)
        return basis.combined(self.coefficients).compacted()


def upgraded(state: dict[str, Any]) -> tuple[list[tuple[Primitives, Integers]], Array]:
    """Each spin's orbitals and sets, and the coefficients, from a matrix between minors."""
    by_spin = [old.primitives() for old in state["_by_spin"]]
    sets = [
        np.array(list(combinations(range(orbitals.coefficients.shape[1]), count)))
        for orbitals, count in zip(by_spin, state["spins"], strict=False)
    ]
    if len(sets) == 2:
        coefficients = state["_matrix"][np.ix_(*map(_ranks, sets))]
        used = [coefficients.any(axis=1), coefficients.any(axis=0)]
    else:
        halves = np.split(sets[0], [state["_split"]], axis=1)
        coefficients = state["_matrix"][tuple(map(_ranks, halves))]
        used = [coefficients != 0]
    kept = [of_spin[rows] for of_spin, rows in zip(sets, used, strict=True)]
    return list(zip(by_spin, kept, strict=True)), coefficients[np.ix_(*used)]


def _ranks(sets: Integers) -> Integers:
    """The place of each ascending set among all sets of its size, in colexicographic order."""
    table = np.array(
        [[comb(n, k + 1) for k in range(sets.shape[1])] for n in range(sets.max() + 1)]
    )
    return np.asarray(table[sets, np.arange(sets.shape[1])].sum(axis=1))
