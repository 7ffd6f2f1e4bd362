"""Orthogonal matrices: random ones, turns in a plane, and rules that average over them."""

from itertools import product

import numpy as np

from pyshapes.core.arrays import Reals


def random_axes(count: int, dimensions: int, random: np.random.Generator) -> Reals:
    """(count, d, d), uniform but for the signs of the rows, which no weight depends on."""
    columns = np.linalg.qr(random.normal(size=(count, dimensions, dimensions)))[0]
    return np.asarray(columns.swapaxes(1, 2))


def turn(first: int, second: int, angle: float, dimensions: int = 3) -> Reals:
    """The rotation in the plane of two axes."""
    matrix, cos, sin = np.eye(dimensions), np.cos(angle), np.sin(angle)
    matrix[np.ix_([first, second], [first, second])] = [[cos, sin], [-sin, cos]]
    return matrix


def nearest_orthogonal(matrix: Reals) -> Reals:
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def gauss_rule(degree: int) -> tuple[Reals, Reals]:
    """Axes in 3D, and their shares, that give the mean of a polynomial of this degree in the axes.

    The degree is 3, 7, 11 …, and the polynomial must ignore the order and the signs of the axes.
    """
    if degree == 3:  # the cube's first invariant has degree 4
        return np.eye(3)[None], np.ones(1)
    quarter = (degree + 1) // 4
    cosines, shares = (part[quarter:] for part in np.polynomial.legendre.leggauss(2 * quarter))
    angles = np.arange(degree + 1) * 2 * np.pi / (degree + 1)
    axes = [
        turn(0, 1, last) @ turn(2, 0, tilt) @ turn(0, 1, first)
        for tilt, last, first in product(np.arccos(cosines), angles[:quarter], angles)
    ]
    return np.array(axes), np.repeat(shares, len(axes) // quarter) * quarter / len(axes)
