"""What the commands print."""

import json
import math
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from pyshapes.wavefunctions.callables.scripts import failure_in_script
from pyshapes.weights.result import BlockWeights, fields_of

_JSON_VERSION = 1


def report(args: Namespace, text: object, **fields: Any) -> None:
    """The text, or with --json the fields."""
    if args.json:
        text = json.dumps(
            {"version": _JSON_VERSION, **fields}, default=lambda array: array.tolist()
        )
    try:
        print(text, flush=True)
    except BrokenPipeError:
        # A reader such as `head` has had enough, but there may still be files to save.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def weights_fields(result: BlockWeights) -> dict[str, Any]:
    return fields_of(result) | {
        "meanings": result.meanings,
        "provenance": asdict(result.provenance),
    }


def say(text: str) -> None:
    """In one line, on standard error."""
    print("pyshapes:", " ".join(text.split()), file=sys.stderr)


@contextmanager
def showing_warnings(subject: str = "") -> Iterator[None]:
    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        say(f"warning: {about(subject, str(message))}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def about(subject: str, text: str) -> str:
    """The text, which is to open with its subject."""
    return text if text.startswith(subject) else f"{subject}: {text}"


def error_in_words(error: Exception, source: str) -> str:
    if in_script := failure_in_script(error, Path(source.rpartition(":")[0])):
        return in_script
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | OSError | ImportError | TypeError):
        return str(error)
    return f"{type(error).__name__}: {error} (--traceback shows where)"


def known(value: float) -> float | None:
    """JSON has no NaN."""
    return None if math.isnan(value) else float(value)


def fixed(value: float | None) -> str:
    return "-" if value is None else f"{round(value, 6) + 0.0:.6f}"
