"""D of real Gaussian orbitals, by importance sampling with orbital values shared across a grid."""

from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from pyshapes.core.arrays import Integers
from pyshapes.densities.integration import pilot
from pyshapes.densities.integration.of_orbitals import OrbitalSquares, has_grid_kernel
from pyshapes.densities.integration.proposals import Roles
from pyshapes.densities.integration.recipes import Integral, Recipe
from pyshapes.densities.integration.rounds import sampled
from pyshapes.densities.questions import ShapeQuestion
from pyshapes.densities.result import Outcome
from pyshapes.orbitals.product_grids import GridAxes, product_grid
from pyshapes.policy import Budget, Offer, Plan, Refusal
from pyshapes.sampling.importance import power_of_two, sobol
from pyshapes.wavefunctions.determinants import Determinants

_MOST_WASTE = 40  # points of a product grid for each that is wanted, up to which it is still faster
_MOST_GRID_VALUES = 2**24  # in a grid that has any to waste, which bounds the memory
_FOR_A_VALUE_OF_PSI = 1000  # multiply-adds, on an orbit and with its transform
_LARGE_ORBIT = 14_400  # points; on smaller ones, either way is quick
_DEFAULT_ERROR = 0.015  # which a picture does not show
_DEFAULT_MULTIPLY_ADDS = 2e11  # the limit of a default run; the pilot gets a share of it
_FEWEST_SAMPLES, _MOST_SAMPLES = 2048, 2**18  # in that limit, whatever they cost
_PILOT_PARTS = 200  # of the limit, of which a step of the pilot takes one
_PILOT_VALUES = 2**22  # in a step, which bounds the memory
_MOST_PILOT_POINTS = 5  # along an axis; more would leave each too few draws


def plan(question: ShapeQuestion, budget: Budget) -> Offer[Outcome]:
    wave, points = question.problem.wave, question.points
    roles = Roles(wave.system, question.held)
    if not (isinstance(wave.psi, Determinants) and has_grid_kernel(wave.psi, roles)):
        return Refusal("the kernel for grids takes real orbitals of a few electrons")
    waste = np.clip(_MOST_GRID_VALUES / max(len(points) * len(question.shapes), 1), 1, _MOST_WASTE)
    if wave.precision is not None or not (grid := product_grid(points, waste)):
        return Refusal("the kernel for grids takes points on a grid, and values of full precision")
    squares = OrbitalSquares.of(wave.psi, question.shapes, roles)
    by_orbits = len(points) * wave.system.shape_count * _FOR_A_VALUE_OF_PSI
    if wave.system.shape_count >= _LARGE_ORBIT and squares.cost(grid[0]) > by_orbits:
        return Refusal("so many shapes at so few points come faster from whole orbits")
    return Plan("sampling on a grid", partial(_run, question, squares, *grid))


def _run(
    question: ShapeQuestion, squares: OrbitalSquares, axes: GridAxes, places: tuple[Integers, ...]
) -> Outcome:
    options, count = question.problem.options, len(question.shapes)
    affordable = np.cbrt(_PILOT_VALUES / (pilot.FEWEST_DRAWS * count))
    few = [
        axis[pilot.telling(marginal.density(axis), int(np.clip(affordable, 1, _MOST_PILOT_POINTS)))]
        for axis, marginal in zip(axes, squares.proposal.of_held, strict=True)
    ]
    in_memory = _PILOT_VALUES // (prod(map(len, few)) * count)
    draws = min(in_memory, _DEFAULT_MULTIPLY_ADDS / _PILOT_PARTS / squares.cost(few))
    uniforms = sobol(pilot.FEWEST_DRAWS, squares.proposal.dimensions, options.side_seed("rounding"))
    _, rounding = squares.least_damped(few, uniforms)
    squares, seen_tails = pilot.adapted(squares, few, draws, options, rounding)
    squares, rounding = squares.least_damped(few, uniforms)

    tiles, layout = squares.parts(axes), (*map(len, axes), count)
    integral = Integral(squares.sums, squares.proposal.dimensions, lambda _: tiles, layout)
    most = power_of_two(_DEFAULT_MULTIPLY_ADDS / squares.cost(axes), _FEWEST_SAMPLES, _MOST_SAMPLES)
    recipe = Recipe(question.names, [integral], most, _DEFAULT_ERROR, indices=places)
    recipe = replace(recipe, rounding=rounding, bias=2 * squares.damped, seen_tails=seen_tails)
    return sampled(recipe, options)
