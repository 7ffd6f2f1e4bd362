"""Checks the arrays that kernels take, and reads the system from their shapes."""

from math import factorial, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Reals, numbers, reals
from pyshapes.kernels.systems import (
    MOST_PARTICLES,
    Spins,
    System,
    checked_system,
    system_with_kernels,
)

_BY_SHAPE_COUNT = {
    factorial(n) ** (d - 1): (n, d) for n in range(MOST_PARTICLES, 1, -1) for d in (1, 2, 3)
}


def positions(r: ArrayLike, spins: Spins = None) -> tuple[Reals, System]:
    array = reals(r, "r")
    shape = array.shape
    if len(shape) < 2 or not 1 <= shape[-1] <= 3:
        raise ValueError(
            f"r must have shape (..., particles, axes); got {shape}. {advice_on_flat_rows(shape)}"
        )
    if spins is not None:
        return array, system_with_kernels(shape[-2], shape[-1], spins)
    try:
        return array, checked_system(shape[-2], shape[-1])
    except ValueError as error:
        raise ValueError(f"r has shape {shape}, read as (..., particles, axes): {error}") from None


def positions_of(r: ArrayLike, particles: int, dimensions: int) -> Reals:
    """For a function that belongs to one system."""
    array = reals(r, "r")
    if array.shape[-2:] != (particles, dimensions):
        raise ValueError(f"r must have shape (..., {particles}, {dimensions}); got {array.shape}")
    return array


def advice_on_flat_rows(shape: tuple[int, ...], name: str = "r", steps: str = "-1") -> str:
    """`steps` is what the advised shapes start with."""
    if not shape or shape[-1] % 3 or shape[-1] < 6:
        return "There are at most 3 axes, so three particles in 3D are (..., 3, 3)."
    n = shape[-1] // 3
    return (
        f"If a row is ordered by particle (x1 y1 z1 x2 …), pass {name}.reshape({steps}, {n}, 3); "
        f"if by axis (x1 x2 … y1 …), as in the paper, pass {name}.reshape({steps}, 3, {n})"
        ".swapaxes(-1, -2)."
    )


def on_orbit(data: ArrayLike, name: str, system: System) -> Array:
    """An array with one entry for each shape, or each point of the orbit."""
    array = numbers(data, name)
    if not array.ndim or array.shape[-1] != system.shape_count:
        raise ValueError(
            f"{name} must have shape (..., {system.shape_count}) for {system.particles} particles "
            f"in {system.dimensions}D; got {array.shape}"
        )
    return array


def orbit_values(values: ArrayLike, spins: Spins = None) -> tuple[Array, System]:
    """Without positions, the length of the orbit tells the system."""
    array = numbers(values, "values")
    if spins is None:
        by_length = _BY_SHAPE_COUNT
    else:
        order = prod(factorial(min(max(n, 0), 20)) for n in spins)
        by_length = {order ** (d - 1): (sum(spins), d) for d in (1, 2, 3)}
    if not array.ndim or array.shape[-1] not in by_length:
        sizes = ", ".join(map(str, sorted(by_length)))
        hint = "; it is (..., 36) for three particles in 3D" if spins is None else ""
        raise ValueError(
            f"values must have shape (..., n) with n one of {sizes}{hint}; got {array.shape}"
        )
    particles, dimensions = by_length[array.shape[-1]]
    if spins is None:
        return array, checked_system(particles, dimensions)
    return array, system_with_kernels(particles, dimensions, spins)


def dense(array: Array) -> Array:
    flags = array.flags
    return array if flags.c_contiguous and flags.aligned else array.copy()


def check_out(out: Array, shape: tuple[int, ...], dtype: np.dtype[Any], *inputs: Array) -> None:
    """Refuses an `out` that a kernel cannot write the whole result into without harm."""
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if out.dtype != dtype:
        raise TypeError(f"out must have dtype {dtype}; got {out.dtype}")
    if out.shape != shape:
        raise ValueError(f"out must have shape {shape}; got {out.shape}")
    flags = out.flags
    if not flags.writeable:
        raise ValueError("out is read-only")
    if not flags.c_contiguous and any(
        n > 1 and not s for n, s in zip(shape, out.strides, strict=True)
    ):
        raise ValueError("out overlaps itself")
    for array in inputs:
        if np.shares_memory(out, array):
            raise ValueError("out overlaps an input; pass a separate array")
