"""The weights of a state that knows them in closed form, such as a Gaussian expansion."""

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.characters import character, dimension
from pyshapes.core.errors import warn
from pyshapes.core.estimates import Estimate
from pyshapes.kernels.systems import System
from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.problem import Problem
from pyshapes.wavefunctions.protocols import HasClosedFormReducedWeights, HasClosedFormWeights
from pyshapes.wavefunctions.reductions import Reduction


def plan(problem: Problem, budget: Budget) -> Offer[Estimate]:
    """Reduced weights follow from those of the whole only for a few particles of one spin."""
    state, system, reduction = problem.state, problem.subject.system, problem.subject.reduction
    if not isinstance(state, HasClosedFormWeights):
        return Refusal(f"{state.description} has no weights in closed form")
    is_whole = reduction is None or reduction.system == system
    has_pairs_from_whole = (system.spins, system.dimensions) == ((3, 0), 3)  # see `_to_pairs`
    if not (is_whole or has_pairs_from_whole or isinstance(state, HasClosedFormReducedWeights)):
        return Refusal(f"{state.description} has no reduced weights in closed form")

    def run() -> Estimate:
        estimate = Estimate(*state.weights()) if reduction is None else _reduced(state, reduction)
        if budget.target is not None and estimate.largest_error > budget.target:
            warn(
                f"the closed form gave ±{estimate.largest_error:.1e}, short of the target of "
                f"±{budget.target:g}"
            )
        return estimate

    return Plan("closed form", run, 0, state.seconds_for_weights())


def _reduced(state: HasClosedFormWeights, reduction: Reduction) -> Estimate:
    if isinstance(state, HasClosedFormReducedWeights):
        spins = [spin for spin, n in enumerate(reduction.whole.spins) if n >= reduction.size]
        by_spin = [state.reduced_weights(reduction.size, spin) for spin in spins]
        weights, errors = np.tensordot(reduction.spin_shares, by_spin, 1)
        return Estimate.of_spins([(weights, errors), *by_spin])
    weights, errors = state.weights()
    if reduction.system != reduction.whole:
        matrix = _to_pairs(reduction.whole, reduction.system)
        weights, errors = (matrix @ weights).clip(0, 1), abs(matrix) @ errors
    return Estimate(weights, errors, by_spin=(Estimate(weights, errors),))


def _to_pairs(whole: System, pairs: System) -> Reals:
    """(4, 11). The mean of exchanging one coordinate is a character, and fixes a pair's weights:
    exchanging two is minus exchanging the third."""
    exchanges = np.array(
        [[character(p, (2, 1)) / dimension(p) for p in b] for b in whole.partitions]
    )
    signs = np.array([[character(p, (2,)) for p in block] for block in pairs.partitions])
    return np.asarray((1 + signs @ exchanges.T) / 4)
