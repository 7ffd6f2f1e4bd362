"""Wraps a method so that it averages over all orientations of the axes.

A sampler turns each sample at random. An exact method runs at the nodes of a rule of quadrature.
Such a rule in a random orientation is unbiased, so the scatter of a few copies tells its error.
"""

import math
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from numpy.random import Generator

from pyshapes import policy
from pyshapes.core.arrays import Reals
from pyshapes.core.errors import warn
from pyshapes.core.progress import progress_bar
from pyshapes.frames.rotations import gauss_rule, random_axes
from pyshapes.policy import Budget, Offer, Plan, Planner, Refusal, carry_out
from pyshapes.problem import Problem
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.estimates import Averages, Measure, Orbits, standard_errors
from pyshapes.wavefunctions.wave import Wave
from pyshapes.weights.result import Findings, parts_of
from pyshapes.weights.symmetry import symmetrised

Rule = tuple[int, int]  # its degree, and the number of its copies

# They are tried in turn. If even the second costs too much, many single orientations follow.
_RULES, _LAST_RESORT = ((3, 8), (7, 4), (11, 4), (15, 4), (23, 4)), (3, 32)
_COVERAGE = {4: 6.0, 8: 4.0, 32: 3.0}  # standard errors that hold 99 % of Student's distribution
_OF_TARGET, _OF_ERROR = 8, 100  # divide the bound of each run, since its cut adds to the scatter
_FIRST_RULE_PARTS = 3  # of the time, of which it gets one
_LEEWAY = 4  # in time, since some orientations cost more than the one that was priced
_SECONDS_TO_PLAN, _LEAST_TO_PLAN = {5: 0.3, 6: 2.0}, 0.07  # by the electrons of one spin


def _in_random_axes(plan: Planner[Findings], problem: Problem, budget: Budget) -> Offer[Findings]:
    ensemble = _RandomlyTurned(problem.wave, problem.options, problem.ensemble.walkers)
    return plan(Problem(ensemble), budget)


class _RandomlyTurned(Ensemble):
    """Measures each sample in axes of its own. |Ψ|² is the same in all, so the samples serve."""

    in_random_axes = True

    def average(self, measure: Measure, width: int, target_error: float | None) -> Averages:
        return super().average(partial(_turned_measure, measure), width, target_error)


def _turned_measure(measure: Measure, wave: Wave, r: Reals, _: Orbits, random: Generator) -> Reals:
    orbits = partial(wave.on_turned_orbit, r, random_axes(len(r), r.shape[2], random))
    return symmetrised(wave.block_system, measure(wave, r, orbits, random))


def _by_quadrature(plan: Planner[Findings], problem: Problem, budget: Budget) -> Offer[Findings]:
    """The plan has the figures of one orientation, since only the run tells how many it takes."""
    random = np.random.default_rng(problem.options.side_seed("orientations"))
    plan_rule = partial(_over_rule, plan, problem, random)
    seconds = policy.seconds_for_average(budget)
    each = seconds / _size(_RULES[0]) / _FIRST_RULE_PARTS
    first = plan_rule(_RULES[0], Budget(budget.error / _OF_TARGET, each, budget.memory))
    if isinstance(first, Refusal):
        return first
    run = partial(_refined, first, plan_rule, problem, replace(budget, seconds=seconds))
    return replace(first, run=run)


def _refined(
    plan: Plan[Findings], plan_rule: Planner[Findings], problem: Problem, budget: Budget
) -> Findings:
    """Runs the first rule's plan, then finer ones until the target is met or the time is spent."""
    system, target, seconds = problem.wave.block_system, budget.error, budget.seconds
    overhead = _SECONDS_TO_PLAN.get(max(system.spins), _LEAST_TO_PLAN)
    rules, error = list(_RULES), math.inf
    while rules and error > target:
        if (rule := rules.pop(0)) != _RULES[0]:
            bound = max(target / _OF_TARGET, error / _OF_ERROR)
            each = seconds / _size(rule) - overhead
            offer = plan_rule(rule, Budget(bound, each, budget.memory))
            if isinstance(offer, Refusal) or offer.seconds > each or offer.error > error / 2:
                rules = [_LAST_RESORT] if rule == _RULES[1] else []
                continue
            plan = offer
        seconds -= _size(rule) * (plan.seconds + overhead)
        if (findings := plan.run()).error < error:
            best, error = findings, findings.error
        if policy.should_hand_over(budget, system.shape_count, rule[0], error):
            return cast(Findings, carry_out(budget.fallback))
    if problem.options.target_error is not None and error > target:
        warn(
            f"the average over orientations reached ±{error:.1e} in the time allowed, short of the "
            f"target of ±{target:g}"
        )
    return best


def _over_rule(
    plan: Planner[Findings], problem: Problem, random: Generator, rule: Rule, budget: Budget
) -> Offer[Findings]:
    """The mean over one rule. The budget, and the plan's figures, are for one orientation."""
    (degree, copies), size, wave = rule, _size(rule), problem.wave
    nodes, shares = gauss_rule(degree)
    quiet = problem.with_options(progress=False, target_error=None)  # both are the whole run's
    axes = nodes @ random_axes(copies, 3, random)[:, None]
    if budget.seconds <= 0:
        return Refusal("no time is left")
    if isinstance(priced := plan(quiet.in_axes(axes[0, 0]), budget), Refusal):
        return priced
    lenient = Budget(max(budget.error, priced.error), _LEEWAY * budget.seconds, budget.memory)

    def run() -> Findings:
        rows, bound = np.zeros((copies, wave.width)), 0.0
        with progress_bar(problem.options.progress, "orientations", size) as bar:
            for copy, node in np.ndindex(axes.shape[:2]):
                findings = carry_out(plan(quiet.in_axes(axes[copy, node]), lenient))
                weights, errors = np.hstack(findings.estimates)[:, : wave.width]
                rows[copy] += shares[node] * symmetrised(wave.block_system, weights)
                bound += float(shares[node] * errors.max()) / copies
                bar.update()
        estimates = []
        for part in parts_of(wave, rows):
            error = bound + _COVERAGE[copies] * standard_errors(part).max()
            estimates.append((part.mean(axis=0), np.full(part.shape[1], error)))
        note = f"The errors hold the scatter among {size} orientations, with 99 % confidence."
        return Findings(tuple(estimates), notes=(*findings.notes, note))

    return replace(priced, run=run)


def _size(rule: Rule) -> int:
    return rule[1] * len(gauss_rule(rule[0])[1])


def _refuse(plan: Planner[Findings], problem: Problem, budget: Budget) -> Offer[Findings]:
    return Refusal("a control variate has its exact weights in one frame only")


WRAPPERS = {
    "exact": _by_quadrature,
    "direct": _in_random_axes,
    "assisted": _refuse,
    "sample": _in_random_axes,
}
