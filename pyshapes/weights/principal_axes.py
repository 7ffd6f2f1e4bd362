"""Wraps a method for principal axes that are in doubt: degenerate, or themselves sampled."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import warn
from pyshapes.core.estimates import Estimate
from pyshapes.frames.frame import AVERAGE_OR_MATRIX
from pyshapes.policy import Budget, Offer, Planner, Refusal, carry_out
from pyshapes.problem import Problem
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.statistics.errors import standard_errors
from pyshapes.weights.result import parts_of

_PROBE_BOUND = 1e-6  # a smaller effect of the axes is of no interest
_PROBE_SECONDS = 3  # for each other choice; turned axes lose symmetry, and are slow
_PROBE_SHARE = 1 / 4  # of the main run's time, on top of those
_SAFE = 5  # standard errors, which chance does not reach
_ROUNDING = 1e-13  # of a weight


def _with_probing_runs(
    plan: Planner[Estimate], problem: Problem, budget: Budget
) -> Offer[Estimate]:
    """A method without chains runs again, roughly, in each other choice of degenerate axes."""
    main = plan(problem, budget)
    if isinstance(main, Refusal) or not problem.frame.alternatives:
        return main
    seconds = _PROBE_SECONDS + _PROBE_SHARE * main.seconds
    rough = replace(budget, error=max(main.error, _PROBE_BOUND), seconds=seconds, is_strict=False)
    probes = []
    for turn in problem.frame.alternatives:
        probe = plan(problem.in_axes(turn), rough)
        if isinstance(probe, Refusal):
            return probe
        probes.append(probe)

    def run() -> Estimate:
        estimate = main.run()
        others = [probe.run() for probe in probes]
        changes = np.array([other.values for other in others]) - estimate.values
        errors = np.array([other.errors for other in others])
        margins = errors + estimate.errors
        if estimate.samples:
            margins = _SAFE * np.hypot(errors, estimate.errors).max(axis=1, keepdims=True)
        return replace(estimate, notes=(_verdict(changes, margins + _ROUNDING), *estimate.notes))

    return replace(main, run=run)


def _with_pilot(plan: Planner[Estimate], problem: Problem, budget: Budget) -> Offer[Estimate]:
    """A sampler's pilot shows what other axes do. The noise of sampled ones enters the errors."""
    main = plan(problem, budget)
    if isinstance(main, Refusal):
        return main
    return replace(main, run=partial(_run_with_pilot, plan, problem, budget))


def _run_with_pilot(plan: Planner[Estimate], problem: Problem, budget: Budget) -> Estimate:
    """The error that the axes add is found first, so that the run can leave room for it."""
    frame, ensemble, target = problem.frame, problem.require_ensemble(), budget.target
    shifts = np.zeros((0, problem.subject.width))
    if frame.jitters:  # they come in pairs, one to either side
        shifts = _changes(ensemble, frame.jitters)[0] / np.sqrt(2)
    added = [np.linalg.norm(part, axis=0) for part in parts_of(problem.subject, shifts)]
    estimate = carry_out(plan(problem, replace(budget, reserved_error=added[0].max())))
    floor = added[0].max() + estimate.bias
    if target and floor > target / 2 and estimate.largest_error + floor > target:
        warn(
            f"the principal axes are sampled too, which adds ±{floor:.1e} to the errors; "
            f"give axes as a matrix to reach ±{target:g}"
        )
    parts = zip(estimate.whole_then_spins, added, strict=False)
    widened = [(weights, np.hypot(errors, more)) for (weights, errors), more in parts]
    notes = estimate.notes
    if frame.alternatives:
        notes = (_verdict(*_changes(ensemble, frame.alternatives)), *notes)
    return replace(Estimate.of_spins(widened, estimate.samples), notes=notes, bias=estimate.bias)


def _changes(ensemble: Ensemble, turns: Sequence[Reals]) -> tuple[Reals, Reals]:
    """What each turn does to the weights, and a safe margin for that. One sample serves all."""
    wave = ensemble.wave
    r, weights = ensemble.pilot

    def fractions(axes: Reals) -> Reals:
        orbits = (
            wave.on_turned_orbit(r[part], axes[None])[0] for part in wave.orbit_batches(len(r))
        )
        return np.concatenate(list(map(wave.fractions, orbits)))

    here, shares = fractions(np.eye(r.shape[2])), weights[:, None] / weights.mean()
    differences = np.stack([shares * (fractions(axes) - here) for axes in turns], axis=1)
    # The errors of rare blocks are poorly known, so all take the largest.
    margins = _SAFE * standard_errors(differences).max(axis=1, keepdims=True) + 10 * _ROUNDING
    return differences.mean(axis=0), margins


def _verdict(changes: Reals, margins: Reals) -> str:
    """A note on whether the choice among degenerate axes matters. If it does, this warns."""
    if not (abs(changes) > margins).any():
        return f"Turning them changed no weight by more than {(abs(changes) + margins).max():.0e}."
    effect = f"changes a weight by {abs(changes).max():.1e} or so; use {AVERAGE_OR_MATRIX}"
    warn(f"the principal axes are degenerate, and the choice among them {effect}")
    return f"The choice among them {effect}."


WRAPPERS = {
    "exact": _with_probing_runs,
    "direct": _with_probing_runs,
    "assisted": _with_pilot,
    "sample": _with_pilot,
}
