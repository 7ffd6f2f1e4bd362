"""Prints the levels of a spectrum, each with its symmetry and its heaviest blocks."""

import math
from collections.abc import Sequence

import numpy as np

from pyshapes.core.tables import Table, with_error
from pyshapes.kernels.systems import System
from pyshapes.results import Provenance
from pyshapes.trap.levels import Level

_EQUAL_WEIGHTS = 1e-6  # closer ones are equal by symmetry
_WORTH_NAMING = 0.01  # the weight of a second block
_LONGEST_TO_PAIR = 12  # letters of a label; with longer ones, a second block would not fit a row
_MOST_LISTED = 2  # spins or angular momenta of one level
_PLAIN_RANGE = (1e-3, 1e6)  # of the energies that are printed without an exponent
_MOST_DIGITS = 12  # of those with one


def table_of(levels: Sequence[Level], system: System, provenance: Provenance) -> Table:
    """With a column for the second block, where there is one and it fits."""
    heads = [
        "state",
        "energy",
        "error",
        "parity",
        *levels[0].symmetries,
        "label",
        "weight",
        "error",
    ]
    rows, seconds = [], []
    for level in levels:
        (label, block), *others = _heaviest_blocks(system, level)
        first = level.states[0]
        places = str(first) if level.degeneracy == 1 else f"{first}-{first + level.degeneracy - 1}"
        symmetries = parity_in_words(level), *symmetries_in_words(level).values()
        weight = with_error(level.weights[block], level.weight_errors[block])
        rows.append([places, *_energy_with_error(level), *symmetries, label, *weight])
        worth_naming = [(name, k) for name, k in others if level.weights[k] >= _WORTH_NAMING]
        seconds.append("".join(f"{name} {level.weights[k]:.2f}" for name, k in worth_naming[:1]))
    if any(seconds) and max(map(len, system.block_labels)) <= _LONGEST_TO_PAIR:
        heads.append("then")
        rows = [[*row, second] for row, second in zip(rows, seconds, strict=True)]

    notes = ["The label is that of the heaviest block."]
    if any("×" in cell for row in rows for cell in row):
        notes[0] += " With ×n, n blocks have that weight each."
    if any(level.degeneracy > 1 for level in levels):
        notes.append("A degenerate level has its mean weights, and its parity under inversion.")
    last = levels[-1]
    if last.degeneracy > len(last.states):
        notes.append(
            f"Of the last level's {last.degeneracy} states, count keeps {len(last.states)}."
        )
    title = provenance.source[0].upper() + provenance.source[1:]
    return Table(title, heads, rows, [*notes, *provenance.notes])


def parity_in_words(level: Level) -> str:
    """A sign for each axis; but of a degenerate level, the parity under inversion."""
    if level.degeneracy == 1:
        return "".join("+" if sign > 0 else "−" for sign in level.parities[0])
    totals = set(map(math.prod, level.parities))
    return "both" if len(totals) > 1 else {1: "even", -1: "odd"}[totals.pop()]


def symmetries_in_words(level: Level) -> dict[str, str]:
    texts = {}
    for name, values in level.symmetries.items():
        words = [f"{n:g}" if n % 1 == 0 else f"{2 * n:g}/2" for n in values]
        texts[name] = ",".join(words) if len(words) <= _MOST_LISTED else f"{words[0]}…{words[-1]}"
    return texts


def _heaviest_blocks(system: System, level: Level) -> list[tuple[str, int]]:
    """Heaviest first, with a label and a number for each set of blocks of one weight."""
    order = np.argsort(-level.weights, kind="stable")
    ends = 1 + np.flatnonzero(-np.diff(level.weights[order]) > _EQUAL_WEIGHTS)
    named = []
    for group in np.split(order, ends):
        label = system.block_labels[group.min()]
        named.append((label if len(group) == 1 else f"{label} ×{len(group)}", int(group.min())))
    return named


def _energy_with_error(level: Level) -> tuple[str, str]:
    """To two digits of its error, and padded so that decimal points line up."""
    size = abs(level.energy) or 1
    error = min(level.error, size)
    if _PLAIN_RANGE[0] <= size < _PLAIN_RANGE[1]:
        whole, _, decimals = with_error(level.energy, error)[0].strip().partition(".")
        return f"{whole}.{decimals:<10}", f"{level.error:.1e}"
    digits = min(1 + math.ceil(math.log10(size / error)), _MOST_DIGITS)
    return f"{level.energy:.{digits}e}", f"{level.error:.1e}"
