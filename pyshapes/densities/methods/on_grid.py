"""D of real Gaussian orbitals, by importance sampling with orbital values shared across a grid."""

from functools import partial
from math import prod

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.densities.integration import pilot
from pyshapes.densities.integration.of_orbitals import OrbitalSquares, has_grid_kernel
from pyshapes.densities.integration.proposals import Roles
from pyshapes.densities.integration.recipes import Reading, Recipe, Risks, Term
from pyshapes.densities.integration.rounds import sampled
from pyshapes.densities.questions import ShapeQuestion
from pyshapes.orbitals.product_grids import GridAxes, product_grid
from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.sampling.independent.sobol import Integral, power_of_two, sobol
from pyshapes.wavefunctions.protocols import HasDeterminants

_MOST_WASTE = 40  # points of a product grid for each that is wanted, up to which it is still faster
_MOST_GRID_VALUES = 2**24  # in a grid that has any to waste, which bounds the memory
_FOR_A_VALUE_OF_PSI = 1000  # multiply-adds, on an orbit and with its transform
_LARGE_ORBIT = 14_400  # points; on smaller ones, either way is quick
_DEFAULT_ERROR = 0.015  # which a picture does not show
_DEFAULT_MULTIPLY_ADDS = 2e11  # the limit of a default run; the pilot gets a share of it
_FEWEST_SAMPLES = 2048  # in that limit, however dear they are
_MOST_SAMPLES = 2**18  # in that limit, however cheap they are
_PILOT_PARTS = 200  # of the limit, of which a step of the pilot takes one
_PILOT_VALUES = 2**22  # in a step, which bounds the memory
_MOST_PILOT_POINTS = 5  # along an axis; more would leave each too few draws


def plan(question: ShapeQuestion, budget: Budget) -> Offer[Estimate]:
    """For points that fill enough of some rectangular grid."""
    wave, points = question.problem.require_ensemble().wave, question.points
    roles = Roles(wave.system, question.held)
    psi = wave.state.determinants() if isinstance(wave.state, HasDeterminants) else None
    if psi is None or not has_grid_kernel(psi, roles):
        return Refusal("the kernel for grids takes real orbitals of a few electrons")
    if wave.precision is not None:
        return Refusal("the kernel for grids takes values of full precision")
    waste = np.clip(_MOST_GRID_VALUES / max(len(points) * len(question.shapes), 1), 1, _MOST_WASTE)
    grid = product_grid(points, waste)
    if not grid:
        return Refusal("the kernel for grids takes points on a grid")
    axes, places = grid
    squares = OrbitalSquares.of(psi, question.shapes, roles)
    by_orbits = len(points) * wave.system.shape_count * _FOR_A_VALUE_OF_PSI
    if wave.system.shape_count >= _LARGE_ORBIT and squares.cost(axes) > by_orbits:
        return Refusal("so many shapes at so few points come faster from whole orbits")
    return Plan("sampling on a grid", partial(_run, question, budget, squares, axes, places))


def _run(
    question: ShapeQuestion,
    budget: Budget,
    squares: OrbitalSquares,
    axes: GridAxes,
    places: tuple[Integers, ...],
) -> Estimate:
    """Integrates on the whole grid, and reads the wanted points from their `places` in it."""
    options = question.problem.options
    squares, rounding, seen_tails = _piloted(squares, axes, options)

    def read(sums: Estimate) -> Reading:
        values = sums.values[places]
        return Reading(values, sums.errors[places], 2 * squares.damped * values + rounding)

    tiles = squares.parts(axes)
    layout = (*map(len, axes), len(question.shapes))
    integral = Integral(squares.sums, squares.proposal.dimensions, lambda _: tiles, layout)
    affordable = _DEFAULT_MULTIPLY_ADDS / squares.cost(axes)
    recipe = Recipe(
        names=question.names,
        terms=[Term(integral, read)],
        default_samples=power_of_two(affordable, _FEWEST_SAMPLES, _MOST_SAMPLES),
        default_target=_DEFAULT_ERROR,
        risks=Risks(seen_tails=seen_tails),
    )
    return sampled(recipe, budget, options)


def _piloted(
    squares: OrbitalSquares, axes: GridAxes, options: Options
) -> tuple[OrbitalSquares, Reals, Reals]:
    """Adapted and damped on a small grid; with each shape's rounding error and tail index."""
    shapes = len(squares.shapes)
    affordable = np.cbrt(_PILOT_VALUES / (pilot.FEWEST_DRAWS * shapes))
    on_an_axis = int(np.clip(affordable, 1, _MOST_PILOT_POINTS))
    few = [
        axis[pilot.representatives(marginal.density(axis), on_an_axis)]
        for axis, marginal in zip(axes, squares.proposal.of_held, strict=True)
    ]
    in_memory = _PILOT_VALUES // (prod(map(len, few)) * shapes)
    draws = min(in_memory, _DEFAULT_MULTIPLY_ADDS / _PILOT_PARTS / squares.cost(few))
    uniforms = sobol(pilot.FEWEST_DRAWS, squares.proposal.dimensions, options.side_seed("rounding"))
    _, rounding = squares.least_damped(few, uniforms)
    squares, seen_tails = pilot.adapted(squares, few, draws, options, rounding)
    squares, rounding = squares.least_damped(few, uniforms)
    return squares, rounding, seen_tails
