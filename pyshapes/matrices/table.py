"""How a matrix is printed."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyshapes.core.arrays import Array, Integers
from pyshapes.core.tables import Table
from pyshapes.matrices.elements import Elements

MOST_SHOWN = 11  # blocks; of more, the heaviest
_PLAIN = (1e-2, 1e4)  # the largest element, between which no power of ten is taken out
_DIGITS = 6  # of the largest element in a grid, unless its error leaves fewer
_MOST_DIGITS = 12  # of a number that is printed with its error
_SIGNIFICANT = 10  # errors, from which an element has a digit that is sure
_ROUNDING = 1e-13  # of the largest element
_FORBIDDEN = "·"


def shown_blocks(elements: Elements, most: int) -> Integers:
    """In their order, the heaviest of those in which either state has a part."""
    weights = np.where(elements.is_empty, 0, elements.weights).sum(axis=0)
    heaviest = np.argsort(-weights, kind="stable")[:most]
    return np.sort(heaviest[weights[heaviest] > 0])


def with_error(value: complex, error: float) -> str:
    """To two digits of the error."""
    value = value if value.imag else value.real
    if not error:
        return f"{value:.{_MOST_DIGITS}g}"
    leading = _exponent(max(abs(value), error))
    last = max(_exponent(error) - 1, leading - _MOST_DIGITS + 1)
    if _PLAIN[0] ** 2 <= 10.0**leading < _PLAIN[1]:
        return f"{_rounded(value, max(-last, 0))} ± {error:.1e}"
    digits = _rounded(value / 10.0**leading, leading - last)
    if isinstance(value, complex):
        digits = f"({digits})"
    return f"{digits}e{leading:+03} ± {error:.1e}"


def list_of_elements(elements: Elements, labels: Sequence[str], places: Array) -> Table:
    """A row for each of these (row, column)."""
    errors = elements.errors
    normalized, its_errors = elements.normalized()
    rows = []
    for place in map(tuple, places):
        cells = [labels[k] for k in place]
        cells.append(with_error(elements.values[place], errors[place]))
        is_known = np.isfinite(normalized[place])
        cells.append(with_error(normalized[place], its_errors[place]) if is_known else "")
        rows.append(cells)
    return Table("", ("bra", "ket", "element", "normalized"), rows, keys=2)


def tables_of(elements: Elements, labels: Sequence[str]) -> list[Table]:
    """A diagonal matrix is a list. Any other is a grid."""
    blocks = shown_blocks(elements, MOST_SHOWN)
    allowed = elements.allowed[np.ix_(blocks, blocks)]
    if not allowed.any():
        return [Table("", (), [])]
    if not (allowed & ~np.eye(len(blocks), dtype=bool)).any():
        table = list_of_elements(elements, labels, np.column_stack([blocks, blocks]))
        return [Table("", ("label", *table.heads[2:]), [row[1:] for row in table.rows])]

    values, errors = (array[np.ix_(blocks, blocks)] for array in (elements.values, elements.errors))
    largest = max(abs(values).max(), errors.max(), np.finfo(float).tiny)
    power = 0 if _PLAIN[0] <= largest < _PLAIN[1] else _exponent(largest)
    last = max(_exponent(largest) - _DIGITS + 1, _exponent(errors.max() or largest) - 2)
    names = [f"{k:>{len(str(blocks[-1]))}} {labels[k]}" for k in blocks]
    parts = {"": values.real}
    if abs(values.imag).max() > _ROUNDING * largest:
        parts = {"real part": values.real, "imaginary part": values.imag}
    tables = []
    for head, part in parts.items():
        cells = np.vectorize(_cell)(part / 10.0**power, errors / 10.0**power, max(power - last, 0))
        cells = np.where(allowed, cells, _FORBIDDEN).tolist()
        rows = [(name, *row) for name, row in zip(names, cells, strict=True)]
        # These are rows and not notes, which LaTeX would not show.
        if errors.max() >= 10.0**last:
            rows.append(("largest error", *(f"{e:.0e}" for e in errors.max(axis=0) / 10.0**power)))
        if power:
            rows.append(("in units of", *[f"1e{power}"] * len(blocks)))
        tables.append(Table("", (head, *map(str, blocks)), rows))
    note = f"Rows are the bra's blocks. The largest error is {errors.max():.1e}."
    return [*tables[:-1], replace(tables[-1], notes=[note])]


def _cell(value: float, error: float, decimals: int) -> str:
    """A small element keeps two digits, if its error leaves them."""
    is_small = _SIGNIFICANT * error < abs(value) < 10.0 ** (1 - decimals)
    return f"{value:.1e}" if is_small else _rounded(value, decimals)


def _exponent(size: float) -> int:
    return math.floor(math.log10(size))


def _rounded(value: complex, decimals: int) -> str:
    """Without a negative zero."""
    text = f"{round(value.real, decimals) + 0.0:.{decimals}f}"
    if isinstance(value, complex):
        text += f"{round(value.imag, decimals) + 0.0:+.{decimals}f}j"
    return text
