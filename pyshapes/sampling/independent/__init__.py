"""Importance sampling with independent samples.

density_matrix   reduced weights of Gaussian orbitals
shells           the proposal for those
orbit_matrix     their density matrix on an orbit
active_matrices  the part of it that an active space gives
costs            their time and their error, foretold
sobol            integrals over the unit cube
mixture          a proposal for one particle, which the chains use too
marginals        a proposal for one coordinate, which adapts to an integrand
"""
