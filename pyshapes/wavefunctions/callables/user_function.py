"""A user's callable as a kind of wave function, and the facts that it may declare.

Its attributes may mean anything, so each counts only if it has the form that the manual gives.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.orbitals.atoms import Atom
from pyshapes.wavefunctions.orbital_states.determinants import Determinants
from pyshapes.wavefunctions.potentials import Potential
from pyshapes.wavefunctions.protocols import HasPotential


@dataclass(frozen=True, eq=False)
class UserFunction:
    """Any callable from (n, N, d) positions to (n,) values."""

    function: Callable[[Reals], Any]

    is_gaussian = False
    length_unit = ""

    def __call__(self, r: Reals) -> Any:
        return self.function(r)

    @property
    def description(self) -> str:
        for layer in layers(self.function):
            description = getattr(layer, "description", None)
            if isinstance(description, str):
                return description
            name = getattr(layer, "__qualname__", None)
            if isinstance(name, str):
                return f"the function {name.replace('.<locals>', '')}"
        return f"an object of class {type(layer).__name__}"

    @property
    def particles(self) -> int | None:
        particles = getattr(self.function, "particles", None)
        return particles if isinstance(particles, int) else None

    @property
    def dimensions(self) -> int | None:
        dimensions = getattr(self.function, "dimensions", None)
        return dimensions if isinstance(dimensions, int) else None

    @property
    def spins(self) -> tuple[int, int] | None:
        spins = getattr(self.function, "spins", None)
        is_pair = isinstance(spins, tuple) and len(spins) == 2 and min(spins) >= 0
        return spins if is_pair else None

    @cached_property
    def atoms(self) -> tuple[Atom, ...]:
        """From rows of an atomic number and a position."""
        rows = getattr(self.function, "atoms", ())
        if not isinstance(rows, list | tuple | np.ndarray):
            return ()
        try:
            table = np.array(rows, dtype=float)
        except (TypeError, ValueError):
            return ()
        if table.shape[1:] != (4,) or not np.isfinite(table).all() or (table[:, 0] % 1).any():
            return ()
        return tuple((int(number), x, y, z) for number, x, y, z in table.tolist())

    @property
    def nearby_determinant(self) -> Determinants | None:
        nearby = getattr(self.function, "nearby_determinant", None)
        return nearby if isinstance(nearby, Determinants) else None

    def potential(self) -> Potential | None:
        """A projection keeps that of its whole."""
        whole = getattr(self.function, "state_of_whole", None)
        return whole.potential() if isinstance(whole, HasPotential) else None


def declared_precision(function: object) -> float | None:
    """Its `precision`, if that is a relative error; neural networks use the name otherwise."""
    precision = getattr(function, "precision", None)
    return precision if isinstance(precision, float) and 0 < precision < 1 else None


def layers(function: object) -> list[object]:
    """The object, and then what it wraps, if it is an adapter or a `functools.partial`."""
    for attribute in ("function", "func"):
        inner = getattr(function, attribute, None)
        if callable(inner) and inner is not function:
            return [function, *layers(inner)]
    return [function]
