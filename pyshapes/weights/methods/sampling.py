"""The weights of any function, as the mean of the block fractions over |Ψ|²."""

from functools import partial

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.problem import Problem, unless_too_large
from pyshapes.sampling.estimates import Measure, Orbits, standard_errors
from pyshapes.wavefunctions.pair_densities import PairDensity
from pyshapes.wavefunctions.wave import Wave
from pyshapes.weights.result import Findings, parts_of


def plan(problem: Problem, budget: Budget) -> Offer[Findings]:
    if isinstance(problem.wave.psi, PairDensity):
        return Refusal(f"{problem.wave.description} has no values for walkers or chains")
    return unless_too_large(
        problem.wave, Plan("sampling", partial(mean_of, fractions, problem, budget))
    )


def fractions(wave: Wave, r: Reals, orbits: Orbits, random: np.random.Generator) -> Reals:
    """The plain measure: each block's share of Σ|Ψ|² on the orbit."""
    return wave.fractions(orbits()[0])


def mean_of(measure: Measure, problem: Problem, budget: Budget, bias: float = 0) -> Findings:
    """Of any measure whose mean is the weights, but for at most `bias`."""
    wave, target = problem.wave, problem.options.target_error
    if target is not None:  # past half of it, the other errors decide and more samples are wasted
        target = max(target - (budget.reserved_error + bias), target / 2)
    averages = problem.ensemble.average(measure, wave.width, target)
    means, errors = parts_of(wave, averages.means), parts_of(wave, averages.errors)
    if wave.reduction is None:  # each spin's are sums of correlated columns
        errors[1:] = map(standard_errors, parts_of(wave, averages.rows)[1:])
    estimates = zip((part.clip(0, 1) for part in means), errors, strict=True)
    return Findings(tuple(estimates), averages.samples, bias=bias)
