"""The compiled extension, and the choice of instruction set."""

from __future__ import annotations

import json
import os
from functools import cache
from typing import Any

try:
    from pyshapes._native import ffi, lib
except ModuleNotFoundError as error:
    if error.name != "pyshapes._native":
        raise
    raise ImportError(
        "pyshapes' C extension is not built. In a checkout, run `python -m generator build`; "
        "to use an installed copy, start Python outside the checkout."
    ) from None

__all__ = ["ffi", "lib"]

VERSION: str = ffi.string(lib.pyshapes_version()).decode()


def instruction_set() -> str:
    """The instruction set that the kernels use.

    Returns
    -------
    str
        "avx512", "avx2", "baseline" or "plain". By default it is the fastest that the processor
        has.

    Examples
    --------
    >>> import pyshapes
    >>> pyshapes.instruction_set() in pyshapes.instruction_sets()
    True
    """
    return str(ffi.string(lib.pyshapes_instruction_set()).decode())


def instruction_sets() -> list[str]:
    """The instruction sets that the kernels can use on this processor.

    Returns
    -------
    list of str
        Their names, fastest first.

    Examples
    --------
    >>> import pyshapes
    >>> pyshapes.instruction_sets()[-1]
    'plain'
    """
    names = ("avx512", "avx2", "baseline", "plain")
    return [name for name in names if lib.pyshapes_has_instruction_set(name.encode())]


def set_instruction_set(name: str) -> None:
    """Make the kernels use another instruction set, in the whole process.

    Results differ between instruction sets in their last bits. The environment variable
    `PYSHAPES_ISA` makes the same choice at import.

    Parameters
    ----------
    name : str
        One of `instruction_sets()`.

    Raises
    ------
    ValueError
        If the name is unknown, or the processor lacks that instruction set.

    Examples
    --------
    >>> import pyshapes
    >>> before = pyshapes.instruction_set()
    >>> pyshapes.set_instruction_set("plain")
    >>> pyshapes.instruction_set()
    'plain'
    >>> pyshapes.set_instruction_set(before)
    """
    if lib.pyshapes_set_instruction_set(str(name).encode()):
        raise ValueError(
            f"instruction set {name!r} is not available; this processor has "
            + ", ".join(instruction_sets())
        )


@cache
def definitions() -> dict[str, Any]:
    """The exact numbers that define the shapes, by the name of the system."""
    return dict(json.loads(ffi.string(lib.pyshapes_definitions())))


if os.environ.get("PYSHAPES_ISA"):
    try:
        set_instruction_set(os.environ["PYSHAPES_ISA"])
    except ValueError as error:
        raise ImportError(f"PYSHAPES_ISA: {error}") from None
