"""The densities of a state that knows them without sampling, such as a Gaussian expansion."""

from pyshapes.core.estimates import Estimate
from pyshapes.densities.questions import RhoQuestion, ShapeQuestion
from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.wavefunctions.protocols import HasBosonicDensities, HasClosedFormRho


def plan_rho(question: RhoQuestion, budget: Budget) -> Offer[Estimate]:
    state, progress = question.problem.state, question.problem.options.progress
    if not isinstance(state, HasClosedFormRho):
        return Refusal("ρ is exact only for Gaussian orbitals and expansions, and states of traps")

    def run() -> Estimate:
        values, errors = state.rho(question.points, progress)
        return Estimate(values, errors)

    return Plan("closed form", run, 0)


def plan_shapes(question: ShapeQuestion, budget: Budget) -> Offer[Estimate]:
    state, progress = question.problem.state, question.problem.options.progress
    if not isinstance(state, HasBosonicDensities):
        return Refusal(
            "D is exact only for a Gaussian expansion or a trap's state, in its own axes"
        )

    def run() -> Estimate:
        values, errors = state.bosonic_densities(
            question.shapes, question.held, question.points, budget.target, progress
        )
        return Estimate(values, errors)

    return Plan("quadrature", run)
