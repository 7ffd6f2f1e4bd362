"""The orbitals as `pyshapes info` lists them, for a user who has to choose some."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyshapes.cli.output import fixed, known
from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.tables import Table
from pyshapes.orbitals.atoms import SYMBOLS, Atom
from pyshapes.orbitals.calculation import OrbitalSet
from pyshapes.orbitals.character import characters, populations, symmetry_of
from pyshapes.sources.choices import in_ranges

Fields = dict[str, Any]

_EMPTY_ORBITALS_SHOWN = 5  # the lowest, which are those that a user may pick
_LEAST_SHOWN_OCCUPATION = 1e-3  # natural orbitals with less count as empty
_MAIN = 0.3  # of the largest share, from which an atom is one of an orbital's main ones
_MOST_NAMED = 4  # atoms; more are counted by element


def orbital_fields(spin: OrbitalSet, atoms: Sequence[Atom], shows_all: bool) -> list[Fields]:
    """Only those that are shown get a character and atoms, which cost integrals."""
    rows: list[Fields] = [
        {"number": n, "energy": known(energy), "occupation": known(occupation)}
        | {"character": None, "atoms": None, "degenerate": []}
        for n, (energy, occupation) in enumerate(
            zip(spin.energies, spin.occupations, strict=True), 1
        )
    ]
    for members in spin.degenerate_sets():
        for number in members:
            rows[number]["degenerate"] = (1 + members).tolist()
    shown = np.arange(len(spin)) if shows_all else _worth_showing(spin)
    orbitals = spin.orbitals.chosen(shown)
    described = zip(characters(orbitals, atoms), populations(orbitals, atoms), strict=True)
    for number, (character, shares) in zip(shown, described, strict=True):
        rows[number] |= {"character": character, "atoms": _main_atoms(shares)}
    return rows


def orbital_table(spin: str, orbitals: list[Fields], atoms: Sequence[Atom]) -> Table:
    """The described orbitals of one spin, with lists of them as --orbitals takes them."""
    shown = [orbital for orbital in orbitals if orbital["character"] is not None]
    rows = [
        (
            *(str(orbital["number"]), fixed(orbital["energy"]), fixed(orbital["occupation"])),
            *(orbital["character"], _compact(orbital["degenerate"])),
            _atoms_in_words(orbital["atoms"], atoms),
        )
        for orbital in shown
    ]
    notes = []
    if shown != orbitals:
        notes.append(f"--all lists {len(orbitals) - len(shown)} more, all empty")
    symmetry = symmetry_of(atoms)
    if symmetry and symmetry.legend:
        notes.append(symmetry.legend)
    filled: dict[str, list[int]] = {}
    for orbital in shown:
        held = orbital["occupation"]
        if held is None or abs(held - round(held)) > _LEAST_SHOWN_OCCUPATION:
            filled.setdefault("partly filled", []).append(orbital["number"])
        elif orbital["character"] and round(held):
            filled.setdefault(orbital["character"], []).append(orbital["number"])
    if lists := [f"{name} {_compact(numbers)}" for name, numbers in filled.items()]:
        notes.append(f"Occupied, for --orbitals: {'; '.join(lists)}")
    heads = "number", "energy", "occupation", "character", "degenerate", "mainly on"
    return Table("Orbitals" if spin == "both" else f"Orbitals of spin {spin}", heads, rows, notes)


def _worth_showing(spin: OrbitalSet) -> Integers:
    empty = np.flatnonzero(abs(spin.occupations) < _LEAST_SHOWN_OCCUPATION)
    empty = empty[np.argsort(np.nan_to_num(spin.energies[empty]), kind="stable")]  # or by symmetry
    return np.setdiff1d(np.arange(len(spin)), empty[_EMPTY_ORBITALS_SHOWN:])


def _main_atoms(shares: Reals) -> list[Fields]:
    """The largest first."""
    order = np.argsort(-shares.round(3), kind="stable")
    main = order[shares[order] > _MAIN * shares.max()]
    return [{"atom": int(n) + 1, "share": round(float(shares[n]), 4)} for n in main]


def _atoms_in_words(main: list[Fields], atoms: Sequence[Atom]) -> str:
    """A few are named, as in "C1 40%"; more are counted by element, as in "6 C 90%"."""
    are_counted = len(main) > _MOST_NAMED
    groups: dict[str, list[float]] = {}
    for entry in main:
        element = SYMBOLS[atoms[entry["atom"] - 1][0]]
        name = element if are_counted else f"{element}{entry['atom']}"
        groups.setdefault(name, []).append(entry["share"])
    texts = []
    for name, shares in groups.items():
        count = f"{len(shares)} " if are_counted else ""
        texts.append(f"{count}{name} {min(sum(shares), 1):.0%}")
    return ", ".join(texts)


def _compact(numbers: Sequence[int]) -> str:
    """As --orbitals takes them."""
    return in_ranges(numbers, longest=2).replace(" ", "")
