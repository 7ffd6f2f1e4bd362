"""Importance sampling with independent samples.

density_matrix  reduced weights of Gaussian orbitals
shells          the proposal for those
sobol           integrals over the unit cube
mixture         a proposal for one particle, which the chains use too
marginals       a proposal for one coordinate, which adapts to an integrand
"""
