"""AIMPAC's WFN format.

IOData reads it by fixed columns, which programs do not keep to, and drops the nuclear charges.
"""

import re
from dataclasses import replace

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.formats.assembly import assembled, require_positive
from pyshapes.formats.passages import Passage, missing, require_no_cell, slater_type
from pyshapes.formats.uncontracted import POWERS, all_orbitals, split_by_spin
from pyshapes.orbitals.atoms import SYMBOLS, atomic_number
from pyshapes.orbitals.calculation import MOST_OF_A_SPIN_ORBITAL, WORST_OVERLAP, Calculation
from pyshapes.orbitals.primitives import Primitives

NAME = "WFN"
SIGNATURE = r"[A-Z].*MOL\s+ORBITALS.*PRIMITIVES.*NUCLEI"

_HEADER = r"([A-Z]+)\s*(\d+)\s*MOL\s+ORBITALS\s*(\d+)\s*PRIMITIVES\s*(\d+)\s*NUCLEI.*"
_ATOM = re.compile(r"\s*(\S+).*\(CENTRE\s*\d+\)(.*)CHARGE\s*=\s*(\S+)\s*")
_ORBITAL = re.compile(r"MO\s*(\d+).*OCC\s+NO\s*=\s*(\S+?)\s*ORB\.\s*ENERGY\s*=\s*(\S+)\s*")
_LISTS = "CENTRE ASSIGNMENTS", "TYPE ASSIGNMENTS", "EXPONENTS"
_ENERGY_DROP = 1e-3  # hartree; nearly degenerate orbitals come in any order


def read(text: str, origin: str) -> Calculation:
    """Text may surround the data, as in the punch files of GAMESS-US."""
    calculations = [
        (header, replace(body, name="")) for header, body in Passage(text).split(_HEADER)
    ]
    if not calculations:
        raise WaveFunctionError("its line of MOL ORBITALS, PRIMITIVES and NUCLEI is damaged")
    if len(calculations) > 1:
        raise calculations[1][1].fault("a second calculation starts here; keep one of them")
    header, body = calculations[0]
    require_no_cell(body.text)
    if header[1] in ("SLATER", "STO"):
        raise slater_type()
    count, size, atom_count = (body.whole(word) for word in header.groups()[1:])
    if not count * size * atom_count:
        raise body.fault(f"it has {count} orbitals, {size} primitives and {atom_count} nuclei")
    data = replace(body, text=body.text.partition("END DATA")[0])
    blocks = list(data.split(r"(?:CAN)?MO\s*\d(?!.*CENTRE).*"))  # which is no molybdenum atom
    if len(blocks) != count:
        raise body.fault(f"it has {len(blocks)} of its {count} orbitals; the file may be cut short")
    lines = list(replace(data, text=data.text[: blocks[0][0].start()]).lines())
    atoms = np.array([_atom(line) for line in lines[:atom_count]])
    centres, types, exponents = _primitives(lines[atom_count:], size, atom_count)
    table = np.array([_orbital(heading[0].strip(), block, size) for heading, block in blocks]).T
    (numbers, occupations, energies), columns = table[:3], table[3:]
    orbitals = all_orbitals(atoms[centres, 2:], types, exponents, columns)
    groups, doubts = _marked_spins(body, count), list[str]()
    if groups is None:
        start, doubts = _first_down_orbital(orbitals, numbers, occupations, energies)
        groups = np.split(np.arange(count), [start])
    fit = split_by_spin(orbitals, occupations, energies, groups, atoms[:, 2:], columns)
    return replace(assembled(origin, NAME, atoms[:, 0], atoms[:, 1], fit), doubts=tuple(doubts))


def _atom(line: Passage) -> list[float]:
    """Its number, charge and position."""
    if not (match := _ATOM.fullmatch(line.text)):
        raise line.unexpected("an atom's name, (CENTRE n), x, y, z and CHARGE")
    if not 0 <= (charge := line.number(match[3])) < len(SYMBOLS):
        raise line.fault(f"no nucleus has the charge {charge:g}")
    spaced = re.sub(r"(\.\d{8})(?=\d{3}\.)", r"\1 ", match[2])  # from 100 bohr, columns touch
    return [atomic_number(match[1], charge), charge, *replace(line, text=spaced).numbers(3)]


def _primitives(lines: list[Passage], size: int, atoms: int) -> tuple[Integers, Integers, Reals]:
    """Their centres and types, counted from 0, and their exponents."""
    parts: dict[str, list[Passage]] = {name: [] for name in _LISTS}
    for line in lines:
        text = " ".join(line.text.split())
        if not (name := next((name for name in _LISTS if text.startswith(name)), "")):
            raise line.unexpected(" or ".join(_LISTS))
        text = text.removeprefix(name)
        if name == _LISTS[0]:  # from 100 on, centres fill their three columns
            text = re.sub(r"(?<=\d)(?=(\d{3})+\b)", " ", text)
        parts[name].append(replace(line, text=text))
    for name, listed in parts.items():
        if not listed:
            raise missing(name)
    centres, types, exponents = (
        Passage("\n".join(line.text for line in listed), listed[0].line, name)
        for name, listed in parts.items()
    )
    values = exponents.numbers(size)
    require_positive(values, exponents)
    return centres.wholes(size, 1, atoms) - 1, types.wholes(size, 1, len(POWERS)) - 1, values


def _orbital(heading: str, block: Passage, size: int) -> Reals:
    """Its number, occupation and energy, and then its coefficients."""
    if match := re.fullmatch(r"CANMO\s*(\d+)", heading):  # PySCF's, when it is given no occupations
        return np.append([block.whole(match[1]), 0, np.nan], block.numbers(size))
    if not (match := _ORBITAL.fullmatch(heading)):
        raise Passage(heading, block.line).unexpected("MO, its number, OCC NO and ORB. ENERGY")
    block = replace(block, name=f"MO {match[1]}")
    energy = np.nan if "*" in match[3] else block.number(match[3])
    return np.append([block.whole(match[1]), block.number(match[2]), energy], block.numbers(size))


def _marked_spins(body: Passage, count: int) -> list[Integers] | None:
    """Multiwfn appends them: 1 is up, 2 down and 3 both."""
    for _, rest in body.split(r"\$MOSPIN.*"):
        marks = replace(rest, text=rest.text.partition("$")[0], name="$MOSPIN").wholes(count, 1, 3)
        return [np.flatnonzero(marks != 2), np.flatnonzero(marks == 2)]
    return None


def _first_down_orbital(
    orbitals: Primitives, numbers: Reals, occupations: Reals, energies: Reals
) -> tuple[int, list[str]]:
    """The file does not say. Each spin's orbitals are orthogonal; within what that allows, a break
    in the numbering and a fall in the energy tell. It also gives what is left in doubt."""
    count = len(numbers)
    if occupations.max() > MOST_OF_A_SPIN_ORBITAL or count == 1:
        return count, []
    earlier, later = np.nonzero(abs(np.triu(orbitals.overlaps(), 1)) > WORST_OVERLAP)
    last = later.min(initial=count - 1)
    starts = np.arange(min(earlier.max(initial=0) + 1, last), last + 1)
    steps = np.diff(numbers)
    usual_step = 2 if count > 2 and steps[0] == 2 else 1  # some number up orbitals 1, 3, 5
    goes_back, breaks = (steps <= 0)[starts - 1], (steps != usual_step)[starts - 1]
    falls = (np.diff(energies) < -_ENERGY_DROP)[starts - 1]
    scores = 4 * goes_back + 2 * breaks + falls
    start = int(starts[scores == scores.max()][-1 if len(later) else 0])
    is_split = len(later) > 0 or breaks.any()
    # Gaussian numbers its down orbitals from beyond the basis, so "1, 3" may be either.
    is_in_doubt = (
        numbers.tolist() == [1, 3] if is_split else falls.any() and occupations.sum() > 2.5
    )
    if len(later) or not is_in_doubt:
        return start if is_split else count, []
    doubt = "it does not state its spins, and its orbitals are orthogonal. They are taken to be of "
    if is_split:
        return start, [f"{doubt}opposite spins; if both are up, number them 1 and 2"]
    return count, [
        f"{doubt}one spin, although their energies fall back at orbital {start + 1}. If down "
        f"orbitals start there, give --orbitals 1-{count} --spins {start},{count - start}"
    ]
