"""A wave function defined in a user's script."""

import importlib.util
import sys
import traceback
from contextlib import redirect_stdout
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any

from pyshapes.core.errors import WaveFunctionError

_modules: dict[Path, ModuleType] = {}
_loaded: dict[tuple[Path, str], Any] = {}


def script_and_name(text: str) -> tuple[Path, str] | None:
    """The arguments of `load_function`, if the text is "script.py:name"."""
    script, _, name = text.rpartition(":")
    return (Path(script), name) if script.lower().endswith(".py") else None


def load_function(script: Path, name: str) -> Any:
    if not script.is_file():
        raise FileNotFoundError(2, "No such file", str(script))
    module = _run(script.resolve(), script.stat().st_mtime_ns)
    if not hasattr(module, name):
        homes = {key: getattr(value, "__module__", None) for key, value in vars(module).items()}
        defined = [key for key, home in homes.items() if home == module.__name__]
        raise WaveFunctionError(
            f"{script} defines no {name!r}; it has {', '.join(defined) or 'no functions'}"
        )
    _loaded[script.resolve(), name] = function = getattr(module, name)
    return function


def modules() -> list[ModuleType]:
    """Of the scripts that have run."""
    return [module for module in _modules.values() if sys.modules.get(module.__name__) is module]


def origin(item: Any) -> tuple[Path, str] | None:
    """The arguments with which `load_function` gave this very object."""
    return next((key for key, function in _loaded.items() if function is item), None)


def failure_in_script(error: BaseException, script: Path) -> str | None:
    """One line that places the error in the script, if it passed through there."""
    if (line := _line_in(script, error)) is not None:
        return f"{script}, line {line}: {type(error).__name__}: {error}"
    if error.__cause__ and (line := _line_in(script, error.__cause__)) is not None:
        place = f"{script}, line {line}: "
        return place + str(error).removeprefix(place)
    return None


def _line_in(script: Path, error: BaseException) -> int | None:
    frames = traceback.extract_tb(error.__traceback__)
    return next((f.lineno for f in reversed(frames) if Path(f.filename) == script.resolve()), None)


def _is_free(name: str, script: Path) -> bool:
    """A script called scipy.py must not hide SciPy, whether or not that has been imported."""
    if not name.isidentifier() or name in sys.modules:
        return False
    spec = importlib.util.find_spec(name)
    return spec is None or (spec.origin is not None and Path(spec.origin).resolve() == script)


@cache
def _run(script: Path, _modified: int) -> ModuleType:
    """Under the script's own name where that is free, so that its neighbours can import it."""
    name = script.stem
    if name in sys.stdlib_module_names or not _is_free(name, script):
        name = f"_pyshapes_script_{len(sys.modules)}"
    specification = importlib.util.spec_from_file_location(name, script)
    assert specification and specification.loader
    sys.modules[name] = module = importlib.util.module_from_spec(specification)
    if str(script.parent) not in sys.path:
        sys.path.append(str(script.parent))
    try:
        with redirect_stdout(sys.stderr):
            specification.loader.exec_module(module)
    except Exception as error:
        del sys.modules[name]
        raise WaveFunctionError(failure_in_script(error, script) or f"{script}: {error}") from error
    _modules[script] = module
    return module
