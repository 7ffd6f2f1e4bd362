"""A spectrum as a result: to look up, print and keep."""

import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from pyshapes import results
from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.files import PathLike, check_writable
from pyshapes.core.spreadsheets import write_csv
from pyshapes.core.tables import Table, Tabular, with_error
from pyshapes.formats import spectra
from pyshapes.kernels.library import VERSION
from pyshapes.kernels.systems import System
from pyshapes.oscillators.model import Trap
from pyshapes.oscillators.state import TrapState
from pyshapes.results import Provenance
from pyshapes.trap.eigenstates import Eigenstate
from pyshapes.wavefunctions.roots import Roots

_TABLE_FORMAT = "pyshapes-spectrum-table 1"
_EQUAL_WEIGHTS = 1e-6  # closer ones are equal by symmetry
_WORTH_NAMING = 0.01  # the weight of a second block
_LONGEST_TO_PAIR = 12  # letters of a label; with longer ones, a second block would not fit a row
_MOST_LISTED = 2  # spins or angular momenta of one level
_COLUMNS = ("energies", "errors", "weights", "weight_errors", "total_spins", "angular_momenta")


@dataclass(frozen=True, eq=False)
class Level:
    """The states of a spectrum that have one energy.

    Attributes
    ----------
    states : range
        Their places in the spectrum. The last level may have more than `count` left room for.
    degeneracy : int
        How many it has in all, of the parity that was asked for.
    energy, error : float
        Those of each of its states.
    weights, weight_errors : ndarray, shape (block_count,)
        The mean over all its states, which does not depend on how they are chosen; and its errors.

    Examples
    --------
    >>> from pyshapes import trap
    >>> ground = trap.spectrum(0.5, count=1).levels[0]
    >>> ground.degeneracy, ground.weights[[5, 7, 9]].round(3).tolist()
    (3, [0.333, 0.333, 0.333])
    """

    states: range
    degeneracy: int
    energy: float
    error: float
    weights: Reals
    weight_errors: Reals


@dataclass(frozen=True, repr=False, eq=False)
class Spectrum(Tabular, Roots):
    """The lowest states of a trap by rising energy, from `spectrum` or `load_result`.

    It prints as a table, with one row for each level. `spectrum[i]` is a state, as a normalised
    wave function that every analysis takes. It is the eigenvector of the largest basis.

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
        L in an isotropic 3D trap, and |M| where just two frequencies are equal. It is None in other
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
        return np.array([state.basis.parity for state in self._states])

    @property
    def quanta(self) -> int:
        """The most that any of its states has."""
        return max(state.basis.quanta for state in self._states)

    def __len__(self) -> int:
        return len(self._states)

    def __getitem__(self, root: int) -> TrapState:
        """That state, as a wave function."""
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
        columns |= symmetry_columns(self)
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
            analysis takes it with `root`. With ".csv" it is `to_dict()`, which is not read back.

        Raises
        ------
        ValueError
            If the name has another ending.
        """
        check_destination(path)
        if Path(path).suffix.lower() == ".csv":
            constant = {"source": self.provenance.source, "format": _TABLE_FORMAT}
            write_csv(
                path, self.to_dict() | {k: [text] * len(self) for k, text in constant.items()}
            )
            return
        fields, arrays = spectra.contents_of(self._states)
        results.store(path, "spectrum", self.provenance, fields_of(self) | fields, arrays)

    def table(self) -> Table:
        """Each level with its heaviest blocks, as it is printed.

        Returns
        -------
        Table
            Text that can be printed, with the fields `title`, `heads`, `rows` and `notes`.
        """
        symmetries = symmetry_columns(self)
        has_second = max(map(len, self.system.block_labels)) <= _LONGEST_TO_PAIR
        rows = []
        for level in self.levels:
            (label, block), *others = heaviest_blocks(self.system, level)
            row = [_states_in_words(level), *_with_error(level.energy, level.error)]
            row.append(_parities_in_words(self.parities[level.states], level.degeneracy))
            row += [_listed(column[level.states]) for column in symmetries.values()]
            row += [label, *_with_error(level.weights[block], level.weight_errors[block])]
            if has_second:
                label, block = others[0] if others else ("", block)
                is_named = label and level.weights[block] >= _WORTH_NAMING
                row.append(f"{label} {level.weights[block]:.2f}" if is_named else "")
            rows.append(row)
        heads = ["state", "energy", "error", "parity", *symmetries, "label", "weight", "error"]
        if has_second:
            heads.append("then")
        title = self.provenance.source
        return Table(title[0].upper() + title[1:], heads, rows, self._notes(rows))

    def _notes(self, rows: Sequence[Sequence[str]]) -> list[str]:
        notes = ["The label is that of the heaviest block."]
        if any("×" in cell for row in rows for cell in row):
            notes[0] += " With ×n, n blocks have that weight each."
        if any(level.degeneracy > 1 for level in self.levels):
            notes.append("A degenerate level has its mean weights, and its parity under inversion.")
        last = self.levels[-1]
        if last.degeneracy > len(last.states):
            notes.append(
                f"Of the last level's {last.degeneracy} states, count keeps {len(last.states)}."
            )
        return [*notes, *self.provenance.notes]

    @property
    def _trap(self) -> Trap:
        return self._states[0].trap


def symmetry_columns(spectrum: Spectrum) -> dict[str, Any]:
    """The conserved ones of S, L and |M|, by those names."""
    columns: dict[str, Any] = {}
    if spectrum.total_spins is not None:
        columns["S"] = spectrum.total_spins
    if spectrum.angular_momenta is not None:
        name = "L" if len(spectrum._trap.round_planes) > 1 else "|M|"
        columns[name] = spectrum.angular_momenta
    return columns


def heaviest_blocks(system: System, level: Level) -> list[tuple[str, int]]:
    """Heaviest first, with a label and a number for each set of blocks of one weight."""
    order = np.argsort(-level.weights, kind="stable")
    ends = 1 + np.flatnonzero(-np.diff(level.weights[order]) > _EQUAL_WEIGHTS)
    named = []
    for group in np.split(order, ends):
        label = system.block_labels[group.min()]
        named.append((label if len(group) == 1 else f"{label} ×{len(group)}", int(group.min())))
    return named


def _with_error(value: float, error: float) -> tuple[str, str]:
    """As `with_error`, for numbers of any size, so that their decimal points line up."""
    if not math.isfinite(error):
        return with_error(value, 1)[0], "inf"
    digits, printed_error = with_error(value, error)
    whole, _, decimals = digits.strip().partition(".")
    return f"{whole}.{decimals:<10}", printed_error


def _states_in_words(level: Level) -> str:
    first = level.states[0]
    return str(first) if level.degeneracy == 1 else f"{first}-{first + level.degeneracy - 1}"


def _parities_in_words(parities: Integers, degeneracy: int) -> str:
    if degeneracy == 1:
        return "".join("+" if sign > 0 else "−" for sign in parities[0])
    totals = set(parities.prod(axis=1).tolist())
    return "both" if len(totals) > 1 else {1: "even", -1: "odd"}[totals.pop()]


def _listed(numbers: Reals) -> str:
    words = [f"{n:g}" if n % 1 == 0 else f"{2 * n:g}/2" for n in np.unique(numbers)]
    return ",".join(words) if len(words) <= _MOST_LISTED else f"{words[0]}…{words[-1]}"


def check_destination(path: PathLike) -> None:
    """Call this before a long run."""
    check_writable(path)
    if Path(path).suffix.lower() not in (".npz", ".csv"):
        raise ValueError(f"cannot save a spectrum as {path}; end the name with .npz or .csv")


def spectrum_of(
    trap: Trap, levels: list[list[Eigenstate]], count: int, restriction: str, notes: Sequence[str]
) -> Spectrum:
    """The first `count` states of whole levels. `restriction` names their parity and blocks."""
    kept: list[Eigenstate] = []
    states, summaries = [], []
    for level in levels:
        places = range(len(kept), min(len(kept) + len(level), count))
        weights = np.mean([state.weights for state in level], axis=0)
        errors = np.mean([state.weight_errors for state in level], axis=0)
        summaries.append(
            Level(places, len(level), level[0].energy, level[0].error, weights, errors)
        )
        for place, state in zip(places, level, strict=False):
            name = (
                f"state {place}{restriction} of {trap.description}, in {state.basis.quanta} quanta"
            )
            doubts = (_degeneracy_in_words(place, len(summaries) - 1, len(level)),)
            states.append(
                TrapState(trap, state.basis, state.vector, name, doubts if len(level) > 1 else ())
            )
            kept.append(state)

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


def _degeneracy_in_words(place: int, level: int, degeneracy: int) -> str:
    return (
        f"state {place} is one of {degeneracy} in a degenerate level, so what is found of it "
        f"depends on how they were chosen; the spectrum's table and its levels[{level}] have their "
        "mean weights"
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
        asdict(level) | {"states": list(level.states), "error": _finite(level.error)}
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
            range(level["states"][0], level["states"][-1] + 1),
            level["degeneracy"],
            level["energy"],
            math.inf if level["error"] is None else level["error"],
            np.array(level["weights"]),
            np.array(level["weight_errors"]),
        )
        for level in fields["levels"]
    ]
    numbers: dict[str, Any] = columns
    return Spectrum(
        **numbers, levels=tuple(levels), provenance=fields["provenance"], _states=states
    )
