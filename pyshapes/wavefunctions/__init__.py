"""The kinds of wave function, and the one form in which the analyses get them.

protocols        what a kind can offer; a method asks for the protocol that it needs
kinds            the table of kinds
subject          a state with its system: what an analysis is about
wave             a subject that has values, which are checked and come in batches
reductions       the sets of k particles of reduced weights
cells            the box of a periodic function
expansions       the kind for sums of correlated Gaussians

callables/       a user's function: its adapters, and how it is called, turned and sent to workers
orbital_states/  the kinds that are made of Gaussian orbitals
checks/          whether a function is antisymmetric, and how noisy it is
"""
