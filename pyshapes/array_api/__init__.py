"""The kernels for JAX, PyTorch and any other library that follows the array API standard.

They take arrays in single or double precision, keep their dtype and device, and can be traced and
differentiated.
"""

from pyshapes.array_api.functions import (
    block_components,
    block_fractions,
    error_bound,
    inverse_transform,
    orbit,
    shapes,
    transform,
)

__all__ = [
    "block_components",
    "block_fractions",
    "error_bound",
    "inverse_transform",
    "orbit",
    "shapes",
    "transform",
]
