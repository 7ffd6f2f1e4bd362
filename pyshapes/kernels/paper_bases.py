"""The paper's other bases: the Q-basis, the multiplets, and the harmonic polynomials of a line."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Array, Reals, numbers, reals
from pyshapes.kernels.arrays import on_orbit, positions
from pyshapes.kernels.calls import Outcome, kernel
from pyshapes.kernels.functions import reported, shapes
from pyshapes.kernels.library import definitions
from pyshapes.kernels.systems import checked_system

HARMONIC_ORDERS = np.array([[0, 1, 2], [0, 2, 1], [1, 0, 2], [2, 1, 0], [1, 2, 0], [2, 0, 1]])


def _by_parts(function: Callable[[Array], Outcome], data: Array) -> Outcome:
    if data.dtype.kind != "c":
        return function(data)
    (real, status), (imaginary, _) = function(data.real), function(data.imag)
    return real + 1j * imaginary, status


def _change_basis(name: str, data: ArrayLike, argument: str) -> Array:
    array = on_orbit(data, argument, checked_system(3, 3))
    return _by_parts(kernel(name, 3, 3, False), array)[0]


def _of_three(r: ArrayLike, basis: str) -> Reals:
    r, _ = positions(r)
    if r.shape[-2:] != (3, 3):
        raise ValueError(f"r must have shape (..., 3, 3) for the {basis}; got {r.shape}")
    return r


def q_shapes(r: ArrayLike) -> Reals:
    """(..., 36): the Q-basis, whose members carry irreps of the permutations of x, y and z."""
    return kernel("q_shapes", 3, 3, False)(_of_three(r, "Q-basis"))[0]


def q_labels() -> tuple[str, ...]:
    """The irrep of each Q_i, then its parity under x ↔ y."""
    checked_system(3, 3)
    members = definitions()["n3d3"]["q_basis"]
    return tuple(irrep.replace("Ebar", "Ē") + "-+"[parity > 0] for irrep, parity in members)


def to_q_basis(phi: ArrayLike) -> Array:
    """(..., 36): the bosonic functions that multiply `q_shapes`, from those of `shapes`."""
    return _change_basis("to_q_basis", phi, "phi")


def from_q_basis(phi_q: ArrayLike) -> Array:
    """(..., 36): the inverse of `to_q_basis`."""
    return _change_basis("from_q_basis", phi_q, "phi_q")


def _angular_table(name: str) -> list[Any]:
    checked_system(3, 3)
    return list(definitions()["n3d3"]["angular_basis"][name])


def _combinations(name: str, by_shape: Array) -> Array:
    """Sparse, so that a Φ that is NaN spoils only what depends on it."""
    rows = _angular_table(name)
    sums = [sum(by_shape[..., i] * complex(*weight) for i, *weight in row) for row in rows]
    return np.stack(sums, axis=-1)


def angular_shapes(r: ArrayLike) -> Array:
    """(..., 13), complex: the combinations of S23 … S35 that have good angular momentum."""
    return _combinations("weights", shapes(_of_three(r, "multiplets")))


def angular_labels() -> tuple[tuple[int, int, int], ...]:
    """The degree, L and M of each of `angular_shapes`."""
    return tuple(map(tuple, _angular_table("labels")))


def to_angular_basis(phi: ArrayLike) -> Array:
    """(..., 13): the bosonic functions of `angular_shapes`, which stand for Φ23 … Φ35 of all 36."""
    return _combinations("duals", on_orbit(phi, "phi", checked_system(3, 3)))


def from_angular_basis(phi_angular: ArrayLike) -> Array:
    """(..., 36): the Φ_i of a sum over `angular_shapes`. Φ0 … Φ22 are 0."""
    array, rows = numbers(phi_angular, "phi_angular"), _angular_table("weights")
    if array.shape[-1:] != (len(rows),):
        raise ValueError(f"phi_angular must have shape (..., {len(rows)}); got {array.shape}")
    phi = np.zeros((*array.shape[:-1], checked_system(3, 3).shape_count), complex)
    for state, row in enumerate(rows):
        for i, *weight in row:
            phi[..., i] += array[..., state] * complex(*weight)
    return phi


def _on_a_line(x: ArrayLike) -> Reals:
    checked_system(3, 1)
    array = reals(x, "x")
    if array.shape[-1:] != (3,):
        raise ValueError(f"x must have shape (..., 3); got {array.shape}")
    return array[..., None]


def harmonics(x: ArrayLike) -> Reals:
    """(..., 6): x222, x212, x221, x211, x121 and x210 of three particles at x[..., particle]."""
    line = _on_a_line(x)
    return kernel("harmonics", 3, 1, False)(line)[0]


def harmonic_orbit(x: ArrayLike) -> Reals:
    """(..., 6, 3): x in the orders 123, 132, 213, 321, 231 and 312."""
    return _on_a_line(x)[..., HARMONIC_ORDERS, 0]


def harmonic_transform(x: ArrayLike, values: ArrayLike) -> Array:
    """(..., 6): the symmetric coefficients of `harmonics`, from any Ψ on `harmonic_orbit(x)`."""
    line, array = _on_a_line(x), numbers(values, "values")
    if array.shape[-1:] != (6,):
        raise ValueError(f"values must have shape (..., 6); got {array.shape}")
    function = kernel("harmonic_transform", 3, 1, False)
    return reported(_by_parts(lambda part: function(line, part), array))
