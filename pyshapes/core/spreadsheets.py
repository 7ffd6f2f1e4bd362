"""Writes CSV files that spreadsheets open as they were meant."""

import csv
import re
from collections.abc import Mapping, Sequence
from typing import Any

from pyshapes.core.files import PathLike, replacing

_MONTH = (
    r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|t|\w*ber)?"
)
# What a spreadsheet would take for a formula, a number, a date, a time or a truth value.
_MISREAD = re.compile(
    rf"\s*(?:[=+\-@#].*|true|false|(?=.*\d)(?:[\d\s.,:/%$()+-]|(?<=[\d.])[et]|[ap]m|{_MONTH})+)\s*",
    re.IGNORECASE | re.DOTALL,
)


def write_csv(path: PathLike, columns: Mapping[str, Sequence[Any]]) -> None:
    """Atomically. Excel needs the byte-order mark to read UTF-8."""
    style = {"encoding": "utf-8-sig", "errors": "backslashreplace", "newline": ""}
    with replacing(path) as partial, partial.open("w", -1, **style) as file:
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        for row in [columns, *zip(*columns.values(), strict=True)]:
            writer.writerow(map(_kept_as_text, row))


def _kept_as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _MISREAD.fullmatch(cell) else cell
