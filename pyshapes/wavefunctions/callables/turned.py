"""Any function in other axes: new(r) = old(r @ axes), where the rows are the new axes."""

from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.orbitals.atoms import Atom, turned_atoms
from pyshapes.wavefunctions.callables.caller import Caller, Scaled
from pyshapes.wavefunctions.protocols import State


@dataclass(frozen=True)
class Turned:
    """Calls the old function at positions that are turned back. It has values, and no more."""

    caller: Caller
    unturned: State
    axes: Reals

    thread_safe = True  # `caller` takes the lock

    @property
    def description(self) -> str:
        return self.unturned.description

    @property
    def particles(self) -> int | None:
        return self.unturned.particles

    @property
    def dimensions(self) -> int | None:
        return self.unturned.dimensions

    @property
    def spins(self) -> tuple[int, int] | None:
        return self.unturned.spins

    @property
    def atoms(self) -> tuple[Atom, ...]:
        return turned_atoms(self.unturned.atoms, self.axes)

    @property
    def is_gaussian(self) -> bool:
        return self.unturned.is_gaussian

    @property
    def length_unit(self) -> str:
        return self.unturned.length_unit

    def __call__(self, r: Reals) -> Array:
        values, scale = self.caller(r @ self.axes)
        return np.asarray(values * np.exp(scale))


class TurnedInLogarithms(Turned):
    """It never forms exp(log|Ψ|)."""

    def sign_and_log(self, r: Reals) -> Scaled:
        return self.caller(r @ self.axes)
