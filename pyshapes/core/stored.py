"""The files of results: a header of JSON that names its format, and perhaps arrays beside it."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from pyshapes.core.arrays import Array
from pyshapes.core.files import PathLike, read_text, replacing

ResultKind = Literal["weights", "density", "spectrum", "matrix"]

FIRST_VERSION = 1
REDUCED_VERSION = 2  # release 0.2.0 must refuse reduced weights, not take them for the whole Ψ's
_NEWEST = dict.fromkeys(get_args(ResultKind), FIRST_VERSION) | {"weights": REDUCED_VERSION}


def write_fields(
    path: PathLike,
    kind: ResultKind,
    version: int,
    fields: Mapping[str, Any],
    arrays: Mapping[str, Array] | None,
) -> None:
    """`fields` as JSON; with `arrays`, an archive that holds that JSON as "header"."""
    content = {"format": f"pyshapes-{kind}", "version": version, **fields}
    header = json.dumps(content, default=lambda array: array.tolist())
    with replacing(path) as partial, partial.open("wb") as file:
        if arrays is None:
            file.write(f"{header}\n".encode())
        else:
            contents: dict[str, Any] = {"header": header, **arrays}
            np.savez_compressed(file, **contents)


def read_fields(path: PathLike) -> tuple[str, dict[str, Any]]:
    """The kind of result, and its fields and arrays together."""
    try:
        if zipfile.is_zipfile(path):
            with Path(path).open("rb") as file, np.load(file) as archive:
                arrays = dict(archive)
            fields = json.loads(str(arrays.pop("header"))) | arrays
        else:
            fields = json.loads(read_text(path))
        kind = {f"pyshapes-{kind}": kind for kind in _NEWEST}[fields["format"]]
        version = fields["version"]
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise not_a_result(path) from None
    if version not in (FIRST_VERSION, _NEWEST[kind]):
        raise ValueError(
            f"{path} has format version {version}; this release reads up to version {_NEWEST[kind]}"
        )
    return kind, fields


def not_a_result(path: PathLike) -> ValueError:
    return ValueError(
        f"{path} is not a whole result of pyshapes, as `save` and --output write them"
    )


@contextmanager
def reporting_damage(path: PathLike) -> Iterator[None]:
    """For the code that makes a result of the fields."""
    try:
        yield
    except KeyError as error:
        raise ValueError(f"{path} is damaged: it lacks {error}") from None
    except (ValueError, TypeError, IndexError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None
