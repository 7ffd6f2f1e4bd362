"""Fermions in a harmonic trap, in a basis of shapes times bosons.

The centre of mass is left out, so each axis has N − 1 Jacobi oscillators.

young         irreps of the permutations, and their antisymmetric products
fock          Jacobi coordinates, and the states of oscillators with so many quanta
axis          the copies of each irrep among the states of one axis
stages        arrays over tuples of such states, and matrices that act on one axis of them
basis         the antisymmetric states, each of which lies in one block
expansion     from that basis to products of the axes' own states

model         the trap and its interaction
pair_matrix   the interaction between states of one pair
hamiltonian   applies H to vectors in a basis

jacobi        a function in plain Jacobi states: its values and its angular momentum
marginals     the density of one particle in such a function
bosons        the Φ of a shape as such a function
reduced       reduced weights
state         vectors in bases, as a wave function
block_elements  operators between the blocks of two such states
"""
