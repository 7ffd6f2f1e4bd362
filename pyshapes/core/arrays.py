"""The types of array that every folder uses, and how a user's data becomes one."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]  # of float64 or complex128
Reals = NDArray[np.float64]
Integers = NDArray[np.intp]

REAL = np.dtype(np.float64)
COMPLEX = np.dtype(np.complex128)
TINY = 1e-300  # keeps a divisor, or the argument of a logarithm, off zero
LARGEST_LOG = 700  # of a double, with room for sums


def numbers(data: ArrayLike, name: str) -> Array:
    """Real or complex doubles. `name` is what an error calls the data."""
    if type(data) is np.ndarray and data.dtype is REAL:
        return data
    if getattr(getattr(data, "mask", None), "any", bool)():
        raise ValueError(f"{name} has masked entries; fill or remove them")
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if array.dtype.kind == "O":
        try:
            array = np.array([complex(item + 0) for item in array.flat]).reshape(array.shape)
            return array if array.imag.any() else array.real
        except TypeError:
            pass
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {array.dtype.name}")
    return array.astype(COMPLEX if array.dtype.kind == "c" else REAL, copy=False)


def reals(data: ArrayLike, name: str) -> Reals:
    array = numbers(data, name)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real")
    return array


def slices(length: int, step: int) -> list[slice]:
    """Consecutive pieces of `step` entries, and at least one, that cover `length`."""
    return [slice(start, start + max(step, 1)) for start in range(0, length, max(step, 1))]


def evenly_spaced(length: int, count: int) -> Integers:
    """`count` indices, from the first of `length` entries to the last."""
    return np.linspace(0, length - 1, count).astype(np.intp)


def median(values: Reals) -> Any:
    """Along the last axis, as `np.median`, which takes ten times as long over a few numbers."""
    ordered, count = np.sort(values), values.shape[-1]
    middle = (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
    return np.where(np.isnan(ordered[..., -1]), np.nan, middle)
