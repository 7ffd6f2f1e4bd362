"""The weights of any function, as the mean of the block fractions over |Ψ|²."""

from dataclasses import replace
from functools import partial

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.estimates import Estimate
from pyshapes.policy import Budget, Offer, Plan
from pyshapes.problem import Problem
from pyshapes.sampling.measures import Measure, Orbits
from pyshapes.sampling.statistics.errors import standard_errors
from pyshapes.wavefunctions.wave import Wave
from pyshapes.weights.result import parts_of


def plan(problem: Problem, budget: Budget) -> Offer[Estimate]:
    refusal = problem.sampling_refusal()
    return refusal or Plan("sampling", partial(mean_of, fractions, problem, budget))


def fractions(wave: Wave, r: Reals, orbits: Orbits, random: np.random.Generator) -> Reals:
    """The plain measure: each block's share of Σ|Ψ|² on the orbit."""
    return wave.fractions(orbits()[0])


def mean_of(measure: Measure, problem: Problem, budget: Budget, bias: float = 0) -> Estimate:
    """Of any measure whose mean is the weights, but for at most `bias`."""
    subject, target = problem.subject, budget.target
    if target is not None:  # past half of it, the other errors decide and more samples are wasted
        target = max(target - (budget.reserved_error + bias), target / 2)
    mean = problem.require_ensemble().average(measure, subject.width, target)
    weights = [part.clip(0, 1) for part in parts_of(subject, mean.values)]
    errors = parts_of(subject, mean.errors)
    if subject.reduction is None:  # each spin's are sums of correlated columns
        assert mean.replicas is not None
        errors[1:] = map(standard_errors, parts_of(subject, mean.replicas)[1:])
    estimate = Estimate.of_spins(list(zip(weights, errors, strict=True)), mean.samples)
    return replace(estimate, bias=bias)
