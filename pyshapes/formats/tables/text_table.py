"""Tells a text table's titles, header and rows apart, so that no row is taken for a title."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.formats.tables.lines import (
    LINES_THAT_VOTE,
    SPACES,
    Line,
    number_in,
    split_cells,
    split_lines,
)

# Which of a line's cells name the columns that are wanted; none, if it is no header.
Finder = Callable[[list[str]], list[int]]

UNIT = r"bohrs?(?: radii)?|a\.?u\.?|a_?[0₀]|ang\w*|ång\w*|å|aa?|[nµμpf]m"

_UNIT_CELL = re.compile(rf"\(.*\)|\[.*\]|(?:{UNIT}|units?:?|hartree|ha|-)?", re.IGNORECASE)
_RULE = re.compile(r"[\s|:+=-]*(?:---|===)[\s|:+=-]*|```\w*")
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|mean|average|std):?", re.IGNORECASE)
_MISSING = re.compile(r"n/?a|nan|none|null|missing|[-?*.–—]+|#.*|<na>", re.IGNORECASE)
_LIKE_A_NUMBER = re.compile(r"(?!\d+([-/.:])\d+\1\d|\d+:\d\d|\dD$)[\[({]*[-+−–]?[.,]?\d")
_PLAIN = re.compile(r"[-+.\deE ]*")
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}[,.]\d{3}")
_FEWEST_SURE_COLUMN_NUMBERS = 5  # a shorter 0, 1, 2 … may well be a row


@dataclass(frozen=True)
class TextTable:
    """A table's cells, still as text."""

    names: list[str]  # one for each column, or none
    rows: list[Line]
    columns: list[int]  # all but the empty margins
    above: list[Line]  # titles, comments and the header
    separator: str

    def labels(self, column: int) -> list[str]:
        return [row.cells[column] for row in self.rows]

    def numbers(self, columns: Sequence[int]) -> Reals:
        """(rows, columns). An error names the line and the column of the first doubtful cell."""
        cells = [row.cells[column] for row in self.rows for column in columns]

        def place(n: int) -> str:
            row, column = divmod(n, len(columns))
            return f"line {self.rows[row].number}, column {columns[column] + 1} has {cells[n]!r}"

        values = _converted(cells)
        if not (finite := np.isfinite(values)).all():
            first = int(finite.argmin())
            is_at_top = first < len(columns) and not self.names
            hint = " (a title needs a # in front, and labels need a header)" if is_at_top else ""
            raise ValueError(f"{place(first)}, which is not a finite number{hint}")
        if (doubtful := _first_grouped(cells, self.separator)) is not None:
            raise ValueError(
                f"{place(doubtful)}, whose mark may be a decimal one or separate thousands; write "
                "every number with a decimal point and no other mark"
            )
        return values.reshape(len(self.rows), len(columns))


def parse_table(text: str, find: Finder) -> TextTable:
    """Finds where the rows of numbers begin, and names their columns from any header."""
    lines, separator = split_lines(text)
    while lines and (lines[-1].is_comment or _RULE.fullmatch(lines[-1].text)):
        lines.pop()
    widths = Counter(len(line.cells) for line in lines[-LINES_THAT_VOTE:] if _has_numbers(line))
    if not widths:
        raise ValueError("it holds no rows of numbers" + _first_stray_cell(lines))
    start, header = _find_start(lines, widths.most_common(1)[0][0], separator, find)
    above, body = lines[:start], lines[start:]
    if header is None and _numbers_its_columns(body, separator):
        header, *body = body
    # Files that were joined repeat their header.
    rows = [r for r in body if not r.is_comment and not (header and r.text == header.text)]
    if not rows:
        raise ValueError("it holds no rows of numbers")
    if summaries := [row for row in rows if _SUMMARY.fullmatch(row.cells[0])]:
        raise ValueError(f"line {summaries[0].number} sums up other rows; put a # in front of it")
    width = _even_out(rows)
    if header:
        names = _names(header, rows, separator, find)
        _require_one_header(body, names, separator, find)
    else:
        names = _other_names(above, width, separator)
    for row in rows:
        row.cells.extend([""] * (len(names) - width))
    names += [""] * (width - len(names) if names else 0)
    used = [
        column
        for column in range(len(rows[0].cells))
        if (names and names[column]) or any(row.cells[column] for row in rows)
    ]
    columns = used if separator == "\t" else list(range(used[0], used[-1] + 1))
    return TextTable(names, rows, columns, above, separator)


def _has_numbers(line: Line) -> bool:
    return not line.is_comment and any(number_in(cell) is not None for cell in line.cells)


def _first_stray_cell(lines: list[Line]) -> str:
    for line in lines:
        for cell in line.cells:
            if not line.is_comment and _LIKE_A_NUMBER.match(cell):
                return f"; line {line.number} has {cell[:60]!r}"
    return ""


def _is_mostly_numbers(line: Line) -> bool:
    are_numbers = [number_in(cell) is not None for cell in line.cells if cell]
    return 2 * sum(are_numbers) > len(are_numbers) or (are_numbers[0] and "." in line.cells[0])


def _find_start(
    lines: list[Line], width: int, separator: str, find: Finder
) -> tuple[int, Line | None]:
    """Where the rows begin, and the last line above them that names wanted columns."""
    header, doubtful = None, None
    for n, line in enumerate(lines):
        if not line.is_comment and _is_mostly_numbers(line):
            return n if doubtful is None else doubtful, header
        if _RULE.fullmatch(line.text):
            continue
        words = _words(line, separator, find)
        if find(words) and not any(number_in(word) is not None for word in words):
            if header is None or header.is_comment or not line.is_comment:
                header, doubtful = line, doubtful if line.is_comment else None
        elif doubtful is None and not line.is_comment:
            is_damaged = abs(len(line.cells) - width) <= (separator != SPACES) and any(
                _LIKE_A_NUMBER.match(cell) or _MISSING.fullmatch(cell) for cell in line.cells
            )
            is_below_header = header and not header.is_comment and len(header.cells) >= width - 1
            are_units = all(map(_UNIT_CELL.fullmatch, line.cells)) and re.search(r"\w", line.text)
            is_padded_title = not any(line.cells[1:]) and re.match(r"\w.* \w", line.cells[0])
            if not are_units and (is_below_header or (is_damaged and not is_padded_title)):
                doubtful = n
    return len(lines) if doubtful is None else doubtful, header


def _words(line: Line, separator: str, find: Finder) -> list[str]:
    """A header may have a separator of its own, as with the header= of numpy.savetxt."""
    choices = []
    for candidate in (separator, ",", ";", SPACES):
        words = line.cells if candidate == separator else split_cells(line.text, candidate)
        if candidate == SPACES:
            words = _with_units_attached([word.rstrip(",;") for word in words])
        choices.append(words)
    return max(choices, key=lambda words: len(find(words)))


def _with_units_attached(words: list[str]) -> list[str]:
    names: list[str] = []
    for word in words:
        is_open = bool(names) and bool(re.search(r"(\([^)]*|\[[^]]*|/)$", names[-1]))
        if is_open or (names and word.startswith(("(", "[", "/"))):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _numbers_its_columns(body: list[Line], separator: str) -> bool:
    """Whether the first line is the 0, 1, 2 … that pandas gives to columns without names."""
    if len(body) < 2:
        return False
    first, rest = body[0].cells, [line for line in body[1:LINES_THAT_VOTE] if not line.is_comment]
    has_index = first[0] in ("", "Unnamed: 0")
    if len(first) < 2 or first[has_index:] != list(map(str, range(len(first) - has_index))):
        return False
    are_decimals = all(re.search(r"[.,eE]", cell) for line in rest for cell in line.cells)
    if (
        has_index
        or len(rest[0].cells) == len(first) + 1
        or (are_decimals and len(first) >= _FEWEST_SURE_COLUMN_NUMBERS)
    ):
        return True
    if separator == SPACES and not are_decimals:
        return False
    raise ValueError(
        f"line {body[0].number} may be a row, or the numbers that pandas gives to columns; delete "
        "it or name the columns if it is a header, and write 0.0 for its 0 if it is a row"
    )


def _even_out(rows: list[Line]) -> int:
    """Gives all rows the width of the first, where they differ only in empty cells at the end."""
    width = len(rows[0].cells)
    for row in rows:
        cells = row.cells
        if any(cells[width:]) or any(rows[0].cells[len(cells) :]):
            raise ValueError(
                f"line {row.number} has {len(cells)} entries, and line {rows[0].number} has "
                f"{width}; a line that is no row needs a # in front"
            )
        if len(cells) != width:
            cells[:] = (cells + [""] * width)[:width]
    return width


def _filled(cells: list[str]) -> int:
    return max((n + 1 for n, cell in enumerate(cells) if cell), default=0)


def _names(header: Line, rows: list[Line], separator: str, find: Finder) -> list[str]:
    """A name for each column, from the header's words; none if it is only a remark."""
    words = _words(header, separator, find)
    words = words[: _filled(words)]
    width, wanted = max(_filled(row.cells) for row in rows), find(words)
    if len(words) == width:
        return words
    if len(words) > width and separator != SPACES and len(rows[0].cells) >= len(words):
        return words
    if len(words) == width - 1 and _has_row_names(rows, len(words) > 1 or separator != ","):
        return ["", *words]
    if len(wanted) == width:  # as in "# columns: x y z"
        return [words[n] for n in wanted]
    mentioned = [words[n].lower() for n in wanted]
    is_remark = header.is_comment and len(wanted) < min(len(words), width)
    if is_remark and mentioned == sorted(mentioned):
        return []
    hint = "; write decimals with a point" if separator == "," and width == 2 * len(words) else ""
    raise ValueError(
        f"the header on line {header.number} names {len(words)} columns, and line "
        f"{rows[0].number} has {width}{hint}"
    )


def _has_row_names(rows: list[Line], may_count: bool) -> bool:
    """R's write.table and a printed DataFrame leave their first column out of the header."""
    labels = [row.cells[0] for row in rows]
    if all(row.text.startswith('"') and not row.text.rstrip().endswith('"') for row in rows):
        return True
    if not any(_LIKE_A_NUMBER.match(label) or _MISSING.fullmatch(label) for label in labels):
        return True
    counts = ([str(n + first) for n in range(len(rows))] for first in (0, 1))
    has_decimals = any("." in cell for cell in rows[0].cells[1:-1] or rows[0].cells[1:])
    return may_count and labels in counts and (len(rows) > 2 or has_decimals)


def _require_one_header(body: list[Line], names: list[str], separator: str, find: Finder) -> None:
    wanted = [names[n] for n in find(names)]
    for line in {line.text: line for line in body if line.is_comment}.values():
        words = _words(line, separator, find)
        later = [words[n] for n in find(words)]
        if later != wanted and sorted(later) == sorted(wanted):
            raise ValueError(f"line {line.number} names the columns in another order")


def _other_names(above: list[Line], width: int, separator: str) -> list[str]:
    """A header that names none of the wanted columns."""
    for line in reversed(above):
        if line.is_comment or _RULE.fullmatch(line.text):
            continue
        words = _with_units_attached(line.cells) if separator == SPACES else list(line.cells)
        is_title = width > 1 and not any(words[1:])
        if len(words) == width and not is_title and not all(map(_UNIT_CELL.fullmatch, words)):
            return words
        if len(words) == width - 1 and all(re.fullmatch(r"V\d+", word) for word in words):
            return ["", *words]
    return []


def _converted(cells: list[str]) -> Reals:
    if _PLAIN.fullmatch(" ".join(cells)):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass
    return np.array(list(map(number_in, cells)), dtype=float)


def _first_grouped(cells: list[str], separator: str) -> int | None:
    """A cell such as 1,234, unless the others show what its mark means."""
    commas = [n for n, cell in enumerate(cells) if "," in cell]
    if not commas:
        return None
    points = [n for n, cell in enumerate(cells) if "." in cell]
    for marked in (commas if points or separator != ";" else [], points):
        if marked and all(_GROUPED.fullmatch(cells[n]) for n in marked):
            return marked[0]
    return None
