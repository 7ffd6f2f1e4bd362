"""Wraps a method for principal axes that are in doubt: degenerate, or themselves sampled."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import warn
from pyshapes.frames.frame import AVERAGE_OR_MATRIX
from pyshapes.policy import Budget, Offer, Planner, Refusal, carry_out
from pyshapes.problem import Problem
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.estimates import standard_errors
from pyshapes.weights.result import Findings, parts_of

_PROBE_BOUND = 1e-6  # a smaller effect of the axes is of no interest
_PROBE_SECONDS, _PROBE_SHARE = 3, 1 / 4  # of the main run; turned axes lose symmetry, and are slow
_SAFE = 5  # standard errors, which chance does not reach
_ROUNDING = 1e-13  # of a weight


def _with_probing_runs(
    plan: Planner[Findings], problem: Problem, budget: Budget
) -> Offer[Findings]:
    """A method without chains runs again, roughly, in each other choice of degenerate axes."""
    if isinstance(main := plan(problem, budget), Refusal) or not problem.frame.alternatives:
        return main
    seconds = _PROBE_SECONDS + _PROBE_SHARE * main.seconds
    rough, probes = Budget(max(main.error, _PROBE_BOUND), seconds, budget.memory), []
    for turn in problem.frame.alternatives:
        if isinstance(probe := plan(problem.in_axes(turn), rough), Refusal):
            return probe
        probes.append(probe)

    def run() -> Findings:
        findings = main.run()
        weights, errors = findings.estimates[0]
        others = np.array([probe.run().estimates[0] for probe in probes])
        margins = others[:, 1] + errors
        if findings.samples:
            margins = _SAFE * np.hypot(others[:, 1], errors).max(axis=1, keepdims=True)
        note = _verdict(others[:, 0] - weights, margins + _ROUNDING)
        return replace(findings, notes=(note, *findings.notes))

    return replace(main, run=run)


def _with_pilot(plan: Planner[Findings], problem: Problem, budget: Budget) -> Offer[Findings]:
    """A sampler's pilot shows what other axes do. The noise of sampled ones enters the errors."""
    if isinstance(main := plan(problem, budget), Refusal):
        return main
    frame, wave, target = problem.frame, problem.wave, problem.options.target_error

    def run() -> Findings:
        shifts = np.zeros((0, wave.width))
        if frame.jitters:  # they come in pairs, one to either side
            shifts = _changes(problem.ensemble, frame.jitters)[0] / np.sqrt(2)
        added = [np.linalg.norm(part, axis=0) for part in parts_of(wave, shifts)]
        findings = carry_out(plan(problem, replace(budget, reserved_error=added[0].max())))
        floor = added[0].max() + findings.bias
        if target and floor > target / 2 and findings.error + floor > target:
            warn(
                f"the principal axes are sampled too, which adds ±{floor:.1e} to the errors; "
                f"give axes as a matrix to reach ±{target:g}"
            )
        pairs = zip(findings.estimates, added, strict=False)
        widened = tuple((weights, np.hypot(errors, more)) for (weights, errors), more in pairs)
        notes = findings.notes
        if frame.alternatives:
            notes = (_verdict(*_changes(problem.ensemble, frame.alternatives)), *notes)
        return replace(findings, estimates=widened, notes=notes)

    return replace(main, run=run)


def _changes(ensemble: Ensemble, turns: Sequence[Reals]) -> tuple[Reals, Reals]:
    """What each turn does to the weights, and a safe margin for that. One sample serves all."""
    wave, (r, weights) = ensemble.wave, ensemble.pilot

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
