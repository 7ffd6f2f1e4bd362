"""The Molden format, as programs really write it.

IOData refuses many of its spellings, and takes minutes over the overlaps of a large basis.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.assembly import assembled, require_positive
from pyshapes.formats.fitting import Listed, ShellLayout, fitted
from pyshapes.formats.passages import Passage, missing, require_no_cell, slater_type
from pyshapes.formats.second_sets import of_first_sets
from pyshapes.formats.shells import LETTERS, Shell, shell_size
from pyshapes.orbitals.atoms import BOHR, SYMBOLS, atomic_number
from pyshapes.orbitals.calculation import Calculation

NAME = "Molden"
SIGNATURE = r"\[(MOLDEN FORMAT|GABEDIT FORMAT|GTO|STO|MO)\]"

Sections = dict[str, list[Passage]]

_FEWEST_OF_ALL = 0.6  # orbitals for a basis function: pure g shells, written as Cartesian ones
_SPINORS = "as complex orbitals and two-component spinors have; pyshapes reads only real orbitals"
_KEYS = r"[A-Z][^\n=]*=.*(?:\s*\n[ \t]*[A-Z][^\n=]*=.*)*"


@dataclass(frozen=True, eq=False)
class _Atom:
    """A line of [Atoms]; `serial` is the number by which [GTO] names it."""

    serial: int
    number: int
    charge: float
    position: Reals


@dataclass(frozen=True, eq=False)
class _Orbital:
    """An entry of [MO], whose coefficients may be sparse."""

    where: Passage
    is_beta: bool
    occupation: float | None
    energy: float
    indices: Integers
    values: Reals


def read(text: str, origin: str) -> Calculation:
    """Programs disagree on units, shells and norms, so orthonormality picks the reading."""
    sections = _sections(text)
    units, atoms = _atoms(_only(sections, "ATOMS"))
    shells = list(_shells(_only(sections, "GTO"), atoms))
    if not shells:
        raise _only(sections, "GTO").fault("the basis is empty")
    listed = _orbitals(sections.pop("MO"), sum(shell_size(s.degree, False) for s in shells))
    orbitals = _without_blank_ones(listed)
    step = max(_after_heading(_only(sections, name))[1].last_digit() for name in ("ATOMS", "GTO"))
    positions = np.array([atom.position for atom in atoms])
    count = max(int(orbital.indices.max(initial=0)) for orbital in orbitals)
    layouts = [
        ShellLayout(positions * unit, are_pure, size)
        for unit in units
        for are_pure, size in _purities(shells, sections, orbitals, count)
    ]
    numbers, charges = [atom.number for atom in atoms], _charges(atoms, sections)

    def calculation(by_spin: Sequence[Listed]) -> Calculation:
        fit = fitted(shells, layouts, by_spin, "Molden", step)
        result = assembled(origin, NAME, numbers, charges, fit)
        return replace(result, states_pseudopotential=bool(sections["CORE"]))

    by_spin = _by_spin(orbitals, count)
    ends_blank = not len(listed[-1].indices)
    del listed, orbitals  # in a large file, they take gigabytes
    result = of_first_sets(calculation, by_spin)
    held = by_spin[0].occupations
    lists_no_empty_one = held.all() and len(held) < count
    lists_few = len(held) < _FEWEST_OF_ALL * count
    is_partial = lists_no_empty_one or (lists_few and len(atoms) > 1)  # atomic ions are ordinary
    return replace(result, may_be_cut=result.may_be_cut or bool(is_partial) or ends_blank)


def _sections(text: str) -> Sections:
    """By name, each without its exact repeats."""
    sections: Sections = defaultdict(list)
    lacks_heading = not re.search(r"\[ *MO *\]", text)
    for heading, body in Passage(text).split(r"\[([^\]\n]*)\]"):
        name = heading[1].strip().replace("BASIS", "GTO")  # as Gabedit calls it
        if lacks_heading and (first := re.search(r"\n\s*(SYM|ENE|SPIN|OCCUP) *=", body.text)):
            # PySCF leaves out that heading before down orbitals.
            before, orbitals_text = body.text[: first.start()], body.text[first.start() :]
            sections["MO"].append(Passage(orbitals_text, body.line + before.count("\n"), "[MO]"))
            body = replace(body, text=before)
        if not any(body.text.split() == earlier.text.split() for earlier in sections[name]):
            sections[name].append(body)
    if "STO" in sections:
        raise slater_type()
    require_no_cell(text)
    for name, bodies in sections.items():
        for body in bodies:
            if name != "MO" and "OCCUP=" in body.text:
                raise body.fault("this section holds orbitals, which belong in [MO]")
    if all(body.text.isspace() or not body.text for body in sections["MO"]):
        raise WaveFunctionError("it has no orbitals; the [MO] section is missing or empty")
    return sections


def _only(sections: Sections, name: str) -> Passage:
    if not sections[name]:
        raise missing(f"[{name}] section")
    first, *others = sections[name]
    if others:
        raise _two_calculations(first, others[0])
    return first


def _two_calculations(first: Passage, second: Passage) -> WaveFunctionError:
    return second.fault(
        f"this differs from the same section at line {first.line}, so the file holds two "
        "calculations; keep one of them"
    )


def _after_heading(section: Passage) -> tuple[str, Passage]:
    """The rest of its first line, and all from that line's end on."""
    end = section.text.find("\n")
    if end < 0:
        end = len(section.text)
    return section.text[:end], replace(section, text=section.text[end:])


def _atoms(section: Passage) -> tuple[list[float], list[_Atom]]:
    """The units that their positions may have, in bohr, and the atoms."""
    unit, body = _after_heading(section)
    atoms = []
    for line in body.lines():
        words = line.words()
        if len(words) < 6:
            raise line.unexpected("an atom's name, number, nuclear charge, x, y and z")
        charge, *position = map(line.number, words[2:6])
        if not 0 <= charge < len(SYMBOLS):
            raise line.fault(f"no nucleus has the charge {charge:g}")
        number = atomic_number(words[0], charge)
        atoms.append(_Atom(line.whole(words[1]), number, charge, np.array(position)))
    if not atoms:
        raise section.fault("there are no atoms")
    if "ANG" in unit:
        return [1 / BOHR], atoms
    return [1.0] if re.search(r"A\.?U|BOHR", unit) else [1.0, 1 / BOHR], atoms


def _charges(atoms: Sequence[_Atom], sections: Sections) -> list[float]:
    """Three sections can tell of pseudopotentials, by an atom's number or by its element."""
    charges = [atom.charge for atom in atoms]
    for name in ("CORE", "PSEUDO", "NVAL"):
        for line in (line for body in sections[name] for line in _after_heading(body)[1].lines()):
            words = line.text.replace(":", " ").split()
            if len(words) < 2:
                raise line.unexpected("an atom and a number of electrons")
            for n, atom in enumerate(atoms):
                if words[-2] in (str(n + 1), SYMBOLS[atom.number].upper()):
                    count = line.number(words[-1])
                    charges[n] = atom.number - count if name == "CORE" else count
    return charges


def _shells(section: Passage, atoms: Sequence[_Atom]) -> Iterator[Shell]:
    """Those of [GTO], in order. An SP shell gives two."""
    serials = [atom.serial for atom in atoms]
    if len(set(serials)) < len(serials) or 0 in serials:
        serials = list(range(1, len(atoms) + 1))
    atom, lines = None, _after_heading(section)[1].lines()
    for line in lines:
        label, *rest = line.words()
        if label.isdecimal() and len(rest) < 2:
            if (serial := line.whole(label)) not in serials:
                raise line.fault(f"[ATOMS] has no atom {serial}")
            atom = serials.index(serial)
        elif atom is not None and rest and label in (*LETTERS, "SP"):
            count = line.whole(rest[0], 1)
            rows = [row.numbers(1 + len(label)) for row in islice(lines, count)]
            if len(rows) < count:
                raise line.fault(f"this shell has {len(rows)} of its {count} primitives")
            exponents, *weights = np.transpose(rows)
            require_positive(exponents, line)
            scale = (line.number(rest[1]) if len(rest) > 1 else 1) or 1  # NWChem writes 0 for 1
            for letter, column in zip(label, weights, strict=True):
                yield Shell(atom, LETTERS.index(letter), exponents * scale * scale, column)
        else:
            raise line.unexpected("an atom's number, or a shell's letter and length")


def _orbitals(sections: Sequence[Passage], most: int) -> list[_Orbital]:
    """The two spins may have a section each."""
    result: list[_Orbital] = []
    for section in sections:
        body = _after_heading(section)[1]
        in_section = []
        for keys, rest in body.split(_KEYS):
            in_section += _entries(keys[0], rest, most)
        if (first := next(body.lines(), None)) and "=" not in first.text:
            raise first.unexpected("an orbital's Ene=, Spin= and Occup=")
        if {orbital.is_beta for orbital in in_section} & {orbital.is_beta for orbital in result}:
            raise _two_calculations(sections[0], section)
        result += in_section
    if not result:
        raise sections[0].fault("there are no orbitals")
    unoccupied = [orbital for orbital in result if orbital.occupation is None]
    if 0 < len(unoccupied) < len(result):
        raise unoccupied[0].where.fault("this orbital has no Occup=, although others have")
    return result


def _without_blank_ones(orbitals: Sequence[_Orbital]) -> list[_Orbital]:
    """Some programs fill up each spin with empty orbitals that have no coefficients."""
    kept = []
    unfinished = set()  # the spins of which a later orbital has coefficients
    for orbital in reversed(orbitals):
        if len(orbital.indices):
            unfinished.add(orbital.is_beta)
        if orbital.is_beta in unfinished:
            kept.append(orbital)
    if not kept:
        raise orbitals[0].where.fault("no orbital has any coefficients; the file may be cut short")
    last, *others = kept
    # A short orbital is a sign of damage only where the others show that zeros are not left out.
    lists_zeros = len(others) > 2 or any(not other.values.all() for other in others)
    lengths = {len(other.indices) for other in others}
    lengths |= {other.indices.max(initial=0) for other in others}
    if len(lengths) == 1 and lists_zeros and len(last.indices) < min(lengths):
        raise last.where.fault("the last orbital is cut short")
    return kept[::-1]


def _entries(keys: str, body: Passage, most: int) -> list[_Orbital]:
    """From lines of keys, such as "Occup= 2", and the coefficients below them.

    A key that comes again begins another orbital, so the one before has no coefficients.
    """
    where = Passage(keys[1:], body.line - keys.count("\n") + 1, body.name)
    groups: list[dict[str, Passage]] = [{}]
    for line in where.lines():
        key = line.text.partition("=")[0].strip()
        if key in groups[-1]:
            groups.append({})
        groups[-1][key] = line
    blank = [_orbital(group, replace(body, text=""), most) for group in groups[:-1]]
    return [*blank, _orbital(groups[-1], body, most)]


def _orbital(keys: dict[str, Passage], body: Passage, most: int) -> _Orbital:
    """From the line of each key, and its coefficients."""
    is_beta, occupation, energy = False, None, np.nan
    for key, line in keys.items():
        value = line.text.partition("=")[2].strip()
        if key.startswith("OCC"):
            occupation = line.number(value)
        elif key.startswith("ENE"):
            energy = np.nan if "*" in value or value in ("", "NAN") else line.number(value)
        elif key == "SPIN":
            if value not in ("ALPHA", "BETA"):
                raise line.unexpected("Alpha or Beta")
            is_beta = value == "BETA"
    where = next(iter(keys.values()))
    indices, values = _coefficients(body, most)
    if not len(indices) and occupation != 0:
        raise where.fault("this orbital has no coefficients; the file may be cut short")
    return _Orbital(where, is_beta, occupation, energy, indices, values)


def _coefficients(body: Passage, most: int) -> tuple[Integers, Reals]:
    """Indices from 1, and values."""
    numbers = body.plain_numbers()
    if numbers is not None and len(numbers) == 2 * (body.text.strip().count("\n") + 1):
        indices = numbers[::2]
        if (
            (np.diff(indices, prepend=0) > 0).all()
            and indices[-1] <= most
            and not (indices % 1).any()
        ):
            return indices.astype(np.intp), numbers[1::2].copy()
    entries: dict[int, float] = {}
    index = 0
    for line in body.lines():
        words = line.words()
        if len(words) in (3, 5) and _has_columns(body, len(words)):
            raise line.fault(f"each coefficient has {len(words) - 1} parts, {_SPINORS}")
        if len(words) != 2:
            raise line.unexpected("the number of a basis function and its coefficient")
        index = index + 1 if set(words[0]) == {"*"} else line.whole(words[0], 1)  # a full column
        if index > most:
            cause = f"[GTO] has at most {most} basis functions, so it lacks number {index}"
            raise line.fault(cause + _hint_at_spinors(body, most))
        if index in entries:
            cause = f"this orbital already has a coefficient {index}"
            raise line.fault(cause + _hint_at_spinors(body, most))
        entries[index] = line.number(words[1])
    return np.array(list(entries), dtype=np.intp), np.array(list(entries.values()))


def _has_columns(body: Passage, count: int) -> bool:
    return all(len(line.words()) == count for line in body.lines())


def _hint_at_spinors(body: Passage, most: int) -> str:
    """For an orbital with far more coefficients than there can be functions; or else nothing."""
    count = len(list(body.lines()))
    if count % 2 or count < _FEWEST_OF_ALL * 2 * most:
        return ""
    return f"; it has {count} coefficients, {_SPINORS}"


def _by_spin(orbitals: Sequence[_Orbital], count: int) -> list[Listed]:
    result = []
    for is_beta in (False, True):
        if of_spin := [orbital for orbital in orbitals if orbital.is_beta == is_beta]:
            columns = np.zeros((len(of_spin), count))
            for column, orbital in zip(columns, of_spin, strict=True):
                column[orbital.indices - 1] = orbital.values
            occupations = np.array([orbital.occupation or 0.0 for orbital in of_spin])
            result.append(Listed(columns.T, occupations, np.array([o.energy for o in of_spin])))
    return result


def _purities(
    shells: Sequence[Shell], sections: Sections, orbitals: Sequence[_Orbital], count: int
) -> list[tuple[tuple[bool, ...], int]]:
    """Which shells may be pure, and the size of the basis then; what the tags say comes first."""
    tags = "".join(name for name in sections if re.fullmatch(r"(\d+[DFGHI])+", name))
    d, f = "5D" in tags, "7F" in tags or ("5D" in tags and "10F" not in tags)
    tagged = d, f, "9G" in tags, "9G" in tags or "11H" in tags
    sizes = {}
    for flags in (tagged, *product((True, False), repeat=4)):
        are_pure = tuple(s.degree > 1 and flags[min(s.degree, 5) - 2] for s in shells)
        sizes[are_pure] = sum(map(shell_size, (s.degree for s in shells), are_pure))
    fitting = [(are_pure, size) for are_pure, size in sizes.items() if size >= count]
    is_dense = all(len(orbital.indices) == count for orbital in orbitals)
    return [pair for pair in fitting if is_dense and pair[1] == count] or fitting
