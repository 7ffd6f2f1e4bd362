"""The orbitals of one space, the core or the active one, as a block-sparse tensor.

A piece of a density matrix depends on the core, and on one active particle, only through the
operator Σ|φ⟩⟨φ|. So those orbitals may be mixed until each is even or odd under every flip that
leaves that operator alone.

Their parts of the wrong sign are dropped. Let η² be the share of these in Σ‖φ‖². The first-order
change of a product of k such operators has another symmetry, and the permutations conserve that.
The terms of second order move a trace by less than 2k²η² of the product's own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyshapes.contraction.blocks import Layout, groups_of
from pyshapes.contraction.integrals import Products
from pyshapes.contraction.symmetries import UNSEEN, common_eigenvectors
from pyshapes.contraction.tensors import AxisBasis, components, parities_of
from pyshapes.core.arrays import Array, Integers


@dataclass(frozen=True, eq=False)
class Space:
    """Orbitals that need not be normalised, as combinations of a spin's own."""

    columns: Array  # (the spin's orbitals, these)
    species: Integers  # of each: a bit for each flip, set if it is odd
    flips: tuple[int, ...] = ()
    wrong_share: float = 0.0  # η²

    @classmethod
    def plain(cls, columns: Array) -> "Space":
        return cls(columns, np.zeros(columns.shape[1], np.intp))

    @cached_property
    def groups(self) -> Integers:
        """(groups, size): the orbitals of each sector, padded with −1."""
        if self.flips and len(self.species):
            return groups_of(self.species)
        return np.arange(len(self.species))[None]

    @cached_property
    def layout(self) -> Layout:
        """A block is labelled by a group, and by a parity for each axis."""
        groups, allowed = self.groups, parities_of(self.flips)
        parities = allowed[self.species[groups[:, 0]]] if groups.size else allowed[:1]
        numbers = np.arange(len(groups)).repeat(parities.shape[1])
        return Layout.without_sets(np.column_stack([numbers, parities.reshape(-1, 3)]))

    def adapted(self, within: slice, flips: dict[int, Array]) -> "Space":
        """It spans the spin's orbitals `within`. `flips` has the matrix of each between all."""
        if not len(self.species):
            return replace(self, flips=tuple(flips))
        matrices = np.array(list(flips.values()))
        unitary = common_eigenvectors(matrices[:, within, within])
        columns = self.columns @ unitary
        norms = np.square(abs(columns)).sum(axis=0)
        signed = (columns.conj() * (matrices @ columns)).sum(axis=1).real
        wrong = abs(norms - abs(signed)).sum() / 2 + UNSEEN * len(flips) * norms.sum()
        species = (1 << np.arange(len(flips))) @ (signed < 0)
        share = float(wrong / norms.sum())
        return replace(
            self, columns=columns, species=species, flips=tuple(flips), wrong_share=share
        )

    def tensor(self, orbitals: Products, bases: Sequence[AxisBasis], sizes: Sequence[int]) -> Array:
        """(blocks, orbitals of a group, x, y, z), with so many functions for each parity."""
        padded = np.pad(orbitals.coefficients @ self.columns, [(0, 0), (0, 1)])
        groups, blocks = self.groups, []
        for group, *parities in self.layout.sectors:
            factors = [
                basis.factors[parity][:size]
                for basis, parity, size in zip(bases, parities, sizes, strict=True)
            ]
            blocks.append(components(padded[:, groups[group]], *factors))
        return np.array(blocks)
