"""The spectrum of a few fermions in a harmonic trap, with every state labelled by its blocks.

api             `spectrum`, which checks its arguments and runs the ladder
ladder          ever larger bases, until the lowest states are known well enough
sectors         the states of one parity, followed from each basis to the next
davidson        the eigensolver
extrapolation   from those bases to a complete one, with an error
costs           time and memory, before a basis is built
eigenstates     the spin, angular momentum and errors of each state; degenerate levels
levels          `Level`, the summary of states that have one energy
table           how the levels are printed
result          `Spectrum` and its files
"""

from pyshapes.trap.api import gaussian, spectrum
from pyshapes.trap.levels import Level
from pyshapes.trap.result import Spectrum

__all__ = ["Level", "Spectrum", "gaussian", "spectrum"]
