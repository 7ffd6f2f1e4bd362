"""Splits a text table into lines of cells, with the separator that its numbers show."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from pyshapes.core.files import parse_number

SPACES = " "

_SEPARATORS = (";", "\t", ",", "|", SPACES)
LINES_THAT_VOTE = 50  # the last ones, which are surely rows; enough to outvote a footer
# A spreadsheet's #N/A or #DIV/0! is a bad cell, not a comment.
_MARK = r"#(?!N/A|NV\b|[A-Z/0]+[!?]|##+[,;\t]\s*[-\d#])#*|%+|!+|//+"
_COMMENT = re.compile(rf"\s*(?:{_MARK})")
_QUOTED_OR_COMMENT = re.compile(rf'"[^"]*"|(?:(?<=\s)|(?<=[\d,;])(?=#))({_MARK})')
_DECIMAL_COMMA = re.compile(r"[^,.]*,\d[^,.]*")


class Line(NamedTuple):
    """A line of a table, with its number in the file."""

    number: int
    cells: list[str]
    text: str
    is_comment: bool = False


def number_in(cell: str) -> float | None:
    return parse_number(cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell)


def split_lines(text: str) -> tuple[list[Line], str]:
    """The lines that hold anything, and their separator."""
    texts = text.split("\n")
    separator = _separator(texts)
    lines = list(_lines(texts, separator))
    if separator == "\t" and not _is_regular(lines):
        spaced = list(_lines(texts, SPACES))
        if _is_regular(spaced):  # the tabs only align the columns
            return spaced, SPACES
    return lines, separator


def split_cells(text: str, separator: str) -> list[str]:
    """Of one line alone."""
    is_whole = text.count('"') % 2 == 0 and len(text) < csv.field_size_limit()
    text = text if is_whole else text.replace('"', "")
    return _cells(_without_comment(text, separator), separator, iter(()))


def _is_regular(lines: list[Line]) -> bool:
    last = [line.cells for line in lines[-LINES_THAT_VOTE:] if not line.is_comment]
    return len({len(cells) for cells in last if sum(map(bool, cells)) > 1}) <= 1


def _separator(texts: list[str]) -> str:
    """Each line votes, with its count of numbers, for the one that leaves it the fewest words."""
    votes: Counter[str] = Counter()
    data = (t for t in reversed(texts) if re.search(r"\d", t) and not _COMMENT.match(t))
    for text in islice(data, LINES_THAT_VOTE):
        choices = []
        for rank, separator in enumerate(_SEPARATORS):
            cells = split_cells(text, separator)
            numbers = sum(number_in(cell) is not None for cell in cells)
            if numbers and (len(cells) > 1 or separator == SPACES):
                choices.append((sum(map(bool, cells)) - numbers, rank, numbers))
        if choices:
            _, rank, numbers = min(choices)
            votes[_SEPARATORS[rank]] += numbers
    return max(votes, key=votes.__getitem__, default=SPACES)


def _lines(texts: list[str], separator: str) -> Iterator[Line]:
    numbered = enumerate(texts, 1)
    following = (text for _, text in numbered)
    for number, text in numbered:
        if mark := _COMMENT.match(text):
            body = text[mark.end() :]
            yield Line(number, split_cells(body, separator), body, is_comment=True)
            continue
        try:
            cells = _cells(_without_comment(text, separator), separator, following)
        except csv.Error:
            raise ValueError(f"line {number} has a quotation mark that is not closed") from None
        if any(cells):
            yield Line(number, cells, text)


def _without_comment(text: str, separator: str) -> str:
    if not ("#" in text or "%" in text or "!" in text or "//" in text):
        return text
    for match in _QUOTED_OR_COMMENT.finditer(text):
        head, tail = text[: match.start()], text[match.start() :]
        is_inside_a_label = (
            separator != SPACES
            and separator in tail
            and (separator not in head or number_in(head.split(separator)[-1].strip(' "')) is None)
        )
        if match[1] and not is_inside_a_label:
            return head
    return text


def _cells(text: str, separator: str, following: Iterator[str]) -> list[str]:
    """A quoted cell may go on in the following lines."""
    if separator == SPACES:
        text = " ".join(text.split())
    if '"' not in text:
        cells = text.split(separator)
    elif text.count('"') % 2 == 0 and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    else:
        source = (f"{line}\n" for line in chain([text], following))
        cells = next(csv.reader(source, delimiter=separator, skipinitialspace=True, strict=True))
    return [cell.strip().strip("'") for cell in cells]
