"""The reduced weights of Gaussian orbitals without sampling, to a bound."""

import numpy as np

from pyshapes.contraction.reduced import ReducedScheduler
from pyshapes.core.errors import warn
from pyshapes.policy import Budget, Offer, Plan, Refusal, shortfall_warnings
from pyshapes.problem import Problem
from pyshapes.wavefunctions.pair_densities import PairDensity
from pyshapes.wavefunctions.reduced_states import OrbitalState, SpinState
from pyshapes.weights.methods.bounds import LOOSEST_BOUND, best_within, must_be_sampled
from pyshapes.weights.result import Estimate, Findings

MOST_PRIMITIVES = 4000  # with more, pricing a run takes long, and no useful bound fits

_CLEARLY = 5  # errors below 0, which neither chance nor the cut explains
_NOT_POSITIVE = "This method's density matrix need not be positive, so a bound is not rigorous."
_FEWER_ORBITALS = 'take fewer orbitals, such as with orbitals="valence" or "active"'


def plan(problem: Problem, budget: Budget) -> Offer[Findings]:
    psi, reduction, options = problem.wave.psi, problem.wave.reduction, problem.options
    if reduction is None or not isinstance(psi, OrbitalState):
        return must_be_sampled(problem.wave.description)
    size, states = reduction.size, problem.spin_states
    if refusals := oversized_matrices(states, size, budget.memory, psi.description):
        return refusals[0]
    if (primitives := max(len(state.orbitals.exponents) for state in states)) > MOST_PRIMITIVES:
        return Refusal(
            f"{psi.description} has {primitives:,} Cartesian primitives, and exact reduced weights "
            f"are for at most {MOST_PRIMITIVES:,}"
        )
    scheduler = ReducedScheduler(states, size, min(budget.error, LOOSEST_BOUND), budget.memory)
    schedule = best_within(scheduler.schedule, budget, psi.description, (_FEWER_ORBITALS,))
    if isinstance(schedule, Refusal):
        return schedule

    def run() -> Findings:
        by_spin = schedule.run(options.executor, options.threads, options.progress)
        weights, errors = np.tensordot(reduction.spin_shares, by_spin, 1)
        return findings_of(psi, [(weights, errors), *by_spin])

    warnings = shortfall_warnings(schedule.bound, options)
    return Plan("contraction", run, schedule.bound, schedule.seconds, schedule.bytes, warnings)


def findings_of(psi: OrbitalState, estimates: list[Estimate], samples: int = 0) -> Findings:
    """Weights below 0 are rounding, unless a density matrix that is not positive gave them."""
    if not isinstance(psi, PairDensity):
        return Findings(tuple((w.clip(0, 1), errors) for w, errors in estimates), samples)
    if (lowest := min((w + _CLEARLY * errors).min() for w, errors in estimates)) < 0:
        warn(
            f"{psi.description} has a negative weight, of about {lowest:.2g}, which no wave "
            "function has. The method fails here, as it does for stretched bonds; try CASSCF"
        )
    return Findings(tuple(estimates), samples, (_NOT_POSITIVE,))


def oversized_matrices(
    states: list[SpinState], size: int, memory: float, subject: str
) -> list[Refusal]:
    """Found before the active density matrices are made, which would itself take too much."""
    needed = sum(state.active_bytes(size) for state in set(states))
    reason = (
        f"the density matrices of {subject} would take {needed / 1e9:.2g} GB, and the limit is "
        f"{memory / 1e9:.2g} GB"
    )
    ways_out = ("give reduced=2",) * (size > 2) + ("raise memory= (--memory)",)
    return [Refusal(reason, ways_out)] * (needed > memory)
