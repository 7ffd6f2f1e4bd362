"""Sends a wave function to other processes, which unpack it once and check that it is the same."""

import pickle
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache
from io import BytesIO
from typing import Any

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.wavefunctions.callables import foreign, scripts
from pyshapes.wavefunctions.callables.caller import Caller

_WAY_OUT = (
    "Use one worker, or executor=ThreadPoolExecutor(), or build the function in a script and pass "
    '"script.py:name", which each process can run for itself.'
)


@dataclass(frozen=True)
class Witness:
    """log|Ψ| at a few configurations, by which a copy can be told from the original."""

    r: Reals
    logs: Reals
    tolerance: float

    def fits(self, caller: Caller) -> bool:
        with np.errstate(all="ignore"):
            values, scale = caller(self.r.copy())
            return bool(np.median(abs(np.log(abs(values)) + scale - self.logs)) <= self.tolerance)


@dataclass(frozen=True, eq=False)
class Parcel:
    """A pickled wave function, with what a worker needs to restore and check it."""

    token: str
    pickles: tuple[bytes, ...]  # to be tried in turn
    doubles: frozenset[str]
    witness: Witness | None

    @classmethod
    def of(cls, psi: Any, witness: Witness | None) -> "Parcel":
        """A script's function goes as a copy if it can, since running the script may take long."""
        pickles, failure = [], None
        for dump in (_as_copy, _through_scripts) if scripts.modules() else (_as_copy,):
            try:
                pickles.append(dump(psi))
            except Exception as error:
                failure = failure or error
        if not pickles:
            raise WaveFunctionError(
                f"the wave function cannot be sent to other processes ({failure}). {_WAY_OUT}"
            ) from failure
        return cls(uuid.uuid4().hex, tuple(pickles), foreign.double_precision_defaults(), witness)

    def __hash__(self) -> int:
        return hash(self.token)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parcel) and other.token == self.token


@lru_cache(4)  # so that what Ψ compiles or caches outlives a task
def unpacked(parcel: Parcel) -> Caller:
    """A failure waits for the first call, since one while unpickling would end the worker."""
    fault = ""
    foreign.adopt_defaults(parcel.doubles)
    for data in parcel.pickles:
        try:
            caller = Caller(pickle.loads(data))
            if parcel.witness is None or parcel.witness.fits(caller):
                return caller
            fault = (
                "has other values in a worker process, which imports modules afresh and so misses "
                "changes to their variables"
            )
        except Exception as error:
            fault = fault or f"fails in a worker process ({type(error).__name__}: {error})"
    return Caller(_Broken(f"the wave function {fault}. {_WAY_OUT}"))


@dataclass(frozen=True)
class _Broken:
    """Stands in for a function that could not be unpacked."""

    message: str

    def __call__(self, r: Reals) -> Any:
        raise WaveFunctionError(self.message)


def _as_copy(psi: Any) -> bytes:
    import cloudpickle

    with _scripts_by_value(cloudpickle):
        return bytes(cloudpickle.dumps(psi))


@contextmanager
def _scripts_by_value(cloudpickle: Any) -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in scripts.modules() if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            with suppress(ValueError):  # another thread was quicker
                cloudpickle.unregister_pickle_by_value(module)


def _through_scripts(psi: Any) -> bytes:
    import cloudpickle

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, item: Any) -> Any:
            if origin := scripts.origin(item):
                return scripts.load_function, origin
            return super().reducer_override(item)

    file = BytesIO()
    Pickler(file).dump(psi)
    return file.getvalue()
