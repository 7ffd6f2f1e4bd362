"""Samples a density in ever larger rounds, until it is good enough."""

from concurrent.futures import Executor

import numpy as np

from pyshapes.core.errors import warn, whole_number
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.core.progress import forecasting
from pyshapes.core.tasks import pool
from pyshapes.densities.integration.accuracy import Accuracy
from pyshapes.densities.integration.doubts import doubts
from pyshapes.densities.integration.recipes import Recipe
from pyshapes.densities.integration.singularities import DIVERGENT
from pyshapes.policy import Budget
from pyshapes.sampling.independent.sobol import (
    FEWEST_SCRAMBLES,
    Integral,
    integrate,
    pooled,
    scramble_size,
)
from pyshapes.sampling.statistics.targets import Growth, run_to_target

_FIRST_ROUND = 1024  # samples, enough for a first look at the errors
# A round must be worth its start, and must not leap on an error that is still rough.
_GROWTH = Growth(overshoot=1.2, least=1.5, most=32)
_MOST_SAMPLES = 2**26  # where only a target is given
_HOPELESS = 16 * _MOST_SAMPLES  # a need that no luck with the errors would bring within reach

# Every value shares the error of the norm, so that gets many samples.
_NORM_PARTS = 4  # of a round's values of Ψ, of which the norm gets one
_FEWEST_FOR_NORM = 2**17  # samples, however short the round is
_LEAST_NORM_RATIO = 8  # of its samples to those of a point
_MOST_NORM_RATIO = 64  # beyond this, its error no longer shows
_SPARE_FOR_NORM = 2**20  # samples that it may take on top of that ratio


def sampled(recipe: Recipe, budget: Budget, options: Options) -> Estimate:
    """Arrays of (points, densities). It warns of whatever is in doubt, and notes that too."""
    target, most = budget.target, budget.samples or _MOST_SAMPLES
    whole_number(most, "samples", FEWEST_SCRAMBLES)
    if target is None and budget.samples is None:
        target, most = recipe.default_target, recipe.default_samples
    first = most if target is None else min(most, _FIRST_ROUND)
    with pool(options.executor, options.workers) as executor:
        run = _DensityRun(recipe, most, budget.samples is None, options, executor)
        run_to_target(run, first, most, target, _GROWTH)

    accuracy = run.accuracy()
    errors = np.hypot(accuracy.scatter, accuracy.noise)
    warnings = list(doubts(recipe, accuracy, run.samples))
    if budget.target and accuracy.worst(errors) > budget.target:
        warnings.append(_shortfall(accuracy, accuracy.worst(errors), run.samples, budget.target))
    for warning in warnings:
        warn(warning)
    errors[accuracy.tails >= DIVERGENT] = np.inf
    notes = (*recipe.notes, *(f"Warning: {warning}" for warning in warnings))
    return Estimate(accuracy.values, errors, run.samples, notes)


class _DensityRun:
    """A `Run` whose every extension is a round of new scrambles, pooled with the earlier ones."""

    def __init__(
        self,
        recipe: Recipe,
        most: int,
        may_give_up: bool,
        options: Options,
        executor: Executor | None,
    ) -> None:
        self.samples = 0
        self._recipe = recipe
        self._most = most
        self._may_give_up = may_give_up
        self._seeds = options.seeds()[1]
        self._progress = options.progress
        self._executor = executor
        self._by_term: list[Estimate] = []
        self._norm: Estimate | None = None

    def extend_to(self, goal: int) -> None:
        recipe = self._recipe
        count = _in_whole_scrambles(goal - self.samples) if self.samples else goal
        by_term = self._integrated([term.integral for term in recipe.terms], count, "density")
        self._by_term = list(map(pooled, self._by_term, by_term)) if self.samples else by_term
        if recipe.norm is not None:
            (norm,) = self._integrated([recipe.norm], _samples_for_norm(recipe, count), "norm")
            self._norm = norm if self._norm is None else pooled(self._norm, norm)
        self.samples += count

    def excess(self, target: float) -> float:
        return self.accuracy().excess(target)

    def is_worth_extending(self, needed: float) -> bool:
        is_hopeless = self._may_give_up and needed > _HOPELESS and self.samples > _FIRST_ROUND
        return self._most - self.samples >= FEWEST_SCRAMBLES and not is_hopeless

    def accuracy(self) -> Accuracy:
        return Accuracy.of(self._recipe, self._by_term, self._norm)

    def _integrated(self, integrals: list[Integral], samples: int, name: str) -> list[Estimate]:
        seeds = self._seeds.spawn(len(integrals))
        with forecasting(self._progress, name, len(integrals)) as advance:
            return [
                integrate(integral, samples, seed, self._executor, advance)
                for integral, seed in zip(integrals, seeds, strict=True)
            ]


def _samples_for_norm(recipe: Recipe, samples: int) -> int:
    most = _MOST_NORM_RATIO * samples + _SPARE_FOR_NORM
    share = min(recipe.evaluations * samples // _NORM_PARTS, most)
    return _in_whole_scrambles(max(_FEWEST_FOR_NORM, _LEAST_NORM_RATIO * samples, share))


def _in_whole_scrambles(samples: int) -> int:
    return samples - samples % scramble_size(samples)


def _shortfall(accuracy: Accuracy, reached: float, samples: int, target: float) -> str:
    if accuracy.worst(accuracy.noise) > target / 2:
        need = "less noise than Φ has"
    else:
        need = f"about {samples * (accuracy.worst(accuracy.scatter) / target) ** 2:.0e} samples"
    return (
        f"stopped at {samples:,} samples with an error of {reached:.2g}; "
        f"target_error={target:g} needs {need}"
    )
