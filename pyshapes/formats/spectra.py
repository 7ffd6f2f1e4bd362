"""The states in the file of a trap's spectrum."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np

from pyshapes.core.arrays import Array
from pyshapes.core.errors import WaveFunctionError, positive_number, whole_number
from pyshapes.core.files import PathLike
from pyshapes.core.stored import read_fields, reporting_damage
from pyshapes.kernels.systems import weights_system
from pyshapes.oscillators.basis import MOST_QUANTA, Basis
from pyshapes.oscillators.model import InteractionKind, Trap
from pyshapes.oscillators.state import Part, TrapState
from pyshapes.wavefunctions.roots import ListedRoots

_START = re.compile(
    rb"PK\x03\x04.{26}header\.npy", re.DOTALL
)  # of a zip file with that entry first
_START_LENGTH = 40  # bytes
_NORM_SLACK = 1e-9  # far above rounding


def is_archive(path: PathLike) -> bool:
    """Whether it starts as our .npz files do, even if it is cut short."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return bool(_START.match(file.read(_START_LENGTH)))


def read(path: PathLike) -> ListedRoots:
    try:
        kind, fields = read_fields(path)
        if kind != "spectrum":
            raise ValueError(f"{path} holds a {kind}, and no wave function")
        with reporting_damage(path):
            return ListedRoots(states_from_fields(fields))
    except ValueError as error:
        raise WaveFunctionError(str(error)) from None


def fields_of_trap(trap: Trap) -> dict[str, Any]:
    system = trap.system
    return {
        "particles": system.particles,
        "dimensions": system.dimensions,
        "spins": system.spins,
        "omega": trap.omega,
        "interaction": trap.interaction,
        "strength": trap.strength,
        "width": trap.width,
        "basis_omega": trap.basis_omega,
    }


def contents_of(states: Sequence[TrapState]) -> tuple[dict[str, Any], dict[str, Array]]:
    """The fields and the arrays, for the states of a spectrum, which have one part each."""
    listed = [
        {
            "parity": state.parts[0].basis.parity,
            "quanta": state.parts[0].basis.quanta,
            "blocks": state.parts[0].basis.blocks,
            "description": state.description,
            "doubts": state.doubts,
        }
        for state in states
    ]
    arrays = {f"vector_{number}": state.parts[0].vector for number, state in enumerate(states)}
    return fields_of_trap(states[0].trap) | {"states": listed}, arrays


def states_from_fields(fields: Mapping[str, Any]) -> tuple[TrapState, ...]:
    """The inverse of `contents_of`."""
    trap = _trap_from_fields(fields)
    system = trap.system
    bases: dict[Basis, Basis] = {}  # states share their basis, and so what it has worked out
    states = []
    for number, entry in enumerate(fields["states"]):
        blocks = [whole_number(k, "a block", 0, system.block_count - 1) for k in entry["blocks"]]
        quanta = whole_number(entry["quanta"], "quanta", 0, MOST_QUANTA)
        if len(entry["parity"]) != system.dimensions or not set(entry["parity"]) <= {1, -1}:
            raise ValueError(f"state {number} has no parity")
        basis = Basis(system, tuple(entry["parity"]), quanta, tuple(blocks))
        basis = bases.setdefault(basis, basis)
        vector = np.asarray(fields[f"vector_{number}"], dtype=float)
        if vector.shape != (basis.size,) or not abs(vector @ vector - 1) < _NORM_SLACK:
            raise ValueError(f"state {number} is no unit vector of {basis.size:,} numbers")
        parts = (Part(basis, vector),)
        states.append(TrapState(trap, parts, entry["description"], tuple(entry["doubts"])))
    if not states:
        raise ValueError("it holds no states")
    return tuple(states)


def _trap_from_fields(fields: Mapping[str, Any]) -> Trap:
    up, down = fields["spins"]
    system = weights_system((up, down), whole_number(fields["dimensions"], "dimensions", 1, 3))
    omega, basis_omega = (
        tuple(positive_number(value, name) for value in fields[name])
        for name in ("omega", "basis_omega")
    )
    if not len(omega) == len(basis_omega) == system.dimensions:
        raise ValueError(f"it does not hold {system.dimensions} frequencies")
    if fields["interaction"] not in get_args(InteractionKind):
        raise ValueError(f"its interaction {fields['interaction']!r} is unknown")
    strength = float(fields["strength"])
    return Trap(system, omega, fields["interaction"], strength, fields["width"], basis_omega)
