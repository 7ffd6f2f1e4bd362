"""Files that list Dyson, transition or localised orbitals after those of their state."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.fitting import Listed
from pyshapes.orbitals.calculation import Calculation

_FILLED = 0.1  # an occupation; after an orbital with less, one with more may begin another set
_CLEAR_OVERLAP = 0.05  # far beyond rounding


def of_first_sets(
    calculation: Callable[[Sequence[Listed]], Calculation], by_spin: Sequence[Listed]
) -> Calculation:
    """The orbitals of a second set keep their numbers, so they can be chosen, but are empty."""
    try:
        whole = calculation(by_spin)
    except WaveFunctionError:
        if (first := _without_second_sets(calculation, by_spin)) is None:
            raise
        return first
    is_overfull = any(spin.occupations[len(spin.columns) :].any() for spin in by_spin)
    return (is_overfull and _without_second_sets(calculation, by_spin)) or whole


def _without_second_sets(
    calculation: Callable[[Sequence[Listed]], Calculation], by_spin: Sequence[Listed]
) -> Calculation | None:
    """None unless a second set is the clear cause: damage must not pass for one."""
    try:
        leading = calculation([_emptied(spin, _end_of_first_run(spin)) for spin in by_spin])
        ends = []
        for read in leading.by_spin:
            overlaps = abs(np.tril(read.orbitals.overlaps(), -1)).max(axis=1)
            ends.append(int(np.append(overlaps > _CLEAR_OVERLAP, True).argmax()))
        first = calculation(list(map(_emptied, by_spin, ends)))
    except WaveFunctionError:
        return None
    cuts = [
        (spin, end) for spin, end in zip(by_spin, ends, strict=True) if spin.occupations[end:].any()
    ]
    charge = first.nuclear_charge - sum(spin.occupations.sum() for spin in first.by_spin)
    for spin, end in cuts:
        is_complete = end >= len(spin.columns)
        follows_an_empty_one = abs(spin.occupations[end - 1]) < _FILLED
        if not (is_complete or abs(charge) < 0.5 + follows_an_empty_one):
            return None
    if not cuts:
        return None
    doubt = (
        f"from number {cuts[0][1] + 1} on, its orbitals are a second set, such as Dyson or "
        "transition orbitals. They are left out, unless --orbitals (orbitals=) names them"
    )
    return replace(first, doubts=(*first.doubts, doubt))


def _end_of_first_run(spin: Listed) -> int:
    """Of orbitals that surely belong to one set: their occupations do not rise, and they are at
    most half of those filled."""
    rises = np.diff(spin.occupations) > _FILLED
    return min(
        1 + int(np.append(rises, True).argmax()), (1 + int((spin.occupations > _FILLED).sum())) // 2
    )


def _emptied(spin: Listed, start: int) -> Listed:
    return replace(spin, occupations=spin.occupations * (np.arange(len(spin.occupations)) < start))
