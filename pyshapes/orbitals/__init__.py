"""Gaussian orbitals as plain data: their atoms, values, integrals and density."""
