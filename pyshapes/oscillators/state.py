"""A state of a trap, as the wave function that users hold."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.core.linear import Summable
from pyshapes.kernels.arrays import positions_of
from pyshapes.oscillators.basis import Basis
from pyshapes.oscillators.jacobi import JacobiFunctions
from pyshapes.oscillators.model import Trap

_LOST_IN_ROUNDING = 1e-10  # of the terms of a sum; what is left then has six digits
_ROUNDING = 1e-14  # of a norm of 1


@dataclass(frozen=True, eq=False)
class Part:
    """What a state has of one parity."""

    basis: Basis
    vector: Array  # without interaction, the basis holds the eigenstates

    def within(self, basis: Basis) -> Array:
        """The vector in a basis that contains its own."""
        if basis == self.basis:
            return self.vector
        members = self.basis.members
        vector = np.zeros(basis.size, self.vector.dtype)
        vector[basis.places(members.blocks, members.couplings, members.copies)] = self.vector
        return vector


@dataclass(frozen=True, eq=False, repr=False)
class TrapState(Summable):
    """Vectors in the bases of some parities, times the ground state of the centre of mass.

    Call it with positions of shape (..., N, d). Those that a spectrum holds are real, normalised
    and of one parity. With complex a and b, `a * psi + b * phi` is such a state too.
    """

    trap: Trap
    parts: tuple[Part, ...]
    description: str
    doubts: tuple[str, ...] = ()  # which each analysis gives as warnings
    magnitude: float = 1  # the norm that it would have if no terms of its sum cancelled

    thread_safe = True

    @property
    def particles(self) -> int:
        return self.trap.system.particles

    @property
    def dimensions(self) -> int:
        return self.trap.system.dimensions

    @property
    def spins(self) -> tuple[int, int]:
        return self.trap.system.spins

    @property
    def blocks(self) -> tuple[int, ...]:
        """Those to which it is confined."""
        return tuple(sorted({block for part in self.parts for block in part.basis.blocks}))

    def norm(self) -> float:
        """The square root of ∫|Ψ|²."""
        if not self.magnitude:
            return 0.0
        vectors = np.concatenate([part.vector for part in self.parts])
        return self.magnitude * float(np.linalg.norm(vectors / self.magnitude))

    def normalized(self) -> "TrapState":
        """A copy with the norm 1. It refuses a sum that is zero."""
        norm = self.norm()
        if not norm > _LOST_IN_ROUNDING * self.magnitude:
            raise WaveFunctionError(f"{self.description} is zero, or lost in rounding")
        return self if abs(norm - 1) < _ROUNDING else self._times(1 / norm)

    @cached_property
    def real_terms(self) -> dict[complex, list[Part]]:
        """Real parts under the factor 1, and any imaginary ones under the factor i."""
        terms: dict[complex, list[Part]] = {}
        for part in self.parts:
            for factor, vector in ((1, part.vector.real), (1j, part.vector.imag)):
                if vector.any():
                    terms.setdefault(factor, []).append(Part(part.basis, vector))
        return terms

    @cached_property
    def in_jacobi_states(self) -> dict[complex, list[JacobiFunctions]]:
        """The `real_terms`."""
        return {
            factor: [JacobiFunctions.of(self.trap, p.basis, p.vector[:, None]) for p in parts]
            for factor, parts in self.real_terms.items()
        }

    def __call__(self, r: ArrayLike) -> Array:
        array = positions_of(r, self.particles, self.dimensions)
        flat: Reals = array.reshape(-1, *array.shape[-2:])
        values: Array = np.zeros(len(flat))
        for factor, functions in self.in_jacobi_states.items():
            for function in functions:
                values = values + factor * function.values(flat)
        return values.reshape(array.shape[:-2])

    def __repr__(self) -> str:
        return f"<TrapState: {self.description}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what it has worked out and kept, which is many times larger."""
        return TrapState, tuple(getattr(self, field.name) for field in fields(self))

    def _times(self, factor: complex) -> "TrapState":
        number = factor if factor.imag else factor.real
        parts = tuple(Part(part.basis, number * part.vector) for part in self.parts)
        return replace(self, parts=parts, magnitude=abs(factor) * self.magnitude)

    def _plus(self, other: "TrapState") -> "TrapState":
        """Parts of the same parity are joined in a basis that holds both."""
        _require_one_trap(self.trap, other.trap)
        by_parity = {part.basis.parity: part for part in self.parts}
        for part in other.parts:
            earlier = by_parity.get(part.basis.parity)
            if earlier is not None:
                basis = earlier.basis.joined(part.basis)
                part = Part(basis, earlier.within(basis) + part.within(basis))
            by_parity[part.basis.parity] = part
        return TrapState(
            self.trap,
            tuple(by_parity.values()),
            f"a sum of states of {self.trap.description}",
            (*self.doubts, *other.doubts)[:1],  # one says enough
            self.magnitude + other.magnitude,
        )


def _require_one_trap(first: Trap, second: Trap) -> None:
    if first == second:
        return
    if first.is_same(second):
        fault = "these have bases of different frequencies; give quanta to both spectra or to none"
    else:
        fault = f"these are of {first.description}, and of {second.description}"
    raise ValueError(f"only states of one trap can be added, and {fault}")
