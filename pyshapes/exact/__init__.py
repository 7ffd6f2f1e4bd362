"""The shapes, F and the paper's tables in sympy, and the exact algebra of polynomials."""

from pyshapes.exact.counting import shape_polynomial
from pyshapes.exact.decomposition import Decomposition, decompose, shape
from pyshapes.exact.derivatives import derivative
from pyshapes.exact.matrices import characters, inverse_matrix, transform_matrix
from pyshapes.exact.positions import coordinates
from pyshapes.exact.weights import block_weights

__all__ = [
    "Decomposition",
    "block_weights",
    "characters",
    "coordinates",
    "decompose",
    "derivative",
    "inverse_matrix",
    "shape",
    "shape_polynomial",
    "transform_matrix",
]
