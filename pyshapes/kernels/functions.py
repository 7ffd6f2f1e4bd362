"""The kernels, on NumPy arrays."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.errors import UndeterminedWarning, warn
from pyshapes.kernels.arrays import on_orbit, orbit_values, positions
from pyshapes.kernels.calls import OVERFLOWED, Outcome, kernel, quick_transform
from pyshapes.kernels.library import lib
from pyshapes.kernels.systems import Spins, System

_MOST_DENSE_ENTRIES = 14_400**2


def run(
    name: str,
    system: System,
    r: Reals | None,
    data: Array | None = None,
    out: Array | None = None,
    workers: int = 1,
) -> Outcome:
    """One kernel on checked arrays, without the warning."""
    is_complex = data is not None and data.dtype.kind == "c"
    function = kernel(name, system.particles, system.dimensions, is_complex, system.spins[1])
    if r is not None:
        return function(r, data, out, workers)
    assert data is not None
    return function(data, None, out, workers)


def reported(outcome: Outcome) -> Array:
    """A kernel's result, with a warning if some of it is not finite."""
    result, status = outcome
    if status == OVERFLOWED:
        warn(
            f"{(~np.isfinite(result)).sum()} of {result.size} results overflow a double; give the "
            "positions and the values in units in which they are nearer to 1",
            UndeterminedWarning,
        )
    elif status:
        cause = (
            "the values on an orbit are all zero, below 1e-307, above 1e300 or not finite"
            if status == lib.PYSHAPES_ZERO_VALUES
            else "two particles share a coordinate, or one is not finite or out of range "
            "(decompose takes the limit)"
        )
        warn(
            f"{np.isnan(result).sum()} of {result.size} results are NaN: {cause}",
            UndeterminedWarning,
        )
    return result


def orbit(
    r: ArrayLike, *, out: Reals | None = None, workers: int = 1, spins: Spins = None
) -> Reals:
    """The configurations at which `transform` needs the values of Ψ.

    They come from permuting the particles' y coordinates and, independently, their z coordinates.
    There are as many as there are shapes: 36 for three particles in 3D.

    Parameters
    ----------
    r : array_like, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    out : ndarray, optional
        Receives the result. It must have the result's shape and type, and overlap no input.
    workers : int, default 1
        The number of threads, or -1 for one on each core.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    ndarray, shape (..., shape_count, N, d)
        The orbit of each configuration. Its point 0 is `r` itself.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.

    Examples
    --------
    >>> import pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> pyshapes.orbit(r).shape
    (36, 3, 3)
    >>> pyshapes.orbit(r)[1].tolist()  # z2 and z3 have changed places
    [[0.0, 1.0, 2.0], [1.0, 3.0, 1.0], [3.0, 0.0, 0.0]]
    """
    r, system = positions(r, spins)
    return run("orbit", system, r, None, out, workers)[0]


def shapes(
    r: ArrayLike, *, out: Reals | None = None, workers: int = 1, spins: Spins = None
) -> Reals:
    """The shapes S_i: the antisymmetric polynomials in Ψ = Σ Φ_i S_i.

    Parameters
    ----------
    r : array_like, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    out : ndarray, optional
        Receives the result. It must have the result's shape and type, and overlap no input.
    workers : int, default 1
        The number of threads, or -1 for one on each core.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    ndarray, shape (..., shape_count)
        The value of each shape. For three particles in 3D, their order is the paper's.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.

    Examples
    --------
    >>> import pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> print(round(pyshapes.shapes(r)[32]))  # 3 (x1 - x2) (x1 - x3) (x2 - x3)
    -18
    """
    r, system = positions(r, spins)
    return reported(run("shapes", system, r, None, out, workers))


def shape_gradients(
    r: ArrayLike, *, out: Reals | None = None, workers: int = 1, spins: Spins = None
) -> Reals:
    """The derivative of each shape with respect to each coordinate.

    Parameters
    ----------
    r : array_like, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    out : ndarray, optional
        Receives the result. It must have the result's shape and type, and overlap no input.
    workers : int, default 1
        The number of threads, or -1 for one on each core.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    ndarray, shape (..., shape_count, N, d)
        Entry `[..., i, particle, axis]` is the derivative of S_i by `r[..., particle, axis]`.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.

    Examples
    --------
    >>> import pyshapes
    >>> pyshapes.shape_gradients([[0.0], [2.0]]).tolist()  # on a line, the one shape is x1 - x2
    [[[1.0], [-1.0]]]
    """
    r, system = positions(r, spins)
    return reported(run("shape_gradients", system, r, None, out, workers))


def transform(
    r: ArrayLike,
    values: ArrayLike,
    *,
    out: Array | None = None,
    workers: int = 1,
    spins: Spins = None,
) -> Array:
    """The bosonic functions Φ_i(r), from the values of Ψ on the orbit of r.

    The leading dimensions of `r` and `values` broadcast. To start from a function instead of its
    values, use `decompose`, which also takes the limit where coordinates coincide.

    Parameters
    ----------
    r : array_like, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    values : array_like, shape (..., shape_count)
        Ψ at the points of `orbit(r)`, real or complex.
    out : ndarray, optional
        Receives the result. It must have the result's shape and type, and overlap no input.
    workers : int, default 1
        The number of threads, or -1 for one on each core.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    ndarray, shape (..., shape_count)
        The Φ_i, for which Ψ(r) = Σ Φ_i S_i(r). They are complex if the values are.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.

    Warns
    -----
    UndeterminedWarning
        If two particles share a coordinate. The results that this leaves open are NaN.

    Examples
    --------
    >>> import pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> values = 5 * pyshapes.shapes(pyshapes.orbit(r))[:, 32]  # Ψ = 5 S_32
    >>> print(pyshapes.transform(r, values)[32].round(9))
    5.0
    """
    if out is None and spins is None and workers == 1 and (outcome := quick_transform(r, values)):
        return reported(outcome)
    r, system = positions(r, spins)
    return reported(run("transform", system, r, on_orbit(values, "values", system), out, workers))


def inverse_transform(
    r: ArrayLike, phi: ArrayLike, *, out: Array | None = None, workers: int = 1, spins: Spins = None
) -> Array:
    """The values of Ψ = Σ Φ_i S_i on the orbit of r, from its bosonic functions.

    Parameters
    ----------
    r : array_like, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    phi : array_like, shape (..., shape_count)
        The bosonic functions at `r`, real or complex.
    out : ndarray, optional
        Receives the result. It must have the result's shape and type, and overlap no input.
    workers : int, default 1
        The number of threads, or -1 for one on each core.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    ndarray, shape (..., shape_count)
        Ψ at each point of `orbit(r)`. Entry 0 is Ψ(r).

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.

    Examples
    --------
    >>> import pyshapes
    >>> r = [[0, 1], [2, 4]]  # two particles in 2D, whose shapes are x1 - x2 and y1 - y2
    >>> pyshapes.inverse_transform(r, [1, 10]).tolist()
    [-32.0, 28.0]
    """
    r, system = positions(r, spins)
    return reported(run("inverse_transform", system, r, on_orbit(phi, "phi", system), out, workers))


def transform_matrix(
    r: ArrayLike, *, out: Reals | None = None, workers: int = 1, spins: Spins = None
) -> Reals:
    """The matrix F, for which Φ = F @ values.

    `transform` gives the same Φ much faster, since it never forms F. `exact.transform_matrix` gives
    F as formulas.

    Parameters
    ----------
    r : array_like, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    out : ndarray, optional
        Receives the result. It must have the result's shape and type, and overlap no input.
    workers : int, default 1
        The number of threads, or -1 for one on each core.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    ndarray, shape (..., shape_count, shape_count)
        Row i belongs to Φ_i, and column j to point j of the orbit.

    Raises
    ------
    ValueError
        If `r` has the wrong shape, or the system is too large for the kernels. With more than 576
        shapes, also if the matrices would take over 1.7 GB.

    Warns
    -----
    UndeterminedWarning
        If two particles share a coordinate. The results that this leaves open are NaN.

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> np.allclose(pyshapes.transform_matrix(r) @ pyshapes.shapes(pyshapes.orbit(r)), np.eye(36))
    True
    """
    r, system = positions(r, spins)
    size = system.shape_count
    entries = r.size // (system.particles * system.dimensions) * size**2
    if size > 576 and entries > _MOST_DENSE_ENTRIES:
        raise ValueError(
            f"these {size:,} × {size:,} matrices would take {8e-9 * entries:,.1f} GB; the limit is "
            f"{8e-9 * _MOST_DENSE_ENTRIES:.1f} GB. Use transform, which never forms F."
        )
    return reported(run("transform_matrix", system, r, None, out, workers))


def error_bound(
    r: ArrayLike,
    values: ArrayLike,
    *,
    out: Reals | None = None,
    workers: int = 1,
    spins: Spins = None,
) -> Reals:
    """A bound on the rounding error in each Φ_i of `transform(r, values)`.

    It assumes that the values are right to the last place of their own dtype; multiply it by a
    factor for noisier ones. It is a first-order estimate with a safety factor, and not a proof.

    Parameters
    ----------
    r : array_like, shape (..., N, d)
        The positions of N particles in d dimensions, as `r[..., particle, axis]`.
    values : array_like, shape (..., shape_count)
        Ψ at the points of `orbit(r)`, real or complex.
    out : ndarray, optional
        Receives the result. It must have the result's shape and type, and overlap no input.
    workers : int, default 1
        The number of threads, or -1 for one on each core.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    ndarray, shape (..., shape_count)
        The absolute error that each Φ_i may have.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.

    Warns
    -----
    UndeterminedWarning
        If two particles share a coordinate. The results that this leaves open are NaN.

    Examples
    --------
    >>> import pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> values = pyshapes.shapes(pyshapes.orbit(r))[:, 32]
    >>> print(pyshapes.error_bound(r, values).max() < 1e-12)
    True
    """
    r, system = positions(r, spins)
    largest = abs(on_orbit(values, "values", system)).max(axis=-1, keepdims=True)
    if (given := np.asarray(values).dtype).kind in "fc":
        largest *= max(1.0, float(np.finfo(given).eps) / float(np.finfo(float).eps))
    return reported(run("error_bound", system, r, largest, out, workers))


def block_components(
    values: ArrayLike, *, out: Array | None = None, workers: int = 1, spins: Spins = None
) -> Array:
    """The part of Ψ(r) that lies in each block.

    Parameters
    ----------
    values : array_like, shape (..., shape_count)
        Ψ at the points of an orbit, real or complex. Their number tells the system.
    out : ndarray, optional
        Receives the result. It must have the result's shape and type, and overlap no input.
    workers : int, default 1
        The number of threads, or -1 for one on each core.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    ndarray, shape (..., block_count)
        For each block, the sum of Φ_i S_i over its shapes. The parts add up to `values[..., 0]`.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.

    Examples
    --------
    >>> import pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> values = pyshapes.shapes(pyshapes.orbit(r))[:, 32]  # S_32 is in block 0
    >>> print(pyshapes.block_components(values)[0].round(9), values[0].round(9))
    -18.0 -18.0
    """
    values, system = orbit_values(values, spins)
    return reported(run("block_components", system, None, values, out, workers))


def block_fractions(
    values: ArrayLike, *, out: Reals | None = None, workers: int = 1, spins: Spins = None
) -> Reals:
    """Each block's share of the sum of |Ψ|² over an orbit.

    The mean of these shares over configurations drawn from |Ψ|² is the block weights. So a Monte
    Carlo code can measure the weights with this kernel, and Ψ need not be normalised.

    Parameters
    ----------
    values : array_like, shape (..., shape_count)
        Ψ at the points of an orbit, real or complex. Their number tells the system.
    out : ndarray, optional
        Receives the result. It must have the result's shape and type, and overlap no input.
    workers : int, default 1
        The number of threads, or -1 for one on each core.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    ndarray, shape (..., block_count)
        Shares between 0 and 1, which add up to 1.

    Raises
    ------
    ValueError
        If an array has the wrong shape, or the system is too large for the kernels.

    Warns
    -----
    UndeterminedWarning
        If the values on an orbit are all zero, or out of range. Its shares are then NaN.

    Examples
    --------
    >>> import pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> values = pyshapes.shapes(pyshapes.orbit(r))[:, 35]  # S_35 is in block 5
    >>> pyshapes.block_fractions(values).round(9).tolist()
    [0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    """
    values, system = orbit_values(values, spins)
    return reported(run("block_fractions", system, None, values, out, workers))
