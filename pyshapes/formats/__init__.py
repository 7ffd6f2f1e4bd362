"""Files that hold a wave function, told apart by their content. `tables/` reads lists of points.

A format is a module with a `NAME`, and one line in a table below. That of a text has `SIGNATURE`,
a pattern for the start of some line, and `read(text, origin)`, which gets the text in capitals.
Any other has `recognises(path)` and `read(path, origin)`. Both give a `Calculation`.
"""

import gzip
import io
import re
import tempfile
import zlib
from pathlib import Path
from typing import Any, cast

import numpy as np

from pyshapes.core.errors import WaveFunctionError, naming
from pyshapes.core.files import PathLike, decode
from pyshapes.ecg import GaussianExpansion
from pyshapes.ecg.text_format import is_expansion
from pyshapes.formats import (
    casino,
    fchk,
    foreign,
    hdf5,
    mkl,
    molcas,
    molden,
    mwfn,
    orca_json,
    pyscf_checkpoints,
    spectra,
    trexio_files,
    wfn,
    wfx,
)
from pyshapes.orbitals.calculation import Calculation
from pyshapes.wavefunctions.roots import Roots

TEXT_FORMATS: tuple[Any, ...] = (molden, fchk, wfn, wfx, mwfn, mkl, casino, orca_json)
BINARY_FORMATS: tuple[Any, ...] = (trexio_files, molcas, pyscf_checkpoints)

MOST_BYTES = 2**30  # of a text, once unpacked; parsing takes several times that
_GZIP = b"\x1f\x8b"


def read(name: PathLike) -> Calculation | GaussianExpansion | Roots:
    """What a file holds, also if it is compressed. Every refusal starts with its name."""
    if spectra.is_archive(name):
        return spectra.read(name)
    with naming(name):
        calculation = _read_orbitals(Path(name))
        if calculation:
            return calculation
    return GaussianExpansion.load(name)


def _read_orbitals(path: Path) -> Calculation | None:
    """None for a Gaussian expansion."""
    is_stored = path.is_file() or path.is_dir()  # a pipe can be read only once
    if is_stored and (calculation := _read_binary(path, path.name)):
        return calculation
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if content.startswith(_GZIP):
        content = _unpacked(content)
    if not content:
        raise WaveFunctionError("it is empty")
    if len(content) > MOST_BYTES:
        raise WaveFunctionError(f"it holds more than the limit of {MOST_BYTES:,} bytes")
    if content.startswith(hdf5.SIGNATURE):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "unpacked").write_bytes(content)
            return _read_binary(Path(folder, "unpacked"), path.name)
    # Each form of the text replaces the one before, since it may be a gigabyte long.
    text, head = decode(content), content[: foreign.HEAD]
    del content
    text = text.upper()
    text = text.replace("\N{MINUS SIGN}", "-")
    calculation = _read_text(text, path.name)
    if calculation or is_expansion(text):
        return calculation
    *names, last = (module.NAME for module in (*TEXT_FORMATS, *BINARY_FORMATS))
    raise WaveFunctionError(
        foreign.named(path, head)
        or f"it is not a {', '.join(names)} or {last} file, nor a Gaussian expansion"
    )


def _format_of(text: str) -> Any:
    """The signature that comes first decides, or None. A title on the first line may hold any."""
    patterns = (f"(?P<format{n}>{module.SIGNATURE})" for n, module in enumerate(TEXT_FORMATS))
    for module, lines_before in ((fchk, 2), (wfn, 1)):
        if re.match(rf"(?:.*\n){{{lines_before}}}[ \t]*{module.SIGNATURE}", text):
            return module
    match = re.search(f"^[ \t]*(?:{'|'.join(patterns)})", text, re.MULTILINE)
    if not match:
        return None
    return next(module for n, module in enumerate(TEXT_FORMATS) if match[f"format{n}"])


def _read_text(text: str, origin: str) -> Calculation | None:
    """From a text in capitals; None if it is in no orbital format."""
    module = _format_of(text)
    if module is None:
        return None
    # Damaged numbers may overflow on the way to the test of orthonormality, which they fail.
    try:
        with np.errstate(all="ignore"):
            return cast(Calculation, module.read(text, origin))
    except WaveFunctionError as error:
        last_line = text.count("\n") + 1
        if re.match(rf"line {last_line}\b", str(error)) and "cut short" not in str(error):
            raise WaveFunctionError(f"{error}; the file ends there, and may be cut short") from None
        raise


def _read_binary(path: Path, origin: str) -> Calculation | None:
    """None for a file that may be a text."""
    for module in BINARY_FORMATS:
        if module.recognises(path):
            return cast(Calculation, module.read(path, origin))
    if path.is_dir():
        raise WaveFunctionError(
            foreign.named_directory(path)
            or "it is a directory, and not one of TREXIO's text format"
        )
    if not hdf5.is_hdf5(path):
        return None
    raise WaveFunctionError(
        foreign.named_hdf5(path) or "it is an HDF5 file, but not one of TREXIO, OpenMolcas or PySCF"
    )


def _unpacked(content: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(content)) as file:
            return file.read(MOST_BYTES + 1)
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise WaveFunctionError("its gzip compression is cut short or damaged") from None
