"""The kernels, on NumPy arrays.

Positions are `r[..., particle, axis]`, and leading dimensions broadcast. `workers` is a number of
threads. With `spins=(K, N - K)`, Ψ is antisymmetric in the first K particles and in the rest.
"""

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.errors import UndeterminedWarning, warn
from pyshapes.kernels.arrays import on_orbit, orbit_values, positions
from pyshapes.kernels.calls import Outcome, kernel, quick_transform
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
    result, status = outcome
    if status:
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
    """(..., D, N, d): the configurations at which `transform` needs Ψ. Entry 0 is r."""
    r, system = positions(r, spins)
    return run("orbit", system, r, None, out, workers)[0]


def shapes(
    r: ArrayLike, *, out: Reals | None = None, workers: int = 1, spins: Spins = None
) -> Reals:
    """(..., D): the shapes S_i(r)."""
    r, system = positions(r, spins)
    return run("shapes", system, r, None, out, workers)[0]


def shape_gradients(
    r: ArrayLike, *, out: Reals | None = None, workers: int = 1, spins: Spins = None
) -> Reals:
    """(..., D, N, d): the derivative of each shape with respect to each coordinate."""
    r, system = positions(r, spins)
    return run("shape_gradients", system, r, None, out, workers)[0]


def transform(
    r: ArrayLike,
    values: ArrayLike,
    *,
    out: Array | None = None,
    workers: int = 1,
    spins: Spins = None,
) -> Array:
    """(..., D): the bosonic functions Φ_i(r), from the real or complex values of Ψ on `orbit(r)`.

    Where two particles share a coordinate, the Φ_i that the values do not determine are NaN.
    """
    if out is None and spins is None and workers == 1 and (outcome := quick_transform(r, values)):
        return reported(outcome)
    r, system = positions(r, spins)
    return reported(run("transform", system, r, on_orbit(values, "values", system), out, workers))


def inverse_transform(
    r: ArrayLike, phi: ArrayLike, *, out: Array | None = None, workers: int = 1, spins: Spins = None
) -> Array:
    """(..., D): Ψ = Σ Φ_i S_i on `orbit(r)`."""
    r, system = positions(r, spins)
    return run("inverse_transform", system, r, on_orbit(phi, "phi", system), out, workers)[0]


def transform_matrix(
    r: ArrayLike, *, out: Reals | None = None, workers: int = 1, spins: Spins = None
) -> Reals:
    """(..., D, D): the matrix F, for which Φ = F @ values. `transform` is much faster."""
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
    """(..., D): a bound on the rounding error in each Φ_i of `transform(r, values)`.

    It allows for values that are rounded in the last place; scale it up for noisier ones.
    """
    r, system = positions(r, spins)
    largest = abs(on_orbit(values, "values", system)).max(axis=-1, keepdims=True)
    return reported(run("error_bound", system, r, largest, out, workers))


def block_components(
    values: ArrayLike, *, out: Array | None = None, workers: int = 1, spins: Spins = None
) -> Array:
    """(..., blocks): the part of Ψ(r) in each block. The parts sum to `values[..., 0]`."""
    values, system = orbit_values(values, spins)
    return run("block_components", system, None, values, out, workers)[0]


def block_fractions(
    values: ArrayLike, *, out: Reals | None = None, workers: int = 1, spins: Spins = None
) -> Reals:
    """(..., blocks): each block's share of Σ|Ψ|² on the orbit. Its mean over |Ψ|² is the weight."""
    values, system = orbit_values(values, spins)
    return reported(run("block_fractions", system, None, values, out, workers))
