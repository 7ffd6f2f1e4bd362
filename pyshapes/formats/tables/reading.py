"""Reads configurations, points and weights from .npy files and text tables."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from pyshapes.core.arrays import Reals, reals
from pyshapes.core.errors import warn
from pyshapes.core.files import decode
from pyshapes.formats.tables.column_names import Coordinate, coordinates, is_kind
from pyshapes.formats.tables.particle_rows import rows_by_walker
from pyshapes.formats.tables.text_table import Finder, TextTable, parse_table

_OTHER_UNIT = re.compile(r"[aå]ngstr|å\b|[(\[/_] ?(?:aa?|ang|[np]m)\b(?!\.)", re.IGNORECASE)


def read_configurations(path: Path, particles: int, dimensions: int, order: str | None) -> Reals:
    """(..., N, d). A flat row is never guessed at, since both of its orders are common."""
    with _naming(path):
        table = _read(path, partial(_coordinate_columns, dimensions))
        if not isinstance(table, TextTable):
            return _arranged(table, particles, dimensions, order)
        _warn_of_units(path, table)
        named = _named(table, dimensions, particles * dimensions)
        if any(coordinate.particle is not None for coordinate in named.values()):
            return _by_header(table, named, particles, dimensions)
        if named:
            array, order = _by_header(table, named, None, dimensions)[:, 0], None
        else:
            array = _by_position(path, table, dimensions, particles * dimensions)
        if array.shape[1] == dimensions and order != "axis":
            array = array[rows_by_walker(table, particles)]
        return _arranged(array, particles, dimensions, order)


def read_points(path: Path, dimensions: int, is_converted: bool = False) -> Reals:
    """(..., d). If the caller converts them, a header may name another unit."""
    with _naming(path):
        table = array = _read(path, partial(_coordinate_columns, dimensions))
        if isinstance(table, TextTable):
            if not is_converted:
                _warn_of_units(path, table)
            if named := _named(table, dimensions, dimensions):
                return _by_header(table, named, None, dimensions)[:, 0]
            array = _by_position(path, table, dimensions)
        assert not isinstance(array, TextTable)
        if dimensions == 1 and array.ndim == 1:
            return array[:, None]
        if array.shape[-1:] != (dimensions,):
            raise ValueError(
                f"it has shape {array.shape}; a point needs {dimensions} coordinates, and any "
                "other column needs a header that tells them apart"
            )
        return np.atleast_2d(array)


def read_walker_weights(path: Path) -> Reals:
    """One number for each walker: a list, or the column of a table that is named `weight`."""
    with _naming(path):
        table = _read(path, _weight_columns)
        if not isinstance(table, TextTable):
            weights = table[:, 0] if table.shape[1:] == (1,) else np.atleast_1d(table)
        else:
            columns = _weight_columns(table.names) or _without_index(table)
            names = [table.names[column] for column in columns if table.names]
            if any(is_kind(name, "logarithm") for name in names):
                raise ValueError("its header names logarithms; give the weights themselves")
            if len(columns) != 1 and (table.names or len(table.rows) > 1):
                raise ValueError(
                    f"{len(columns)} of its columns could hold the weights; keep one, or name "
                    "exactly one `weight`, and write decimals with a point"
                )
            weights = table.numbers(columns).ravel()
        if (weights < 0).any():
            first = int((weights < 0).argmax())
            raise ValueError(f"weight {first + 1} is {weights.flat[first]:g}; none may be negative")
        return weights


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError, EOFError) as error:
        raise ValueError(f"{path}: {error}") from None


def _read(path: Path, find: Finder) -> Reals | TextTable:
    """An array from a .npy file, which stays on disk; or else a table of text."""
    with path.open("rb") as file:
        start = file.read(6)
        content = None if start == b"\x93NUMPY" else start + file.read()
    if content is None:
        array = reals(np.load(path, mmap_mode="r"), "it")
        if not array.size:
            raise ValueError("it holds no rows of numbers")
        if not (finite := np.isfinite(array)).all():
            place = np.unravel_index(finite.argmin(), array.shape)
            raise ValueError(f"entry {list(map(int, place))} is {array[place]}")
        return array
    text = decode(content)
    if start.startswith(b"PK\x03\x04") or "\0" in text:
        raise ValueError(
            "it is an archive, a spreadsheet or another binary file; save one array as .npy, or "
            "the table as text in UTF-8"
        )
    return parse_table(text, find)


def _coordinate_columns(dimensions: int, names: list[str]) -> list[int]:
    """A title may well mention one axis."""
    columns = list(coordinates(names))
    return columns if len(columns) >= min(2, dimensions) else []


def _weight_columns(names: list[str]) -> list[int]:
    return [n for n, name in enumerate(names) if is_kind(name, "weight")]


def _warn_of_units(path: Path, table: TextTable) -> None:
    for line in table.above:
        if _OTHER_UNIT.search(line.text):
            warn(
                f"{path}: line {line.number} mentions ångströms or a like unit, but lengths are "
                "never converted"
            )
            return


def _named(table: TextTable, dimensions: int, width: int) -> dict[int, Coordinate]:
    """The coordinates' columns. R's X1, X2 … for a whole row only count the columns."""
    named = coordinates(table.names) if _coordinate_columns(dimensions, table.names) else {}
    counted = [Coordinate("x", n + 1) for n in range(width)]
    return {} if dimensions > 1 and list(named.values()) == counted else named


def _by_header(
    table: TextTable, named: dict[int, Coordinate], particles: int | None, dimensions: int
) -> Reals:
    """(rows, N, d), or (rows, 1, d) where the columns should carry no particle's number."""
    if particles:  # a plain x beside x1 is something else, such as the centre of mass
        named = {column: name for column, name in named.items() if name.particle is not None}
    if repeated := [name for name, count in Counter(named.values()).items() if count > 1]:
        raise ValueError(f"the header names {repeated[0]} more than once")
    column_of = {name: column for column, name in named.items()}
    axes = sorted({name.axis for name in column_of})
    axes = axes if len(axes) == dimensions else list("xyz"[:dimensions])
    numbers = {name.particle for name in column_of}
    expected: list[int | None] = [None]
    if particles:
        expected = [n + (0 not in numbers) for n in range(particles)]
    elif len(numbers) == 1:
        expected = list(numbers)
    wanted = [Coordinate(axis, particle) for particle in expected for axis in axes]
    if missing := [name for name in wanted if name not in column_of]:
        raise ValueError(
            f"the header must name every coordinate from {wanted[0]} to {wanted[-1]}, and lacks "
            f"{missing[0]}"
        )
    for name, column in column_of.items():
        if name.particle not in expected and particles:
            raise ValueError(
                f"the header names {len(numbers)} particles, and the wave function has {particles}"
            )
        if name.particle in expected and name.axis not in axes and table.numbers([column]).any():
            raise ValueError(
                f"column {table.names[column]} is not zero, and the wave function is in "
                f"{dimensions}D"
            )
    return table.numbers([column_of[name] for name in wanted]).reshape(
        -1, len(expected), dimensions
    )


def _without_index(table: TextTable) -> list[int]:
    def is_index(column: int) -> bool:
        kinds = ("index", "walker", "particle", "spin")
        return bool(table.names) and any(is_kind(table.names[column], kind) for kind in kinds)

    return [column for column in table.columns if not is_index(column)]


def _by_position(path: Path, table: TextTable, *widths: int) -> Reals:
    columns = _without_index(table)
    names = [table.names[column] for column in columns if table.names]
    if any(is_kind(name, "angle") for name in names):
        raise ValueError(f"its columns are {', '.join(names)}; coordinates must be Cartesian")
    array = table.numbers(columns)
    if len(names) in set(widths) - {1} and not all(is_kind(name, "position") for name in names):
        warn(
            f"{path}: the header does not name the coordinates, so the columns "
            f"{', '.join(names)} are taken in that order"
        )
    return array


def _arranged(array: Reals, particles: int, dimensions: int, order: str | None) -> Reals:
    """As (..., N, d), from that shape, from a row for each particle, or from flat rows."""
    if array.ndim > 2 and array.shape[-2:] == (particles, dimensions):
        return array
    if (
        array.ndim == 2
        and array.shape[1] == dimensions
        and len(array) % particles == 0
        and order != "axis"
    ):
        return array.reshape(-1, particles, dimensions)
    if array.shape[-1:] != (particles * dimensions,):
        raise ValueError(
            f"it has shape {array.shape}; for {particles} particles in {dimensions}D a row needs "
            f"{particles * dimensions} coordinates, or {dimensions} with a row for each "
            "particle. For another system, give --particles or --spins"
        )
    if order is None and dimensions > 1:
        raise ValueError(
            "it does not say how a row is ordered: give --order particle (x1 y1 z1 x2 ...) or "
            "--order axis (x1 x2 x3 y1 ...), or add such a header"
        )
    batch = array.shape[:-1] or (1,)
    if order == "axis":
        return array.reshape(*batch, dimensions, particles).swapaxes(-1, -2)
    return array.reshape(*batch, particles, dimensions)
