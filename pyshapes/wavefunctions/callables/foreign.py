"""Arrays of other libraries, such as JAX and PyTorch, which are never imported here first."""

import importlib
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

# The search calls Ψ where it may overflow, and the kernels broadcast and mark gaps with NaN.
_LENIENT_JAX = {
    "debug_nans": False,
    "debug_infs": False,
    "numpy_rank_promotion": "allow",
    "numpy_dtype_promotion": "standard",
}


def is_foreign(returned: Any) -> bool:
    """Also true of a NumPy view of such an array, as `np.asarray` and `Tensor.numpy` make."""
    if isinstance(returned, tuple | list):
        return len(returned) == 2 and any(map(is_foreign, returned))
    while isinstance(returned, np.ndarray):
        returned = returned.base
    if isinstance(returned, memoryview):
        returned = returned.obj
    return hasattr(returned, "__dlpack__") and not isinstance(returned, np.ndarray)


def on_host(data: Any) -> Any:
    """What NumPy can read: off the device, without a gradient, and in a type that it knows."""
    if isinstance(data, np.ndarray) and data.dtype.kind != "V":
        return data
    if hasattr(data, "detach"):
        tensor = data.detach().cpu().resolve_conj().resolve_neg()
        return (tensor.double() if tensor.is_floating_point() else tensor).numpy()
    if getattr(getattr(data, "dtype", None), "name", None) == "bfloat16":
        return np.asarray(data).astype(float)
    return data


def double_precision_defaults() -> frozenset[str]:
    """The libraries that this process has told to use doubles, as a worker must be told too."""
    jax, torch = sys.modules.get("jax"), sys.modules.get("torch")
    chosen = {
        "jax": jax is not None and jax.config.jax_enable_x64,
        "torch": torch is not None and torch.get_default_dtype() == torch.float64,
    }
    return frozenset(name for name, is_double in chosen.items() if is_double)


def adopt_defaults(doubles: frozenset[str]) -> None:
    if "jax" in doubles:
        if "jax" in sys.modules:
            sys.modules["jax"].config.update("jax_enable_x64", True)
        else:
            os.environ["JAX_ENABLE_X64"] = "1"
    if "torch" in doubles:
        torch = importlib.import_module("torch")
        torch.set_default_dtype(torch.float64)


@contextmanager
def jax_settings(doubles: frozenset[str] = frozenset()) -> Iterator[None]:
    """Without the strict checks that a user may have set; and in doubles if `doubles` says so,
    since a `with` block that asks for them does not reach other threads."""
    jax = sys.modules.get("jax")
    config = getattr(jax, "config", None)
    if not config:
        yield
        return
    settings = dict(_LENIENT_JAX)
    if "jax" in doubles:
        settings["enable_x64"] = True
    with ExitStack() as stack:
        for name, value in settings.items():
            if getattr(config, f"jax_{name}") != value:
                home = jax if hasattr(jax, name) else importlib.import_module("jax.experimental")
                stack.enter_context(getattr(home, name)(value))
        yield
