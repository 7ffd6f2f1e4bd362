"""The `pyshapes` command."""

import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pyshapes.cli.arguments import parse
from pyshapes.wavefunctions.scripts import failure_in_script

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # labels hold Greek letters
    args = parse(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            args.run(args)
    except KeyboardInterrupt as interrupt:
        _say(f"interrupted{''.join(f'; {advice}' for advice in interrupt.args)}")
        return 130
    except Exception as error:
        if args.traceback:
            raise
        _say(f"error: {_describe(error, getattr(args, 'source', ''))}")
        return 1
    return 0


def _describe(error: Exception, source: str) -> str:
    if in_script := failure_in_script(error, Path(source.rpartition(":")[0])):
        return in_script
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ValueError | OSError | ImportError | TypeError):
        return str(error)
    return f"{type(error).__name__}: {error} (--traceback shows where)"


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say(f"warning: {message}")


def _say(text: str) -> None:
    print("pyshapes:", " ".join(text.split()), file=sys.stderr)
