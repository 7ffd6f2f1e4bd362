"""Exact overlaps of Gaussian determinants with their own copies, permuted along each axis.

overlaps      which overlaps there are, and how they add up to weights
integrals     Gaussian orbitals as products of functions on three lines
states        a determinant or a CI vector of such orbitals
symmetries    the flips of the axes that a state respects
tensors       orbitals in each axis's natural functions, and what a cut loses
blocks        the product of two block-sparse tensors
costs         the time that a product takes
orders        the cheapest order in which to contract a network
programs      lists of products
slicing       a network as a sum of smaller ones
determinant   the networks of one determinant
vectors       the networks of CI vectors
jobs          the networks that a state needs, and its weights from their results
runs          threads, executors and progress
schedules     the way in: what a bound costs, and its run

The reduced weights have their own way in, and share the rest:

traces          which traces a piece of a density matrix needs
trace_networks  their networks
reduced         what a bound costs, and its run
"""
