"""The shapes, F and the paper's tables in sympy, and the exact decomposition of polynomials."""

from pyshapes.exact.decomposition import Decomposition, decompose, shape
from pyshapes.exact.matrices import characters, inverse_matrix, transform_matrix
from pyshapes.exact.positions import coordinates

__all__ = [
    "Decomposition",
    "characters",
    "coordinates",
    "decompose",
    "inverse_matrix",
    "shape",
    "transform_matrix",
]
