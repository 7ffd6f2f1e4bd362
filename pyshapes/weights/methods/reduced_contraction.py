"""The reduced weights of Gaussian orbitals without sampling, to a bound."""

from collections.abc import Callable
from dataclasses import replace

from pyshapes.contraction.reduced import ReducedWorkload
from pyshapes.core.errors import warn
from pyshapes.core.estimates import Estimate
from pyshapes.orbitals.occupations import way_out
from pyshapes.policy import Budget, Offer, Refusal
from pyshapes.problem import Problem
from pyshapes.wavefunctions.orbital_states.spin_states import SpinState
from pyshapes.wavefunctions.protocols import HasDensityMatrices, HasDeterminants
from pyshapes.weights.methods.bounds import (
    best_within,
    must_be_sampled,
    plan_of,
    target_of,
    way_to_memory,
)

MOST_PRIMITIVES = 4000  # with more, pricing a run takes long, and no useful bound fits

_CLEARLY = 5  # errors below 0, which neither chance nor the cut explains
_NOT_POSITIVE = "This method's density matrix need not be positive, so a bound is not rigorous."


def plan(problem: Problem, budget: Budget) -> Offer[Estimate]:
    """For any state with density matrices, unless they or the basis are too large."""
    state, reduction, options = problem.state, problem.subject.reduction, problem.options
    if reduction is None or not isinstance(state, HasDensityMatrices):
        return must_be_sampled(state.description)
    refusal = refusal_of_matrices(problem, reduction.size, budget.memory, SpinState.active_bytes)
    if refusal:
        return refusal
    primitives = max(len(spin.orbitals.exponents) for spin in problem.spin_states)
    if primitives > MOST_PRIMITIVES:
        return Refusal(
            f"{state.description} has {primitives:,} Cartesian primitives, and exact reduced "
            f"weights are for at most {MOST_PRIMITIVES:,}"
        )
    workload = ReducedWorkload(problem.spin_states, reduction, target_of(budget))
    ways_out: tuple[str, ...] = ()
    if isinstance(state, HasDeterminants):
        ways_out = (way_out(state.determinants().orbital_example),)
    schedule = best_within(workload, budget, state.description, ways_out)
    if isinstance(schedule, Refusal):
        return schedule

    def run() -> Estimate:
        estimate = schedule.run(options.executor, options.threads, options.progress)
        return with_signs_checked(estimate, state.is_positive, state.description)

    return plan_of(schedule, run, budget)


def with_signs_checked(estimate: Estimate, is_positive: bool, description: str) -> Estimate:
    """Weights below 0 are rounding, unless a density matrix that is not positive gave them."""
    parts = estimate.whole_then_spins
    if is_positive:
        clipped = [(weights.clip(0, 1), errors) for weights, errors in parts]
        return Estimate.of_spins(clipped, estimate.samples)
    lowest = min((weights + _CLEARLY * errors).min() for weights, errors in parts)
    if lowest < 0:
        warn(
            f"{description} has a negative weight, of about {lowest:.2g}, which no wave "
            "function has. The method fails here, as it does for stretched bonds; try CASSCF"
        )
    return replace(estimate, notes=(_NOT_POSITIVE,))


def refusal_of_matrices(
    problem: Problem, size: int, memory: float, bytes_for: Callable[[SpinState, int], float]
) -> Refusal | None:
    """For density matrices that are too large, before they are made."""
    needed = sum(bytes_for(spin, size) for spin in set(problem.spin_states))
    if needed <= memory:
        return None
    reason = (
        f"the density matrices of {problem.state.description} would take {needed / 1e9:.2g} GB, "
        f"and the limit is {memory / 1e9:.2g} GB"
    )
    for_pairs = sum(bytes_for(spin, 2) for spin in set(problem.spin_states))
    if for_pairs <= memory:
        return Refusal(reason, ("give reduced=2", way_to_memory(needed)))
    if size > 2:
        reason += ", which is too little for reduced=2 as well"
    return Refusal(reason, (way_to_memory(needed),))
