"""Files that users may take for orbital files, each with the way to one that can be read."""

import re
from pathlib import Path
from typing import NamedTuple

from pyshapes.formats import hdf5

HEAD = 2**16  # characters, within which a program names itself
_GBW = (40).to_bytes(8, "little")  # where its first section begins

_FROM_ORCA = "run `orca_2mkl NAME -molden` on NAME.gbw, and give NAME.molden.input"
_FROM_GAUSSIAN = "run `formchk NAME.chk NAME.fchk`, and give NAME.fchk"
_FROM_GAMESS = "run with AIMPAC=.TRUE. in $CONTRL, and give the .dat file, which then holds a WFN"
_FROM_TURBOMOLE = "run `tm2molden` in its directory, and give the Molden file that this writes"
_FROM_ITS_SOURCE = "give a Molden, FCHK or other orbital file of the program that made its orbitals"


class _Kind(NamedTuple):
    name: str
    signature: str  # a pattern for some line near the start
    advice: str


_TEXTS = (
    _Kind("a result of pyshapes", r'^\{"format": "pyshapes-', "pyshapes.load_result reads it"),
    _Kind("the output of ORCA", r"\* O   R   C   A \*", _FROM_ORCA),
    _Kind("the output of Gaussian", r"^ Entering Gaussian System", _FROM_GAUSSIAN),
    _Kind("a file of GAMESS", r"GAMESS VERSION|^ +\$(DATA|VEC)\b", _FROM_GAMESS),
    _Kind("a file of Turbomole", r"^\$(scfmo|uhfmo_\w+|symmetry|coord)\b", _FROM_TURBOMOLE),
    _Kind(
        "a file of NBO",
        r"^ *\$GENNBO\b|Basis set information needed for plotting|s in the AO basis:",
        _FROM_ITS_SOURCE,
    ),
    _Kind("a file of QMCPACK", r"<(simulation|qmcsystem)\b", _FROM_ITS_SOURCE),
)


def named(path: Path, content: bytes) -> str:
    """What a file that no reader knows is, and what to do; or nothing."""
    suffix = path.suffix.lower()
    if suffix == ".gbw" or content.startswith(_GBW):
        return _in_words("a .gbw file of ORCA", _FROM_ORCA)
    if suffix == ".chk" and b"\0" in content[:HEAD]:
        return _in_words("binary, as a checkpoint of Gaussian is", _FROM_GAUSSIAN)
    if suffix in (".cube", ".cub"):
        return _in_words("a cube file, of values on a grid", _FROM_ITS_SOURCE)
    head = content[:HEAD].decode("latin-1")
    for kind in _TEXTS:
        if re.search(kind.signature, head, re.MULTILINE | re.IGNORECASE):
            return _in_words(kind.name, kind.advice)
    return ""


def named_hdf5(path: Path) -> str:
    """The same for an HDF5 file."""
    with hdf5.opened(path) as file:
        is_qmcpack = "application" in file and "atoms" in file
    return _in_words("an HDF5 file for QMCPACK", _FROM_ITS_SOURCE) if is_qmcpack else ""


def named_directory(path: Path) -> str:
    """The same for a directory."""
    is_turbomole = (path / "control").is_file()
    return _in_words("a directory of Turbomole", _FROM_TURBOMOLE) if is_turbomole else ""


def _in_words(name: str, advice: str) -> str:
    return f"it is {name}, from which no wave function can be read; {advice}"
