"""What every result records of its making, and the files that keep it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.files import PathLike, check_writable, replacing
from pyshapes.core.kept_warnings import as_notes, kept_warnings
from pyshapes.core.spreadsheets import write_csv
from pyshapes.core.stored import FIRST_VERSION, ResultKind, not_a_result, read_fields, write_fields
from pyshapes.core.tables import Tabular
from pyshapes.frames.frame import AxesChoice, Frame
from pyshapes.kernels.library import VERSION

Kind = ResultKind | Literal["comparison"]

# The files that `load_result` reads. Every kind is also saved as a table, which is not read back.
_SUFFIXES = {
    "weights": [".json"],
    "density": [".npz"],
    "spectrum": [".npz"],
    "matrix": [".json", ".npz"],
    "comparison": [],
}
_TABLE_SUFFIXES = [".csv", ".tex"]


@dataclass(frozen=True)
class Provenance:
    """How a result was made. Results of release 0.1.0 have the defaults."""

    source: str = ""
    method: str = ""  # "exact" or "sample"
    axes_choice: AxesChoice = "source"
    axes: tuple[tuple[float, ...], ...] | None = None  # rows, in the source's frame
    seed: int | None = None
    notes: tuple[str, ...] = ()
    version: str = "0.1.0"

    @classmethod
    def now(
        cls, source: str, frame: Frame, samples: int, seed: int | None, notes: Sequence[str]
    ) -> "Provenance":
        """Of a result that this release has just made, with the warnings on the way to it."""
        axes = None if frame.matrix is None else tuple(map(tuple, frame.matrix.tolist()))
        method = "sample" if samples else "exact"
        all_notes = (*frame.notes, *notes, *as_notes(kept_warnings()))
        return cls(source, method, frame.choice, axes, seed, all_notes, VERSION)

    @classmethod
    def from_fields(cls, fields: Mapping[str, Any]) -> "Provenance":
        axes = fields["axes"] and tuple(map(tuple, fields["axes"]))
        return cls(**{**fields, "axes": axes, "notes": tuple(fields["notes"])})

    def axes_in(self, dimensions: int) -> Reals | Literal["average"]:
        if self.axes_choice == "average":
            return "average"
        return np.eye(dimensions) if self.axes is None else np.array(self.axes)

    def axes_in_words(self, *, briefly: bool = False) -> str:
        """`briefly` leaves out the directions of principal axes, which are each source's own."""
        if self.axes_choice == "average":
            return "averaged over all orientations"
        if self.axes_choice == "principal" and briefly:
            return "principal"
        if self.axes is None:
            return "the source's own"
        rows = (", ".join(f"{round(x, 4) + 0:g}" for x in row) for row in self.axes)
        named = (f"{name} = ({row})" for name, row in zip("xyz", rows, strict=False))
        return f"{self.axes_choice}, with {', '.join(named)}"

    def lines(self) -> list[str]:
        """For the foot of a table."""
        source = [f"Source: {self.source}"] if self.source else []
        return [*source, f"Axes: {self.axes_in_words()}", *self.notes]


def check_destination(path: PathLike, kind: Kind) -> str:
    """Call this before a long run. It returns the name's ending, in small letters."""
    check_writable(path)
    suffix = Path(path).suffix.lower()
    allowed = (*_SUFFIXES[kind], *_TABLE_SUFFIXES)
    if suffix not in allowed:
        *others, last = allowed
        raise ValueError(
            f"cannot save the {kind} as {path}; end the name with {', '.join(others)} or {last}"
        )
    return suffix


def store_latex(path: PathLike, result: Tabular) -> None:
    with replacing(path) as partial:
        partial.write_text(result.to_latex(), encoding="utf-8", errors="backslashreplace")


def store_csv(
    path: PathLike, kind: ResultKind, provenance: Provenance, columns: Mapping[str, Sequence[Any]]
) -> None:
    """Every row also says where it comes from, so that files can be joined."""
    count = len(next(iter(columns.values())))
    origin = {
        "source": provenance.source,
        "notes": " ".join(provenance.notes),
        "format": f"pyshapes-{kind}-table {FIRST_VERSION}",
    }
    write_csv(path, {**columns, **{name: [text] * count for name, text in origin.items()}})


def store(
    path: PathLike,
    kind: ResultKind,
    provenance: Provenance,
    fields: Mapping[str, Any],
    arrays: Mapping[str, Array] | None = None,
    version: int = FIRST_VERSION,
) -> None:
    write_fields(path, kind, version, {"provenance": asdict(provenance), **fields}, arrays)


def stored(path: PathLike) -> tuple[str, dict[str, Any]]:
    """The kind, and the fields and arrays together, with "provenance" a `Provenance`."""
    kind, fields = read_fields(path)
    try:
        return kind, fields | {"provenance": Provenance.from_fields(fields["provenance"])}
    except (ValueError, KeyError, TypeError):
        raise not_a_result(path) from None
