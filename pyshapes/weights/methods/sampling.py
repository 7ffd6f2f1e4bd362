"""The weights of any function, as the mean of the block fractions over |Ψ|²."""

from functools import partial

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.kernels.functions import run
from pyshapes.policy import Budget, Offer, Plan
from pyshapes.problem import Problem, unless_too_large
from pyshapes.sampling.estimates import Measure, Orbits, standard_errors
from pyshapes.wavefunctions.wave import Wave
from pyshapes.weights.result import Findings, spin_sums


def plan(problem: Problem, budget: Budget) -> Offer[Findings]:
    return unless_too_large(
        problem.wave, Plan("sampling", partial(mean_of, fractions, problem, budget))
    )


def fractions(wave: Wave, r: Reals, orbits: Orbits, random: np.random.Generator) -> Reals:
    """The plain measure: each block's share of Σ|Ψ|² on the orbit."""
    return run("block_fractions", wave.system, None, orbits()[0])[0]


def mean_of(measure: Measure, problem: Problem, budget: Budget, bias: float = 0) -> Findings:
    """Of any measure whose mean is the weights, but for at most `bias`."""
    system, target = problem.wave.system, problem.options.target_error
    if target is not None:  # past half of it, the other errors decide and more samples are wasted
        target = max(target - (budget.reserved_error + bias), target / 2)
    averages = problem.ensemble.average(measure, system.block_count, target)
    sums = zip(spin_sums(system, averages.means), spin_sums(system, averages.rows), strict=True)
    by_spin = ((means.clip(0, 1), standard_errors(rows)) for means, rows in sums)
    whole = averages.means.clip(0, 1), averages.errors
    return Findings((whole, *by_spin), averages.samples, bias=bias)
