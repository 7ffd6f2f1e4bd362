"""Gathers into configurations the rows of a table that has one for each particle."""

import re
from collections import Counter

import numpy as np

from pyshapes.formats.tables.column_names import is_kind
from pyshapes.formats.tables.text_table import TextTable


def rows_by_walker(table: TextTable, particles: int) -> list[int]:
    """The order of rows that hold one particle each, by whatever labels or gaps the table has."""

    def labels(kind: str) -> list[tuple[str, ...]]:
        columns = [n for n, name in enumerate(table.names) if is_kind(name, kind)]
        return list(zip(*map(table.labels, columns), strict=True))

    walkers, members, count = labels("walker"), labels("particle"), len(table.rows)
    if len(set(members)) not in (0, particles):
        raise ValueError(
            f"it names {len(set(members))} particles; the wave function has {particles}"
        )
    if not (walkers or members):
        _require_whole_groups(table, particles)
    # A label that comes again, as in each step of a run, begins another configuration.
    seen: Counter[object] = Counter()
    groups: dict[object, list[int]] = {}
    for row in range(count):
        walker, member = (column[row] if column else () for column in (walkers, members))
        turn = seen[walker, member] // (1 if members else particles)
        seen[walker, member] += 1
        groups.setdefault((walker, turn), []).append(row)
    for rows in groups.values():
        if len(rows) != particles:
            raise ValueError(
                f"the configuration from line {table.rows[rows[0]].number} has {len(rows)} rows; "
                f"with a row for each particle it needs {particles}"
            )
    ranks = list(dict.fromkeys(members))
    if all(label.isdecimal() for member in ranks for label in member):
        ranks.sort(key=lambda member: list(map(int, member)))
    ordered = [
        sorted(rows, key=lambda row: ranks.index(members[row])) if members else rows
        for rows in groups.values()
    ]
    if spins := labels("spin"):
        _require_sorted_spins(table, [[spins[row] for row in rows] for rows in ordered], ordered)
    return [row for rows in ordered for row in rows]


def _require_whole_groups(table: TextTable, particles: int) -> None:
    """Evenly spaced gaps show how many particles a configuration has."""
    lines = np.array([row.number for row in table.rows])
    sizes = np.diff([0, *(np.flatnonzero(np.diff(lines) > 1) + 1), len(lines)])
    if len(sizes) > 1 and len(set(sizes)) == 1 and sizes[0] > 1 and sizes[0] % particles:
        raise ValueError(
            f"its rows come in groups of {sizes[0]}; the wave function has {particles} particles"
        )


def _require_sorted_spins(
    table: TextTable, spins: list[list[tuple[str, ...]]], rows: list[list[int]]
) -> None:
    for order, places in zip(spins, rows, strict=True):
        is_down_first = (
            re.fullmatch(r"-.*|d.*|b.*|[↓β]", order[0][0].lower()) and order[0] != order[-1]
        )
        if order != spins[0] or order != sorted(order, key=order.index) or is_down_first:
            raise ValueError(
                f"the configuration from line {table.rows[min(places)].number} must list its up "
                "particles first, and as many as the others do"
            )
