"""Orthogonal matrices: random ones, and turns in a plane."""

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
