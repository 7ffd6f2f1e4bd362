"""The weights of a state that knows them in closed form, such as a Gaussian expansion."""

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.characters import character, dimension
from pyshapes.core.errors import warn
from pyshapes.core.estimates import Estimate
from pyshapes.kernels.systems import System
from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.problem import Problem
from pyshapes.wavefunctions.protocols import HasClosedFormWeights


def plan(problem: Problem, budget: Budget) -> Offer[Estimate]:
    """Reduced weights follow from those of the whole only for a few particles of one spin."""
    state, system, reduction = problem.state, problem.subject.system, problem.subject.reduction
    if not isinstance(state, HasClosedFormWeights):
        return Refusal(f"{state.description} has no weights in closed form")
    is_whole = reduction is None or reduction.system == system
    if not (is_whole or (system.spins, system.dimensions) == ((3, 0), 3)):
        return Refusal(f"{state.description} has no reduced weights in closed form")

    def run() -> Estimate:
        weights, errors = state.weights()
        if reduction is not None and not is_whole:
            matrix = _to_pairs(system, reduction.system)
            weights, errors = (matrix @ weights).clip(0, 1), abs(matrix) @ errors
        if budget.target is not None and errors.max() > budget.target:
            warn(
                f"the closed form gave ±{errors.max():.1e}, short of the target of "
                f"±{budget.target:g}"
            )
        if reduction is None:
            return Estimate(weights, errors)
        return Estimate(weights, errors, by_spin=(Estimate(weights, errors),))

    return Plan("closed form", run, 0, state.seconds_for_weights())


def _to_pairs(whole: System, pairs: System) -> Reals:
    """(4, 11). The mean of exchanging one coordinate is a character, and fixes a pair's weights:
    exchanging two is minus exchanging the third."""
    exchanges = np.array(
        [[character(p, (2, 1)) / dimension(p) for p in b] for b in whole.partitions]
    )
    signs = np.array([[character(p, (2,)) for p in block] for block in pairs.partitions])
    return np.asarray((1 + signs @ exchanges.T) / 4)
