"""What is to be solved: H = Σ (p² + Σ_a ω_a² x_a²)/2 + Σ_{i<j} V(r_ij), with ħ = m = 1."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb, inf
from typing import Literal

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.kernels.systems import System

InteractionKind = Literal["coulomb", "harmonic", "gaussian"]


@dataclass(frozen=True)
class Trap:
    """Fermions in a harmonic trap, with the frequencies of the basis that describes them."""

    system: System
    omega: tuple[float, ...]
    interaction: InteractionKind
    strength: float
    width: float | None  # of a Gaussian interaction
    basis_omega: tuple[float, ...]  # of the Jacobi oscillators; the centre of mass keeps `omega`

    @property
    def pairs(self) -> int:
        return comb(self.system.particles, 2)

    @property
    def squared_frequencies(self) -> Reals:
        """Those of the relative motion, to which a harmonic interaction adds."""
        added = self.system.particles * self.strength if self.interaction == "harmonic" else 0
        return np.square(self.omega) + added

    @property
    def is_anharmonic(self) -> bool:
        return self.interaction != "harmonic" and self.strength != 0

    @property
    def least_interaction(self) -> float:
        """A lower bound on the energy of what is not harmonic."""
        if not self.is_anharmonic or self.strength > 0:
            return 0
        return -inf if self.interaction == "coulomb" else self.pairs * self.strength

    @property
    def round_planes(self) -> list[tuple[int, int]]:
        """The pairs of axes of equal frequency, in whose plane angular momentum is conserved."""
        axes = range(self.system.dimensions)
        return [(a, b) for a, b in combinations(axes, 2) if self.omega[a] == self.omega[b]]

    @property
    def is_diagonal(self) -> bool:
        """Whether the states of the basis are those of the trap."""
        return not self.is_anharmonic and np.array_equal(self.basis_omega, self.frequencies)

    @property
    def frequencies(self) -> Reals:
        return np.sqrt(self.squared_frequencies)

    def oscillator_energies(self, quanta: Integers, frequencies: Reals) -> Reals:
        """For (..., d) quanta of Jacobi oscillators, and the centre of mass's ground state."""
        zero_point = (self.system.particles - 1) / 2
        return np.asarray((quanta + zero_point) @ frequencies + sum(self.omega) / 2)

    @property
    def particle_lengths(self) -> tuple[Reals, Reals]:
        """Along each axis: how far a particle moves with its own oscillator, and the centre's."""
        particles = self.system.particles
        lengths = np.sqrt((particles - 1) / particles / np.array(self.basis_omega))
        return lengths, 1 / np.sqrt(particles * np.array(self.omega))

    def interaction_at(self, distances: Reals) -> Reals:
        """V(r)."""
        if self.width is not None:
            return np.asarray(self.strength * np.exp(-np.square(distances / self.width) / 2))
        if self.interaction == "harmonic":
            return self.strength * distances**2 / 2
        return self.strength / distances

    def is_same(self, other: "Trap") -> bool:
        """Whether the Hamiltonians are, whatever the bases."""
        return replace(self, basis_omega=other.basis_omega) == other

    def with_axes(self, order: Sequence[int]) -> "Trap":
        """With the old axis `order[a]` as the axis a."""
        omega, basis_omega = (
            tuple(old[a] for a in order) for old in (self.omega, self.basis_omega)
        )
        return replace(self, omega=omega, basis_omega=basis_omega)

    @property
    def description(self) -> str:
        """As in "3 fermions in a 3D trap with ω = 0.5 and V = 1/r"."""
        up, down = self.system.spins
        particles = f"{up} up and {down} down" if down else up
        looks_equal = len({f"{omega:g}" for omega in self.omega}) < len(set(self.omega))
        listed = ", ".join(f"{omega:.13g}" if looks_equal else f"{omega:g}" for omega in self.omega)
        omega = f"{self.omega[0]:g}" if len(set(self.omega)) == 1 else f"({listed})"
        trap = f"{particles} fermions in a {self.system.dimensions}D trap with ω = {omega}"
        if self.strength == 0:
            return f"{trap} and no interaction"
        if self.interaction == "coulomb":
            return f"{trap} and V = {self.strength:g}/r"
        if self.interaction == "harmonic":
            return f"{trap} and V = {self.strength:g} r²/2"
        return f"{trap} and V = {self.strength:g} exp(−r²/2w²), w = {self.width:g}"
