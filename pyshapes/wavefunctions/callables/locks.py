"""Threads take turns in a user's function, which may keep state between its statements.

Copies would not do: they share the globals of their module, and those of any compiled code.
"""

import os
import threading
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from types import CodeType
from typing import Any

from pyshapes.wavefunctions.callables.adapters import LogWaveFunction, OneAtATime
from pyshapes.wavefunctions.callables.user_function import layers

_locks: dict[object, AbstractContextManager[Any]] = {}
if hasattr(os, "register_at_fork"):  # a child lacks the thread that may hold one
    os.register_at_fork(after_in_child=_locks.clear)


def lock_for(function: object) -> AbstractContextManager[Any]:
    """One lock serves all objects of the same code, however they came to this process."""
    nested = layers(function)
    for layer in nested:
        if getattr(layer, "thread_safe", False) is True:
            return nullcontext()
        if not isinstance(layer, OneAtATime | LogWaveFunction | partial):  # which keep no state
            break
    innermost = nested[-1]
    code = getattr(innermost, "__code__", None)
    key: object = type(innermost).__name__
    if isinstance(code, CodeType):
        key = code.co_name, code.co_firstlineno
    return _locks.setdefault(key, threading.RLock())
