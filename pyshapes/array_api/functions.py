"""The public kernels: checks of the arguments, and the product of two spins."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from math import factorial, frexp
from typing import Any

import numpy as np

from pyshapes.array_api.library import Library
from pyshapes.array_api.one_spin import OneSpin
from pyshapes.core.arrays import Reals
from pyshapes.core.errors import warn
from pyshapes.kernels.arrays import on_orbit, orbit_values, positions
from pyshapes.kernels.calls import common_batch
from pyshapes.kernels.systems import Spins, System
from pyshapes.wavefunctions.callables.foreign import jax_settings


@jax_settings()
def orbit(r: Any, *, spins: Spins = None) -> Any:
    """The configurations at which `transform` needs the values of Ψ.

    Parameters
    ----------
    r : array, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    array, shape (..., shape_count, N, d)
        The orbit of each configuration. Its point 0 is `r` itself.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.
    TypeError
        If the arrays are in half precision, or belong to different libraries.

    Examples
    --------
    >>> import numpy as np  # or jax.numpy, or torch
    >>> from pyshapes import array_api
    >>> r = np.asarray([[0.0, 1, 2], [1, 3, 0], [3, 0, 1]])
    >>> array_api.orbit(r).shape
    (36, 3, 3)
    """
    library, (r,) = Library.of(r=r)
    system = _system(library, r, spins)
    places = system.permutations.swapaxes(1, 2) * system.dimensions + np.arange(system.dimensions)
    return library.take(library.flattened(r), places)


@jax_settings()
def shapes(r: Any, *, spins: Spins = None) -> Any:
    """The shapes S_i: the antisymmetric polynomials in Ψ = Σ Φ_i S_i.

    Parameters
    ----------
    r : array, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    array, shape (..., shape_count)
        The value of each shape.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.
    TypeError
        If the arrays are in half precision, or belong to different libraries.

    Examples
    --------
    >>> import numpy as np  # or jax.numpy, or torch
    >>> from pyshapes import array_api
    >>> r = np.asarray([[0.0, 1, 2], [1, 3, 0], [3, 0, 1]])
    >>> round(float(array_api.shapes(r)[32]))  # 3 (x1 - x2) (x1 - x3) (x2 - x3)
    -18
    """
    library, (r,) = Library.of(r=r)
    return _outer_product(library, _system(library, r, spins), r, OneSpin.shapes)


@jax_settings()
def transform(r: Any, values: Any, *, spins: Spins = None, return_errors: bool = False) -> Any:
    """The bosonic functions Φ_i(r), from the values of Ψ on the orbit of r.

    Where two particles share a coordinate, the Φ_i that the values do not determine are NaN, with
    no warning. Near such a point they lose digits.

    Parameters
    ----------
    r : array, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    values : array, shape (..., shape_count)
        Ψ at the points of `orbit(r)`, real or complex.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.
    return_errors : bool, default False
        Whether to return the `error_bound` too.

    Returns
    -------
    phi : array, shape (..., shape_count)
        The Φ_i.
    errors : array, shape (..., shape_count)
        Their bounds, if `return_errors` is true.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.
    TypeError
        If the arrays are in half precision, or belong to different libraries.

    Warns
    -----
    AccuracyWarning
        In single precision without `return_errors`, since some Φ_i may then have no correct digit.

    Examples
    --------
    >>> import numpy as np  # or jax.numpy, or torch
    >>> from pyshapes import array_api
    >>> r = np.asarray([[0.0, 1, 2], [1, 3, 0], [3, 0, 1]])
    >>> values = array_api.shapes(array_api.orbit(r))[:, 32]
    >>> round(float(array_api.transform(r, 5 * values)[32]), 4)
    5.0
    """
    library, (r, converted) = Library.of(r=r, values=values)
    system = _system(library, r, spins, values=converted)
    phi = _for_each_spin(library, system, converted, OneSpin.transform, r)
    if return_errors:
        return phi, error_bound(r, values, spins=spins)
    # The values cannot be looked at here, since they may be traced.
    if system.shape_count > 1 and _coarser(library, values).rounding > 2.0**-53:
        warn(
            "in single precision, the Φ of shapes of high degree may have no correct digit; pass "
            "return_errors=True for bounds, or use double precision"
        )
    return phi


@jax_settings()
def inverse_transform(r: Any, phi: Any, *, spins: Spins = None) -> Any:
    """The values of Ψ = Σ Φ_i S_i on the orbit of r, from its bosonic functions.

    Parameters
    ----------
    r : array, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    phi : array, shape (..., shape_count)
        The bosonic functions at `r`, real or complex.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    array, shape (..., shape_count)
        Ψ at each point of `orbit(r)`. Entry 0 is Ψ(r).

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.
    TypeError
        If the arrays are in half precision, or belong to different libraries.

    Examples
    --------
    >>> import numpy as np  # or jax.numpy, or torch
    >>> from pyshapes import array_api
    >>> r = np.asarray([[0.0, 1, 2], [1, 3, 0], [3, 0, 1]])
    >>> round(float(array_api.inverse_transform(r, np.eye(36)[32])[0]))  # S_32(r)
    -18
    """
    library, (r, phi) = Library.of(r=r, phi=phi)
    system = _system(library, r, spins, phi=phi)
    return _for_each_spin(library, system, phi, OneSpin.inverse_transform, r)


@jax_settings()
def error_bound(r: Any, values: Any, *, spins: Spins = None) -> Any:
    """A bound on the rounding error in each Φ_i of `transform(r, values)`.

    It assumes that the values are right to the last place of their own dtype; multiply it by a
    factor for noisier ones.

    Parameters
    ----------
    r : array, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    values : array, shape (..., shape_count)
        Ψ at the points of `orbit(r)`, real or complex.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    array, shape (..., shape_count)
        The absolute error that each Φ_i may have.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.
    TypeError
        If the arrays are in half precision, or belong to different libraries.

    Examples
    --------
    >>> import numpy as np  # or jax.numpy, or torch
    >>> from pyshapes import array_api
    >>> r = np.asarray([[0.0, 1, 2], [1, 3, 0], [3, 0, 1]])
    >>> values = array_api.shapes(array_api.orbit(r))[:, 32]
    >>> float(array_api.error_bound(r, values)[32]) < 1e-5
    True
    """
    library, (r, converted) = Library.of(r=r, values=values)
    system, xp = _system(library, r, spins, values=converted), library.xp
    largest = xp.max(xp.abs(converted), axis=-1, keepdims=True)
    magnification = _outer_product(library, system, r, OneSpin.magnification)
    # Some libraries flush to 0 what is below the smallest normal number.
    coarser = _coarser(library, values)
    return (largest * coarser.rounding + coarser.smallest) * magnification + library.smallest


@jax_settings()
def block_components(values: Any, *, spins: Spins = None) -> Any:
    """The part of Ψ(r) that lies in each block.

    Parameters
    ----------
    values : array, shape (..., shape_count)
        Ψ at the points of an orbit, real or complex. Their number tells the system.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    array, shape (..., block_count)
        For each block, the sum of Φ_i S_i over its shapes. The parts add up to `values[..., 0]`.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.
    TypeError
        If the arrays are in half precision, or belong to different libraries.

    Examples
    --------
    >>> import numpy as np  # or jax.numpy, or torch
    >>> from pyshapes import array_api
    >>> r = np.asarray([[0.0, 1, 2], [1, 3, 0], [3, 0, 1]])
    >>> values = array_api.shapes(array_api.orbit(r))[:, 32]  # S_32 is in block 0
    >>> round(float(array_api.block_components(values)[0]))
    -18
    """
    library, (values,) = Library.of(values=values)
    _, system = orbit_values(_stand_in(values), spins)
    return _for_each_spin(library, system, values, OneSpin.components)


@jax_settings()
def block_fractions(values: Any, *, spins: Spins = None) -> Any:
    """Each block's share of the sum of |Ψ|² over an orbit. Its mean over |Ψ|² is the weight.

    Parameters
    ----------
    values : array, shape (..., shape_count)
        Ψ at the points of an orbit, real or complex. Their number tells the system.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    array, shape (..., block_count)
        Shares that add up to 1. They are NaN where the values are all zero, too small to have all
        their digits, or not finite.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.
    TypeError
        If the arrays are in half precision, or belong to different libraries.

    Examples
    --------
    >>> import numpy as np  # or jax.numpy, or torch
    >>> from pyshapes import array_api
    >>> r = np.asarray([[0.0, 1, 2], [1, 3, 0], [3, 0, 1]])
    >>> values = array_api.shapes(array_api.orbit(r))[:, 35]  # S_35 is in block 5
    >>> round(float(array_api.block_fractions(values)[5]), 4)
    1.0
    """
    library, (values,) = Library.of(values=values)
    _, system = orbit_values(_stand_in(values), spins)
    xp = library.xp
    parts = [xp.real(values), xp.imag(values)] if library.is_complex(values) else [values]
    scale = _scale(library, xp.concat(parts, axis=-1))
    squares = sum(
        x * x for x in (_for_each_spin(library, system, p * scale, OneSpin.analyse) for p in parts)
    )
    sums = _for_each_spin(library, system, squares, OneSpin.block_sums)
    return sums / xp.sum(sums, axis=-1, keepdims=True)


def _coarser(library: Library, values: Any) -> Library:
    """Whichever has fewer digits: the work, or the values as they were given."""
    return max(library, Library.of(values=values)[0], key=lambda candidate: candidate.rounding)


def _scale(library: Library, values: Any) -> Any:
    """A factor that brings the values near 1, so that their squares stay in range."""
    xp = library.xp
    largest = xp.max(xp.abs(values), axis=-1, keepdims=True)
    is_usable, one = (largest >= library.smallest) & xp.isfinite(largest), xp.ones_like(largest)
    # By way of integers, because the fractions do not depend on it and it should have no gradient.
    exponent = xp.astype(xp.log2(xp.where(is_usable, largest, one)), xp.int32)
    limit = float(-frexp(library.smallest)[1] - 1)
    factor = 2.0 ** xp.clip(-xp.astype(exponent, library.real), -limit, limit)
    return xp.where(is_usable, factor, one * xp.nan)


def _stand_in(x: Any) -> Reals:
    """Takes no memory, and lets the NumPy wrapper check the shape."""
    return np.broadcast_to(0.0, tuple(x.shape))


def _system(library: Library, r: Any, spins: Spins, **data: Any) -> System:
    if library.is_complex(r):
        raise TypeError("r must be real")
    _, system = positions(_stand_in(r), spins)
    for name, x in data.items():
        on_orbit(_stand_in(x), name, system)
        common_batch(tuple(r.shape[:-2]), tuple(x.shape[:-1]))
    return system


def _groups(system: System) -> list[tuple[int, slice]]:
    up, down = system.spins
    return [(up, slice(0, up)), (down, slice(up, up + down))]


def _outer_product(library: Library, system: System, r: Any, kernel: Callable[..., Any]) -> Any:
    factors = [
        kernel(OneSpin(library, count, system.dimensions), r[..., members, :])
        for count, members in _groups(system)
        if count > 1
    ]
    return reduce(
        lambda up, down: library.flattened(up[..., :, None] * down[..., None, :]),
        factors or [1 + 0 * r[..., 0, :1]],  # a constant that autograd can follow
    )


def _for_each_spin(
    library: Library, system: System, data: Any, kernel: Callable[..., Any], r: Any = None
) -> Any:
    """The data's last dimension is a product of the two spins', and the kernel acts on each."""
    xp, d = library.xp, system.dimensions
    groups = [
        (OneSpin(library, count, d), [] if r is None else [r[..., members, :]], count)
        for count, members in _groups(system)
        if count > 1
    ]
    if not groups:
        return data * (1 if r is None else _outer_product(library, system, r, kernel))
    if len(groups) == 1:
        group, arguments, _ = groups[0]
        return kernel(group, *arguments, data)
    work = xp.reshape(data, (*data.shape[:-1], *(factorial(n) ** (d - 1) for *_, n in groups)))
    for group, arguments, _ in groups:
        work = kernel(group, *(x[..., None, :, :] for x in arguments), library.transposed(work))
    return library.flattened(work)
