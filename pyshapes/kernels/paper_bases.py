"""The paper's other bases: the Q-basis, the multiplets, and the harmonic polynomials of a line."""

from __future__ import annotations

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
    """The paper's Q-basis: combinations of shapes that are adapted to renaming the axes.

    Each belongs to an irreducible representation of the permutations of x, y and z, which
    `q_labels` names.

    Parameters
    ----------
    r : array_like, shape (..., 3, 3)
        The positions of three particles in 3D, as `r[..., particle, axis]`.

    Returns
    -------
    ndarray, shape (..., 36)
        Q_0 to Q_35, with the misprints of the paper's table corrected.

    Raises
    ------
    ValueError
        If `r` has the wrong shape.

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> print(np.isclose(pyshapes.q_shapes(r)[1], pyshapes.shapes(r)[1:4].sum()))
    True
    """
    return kernel("q_shapes", 3, 3, False)(_of_three(r, "Q-basis"))[0]


def q_labels() -> tuple[str, ...]:
    """The symmetry of each member of the Q-basis under permutations of the axes.

    Returns
    -------
    tuple of str
        For each Q_i, its irreducible representation, and then its parity under x ↔ y.

    Examples
    --------
    >>> import pyshapes
    >>> pyshapes.q_labels()[:4]
    ('S+', 'S+', 'E-', 'E+')
    """
    checked_system(3, 3)
    members = definitions()["n3d3"]["q_basis"]
    return tuple(irrep.replace("Ebar", "Ē") + "-+"[parity > 0] for irrep, parity in members)


def to_q_basis(phi: ArrayLike) -> Array:
    """The bosonic functions of the Q-basis, from those of the shapes.

    Parameters
    ----------
    phi : array_like, shape (..., 36)
        The bosonic functions that multiply `shapes`.

    Returns
    -------
    ndarray, shape (..., 36)
        Those that multiply `q_shapes`, and give the same Ψ.

    Raises
    ------
    ValueError
        If `phi` has the wrong shape.

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> phi = np.arange(36.0)
    >>> np.allclose(pyshapes.to_q_basis(phi) @ pyshapes.q_shapes(r), phi @ pyshapes.shapes(r))
    True
    """
    return _change_basis("to_q_basis", phi, "phi")


def from_q_basis(phi_q: ArrayLike) -> Array:
    """The bosonic functions of the shapes, from those of the Q-basis.

    Parameters
    ----------
    phi_q : array_like, shape (..., 36)
        The bosonic functions that multiply `q_shapes`.

    Returns
    -------
    ndarray, shape (..., 36)
        Those that multiply `shapes`, and give the same Ψ.

    Raises
    ------
    ValueError
        If `phi_q` has the wrong shape.

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> pyshapes.from_q_basis(np.eye(36)[1]).nonzero()[0].tolist()  # Q_1 = S_1 + S_2 + S_3
    [1, 2, 3]
    """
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
    """The combinations of S_23 to S_35 that have a definite angular momentum.

    These 13 shapes, of degree 2 and 3, form two triplets and a septiplet. The other shapes form no
    multiplets.

    Parameters
    ----------
    r : array_like, shape (..., 3, 3)
        The positions of three particles in 3D, as `r[..., particle, axis]`.

    Returns
    -------
    ndarray of complex, shape (..., 13)
        The members of the multiplets, in the order of `angular_labels`.

    Raises
    ------
    ValueError
        If `r` has the wrong shape.

    Examples
    --------
    >>> import pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> member = pyshapes.angular_labels().index((3, 3, 3))
    >>> w1, w2, w3 = (x + 1j * y for x, y, z in r)
    >>> print(abs(pyshapes.angular_shapes(r)[member] - (w1 - w2) * (w1 - w3) * (w2 - w3)) < 1e-9)
    True
    """
    return _combinations("weights", shapes(_of_three(r, "multiplets")))


def angular_labels() -> tuple[tuple[int, int, int], ...]:
    """The quantum numbers of each of `angular_shapes`.

    Returns
    -------
    tuple of (int, int, int)
        The degree, L and M of each member.

    Examples
    --------
    >>> import pyshapes
    >>> pyshapes.angular_labels()[:4]
    ((2, 1, 1), (2, 1, 0), (2, 1, -1), (3, 1, 1))
    """
    return tuple(map(tuple, _angular_table("labels")))


def to_angular_basis(phi: ArrayLike) -> Array:
    """The bosonic functions of `angular_shapes`, from those of the shapes.

    Parameters
    ----------
    phi : array_like, shape (..., 36)
        The bosonic functions that multiply `shapes`.

    Returns
    -------
    ndarray of complex, shape (..., 13)
        Those that multiply `angular_shapes`. They stand for Φ_23 to Φ_35; the other Φ_i have no
        part in them.

    Raises
    ------
    ValueError
        If `phi` has the wrong shape.

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> r = [[0, 1, 2], [1, 3, 0], [3, 0, 1]]
    >>> phi = np.arange(36.0)
    >>> part = pyshapes.to_angular_basis(phi) @ pyshapes.angular_shapes(r)
    >>> np.allclose(part, phi[23:] @ pyshapes.shapes(r)[23:])
    True
    """
    return _combinations("duals", on_orbit(phi, "phi", checked_system(3, 3)))


def from_angular_basis(phi_angular: ArrayLike) -> Array:
    """The bosonic functions of the shapes, from those of `angular_shapes`.

    Parameters
    ----------
    phi_angular : array_like, shape (..., 13)
        The bosonic functions that multiply `angular_shapes`.

    Returns
    -------
    ndarray of complex, shape (..., 36)
        Those that multiply `shapes`. Φ_0 to Φ_22 are 0.

    Raises
    ------
    ValueError
        If `phi_angular` has the wrong shape.

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> pyshapes.from_angular_basis(np.eye(13)[1]).nonzero()[0].tolist()  # L = 1, M = 0
    [35]
    """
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
    """The paper's six harmonic polynomials of three particles on a line.

    Any function of x1, x2 and x3, of any symmetry, is a sum of these times symmetric functions.

    Parameters
    ----------
    x : array_like, shape (..., 3)
        The positions of three particles on a line.

    Returns
    -------
    ndarray, shape (..., 6)
        x_222, x_212, x_221, x_211, x_121 and x_210.

    Raises
    ------
    ValueError
        If `x` has the wrong shape.

    Examples
    --------
    >>> import pyshapes
    >>> pyshapes.harmonics([0, 1, 3])[[0, 5]].tolist()  # half the Vandermonde form, and -1
    [-3.0, -1.0]
    """
    line = _on_a_line(x)
    return kernel("harmonics", 3, 1, False)(line)[0]


def harmonic_orbit(x: ArrayLike) -> Reals:
    """The six orders of three positions, at which `harmonic_transform` needs a function.

    Parameters
    ----------
    x : array_like, shape (..., 3)
        The positions of three particles on a line.

    Returns
    -------
    ndarray, shape (..., 6, 3)
        `x` in the orders 123, 132, 213, 321, 231 and 312.

    Raises
    ------
    ValueError
        If `x` has the wrong shape.

    Examples
    --------
    >>> import pyshapes
    >>> pyshapes.harmonic_orbit([0, 1, 3])[1].tolist()
    [0.0, 3.0, 1.0]
    """
    return _on_a_line(x)[..., HARMONIC_ORDERS, 0]


def harmonic_transform(x: ArrayLike, values: ArrayLike) -> Array:
    """The symmetric coefficients of `harmonics`, for any function of three particles on a line.

    Parameters
    ----------
    x : array_like, shape (..., 3)
        The positions of three particles on a line.
    values : array_like, shape (..., 6)
        The function at the points of `harmonic_orbit(x)`, real or complex.

    Returns
    -------
    ndarray, shape (..., 6)
        The coefficient of each harmonic polynomial.

    Raises
    ------
    ValueError
        If an array has the wrong shape.

    Warns
    -----
    UndeterminedWarning
        If two particles share a coordinate. The results that this leaves open are NaN.

    Examples
    --------
    >>> import pyshapes
    >>> x = [0, 1, 3]
    >>> x1, x2, x3 = pyshapes.harmonic_orbit(x).T
    >>> phi = pyshapes.harmonic_transform(x, x2 * x3**2 + x1)
    >>> print((phi @ pyshapes.harmonics(x)).round(9))
    9.0
    """
    line, array = _on_a_line(x), numbers(values, "values")
    if array.shape[-1:] != (6,):
        raise ValueError(f"values must have shape (..., 6); got {array.shape}")
    function = kernel("harmonic_transform", 3, 1, False)
    return reported(_by_parts(lambda part: function(line, part), array))
