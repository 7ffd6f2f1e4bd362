"""Saves and restores an optimisation between two of its legs."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from pyshapes.core.files import replacing
from pyshapes.ecg.descent import Descent
from pyshapes.ecg.ground_state import GroundState
from pyshapes.ecg.terms import Terms

_FORMAT = "pyshapes-ecg-checkpoint"
_VERSION = 1


def save(path: Path, settings: dict[str, Any], legs_done: int, descent: Descent) -> None:
    """Atomically, all that a resumed run needs to end as an unbroken one would."""
    state = descent.state
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "settings": settings,
        "legs_done": legs_done,
        "energy": state.energy,
    }
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(
            file,
            header=json.dumps(header),
            origins=state.terms.origins,
            variables=state.terms.variables,
            inverse_hessian=descent.inverse_hessian,
        )


def load(path: Path, settings: dict[str, Any]) -> tuple[int, Descent]:
    """The number of legs done, and where they led."""
    advice = "name another checkpoint, or remove it to start afresh"
    try:
        with path.open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
        header = json.loads(str(arrays["header"]))
        if header["format"] != _FORMAT:
            raise KeyError
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise ValueError(f"{path} is not a whole checkpoint of pyshapes; {advice}") from None
    if header["version"] != _VERSION:
        raise ValueError(
            f"{path} has format version {header['version']}; this release reads version {_VERSION}"
        )
    for name, value in header["settings"].items():
        if value != settings[name]:
            raise ValueError(
                f"{path} is from a run with {name} = {value}, not {settings[name]}; {advice}"
            )
    terms = Terms(arrays["origins"], arrays["variables"])
    state = GroundState(terms, settings["charge"], header["energy"])
    return header["legs_done"], Descent(state, arrays["inverse_hessian"])
