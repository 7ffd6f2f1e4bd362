"""Tables that show well in a terminal, in a notebook and in a paper."""

import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest

from pyshapes.core.arrays import slices
from pyshapes.core.typesetting import as_html, as_latex, number_as_latex

Column = list[str]  # its head, and then its cells

WIDTH = 80  # of a terminal
_GAP = "  "  # between columns, and before an entry of a list in the notes
_TIED_EQUALS = "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}"  # so that no line ends in "V ="
_NARROWEST_TEXT = 24  # to which a column is wrapped; with less room, the table is split instead
_ROWS_ON_A_PAGE = 40  # LaTeX cannot break a tabular
_LATEX_FORMAT = "pyshapes-latex-table 1"
_BETWEEN_TABULARS = "\\par\\medskip\n"
FORMULAS = "formula"  # the head of a column that holds LaTeX already
_HEADS_OF_TEXT = (
    FORMULAS,
    "",
    "label",
    "meaning",
    "simplest state",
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
    """Cells of text under their heads, with a title.

    Trailing spaces in a cell line up its decimal point. A table that is too wide for a terminal is
    shown as several panels.
    """

    title: str
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()  # below the rows
    keys: int = 1  # the first columns, which name a row and stand in every panel

    def __str__(self) -> str:
        columns = self._columns()
        widths = _widths(columns)
        panels = []
        for panel in self._panels(widths):
            lines = _lines([columns[k] for k in panel], [widths[k] for k in panel])
            panels.append("\n".join(lines))
        parts = [wrapped(self.title), "\n\n".join(panels), *map(wrapped, self.notes)]
        return "\n".join(filter(None, parts))

    def html(self) -> str:
        """For a notebook, which scrolls a wide table."""
        columns = []
        for head, *cells in self._columns():
            side = "left" if head in _HEADS_OF_TEXT else "right"
            wrapping = "normal" if max(map(len, cells), default=0) > WIDTH // 2 else "nowrap"
            style = f' style="text-align: {side}; white-space: {wrapping}"'
            # A figure space is as wide as a digit.
            padded = [cell.rstrip().ljust(len(cell), "\N{FIGURE SPACE}") for cell in cells]
            tagged = [f"<td{style}>{as_html(cell)}</td>" for cell in padded]
            columns.append([f"<th{style}>{as_html(head)}</th>", *tagged])
        body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True))
        title = as_html(self.title).replace("\n", "<br>")
        return f"<table><caption>{title}</caption>{body}</table>{notes_as_html(self.notes)}"

    def latex(self) -> str:
        """A `tabular` for each panel. The title and the notes are comments, for the caption."""
        columns = self._columns()
        widths = _widths(columns)
        panels = self._panels(widths)
        tabulars = []
        for rows in slices(len(self.rows), _ROWS_ON_A_PAGE):
            page = [[head, *cells[rows]] for head, *cells in columns]
            for panel in panels:
                tabulars.append(_tabular([page[k] for k in panel], [widths[k] for k in panel]))
        notes = "\n".join(map(wrapped, self.notes))
        return (
            _commented(wrapped(self.title)) + _BETWEEN_TABULARS.join(tabulars) + _commented(notes)
        )

    def _columns(self) -> list[Column]:
        """Without the trailing spaces that all the cells of a column have."""
        columns = []
        for head, *cells in zip(self.heads, *self.rows, strict=True):
            padding = min((len(cell) - len(cell.rstrip()) for cell in cells), default=0)
            columns.append([head, *(cell[: len(cell) - padding] for cell in cells)])
        return columns

    def _panels(self, widths: list[int]) -> list[list[int]]:
        """The columns of each. They are as few as fit a terminal, and about equally wide."""
        keys = list(range(len(widths)))[: self.keys]
        groups: list[list[int]] = []  # an error stays beside its value
        for k in range(self.keys, len(widths)):
            if groups and self.heads[k] == "error":
                groups[-1].append(k)
            else:
                groups.append([k])
        panels = [keys] if keys else []
        for count in range(1, len(groups) + 1):
            size = math.ceil(len(groups) / count)
            panels = [sum(groups[piece], keys) for piece in slices(len(groups), size)]
            if all(_span([widths[k] for k in panel]) <= WIDTH for panel in panels):
                break
        return panels


class Tabular(ABC):
    """A result that shows itself as a table."""

    @abstractmethod
    def table(self) -> Table: ...

    def to_latex(self) -> str:
        """The numbers as a table for a paper, with typeset labels.

        Returns
        -------
        str
            One `tabular`, or several if one would be too wide, which needs no package. The title
            and the notes stand around it as comments.
        """
        tables = [table.latex() for table in self._published()]
        return f"% {_LATEX_FORMAT}\n" + _BETWEEN_TABULARS.join(tables)

    def _shown(self) -> list[Table]:
        """In a terminal and in a notebook."""
        return [self.table()]

    def _published(self) -> list[Table]:
        """In LaTeX."""
        return self._shown()

    def __repr__(self) -> str:
        return "\n\n".join(map(str, self._shown()))

    def _repr_html_(self) -> str:
        return "".join(table.html() for table in self._shown())


def key_lines(explanations: Mapping[str, str]) -> list[str]:
    """For the notes of a table: a list with an entry for each term, whose texts line up."""
    width = max((len(term) for term in explanations if len(term) <= WIDTH // 2), default=0)
    return [f"{_GAP}{term:{width}}{_GAP}{text}" for term, text in explanations.items()]


def wrapped(text: str) -> str:
    """To the width of a terminal. The further lines of a list's entry start below its text."""
    lines = []
    for line in text.splitlines():
        indent = len(_GAP)
        if line.startswith(_GAP):
            _, explanation = _term_and_text(line)
            start = len(line) - len(explanation)
            indent = start if start <= WIDTH - _NARROWEST_TEXT else 2 * len(_GAP)
        tied = line.replace(" = ", _TIED_EQUALS)
        lines += textwrap.wrap(tied, WIDTH, subsequent_indent=" " * indent, break_on_hyphens=False)
    return "\n".join(lines).replace(_TIED_EQUALS, " = ")


def notes_as_html(notes: Sequence[str]) -> str:
    """Paragraphs, and a list for each run of `key_lines`."""
    parts = []
    for is_list, lines in groupby(notes, lambda note: note.startswith(_GAP)):
        if not is_list:
            parts += [f"<p>{as_html(line)}</p>" for line in lines]
            continue
        entries = map(_term_and_text, lines)
        items = [f"<li><b>{as_html(term)}</b>: {as_html(text)}</li>" for term, text in entries]
        parts.append(f"<ul>{''.join(items)}</ul>")
    return "".join(parts)


def with_error(weight: float, error: float) -> tuple[str, str]:
    """A weight to two digits of its error, padded so that decimal points line up."""
    decimals = min(max(1 - math.floor(math.log10(max(error, 1e-10))), 2), 10)
    return f"{weight:<12.{decimals}f}", f"{error:.1e}"


def first_few(names: Sequence[str], most: int) -> str:
    """As in "a, b, c …"."""
    listed = ", ".join(names[:most])
    return f"{listed} …" if len(names) > most else listed


def _term_and_text(line: str) -> tuple[str, str]:
    term, _, text = line.lstrip().partition(_GAP)
    return term, text.lstrip()


def _span(widths: Sequence[int]) -> int:
    """Of columns side by side."""
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def _widths(columns: list[Column]) -> list[int]:
    """Those of the widest cells; but in a table that is too wide, text is to be wrapped."""
    widths = [max(map(len, column)) for column in columns]
    texts = [k for k, column in enumerate(columns) if column[0] in _HEADS_OF_TEXT]
    excess = _span(widths) - WIDTH
    if excess <= 0 or not texts:
        return widths
    widest = max(texts, key=lambda k: widths[k])
    if widths[widest] - excess >= _NARROWEST_TEXT:
        widths[widest] -= excess
        return widths
    for k in texts:
        widths[k] = min(widths[k], WIDTH // 2)
    return widths


def _lines(columns: list[Column], widths: list[int]) -> list[str]:
    """Of one panel. A row takes several if a cell is wider than its column."""
    aligns = [str.ljust if column[0] in _HEADS_OF_TEXT else str.rjust for column in columns]
    lines = []
    for row in zip(*columns, strict=True):
        parts = [
            [cell] if len(cell) <= width else textwrap.wrap(cell, width, break_on_hyphens=False)
            for cell, width in zip(row, widths, strict=True)
        ]
        for cells in zip_longest(*parts, fillvalue=""):
            aligned = (align(c, w) for align, c, w in zip(aligns, cells, widths, strict=True))
            lines.append(_GAP.join(aligned).rstrip())
    return lines


def _tabular(columns: list[Column], widths: list[int]) -> str:
    """Text that a terminal wraps is wrapped here too; a letter is about half an em."""
    alignment = ""
    typeset = []
    for (head, *cells), width in zip(columns, widths, strict=True):
        if head not in _HEADS_OF_TEXT:
            alignment += "r"
            typeset.append([as_latex(head), *map(_padded_number, cells)])
            continue
        alignment += f"p{{{width // 2}em}}" if max(map(len, cells)) > width else "l"
        texts = [f"${cell}$" if head == FORMULAS else as_latex(cell) for cell in cells]
        typeset.append([as_latex(head), *texts])
    heads, *rows = (" & ".join(row) + r" \\" for row in zip(*typeset, strict=True))
    rule = r"\hline\noalign{\smallskip}"  # or an exponent would touch it
    lines = [rf"\noindent\begin{{tabular}}{{{alignment}}}", rule, heads, rule, *rows, r"\hline"]
    return "\n".join([*lines, "\\end{tabular}\n"])


def _padded_number(cell: str) -> str:
    number = number_as_latex(cell.strip())
    missing_digits = len(cell) - len(cell.rstrip())
    return rf"{number}\phantom{{{'0' * missing_digits}}}" if missing_digits else number


def _commented(text: str) -> str:
    return "".join(f"% {line}\n" for line in text.splitlines())
