"""A spectrum as a result: to look up, print and keep."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pyshapes import results
from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.files import PathLike
from pyshapes.core.tables import Table, Tabular
from pyshapes.formats import spectra
from pyshapes.kernels.library import VERSION
from pyshapes.kernels.systems import System
from pyshapes.oscillators.model import Trap
from pyshapes.oscillators.state import Part, TrapState
from pyshapes.results import Provenance
from pyshapes.trap.eigenstates import Eigenstate
from pyshapes.trap.levels import Level, level_of, momentum_name
from pyshapes.trap.table import table_of
from pyshapes.wavefunctions.roots import Roots

_COLUMNS = ("energies", "errors", "weights", "weight_errors", "total_spins", "angular_momenta")


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum(Tabular, Roots):
    """The lowest states of a trap by rising energy, from `spectrum` or `load_result`.

    It prints as a table, with one row for each level. `spectrum[i]` is a state, as a normalised
    wave function that every analysis takes. It is the eigenvector of the largest basis. Its
    weights and densities are exact, unless `axes` tilts it; they are then sampled. With complex a
    and b, `a * spectrum[i] + b * spectrum[j]` is such a wave function too, and is not normalised.

    Attributes
    ----------
    energies : ndarray, shape (states,)
        They include the ground state of the centre of mass.
    errors : ndarray, shape (states,)
        How far each may be from that in a complete basis. They are estimates, and not bounds.
    weights : ndarray, shape (states, block_count)
        Those of `spectrum[i]`, in the order of `system.block_labels`. In a degenerate level they
        depend on the choice of its members; `levels` has their mean.
    weight_errors : ndarray, shape (states, block_count)
        How far they may be from those in a complete basis.
    total_spins : ndarray of shape (states,), or None
        S, where there are two spins and no block is left out.
    angular_momenta : ndarray of shape (states,), or None
        L in a round 3D trap, and the size of M where just two frequencies are equal. None in other
        traps, and where blocks are left out.
    levels : tuple of Level
        The same states, with those that are degenerate together.
    provenance : Provenance
        How the result was made: its `source`, `notes` and the program's `version`.

    Examples
    --------
    >>> import pyshapes
    >>> dot = pyshapes.trap.spectrum([1, 1], spins=(2, 1), count=3, target_error=1e-2)
    >>> dot.total_spins.tolist(), dot.angular_momenta.tolist()
    ([0.5, 0.5, 1.5], [1, 1, 0])
    >>> pyshapes.block_weights(dot[2]).method
    'exact'
    """

    energies: Reals
    errors: Reals
    weights: Reals
    weight_errors: Reals
    total_spins: Reals | None
    angular_momenta: Integers | None
    levels: tuple[Level, ...]
    provenance: Provenance
    _states: tuple[TrapState, ...]

    @property
    def system(self) -> System:
        """The system that has these blocks."""
        return self._trap.system

    @property
    def omega(self) -> tuple[float, ...]:
        """The trap's frequency along each axis."""
        return self._trap.omega

    @property
    def parities(self) -> Integers:
        """For each state and axis, 1 if it is even along that axis, and −1 if it is odd."""
        return np.array([state.parts[0].basis.parity for state in self._states])

    @property
    def quanta(self) -> int:
        """The most that any of its states has."""
        return max(state.parts[0].basis.quanta for state in self._states)

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, root: int | slice) -> Any:
        """That state, as a wave function; or a tuple of them."""
        if isinstance(root, slice):
            return self._states[root]
        if not -len(self) <= operator.index(root) < len(self):
            raise IndexError(f"the states are numbered from 0 to {len(self) - 1}; got {root}")
        return self._states[root]

    def __iter__(self) -> Iterator[TrapState]:
        return iter(self._states)

    def to_dict(self) -> dict[str, list[Any]]:
        """The numbers as a table, in the form that `pandas.DataFrame` takes.

        Returns
        -------
        dict of list
            A list for each column, with an entry for each state.
        """
        columns: dict[str, Any] = {
            "state": range(len(self)),
            "level": [k for k, level in enumerate(self.levels) for _ in level.states],
            "degeneracy": [level.degeneracy for level in self.levels for _ in level.states],
            "energy": self.energies,
            "error": self.errors,
        }
        columns |= {f"parity {axis}": p for axis, p in zip("xyz", self.parities.T, strict=False)}
        if self.total_spins is not None:
            columns["S"] = self.total_spins
        if self.angular_momenta is not None:
            columns[momentum_name(self._trap)] = self.angular_momenta
        labels = self.system.block_labels
        columns |= dict(zip(labels, self.weights.T, strict=True))
        columns |= {f"error of {k}": e for k, e in zip(labels, self.weight_errors.T, strict=True)}
        return {name: np.asarray(column).tolist() for name, column in columns.items()}

    def save(self, path: PathLike) -> None:
        """Write it to a file, atomically.

        Parameters
        ----------
        path : path
            With ".npz", the file holds the states too. `load_result` gets back every bit, and each
            analysis takes it with `root`. With ".csv" it is `to_dict()`, and with ".tex"
            `to_latex()`; those are not read back.

        Raises
        ------
        ValueError
            If the name has another ending.
        """
        suffix = results.check_destination(path, "spectrum")
        if suffix == ".tex":
            results.store_latex(path, self)
        elif suffix == ".csv":
            results.store_csv(path, "spectrum", self.provenance, self.to_dict())
        else:
            fields, arrays = spectra.contents_of(self._states)
            results.store(path, "spectrum", self.provenance, fields_of(self) | fields, arrays)

    def table(self) -> Table:
        """Each level with its heaviest blocks, as it is printed.

        Returns
        -------
        Table
            Text that can be printed, with the fields `title`, `heads`, `rows` and `notes`.
        """
        return table_of(self.levels, self.system, self.provenance)

    @property
    def _trap(self) -> Trap:
        return self._states[0].trap


def spectrum_of(
    trap: Trap, levels: list[list[Eigenstate]], count: int, restriction: str, notes: Sequence[str]
) -> Spectrum:
    """The first `count` states of whole levels. `restriction` names their parity and blocks."""
    kept = [state for members in levels for state in members][:count]
    states: list[TrapState] = []
    summaries = []
    for number, members in enumerate(levels):
        places = range(len(states), min(len(states) + len(members), count))
        summaries.append(level_of(trap, members, places))
        for place in places:
            basis = kept[place].basis
            name = f"state {place}{restriction} of {trap.description}, in {basis.quanta} quanta"
            doubts = _doubts(place, number, len(members))
            states.append(TrapState(trap, (Part(basis, kept[place].vector),), name, doubts))

    def column(name: str) -> Any:
        entries = [getattr(state, name) for state in kept]
        return None if entries[0] is None else np.array(entries)

    source = f"the lowest states{restriction} of {trap.description}"
    return Spectrum(
        energies=column("energy"),
        errors=column("error"),
        weights=column("weights"),
        weight_errors=column("weight_errors"),
        total_spins=column("total_spin"),
        angular_momenta=column("angular_momentum"),
        levels=tuple(summaries),
        provenance=Provenance(source, "exact", notes=tuple(notes), version=VERSION),
        _states=tuple(states),
    )


def _doubts(place: int, level: int, degeneracy: int) -> tuple[str, ...]:
    if degeneracy == 1:
        return ()
    return (
        f"state {place} is one of {degeneracy} in a degenerate level, so what is found of it "
        f"depends on how they were chosen; the spectrum's table and its levels[{level}] have their "
        "mean weights",
    )


def fields_of(spectrum: Spectrum) -> dict[str, Any]:
    """As JSON holds them. That has no infinity, so an unknown error is null."""
    trap = spectrum._trap
    fields = {
        **spectra.fields_of_trap(trap),
        "quanta": spectrum.quanta,
        "labels": trap.system.block_labels,
        "parities": spectrum.parities,
        **{name: getattr(spectrum, name) for name in _COLUMNS},
    }
    fields["errors"] = list(map(_finite, spectrum.errors.tolist()))
    fields["levels"] = [
        asdict(level)
        | {
            "states": list(level.states),
            "error": _finite(level.error),
            "degeneracy": level.degeneracy,
        }
        for level in spectrum.levels
    ]
    return fields


def _finite(error: float) -> float | None:
    return error if math.isfinite(error) else None


def spectrum_from_fields(fields: Mapping[str, Any]) -> Spectrum:
    """The inverse of `Spectrum.save`."""
    states = spectra.states_from_fields(fields)
    columns = {name: None if fields[name] is None else np.array(fields[name]) for name in _COLUMNS}
    columns["errors"] = np.nan_to_num(np.array(fields["errors"], float), nan=np.inf, posinf=np.inf)
    if any(column is not None and len(column) != len(states) for column in columns.values()):
        raise ValueError(f"it does not hold the numbers of {len(states)} states")
    levels = [
        Level(
            states=range(level["states"][0], level["states"][-1] + 1),
            energy=level["energy"],
            error=math.inf if level["error"] is None else level["error"],
            weights=np.array(level["weights"]),
            weight_errors=np.array(level["weight_errors"]),
            parities=tuple(map(tuple, level["parities"])),
            symmetries={name: tuple(values) for name, values in level["symmetries"].items()},
        )
        for level in fields["levels"]
    ]
    numbers: dict[str, Any] = columns
    return Spectrum(
        **numbers, levels=tuple(levels), provenance=fields["provenance"], _states=states
    )
