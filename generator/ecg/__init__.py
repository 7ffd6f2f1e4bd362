"""Kernels for explicitly correlated Gaussians. They go into the Python extension alone."""
