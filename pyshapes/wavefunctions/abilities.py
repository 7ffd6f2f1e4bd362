"""What a wave function may offer beyond mapping (n, N, d) positions to (n,) values.

`sign_and_log(r)` gives signs or phases and log|Ψ|, where Ψ may be out of a double's range.
`on_orbit(r)` gives (n, orbit) values, with work shared among the points of an orbit.
`scaled_on_orbit(r)` gives those, and for each orbit the logarithm of a factor that they leave out.

It may also declare facts about itself, which the functions here read.
"""

from typing import Any

import numpy as np

from pyshapes.orbitals.atoms import Atom


def offers(psi: Any, method: str) -> bool:
    return callable(getattr(psi, method, None))


def declared(psi: Any, name: str) -> Any:
    """`psi.particles`, `psi.dimensions` or `psi.spins`, unless it plainly means something else."""
    value = getattr(psi, name, None)
    if name == "spins":
        return value if isinstance(value, tuple) and len(value) == 2 and min(value) >= 0 else None
    return value if isinstance(value, int) else None


def declared_precision(psi: Any) -> float | None:
    """`psi.precision`, if it is a relative error; neural networks use the name otherwise."""
    value = getattr(psi, "precision", None)
    return value if isinstance(value, float) and 0 < value < 1 else None


def declared_atoms(psi: Any) -> tuple[Atom, ...]:
    """`psi.atoms`, if it holds rows of an atomic number and a position."""
    rows = getattr(psi, "atoms", ())
    try:
        table = np.array(rows if isinstance(rows, list | tuple | np.ndarray) else (), dtype=float)
    except (TypeError, ValueError):
        return ()
    if table.shape[1:] != (4,) or not np.isfinite(table).all() or (table[:, 0] % 1).any():
        return ()
    return tuple((int(number), x, y, z) for number, x, y, z in table.tolist())


def layers(psi: Any) -> list[Any]:
    """The object, and then what it wraps, if it is an adapter or a `functools.partial`."""
    for attribute in ("function", "func"):
        if callable(inner := getattr(psi, attribute, None)) and inner is not psi:
            return [psi, *layers(inner)]
    return [psi]


def description_of(psi: Any) -> str:
    for layer in layers(psi):
        if isinstance(description := getattr(layer, "description", None), str):
            return description
        if isinstance(name := getattr(layer, "__qualname__", None), str):
            return f"the function {name.replace('.<locals>', '')}"
    return f"an object of class {type(layer).__name__}"
