"""Many independent Metropolis–Hastings chains on |Ψ|², advanced together.

chains          their positions, the random-walk step, and the contract of every other move
moves/          those moves
centre_of_mass  for a Ψ that does not depend on it
sampler         the moves that suit one wave function
layout          how many chains a run has
run             a mean over the chains, with its errors and warnings
"""
