"""Sums of Slater determinants of Gaussian orbitals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod, sqrt
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Integers, Reals, slices
from pyshapes.core.characters import MOST_OF_ONE_SPIN
from pyshapes.core.errors import WaveFunctionError
from pyshapes.core.kept_warnings import RemembersWarnings
from pyshapes.kernels.arrays import positions_of
from pyshapes.kernels.systems import MOST_PARTICLES, System, checked_system
from pyshapes.orbitals.atoms import Atom, turned_atoms
from pyshapes.orbitals.density import OneParticleDensity, natural_orbitals
from pyshapes.orbitals.occupations import electrons_in_words, way_out
from pyshapes.orbitals.primitives import Primitives
from pyshapes.wavefunctions.orbital_states.minors import MinorExpansion
from pyshapes.wavefunctions.orbital_states.old_pickles import upgraded
from pyshapes.wavefunctions.orbital_states.spin_states import (
    SpinState,
    counted_spins,
    spin_of_determinants,
)
from pyshapes.wavefunctions.orbital_states.strings import core_and_active
from pyshapes.wavefunctions.potentials import SOME_ELECTRONS, MolecularPotential, unknown_potential
from pyshapes.wavefunctions.reductions import WAY_TO_REDUCED

_PICKLE_VERSION = 2
_WORKING_ENTRIES = 2**20  # held at once, which bounds the memory


@dataclass(frozen=True, eq=False)
class Orbitals:
    """The orbitals of one spin. Each row of `sets` ascends, and picks those of one determinant."""

    primitives: Primitives
    sets: Integers
    energies: Reals | None = None  # as the source lists them, which tells if they are canonical


class Determinants(RemembersWarnings):
    """A normalised wave function of electrons in 3D, with those of spin up first.

    `by_spin` has an entry for each spin that has electrons, and `coefficients` an axis for each,
    along that spin's `sets`. The orbitals of a spin are orthonormal. Where both spins have the
    same orbitals, they share one `Primitives`. `description` says which wave function this is.
    """

    dimensions = 3
    is_gaussian = True
    length_unit = "bohr"
    is_positive = True
    has_only_pairs = False
    thread_safe = True
    why_no_potential = SOME_ELECTRONS  # nothing, if it holds all the electrons among bare nuclei
    orbital_example = "with orbitals= in load or from_pyscf"  # for a refusal of too many electrons
    other_valence: "Determinants | None" = None

    def __init__(
        self,
        by_spin: Sequence[Orbitals],
        coefficients: ArrayLike,
        atoms: Sequence[Atom],
        description: str = "a sum of determinants",
        why_no_potential: str = SOME_ELECTRONS,
    ) -> None:
        """The orbitals may be off orthonormality by their rounding, which is removed."""
        self.by_spin = _mapped(by_spin, Primitives.orthonormalised)
        coefficients = np.asarray(coefficients)
        self.coefficients: Array = coefficients / np.linalg.norm(coefficients)
        up, down = [*(int(orbitals.sets.shape[1]) for orbitals in by_spin), 0][:2]
        self.particles, self.spins = up + down, (up, down)
        self.atoms, self.description = tuple(atoms), description
        self.why_no_potential = why_no_potential

    @classmethod
    def single(
        cls,
        by_spin: Sequence[Primitives],
        atoms: Sequence[Atom],
        description: str,
        why_no_potential: str = SOME_ELECTRONS,
    ) -> "Determinants":
        """The determinant of all these orbitals; a spin may have none."""
        counts = [orbitals.coefficients.shape[1] for orbitals in by_spin]
        filled = [Orbitals(by_spin[k], np.arange(n)[None]) for k, n in enumerate(counts) if n]
        return cls(filled, np.ones((1,) * len(filled)), atoms, description, why_no_potential)

    def __repr__(self) -> str:
        return f"<Determinants of {self.spins[0]} up and {self.spins[1]} down electrons>"

    def __call__(self, r: ArrayLike) -> Array:
        array = positions_of(r, self.particles, 3)
        flat = array.reshape(-1, self.particles, 3)
        shares_minors = self.particles > 1 and max(self.spins) <= MOST_OF_ONE_SPIN
        values = self._expansion.values(flat) if shares_minors else self._one_by_one(flat)
        return values.reshape(array.shape[:-2])

    def on_orbit(self, r: ArrayLike) -> Array:
        """(..., orbit): Ψ on `pyshapes.orbit(r)`, where the electrons visit only N³ points."""
        system = self.system_with_kernels()
        array = positions_of(r, self.particles, 3)
        values = self._expansion.on_orbit(array.reshape(-1, self.particles, 3), system)
        return values.reshape(*array.shape[:-2], system.shape_count)

    def require_at_most_six(self) -> None:
        """Refuses, with the ways out, a number of electrons that has no weights."""
        if max(self.spins) > MOST_OF_ONE_SPIN:
            limit = f"the limit is {MOST_OF_ONE_SPIN} of each spin for the whole Ψ"
            raise self._refusal(limit, MOST_OF_ONE_SPIN, [WAY_TO_REDUCED])

    def system_with_kernels(self) -> System:
        """Refuses, with the ways out, a number of electrons that has no orbit or shapes."""
        try:
            return checked_system(self.particles, 3, self.spins)
        except ValueError as error:
            raise self._refusal(str(error), MOST_PARTICLES, []) from None

    def turned(self, axes: ArrayLike) -> "Determinants":
        """The rows of the orthogonal `axes` are the new axes: new(r @ axes.T) = old(r)."""
        matrix = np.asarray(axes, dtype=float)
        atoms = turned_atoms(self.atoms, matrix)
        by_spin = _mapped(self.by_spin, lambda orbitals: orbitals.turned(matrix))
        turned = Determinants(
            by_spin, self.coefficients, atoms, self.description, self.why_no_potential
        )
        turned.orbital_example = self.orbital_example
        turned._past_warnings = self._past_warnings
        return turned

    def potential(self) -> MolecularPotential:
        if self.why_no_potential:
            raise unknown_potential(self.description, self.why_no_potential)
        return MolecularPotential.of(self.atoms)

    def natural_orbitals(self) -> tuple[Primitives, Reals]:
        """Orthonormal orbitals and their falling occupations, over both spins."""
        first, last = self.by_spin[0], self.by_spin[-1]
        count = first.primitives.coefficients.shape[1]
        are_all_filled = all(spin.sets.shape == (1, count) for spin in self.by_spin)
        if are_all_filled and first.primitives is last.primitives:
            return first.primitives, np.full(count, float(len(self.by_spin)))
        orbitals, occupations = zip(*self._natural_by_spin, strict=True)
        return natural_orbitals(Primitives.joined(orbitals), np.concatenate(occupations))

    def density(self) -> OneParticleDensity:
        return OneParticleDensity(*self.natural_orbitals(), self.atoms, self.description)

    def determinants(self) -> "Determinants":
        return self

    def spin_states(self, size: int) -> list[SpinState]:
        states = [
            spin_of_determinants(orbitals.primitives, orbitals.sets, self.amplitudes(spin))
            for spin, orbitals in enumerate(self.by_spin)
        ]
        return counted_spins(states, size)

    @property
    def nearby_determinant(self) -> "Determinants | None":
        """A sum resembles its own leading determinant."""
        return self if self.coefficients.size > 1 else None

    def leading_determinant(self) -> "Determinants":
        """That of each spin's most occupied natural orbitals."""
        if self.coefficients.size == 1:
            return self
        pairs = zip(self._natural_by_spin, self.spins, strict=False)
        by_spin = [orbitals.combined(np.eye(len(held), count)) for (orbitals, held), count in pairs]
        description = f"the leading determinant of {self.description}"
        return Determinants.single(by_spin, self.atoms, description)

    def __getstate__(self) -> dict[str, Any]:
        names = "by_spin", "coefficients", "particles", "spins", "atoms", "description"
        optional = "why_no_potential", "orbital_example", "other_valence", "_past_warnings"
        state = {name: getattr(self, name) for name in (*names, *optional)}
        return {"version": _PICKLE_VERSION} | state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "version" not in state:
            by_spin, coefficients = upgraded(state)
            orbitals = [Orbitals(*spin) for spin in by_spin]
            Determinants.__init__(self, orbitals, coefficients, state["atoms"])
        elif state["version"] > _PICKLE_VERSION:
            raise WaveFunctionError("this wave function was pickled by a newer pyshapes")
        else:
            vars(self).update({name: state[name] for name in state if name != "version"})

    @cached_property
    def _expansion(self) -> MinorExpansion:
        orbitals = [spin.primitives for spin in self.by_spin]
        return MinorExpansion(orbitals, [spin.sets for spin in self.by_spin], self.coefficients)

    @cached_property
    def _natural_by_spin(self) -> list[tuple[Primitives, Reals]]:
        result = []
        for spin, orbitals in enumerate(self.by_spin):
            count = orbitals.primitives.coefficients.shape[1]
            matrix = _density_matrix(orbitals.sets, self.amplitudes(spin), count)
            occupations, vectors = np.linalg.eigh(matrix)
            result.append(
                (orbitals.primitives.combined(vectors[:, ::-1]), occupations[::-1].clip(0))
            )
        return result

    def amplitudes(self, spin: int) -> Array:
        """The coefficients, as (sets of this spin, sets of the other)."""
        return np.moveaxis(self.coefficients, spin, 0).reshape(len(self.by_spin[spin].sets), -1)

    def _one_by_one(self, r: Reals) -> Array:
        """With many electrons, elimination beats sharing minors, whose number doubles with each."""
        entries = max(spin.sets.size * spin.sets.shape[1] for spin in self.by_spin)
        parts = [np.zeros(0)]
        for batch in slices(len(r), _WORKING_ENTRIES // entries):
            minors = []
            halves = np.split(r[batch], [self.spins[0]], axis=1)
            for spin, half in zip(self.by_spin, halves, strict=False):
                values = spin.primitives(half.reshape(-1, 3)).T.reshape(*half.shape[:2], -1)
                minors.append(np.linalg.det(values[:, :, spin.sets].swapaxes(1, 2)))
            total = minors[0] @ self.coefficients
            parts.append((total * minors[1]).sum(axis=1) if len(minors) == 2 else total)
        norm = prod(1 / sqrt(k) for n in self.spins for k in range(1, n + 1))
        return np.concatenate(parts) * norm

    def _refusal(self, limit: str, most_of_one_spin: int, ways: list[str]) -> WaveFunctionError:
        up, down = self.spins
        if 2 <= abs(up - down) <= most_of_one_spin:
            ways = [*ways, 'take its open shell with --orbitals open (orbitals="open")']
        return WaveFunctionError(
            f"{self.description} has {electrons_in_words(up, down)}: {limit}; "
            + "; or ".join([*ways, way_out(self.orbital_example)])
        )


def _mapped(
    by_spin: Sequence[Orbitals], change: Callable[[Primitives], Primitives]
) -> tuple[Orbitals, ...]:
    """Spins that had the same orbitals then share them."""
    first, *others = (orbitals.primitives for orbitals in by_spin)
    changed = [change(first)]
    changed += [changed[0] if other.equals(first) else change(other) for other in others]
    return tuple(replace(old, primitives=new) for new, old in zip(changed, by_spin, strict=True))


def _density_matrix(sets: Integers, amplitudes: Array, size: int) -> Array:
    """γ with ρ = Σ γ[p, q] φ_p φ_q*, from amplitudes (sets, states of the other spin)."""
    core, active, vector = core_and_active(sets, amplitudes)
    matrix = np.zeros((size, size), np.result_type(amplitudes, float))
    matrix[core, core] = 1
    if len(active):
        matrix[np.ix_(active, active)] = vector.electrons * vector.one_particle
    return matrix
