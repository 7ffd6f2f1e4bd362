"""Arrays of other libraries, such as JAX and PyTorch, which are never imported here first."""

import importlib
import os
import sys
from typing import Any

import numpy as np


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


def double_precision_defaults() -> set[str]:
    """The libraries that this process has told to use doubles, as a worker must be told too."""
    jax, torch = sys.modules.get("jax"), sys.modules.get("torch")
    chosen = {
        "jax": jax is not None and jax.config.jax_enable_x64,
        "torch": torch is not None and torch.get_default_dtype() == torch.float64,
    }
    return {name for name, is_double in chosen.items() if is_double}


def adopt_defaults(doubles: set[str]) -> None:
    if "jax" in doubles:
        if "jax" in sys.modules:
            sys.modules["jax"].config.update("jax_enable_x64", True)
        else:
            os.environ["JAX_ENABLE_X64"] = "1"
    if "torch" in doubles:
        torch = importlib.import_module("torch")
        torch.set_default_dtype(torch.float64)
