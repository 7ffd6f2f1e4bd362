"""The weights of a Gaussian expansion, whose integrals are known."""

from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.problem import Problem
from pyshapes.wavefunctions.turning import Expansions
from pyshapes.weights.result import Findings


def plan(problem: Problem, budget: Budget) -> Offer[Findings]:
    if not isinstance(psi := problem.wave.psi, Expansions):
        return Refusal("closed forms are for Gaussian expansions")
    seconds = psi.closed_form_seconds()
    return Plan("closed form", lambda: Findings((psi.closed_form_weights(),)), 0, seconds)
