"""Monte Carlo means over |Ψ|², or over a density matrix.

ensembles     the way in: means and draws, from Markov chains or from the user's walkers
measures      what is measured on each sample
tuning        chooses and fits the moves that suit one wave function
walkers       means over the user's own samples

search/       finds where Ψ lives, and on what scale
markov/       the Markov chains, their moves, and a run of them
independent/  samples that need no chain: of a density matrix, and for integrals by Sobol points
statistics/   errors, signs of poor mixing, and the loop that extends any run to its target
"""
