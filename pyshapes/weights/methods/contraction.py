"""The weights of Gaussian determinants and CI vectors without sampling, to a proven bound."""

from collections.abc import Iterator
from math import prod

from pyshapes.contraction.schedules import Schedule, Scheduler, independent_parts, string_counts
from pyshapes.policy import Budget, Offer, Plan, Refusal, shortfall_warnings
from pyshapes.problem import Problem, ways_to_fewer
from pyshapes.wavefunctions.determinants import Determinants
from pyshapes.wavefunctions.reductions import WAY_TO_REDUCED
from pyshapes.weights.methods.bounds import LOOSEST_BOUND, best_within, must_be_sampled
from pyshapes.weights.result import Findings

MOST_IN_A_CI_VECTOR = 3  # electrons of one spin; the engine has no networks for more

# Bytes for each entry of a CI vector, of which there are a few antisymmetric copies; and for each
# pair of one spin's strings, between which the overlaps are held.
_FOR_AN_AMPLITUDE, _FOR_A_PAIR = 8 * 24, 8 * 33


def plan(problem: Problem, budget: Budget) -> Offer[Findings]:
    psi, options = problem.wave.psi, problem.options
    if not isinstance(psi, Determinants):
        return must_be_sampled(problem.wave.description)
    if isinstance(schedule := schedule_within(psi, budget), Refusal):
        return schedule

    def run() -> Findings:
        weights, errors, by_spin = schedule.run(options.executor, options.threads, options.progress)
        return Findings(((weights, errors), *by_spin))

    warnings = shortfall_warnings(schedule.bound, options)
    return Plan("contraction", run, schedule.bound, schedule.seconds, schedule.bytes, warnings)


def schedule_within(psi: Determinants, budget: Budget) -> Schedule | Refusal:
    """The cheapest that reaches the budget's error; or else the best that its limits allow."""
    if refusals := list(_oversized_vectors(psi, budget.memory)):
        return refusals[0]
    scheduler = Scheduler(psi, min(budget.error, LOOSEST_BOUND), budget.memory)
    return best_within(scheduler.schedule, budget, psi.description, ways_to_fewer(psi.spins))


def _oversized_vectors(psi: Determinants, memory: float) -> Iterator[Refusal]:
    """Found before any work on them, which would itself take too much."""
    for by_spin in (
        spins for spins, amplitudes, _ in independent_parts(psi) if amplitudes.size > 1
    ):
        if (electrons := max(spin.sets.shape[1] for spin in by_spin)) > MOST_IN_A_CI_VECTOR:
            yield Refusal(
                f"{psi.description} is a sum of determinants with {electrons} electrons of one "
                f"spin, and exact weights of such sums are for at most {MOST_IN_A_CI_VECTOR}",
                (WAY_TO_REDUCED,),
            )
        strings = string_counts(by_spin)
        pairs = min(strings) ** 2 if len(strings) == 2 else 1
        if (needed := _FOR_AN_AMPLITUDE * prod(strings) + _FOR_A_PAIR * pairs) > memory:
            yield Refusal(
                f"exact weights of {psi.description} would take more than {needed / 1e9:.2g} GB, "
                f"and the limit is {memory / 1e9:.2g} GB",
                ("use fewer active orbitals",),
            )
