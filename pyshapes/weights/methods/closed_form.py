"""The weights of a Gaussian expansion, whose integrals are known."""

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.characters import character, dimension
from pyshapes.kernels.systems import System
from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.problem import Problem
from pyshapes.wavefunctions.turning import Expansions
from pyshapes.weights.result import Findings


def plan(problem: Problem, budget: Budget) -> Offer[Findings]:
    if not isinstance(psi := problem.wave.psi, Expansions):
        return Refusal("closed forms are for Gaussian expansions")
    reduction = problem.wave.reduction

    def run() -> Findings:
        weights, errors = psi.closed_form_weights()
        if reduction is not None and reduction.size == 2:
            matrix = _to_pairs(problem.wave.system, reduction.system)
            weights, errors = (matrix @ weights).clip(0, 1), abs(matrix) @ errors
        return Findings(((weights, errors),) * (1 if reduction is None else 2))

    return Plan("closed form", run, 0, psi.closed_form_seconds())


def _to_pairs(whole: System, pairs: System) -> Reals:
    """(4, 11). The mean of exchanging one coordinate is a character, and fixes a pair's weights:
    exchanging two is minus exchanging the third."""
    exchanges = np.array(
        [[character(p, (2, 1)) / dimension(p) for p in b] for b in whole.partitions]
    )
    signs = np.array([[character(p, (2,)) for p in block] for block in pairs.partitions])
    return np.asarray((1 + signs @ exchanges.T) / 4)
