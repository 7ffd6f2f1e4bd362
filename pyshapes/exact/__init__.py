"""Exact decomposition of polynomial states, in sympy."""

from pyshapes.exact.decomposition import Decomposition, coordinates, decompose, shape

__all__ = ["Decomposition", "coordinates", "decompose", "shape"]
