"""Tables that print well in a terminal and in a notebook."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

_HEADS_OF_TEXT = (
    "",
    "label",
    "meaning",
    "name",
    "character",
    "mainly on",
    "degenerate",
    "then",
    "real part",
    "imaginary part",
    "bra",
    "ket",
)


@dataclass(frozen=True)
class Table:
    """Cells of text under their heads, with a title."""

    title: str
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()  # below the rows

    def __str__(self) -> str:
        columns = []
        for cells in zip(self.heads, *self.rows, strict=True):
            padding = min((len(cell) - len(cell.rstrip()) for cell in cells[1:]), default=0)
            cells = cells[0], *(cell[: len(cell) - padding] for cell in cells[1:])
            width = max(map(len, cells))
            align = str.ljust if cells[0] in _HEADS_OF_TEXT else str.rjust
            columns.append([align(cell, width) for cell in cells])
        lines = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
        title = [self.title] if self.title else []
        return "\n".join([*title, *lines, *self.notes])

    def html(self) -> str:
        def line(cells: Sequence[str], tag: str) -> str:
            return (
                "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
            )

        body = line(self.heads, "th") + "".join(line(row, "td") for row in self.rows)
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        title = html.escape(self.title).replace("\n", "<br>")
        return f"<table><caption>{title}</caption>{body}</table>{notes}"


class Tabular(ABC):
    """A result that shows itself as a table."""

    @abstractmethod
    def table(self) -> Table: ...

    def _shown(self) -> list[Table]:
        return [self.table()]

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self._shown()))

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._shown())


def key_lines(explanations: Mapping[str, str]) -> list[str]:
    """For the notes of a table: a line for each term, with the texts lined up."""
    width = max(map(len, explanations), default=0)
    return [f"  {term:{width}}  {text}" for term, text in explanations.items()]


def with_error(weight: float, error: float) -> tuple[str, str]:
    """A weight to two digits of its error, padded so that decimal points line up."""
    decimals = min(max(1 - math.floor(math.log10(max(error, 1e-10))), 2), 10)
    return f"{weight:<12.{decimals}f}", f"{error:.1e}"


def first_few(names: Sequence[str], most: int) -> str:
    """As in "a, b, c …"."""
    listed = ", ".join(names[:most])
    return f"{listed} …" if len(names) > most else listed
