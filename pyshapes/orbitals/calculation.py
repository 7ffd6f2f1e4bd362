"""What a file or a PySCF object holds, before any wave function is chosen from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.orbitals.atoms import Atom
from pyshapes.orbitals.pairs import ActivePairs
from pyshapes.orbitals.primitives import DEGREE_LETTERS, Primitives

WORST_OVERLAP = 1e-3  # files round their coefficients
WHOLE = 1e-6  # how near to a whole number an occupation must be
MOST_OF_A_SPIN_ORBITAL = 1.1  # an occupation beyond it, rounding allowed for, is of both spins
_DEGENERATE = 1e-3  # hartree; coordinates that are rounded to 0.001 Å split a set by 3e-4
_IN_OCCUPATION = 5  # times less, since weak occupations lie close together in any case
_SHARED = 0.125  # from a whole number; one electron in an f shell gives each orbital 1/7


@dataclass(frozen=True, eq=False)
class OrbitalSet:
    """Orbitals in the source's order. Energies that it does not give are NaN."""

    orbitals: Primitives
    occupations: Reals
    energies: Reals

    def __len__(self) -> int:
        return len(self.occupations)

    def degenerate_sets(self) -> list[Integers]:
        """Of two or more orbitals, counted from 0, which a program may mix at its whim."""
        energies, held = np.nan_to_num(self.energies), np.nan_to_num(self.occupations)
        # Natural orbitals have no energies, and the fractions in their occupations tell instead.
        fractions = abs(held - held.round())
        comparable = np.flatnonzero((energies != 0) | (fractions > _DEGENERATE))
        order = comparable[
            np.lexsort([held[comparable], energies[comparable], held[comparable].round()])
        ]
        gaps = np.maximum(abs(np.diff(energies[order])), _IN_OCCUPATION * abs(np.diff(held[order])))
        groups = np.split(order, 1 + np.flatnonzero(gaps > _DEGENERATE))
        return [np.sort(members) for members in groups if len(members) > 1]

    def picked(self, numbers: Sequence[int] | Integers) -> Primitives:
        """Counted from 0, and checked: this is how any orbital reaches a wave function."""
        result = self.orbitals.chosen(numbers)
        overlaps = result.overlaps()
        if not abs(overlaps - np.eye(len(overlaps))).max(initial=0) < WORST_OVERLAP:
            raise self.not_orthonormal(overlaps, numbers)
        return result

    def not_orthonormal(
        self, overlaps: Array, numbers: Sequence[int] | Integers
    ) -> WaveFunctionError:
        """From the overlaps of the orbitals with these numbers."""
        cause = "they are damaged, or follow another convention for the basis"
        cause = averaged_atom(self.orbitals.centres, self.occupations) or cause
        return WaveFunctionError(
            f"{worst_overlap(overlaps, numbers)}, so the orbitals are off orthonormality: {cause}"
        )


@dataclass(frozen=True, eq=False)
class Expansion:
    """One CI state. Each spin has its sets of orbitals, and an axis of the coefficients."""

    sets: tuple[Integers, Integers]
    coefficients: Array


@dataclass(frozen=True, eq=False)
class Calculation:
    """The plain data that every reader gives: atoms, orbitals, and any CI vectors."""

    origin: str  # "li.molden", or "PySCF"
    kind: str  # the format, and its dialect
    atoms: tuple[Atom, ...]
    nuclear_charge: float  # less the electrons that pseudopotentials stand for
    basis: str
    by_spin: tuple[OrbitalSet, ...]  # one if both spins share their orbitals
    method: str = ""
    spins: tuple[int, int] | None = None  # if the source states them
    states: Sequence[Callable[[], Expansion]] = ()  # none for a single determinant
    beyond: str = ""  # a correlated method that was run, and whose function is not held
    # For each of that method's states, if it has them: each spin's orbitals and density matrices.
    pair_densities: Sequence[Callable[[], Sequence[tuple[Primitives, ActivePairs]]]] = ()
    linked: Sequence[Callable[[], "Calculation"]] = ()  # by root, where each state has its own file
    # Of each state, pair density or linked root, if there are several; NaN where one is not known.
    root_energies: Callable[[], Sequence[float]] | None = None
    # For each set of orbitals, the matrix that makes them canonical, where the source can tell.
    canonical_turns: Callable[[], Sequence[Array] | None] | None = None
    start: "Calculation | None" = None  # the reference, where it has orbitals of its own
    doubts: tuple[str, ...] = ()  # where the source's own state contradicts what else it says
    flaw: str = ""  # a doubt about the orbitals themselves, which holds for any choice of them
    belies_its_spin: bool = False  # its occupations do not fit the spin of its molecule
    is_one_configuration: bool = False  # it says so, and thus holds no natural orbitals
    is_charge_guessed: bool = False  # as for pseudopotentials that the source does not mention
    is_unfilled: bool = False  # it tells only how many electrons fill its first orbitals
    advice: str = ""  # on how to get the state, where only its natural orbitals are held
    may_be_averaged: bool = False  # those are perhaps of several states, which it does not hold
    may_be_cut: bool = False  # it lists few of its orbitals, or lacks those of a core
    states_pseudopotential: bool = False  # which may be one that takes no electrons, as for H

    @property
    def has_bare_nuclei(self) -> bool:
        """Whether its electrons see the whole charge of each element, and no pseudopotential."""
        is_whole = abs(self.nuclear_charge - sum(atom[0] for atom in self.atoms)) < WHOLE
        return is_whole and not self.states_pseudopotential


def worst_overlap(overlaps: Array, numbers: Sequence[int] | Integers) -> str:
    """In words; `numbers` count from 0."""
    defects = np.nan_to_num(abs(overlaps - np.eye(len(overlaps))), nan=np.inf)
    i, j = sorted(divmod(int(defects.argmax()), len(defects)))
    if i == j:
        return f"orbital {numbers[i] + 1} has a squared norm of {abs(overlaps[i, i]):.5g}"
    return f"orbitals {numbers[i] + 1} and {numbers[j] + 1} overlap by {abs(overlaps[i, j]):.2g}"


def averaged_atom(centres: Reals, occupations: Reals) -> str:
    """A cause to name, if these are the marks of one; or else nothing."""
    shared = occupations[abs(occupations - occupations.round().clip(0, 2)) > _SHARED]
    is_spread = len(np.unique(shared.round(4))) < len(shared) or (shared > 2).any()
    cause = "it seems to be a spherically averaged atom, which is a mixture of states and not one"
    return cause if is_spread and not np.ptp(centres, axis=0).any() else ""


def basis_in_words(size: int, degrees: Sequence[int], are_pure: Sequence[bool]) -> str:
    kinds = {pure for degree, pure in zip(degrees, are_pure, strict=True) if degree > 1}
    names = " and ".join(name for name, pure in [("pure", 1), ("Cartesian", 0)] if pure in kinds)
    highest = DEGREE_LETTERS[max(degrees)]
    words = f"{size} functions up to {highest}"
    return f"{words}, {names}" if names else words
