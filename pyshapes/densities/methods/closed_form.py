"""The densities of a Gaussian expansion: ρ in closed form, and D by quadrature."""

from pyshapes.densities.questions import RhoQuestion, ShapeQuestion
from pyshapes.densities.result import Outcome
from pyshapes.ecg.expansion import GaussianExpansion
from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.problem import Problem
from pyshapes.wavefunctions.turning import Expansions


def plan_rho(question: RhoQuestion, budget: Budget) -> Offer[Outcome]:
    problem = question.problem
    if not (isinstance(problem, Problem) and isinstance(psi := problem.wave.psi, Expansions)):
        return Refusal("ρ is exact only for Gaussian orbitals and expansions")
    arguments = None, question.points, problem.options.progress
    return Plan("closed form", lambda: Outcome(*psi.closed_form_densities(*arguments)), 0)


def plan_shapes(question: ShapeQuestion, budget: Budget) -> Offer[Outcome]:
    psi, options = question.problem.wave.psi, question.problem.options
    if not isinstance(psi, GaussianExpansion):
        return Refusal("D is exact only for a Gaussian expansion in its own axes")
    arguments = question.shapes, question.points, options.progress, options.target_error
    return Plan("quadrature", lambda: Outcome(*psi.closed_form_densities(*arguments)))
