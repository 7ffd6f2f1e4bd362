"""ρ of Gaussian orbitals, as the sum of their squares."""

from pyshapes.densities.questions import RhoQuestion
from pyshapes.densities.result import Outcome
from pyshapes.policy import Budget, Offer, Plan, Refusal


def plan(question: RhoQuestion, budget: Budget) -> Offer[Outcome]:
    if (density := question.problem.density) is None:
        return Refusal("there are no orbitals")
    return Plan("a sum over orbitals", lambda: Outcome(*density.at(question.points)), 0)
