"""ρ of Gaussian orbitals, as the sum of their squares."""

from pyshapes.core.estimates import Estimate
from pyshapes.densities.questions import RhoQuestion
from pyshapes.policy import Budget, Offer, Plan, Refusal


def plan(question: RhoQuestion, budget: Budget) -> Offer[Estimate]:
    density = question.problem.density
    if density is None:
        return Refusal("there are no orbitals")
    return Plan("a sum over orbitals", lambda: Estimate(*density.at(question.points)), 0)
