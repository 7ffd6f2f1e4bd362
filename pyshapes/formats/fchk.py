"""Formatted checkpoint files of Gaussian and Q-Chem, which IOData reads."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from pyshapes.core.errors import require
from pyshapes.formats.assembly import (
    assembled,
    fitted_to_shell_types,
    is_correlated,
    require_positive,
)
from pyshapes.formats.dialects import Listed
from pyshapes.formats.passages import Passage, missing
from pyshapes.formats.shells import LETTERS, Shell
from pyshapes.orbitals.atoms import SYMBOLS
from pyshapes.orbitals.calculation import Calculation

NAME, SIGNATURE = "FCHK", r"NUMBER OF (ATOMS|ELECTRONS)\s+I\s"

_HEADING = r"([A-Z].*?)[ \t]+([IRCLH])[ \t]+(?:N=[ \t]*\d+|(?=[-+.\dTF]\S*[ \t]*\n))"
_COUNTS = "Number of alpha electrons", "Number of beta electrons", "Number of basis functions"
_OF_SHELLS = "Shell types", "Number of primitives per shell", "Shell to atom map"
_OF_PRIMITIVES = (
    "Primitive exponents",
    "Contraction coefficients",
    "P(S=P) Contraction coefficients",
)
_SIGNS_OF_CORRELATION = {
    "CLUSTER ENERGY": "coupled-cluster",
    "TOTAL CC DENSITY": "coupled-cluster",
    "TOTAL CI DENSITY": "CI",
    "TOTAL MP3 DENSITY": "MP3",
    "TOTAL MP2 DENSITY": "MP2",
    "MP2 ENERGY": "MP2",
}


class _Fields(dict[str, Passage]):
    """By their labels in capitals, and looked up in any case."""

    def __missing__(self, label: str) -> Passage:
        if label.upper() not in self:
            raise missing(f'"{label}"')
        return replace(self[label.upper()], name=f'"{label}"')


def read(text: str, origin: str) -> Calculation:
    fields = _Fields()
    for heading, body in Passage(text + "\n").split(_HEADING):
        fields.setdefault(" ".join(heading[1].split()), body)
    data = _parsed(fields)
    shells, types = [], []
    for shell in data["obasis"].shells:
        for degree, kind, weights in zip(shell.angmoms, shell.kinds, shell.coeffs.T, strict=True):
            shells.append(Shell(int(shell.icenter), int(degree), shell.exponents, weights))
            types.append(-degree if kind == "p" else degree)
    fit = fitted_to_shell_types(shells, types, data["atcoords"], _by_spin(data["mo"]))
    up, down = (int(fields[label].numbers()[0]) for label in _COUNTS[:2])
    method, beyond = _method(text, fields)
    result = assembled(origin, NAME, data["atnums"], data["atcorenums"], fit)
    return replace(result, spins=(up, down), method=method, beyond=beyond)


def _by_spin(mo: Any) -> list[Listed]:
    if mo.kind == "restricted":
        return [Listed(mo.coeffs, mo.occs, mo.energies)]
    return [Listed(mo.coeffsa, mo.occsa, mo.energiesa), Listed(mo.coeffsb, mo.occsb, mo.energiesb)]


def _method(text: str, fields: _Fields) -> tuple[str, str]:
    """That of the orbitals, and a correlated one. The file has no occupations to betray that."""
    first = min(field.line for field in fields.values())
    header = [line.split() for line in text.split("\n", first)[: first - 1] if line.strip()]
    # The line after the title has the kind of job, the method (TD may follow it) and the basis.
    words = header[-1][1:] if header and first > 2 else []
    name = "".join(words[:1])
    if any(re.search(r"TDA?\b", word) for word in words[:2]):
        return "ground-state " + re.sub(r"TDA?\b-?|-?FC\b", "", name), ""
    if is_correlated(name):
        return "", name
    signs = [method for label, method in _SIGNS_OF_CORRELATION.items() if label in fields]
    return name * (len(name) > 2), "".join(signs[:1])


def _parsed(fields: _Fields) -> Any:
    utils, fchk = (require(f"iodata.{name}", "files") for name in ("utils", "formats.fchk"))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orbitals")
        path.write_text(_needed_text(fields), encoding="ascii")
        with utils.LineIterator(str(path)) as lines:
            return fchk.load_one(lines)


def _needed_text(fields: _Fields) -> str:
    """Only what the orbitals need, so that a fault elsewhere does no harm; in IOData's spelling."""
    lengths = _lengths(fields)
    lines = ["title", "job method basis"]
    lines += [f"{label:43}I {fields[label].numbers(1)[0]:.0f}" for label in _COUNTS]
    for label, length in lengths.items():
        is_whole = label in (*_OF_SHELLS, "Atomic numbers")
        lines.append(f"{label:43}{'I' if is_whole else 'R'} N= {length}")
        lines += map(str, fields[label].numbers(length).astype(int if is_whole else float).tolist())
    return "\n".join(lines) + "\n"


def _lengths(fields: _Fields) -> dict[str, int]:
    """What the fields require of one another. IOData would not say which of them is wrong."""
    highest = len(LETTERS) - 1
    atoms = len(fields["Atomic numbers"].wholes(None, 0, len(SYMBOLS) - 1))
    types = fields["Shell types"].wholes(None, -highest, highest)
    fields["Shell to atom map"].wholes(len(types), 1, atoms)
    primitives = fields["Number of primitives per shell"].wholes(len(types), 1, 1000).sum()
    require_positive(fields["Primitive exponents"].numbers(), fields["Primitive exponents"])
    lengths = {
        "Atomic numbers": atoms,
        "Nuclear charges": atoms,
        "Current cartesian coordinates": 3 * atoms,
        **dict.fromkeys(_OF_SHELLS, len(types)),
        **dict.fromkeys(_OF_PRIMITIVES[: 3 if -1 in types else 2], primitives),
    }
    size = fields["Number of basis functions"].wholes(1, 1, 10**6)[0]
    has_beta = any(label.startswith(("BETA ORBITAL", "BETA MO")) for label in fields)
    for spin in ("Alpha", "Beta") if has_beta else ("Alpha",):
        count = len(fields[f"{spin} Orbital Energies"].numbers())
        lengths |= {f"{spin} Orbital Energies": count, f"{spin} MO coefficients": count * size}
    up = fields["Number of alpha electrons"].wholes(1, 1, lengths["Alpha Orbital Energies"])[0]
    fields["Number of beta electrons"].wholes(1, 0, up)
    return lengths
