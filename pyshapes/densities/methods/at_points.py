"""D of any function, by importance sampling over the other particles, with an orbit for each."""

from functools import partial

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.densities.integration import pilot
from pyshapes.densities.integration.cloud import Cloud, at_no_points, default_samples
from pyshapes.densities.integration.local_noise import NoisyPhi
from pyshapes.densities.integration.of_callables import PhiSquares, parts_of, read_phi_sums
from pyshapes.densities.integration.proposals import ByAxis, Roles
from pyshapes.densities.integration.recipes import Risks, Term
from pyshapes.densities.integration.rounds import sampled
from pyshapes.densities.integration.singularities import tail_indices
from pyshapes.densities.questions import ShapeQuestion
from pyshapes.policy import Budget, Plan
from pyshapes.sampling.independent.sobol import Integral

_TYPICAL_DRAWS = 256  # whose median is a usual size of Ψ
_PILOT_PARTS = 4  # of a run's time, of which the pilot takes at most one
_PILOT_EVALUATIONS = 2**19  # of Ψ, in one step
_MOST_PILOT_POINTS = 8  # more would leave each too few draws


def plan(question: ShapeQuestion, budget: Budget) -> Plan[Estimate]:
    return Plan("sampling", partial(_run, question, budget))


def _run(question: ShapeQuestion, budget: Budget) -> Estimate:
    """Fits a proposal to |Ψ|², adapts it to Φ, tests for cusps, and then integrates."""
    problem, shapes, points = question.problem, question.shapes, question.points
    if not len(points):
        return at_no_points(len(shapes), budget)
    ensemble = problem.require_ensemble()
    cloud = Cloud.of(ensemble)
    wave, orbit = cloud.wave, cloud.wave.system.shape_count
    roles = Roles(wave.system, question.held, cloud.is_centred)
    proposal = ByAxis.of(roles, cloud.mixtures)
    widths = np.array([[marginal.width for marginal in spin] for spin in proposal.marginals])
    log_typical = np.median(wave.log_density(cloud.draws[:_TYPICAL_DRAWS])) - cloud.log_norm
    phi = NoisyPhi(wave, cloud.log_norm / 2, float(np.exp(log_typical / 2)))
    squares = PhiSquares(phi, shapes, proposal, widths)
    squares, seen_tails = _piloted(squares, points, budget, problem.options)

    # Gaussians have no cusps.
    tails = 0 if problem.is_gaussian else tail_indices(phi, roles, shapes, points, cloud.draws)
    peak_move = ensemble.sampler.peak_move
    risks = Risks(
        psi_noise=wave.noise,
        tails=tails,
        seen_tails=seen_tails,
        odds=cloud.odds,
        pair_mass=peak_move.pair_mass if peak_move else 0,
    )
    parts = partial(parts_of, points, orbit)
    integral = Integral(squares.sums, proposal.dimensions, parts, squares.layout(len(points)))
    terms = [Term(integral, read_phi_sums)]
    recipe = cloud.normalised(question.names, terms, len(points) * orbit, risks)
    return sampled(recipe, budget, problem.options)


def _piloted(
    squares: PhiSquares, points: Reals, budget: Budget, options: Options
) -> tuple[PhiSquares, Reals]:
    """As `pilot.adapted`, which is left out where its share of the time is too short."""
    orbit = squares.phi.wave.system.shape_count
    planned = (budget.samples or default_samples(len(points) * orbit)) * len(points) * orbit
    orbits = min(planned / (_PILOT_PARTS * pilot.STEPS), _PILOT_EVALUATIONS) / orbit
    if orbits < pilot.FEWEST_DRAWS or not squares.proposal.dimensions:
        return squares, np.zeros(len(squares.shapes))
    by_axis = zip(squares.proposal.of_held, points.T, strict=True)
    densities = np.prod([marginal.density(x) * marginal.width for marginal, x in by_axis], axis=0)
    count = int(np.clip(orbits / (2 * pilot.FEWEST_DRAWS), 1, _MOST_PILOT_POINTS))
    few = points[pilot.representatives(densities, count)]
    return pilot.adapted(squares, few, orbits / len(few), options)
