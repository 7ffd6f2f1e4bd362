"""ρ of any function, by importance sampling over the other particles."""

from functools import partial

from pyshapes.core.arrays import Reals
from pyshapes.core.estimates import Estimate
from pyshapes.densities.integration.cloud import Cloud, at_no_points
from pyshapes.densities.integration.recipes import Risks, Term
from pyshapes.densities.integration.rounds import sampled
from pyshapes.densities.questions import RhoQuestion
from pyshapes.policy import Budget, Offer, Plan
from pyshapes.sampling.ensembles import Ensemble


def plan(question: RhoQuestion, budget: Budget) -> Offer[Estimate]:
    refusal = question.problem.sampling_refusal()
    if refusal:
        return refusal
    ensemble = question.problem.require_ensemble()
    return Plan("sampling", partial(_run, ensemble, question.points, budget))


def _run(ensemble: Ensemble, points: Reals, budget: Budget) -> Estimate:
    """The first particle of each spin is held, and stands for all of that spin."""
    if not len(points):
        return at_no_points(1, budget)
    cloud = Cloud.of(ensemble)
    up, down = ensemble.wave.system.spins
    terms = [Term(cloud.integral(0, points), multiplicity=up)]
    if down:
        terms.append(Term(cloud.integral(up, points), multiplicity=down))
    risks = Risks() if cloud.peak_move else Risks(odds=cloud.odds)
    return sampled(cloud.normalised(["rho"], terms, len(points), risks), budget, ensemble.options)
