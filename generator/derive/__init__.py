"""Exact representation theory of S_N, ending in the factorised inverse of the shape matrix."""
