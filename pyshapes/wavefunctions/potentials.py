"""The potential energies that wave functions know of themselves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.orbitals.atoms import Atom
from pyshapes.oscillators.model import Trap

# Reasons for `unknown_potential`.
SOME_ELECTRONS = "it need not hold all the electrons of its calculation"
PSEUDOPOTENTIAL = "it was made with a pseudopotential, which is no function of the positions"

_SAME_PLACE = 1e-5  # bohr; files round their positions
_ROUNDING = 1e-14  # of an orthogonal matrix


class Potential(ABC):
    """A function from (n, N, d) to (n,), and which of its terms tie the axes together."""

    @property
    @abstractmethod
    def description(self) -> str:
        """As in "the potential of …"."""

    @abstractmethod
    def ties_axes_by_particles(self, axes: Reals | None) -> bool:
        """Whether a term for single particles does, for these rows or else its own axes."""

    @property
    @abstractmethod
    def ties_axes_by_pairs(self) -> bool:
        """Whether a term does that depends on the distance within a pair."""

    @abstractmethod
    def __call__(self, r: Reals) -> Reals: ...

    @abstractmethod
    def is_same(self, other: "Potential") -> bool:
        """Up to the rounding of a file."""


@dataclass(frozen=True, eq=False)
class MolecularPotential(Potential):
    """Electrons among point nuclei. It includes the nuclei's repulsion, as total energies do."""

    nuclei: Reals  # rows of a charge and a position

    ties_axes_by_pairs = True

    @classmethod
    def of(cls, atoms: Sequence[Atom]) -> "MolecularPotential":
        """Ghost atoms have no charge, and are left out."""
        return cls(np.array([atom for atom in atoms if atom[0]], dtype=float).reshape(-1, 4))

    def ties_axes_by_particles(self, axes: Reals | None) -> bool:
        return True

    @property
    def description(self) -> str:
        if len(self.nuclei) == 1:
            return f"electrons and a point nucleus of charge {self.nuclei[0, 0]:g}"
        return f"electrons and {len(self.nuclei)} point nuclei, with the repulsion of those"

    def __call__(self, r: Reals) -> Reals:
        total = np.zeros(len(r))
        for distances in _pair_distances(r):
            total += 1 / distances
        for nucleus in self.nuclei:
            total -= nucleus[0] * (1 / _lengths(r - nucleus[1:])).sum(axis=1)
        for first, second in combinations(self.nuclei, 2):
            total += first[0] * second[0] / _lengths(first[1:] - second[1:])
        return total

    def is_same(self, other: Potential) -> bool:
        if not isinstance(other, MolecularPotential) or len(other.nuclei) != len(self.nuclei):
            return False
        gaps = abs(self.nuclei[:, None] - other.nuclei).max(axis=2)
        return bool((gaps < _SAME_PLACE).any(axis=1).all())


@dataclass(frozen=True, eq=False)
class TrapPotential(Potential):
    """The trap and the interaction."""

    trap: Trap

    def ties_axes_by_particles(self, axes: Reals | None) -> bool:
        """An uneven trap does, in axes that are tilted against its own."""
        if axes is None:
            return False
        springs = axes * np.square(self.trap.omega) @ axes.T
        return bool(abs(np.triu(springs, 1)).max() > _ROUNDING * springs.max())

    @property
    def ties_axes_by_pairs(self) -> bool:
        return self.trap.is_anharmonic

    @property
    def description(self) -> str:
        return self.trap.description

    def __call__(self, r: Reals) -> Reals:
        total: Reals = np.square(r * self.trap.omega).sum(axis=(1, 2)) / 2
        for distances in _pair_distances(r):
            total += self.trap.interaction_at(distances)
        return total

    def is_same(self, other: Potential) -> bool:
        return isinstance(other, TrapPotential) and self.trap.is_same(other.trap)


def unknown_potential(description: str, reason: str) -> WaveFunctionError:
    """For a state whose Hamiltonian is not that of its electrons among bare nuclei."""
    return WaveFunctionError(
        f"the potential energy of {description} is not known, since {reason}. The other operators "
        "need none, and potential= (--potential) takes one of your own"
    )


def _pair_distances(r: Reals) -> list[Reals]:
    return [_lengths(r[:, i] - r[:, j]) for i, j in combinations(range(r.shape[1]), 2)]


def _lengths(vectors: Reals) -> Reals:
    return np.asarray(np.sqrt(np.einsum("...a,...a->...", vectors, vectors)))
