"""A state of a trap, as the wave function that users hold."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from pyshapes.core.arrays import Reals
from pyshapes.kernels.arrays import positions_of
from pyshapes.oscillators.basis import Basis
from pyshapes.oscillators.jacobi import JacobiFunctions
from pyshapes.oscillators.model import Trap


@dataclass(frozen=True, eq=False, repr=False)
class TrapState:
    """A vector in a basis, times the ground state of the centre of mass.

    Call it with positions of shape (..., N, d). Those that a spectrum holds are normalised.
    """

    trap: Trap
    basis: Basis
    vector: Reals  # without interaction, the basis holds the eigenstates
    description: str
    doubts: tuple[str, ...] = ()  # which each analysis gives as warnings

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
        return self.basis.blocks

    @cached_property
    def in_jacobi_states(self) -> JacobiFunctions:
        return JacobiFunctions.of(self.trap, self.basis, self.vector[:, None])

    def __call__(self, r: ArrayLike) -> Reals:
        array = positions_of(r, self.particles, self.dimensions)
        values = self.in_jacobi_states.values(array.reshape(-1, *array.shape[-2:]))
        return values.reshape(array.shape[:-2])

    def __repr__(self) -> str:
        return f"<TrapState: {self.description}>"

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what it has worked out and kept, which is many times larger."""
        return TrapState, tuple(getattr(self, field.name) for field in fields(self))
