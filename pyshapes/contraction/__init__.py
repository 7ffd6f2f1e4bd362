"""Exact weights of Gaussian orbitals, by contracting tensor networks.

A weight is a sum of overlaps of Ψ with its own copies, permuted along each axis. An orbital is
expanded in a few orthonormal functions of x, of y and of z, which makes it a tensor with three
legs. An overlap is then a closed network of those tensors. Keeping fewer functions (a cut) saves
time, and the norm that it loses bounds the error of every weight.

schedules       the way in: what a bound costs, and its run
whole           the workload of the whole Ψ
reduced         the workload of reduced weights

From orbitals to tensors:

integrals       Gaussian orbitals as products of functions on three lines
states          a determinant or a CI vector of such orbitals
symmetries      the flips of the axes that a state respects
tensors         orbitals in each axis's natural functions, and what a cut loses
spaces          the same for the core or the active space of a density matrix

The networks:

overlaps        which overlaps there are, and how they add up to weights
jobs            the networks that a state needs, and its weights from their results
determinant     the networks of one determinant
vectors         the networks of CI vectors
traces          which traces a piece of a density matrix needs
trace_networks  their networks

Contracting any network:

blocks          the product of two block-sparse tensors
costs           the time that a product takes
orders          the cheapest order in which to contract a network
programs        lists of products
slicing         a network as a sum of smaller ones
runs            threads, executors and progress
"""
