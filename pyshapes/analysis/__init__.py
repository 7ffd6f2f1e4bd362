"""Weights, densities and decompositions of whole wave functions, built on the kernels."""
