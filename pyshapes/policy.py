"""Which method answers: the one place that knows what `method="auto"` means.

A method is a function `plan(problem, budget)` that never calls Ψ, and offers a `Plan` or a
`Refusal`. `choose` picks among the offers, and `carry_out` runs its pick.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeVar

from pyshapes.core.errors import WaveFunctionError, warn
from pyshapes.core.options import DEFAULT_MEMORY, Options

Answer = TypeVar("Answer")
# All but the first sample: "direct" with no chains, and "assisted" with help from an exact result.
Kind = Literal["exact", "direct", "assisted", "sample"]

SAMPLED_ERROR = 2e-3  # what sampling reaches with ease
TARGET_SECONDS = 600.0  # the wait that a stated target justifies
_USUAL_ERROR, _USUAL_SECONDS = 1e-6, 60.0  # an SCF is no more precise; and a wait at the keyboard
MOST_SECONDS = 86_400.0  # more is surely a mistake, even for a method that is asked for by name
_SHORT_WAIT, _PRICE_OF_A_BOUND = 10.0, 2  # seconds, and a factor, that a bound is worth
_SURE = 3  # standard errors, which are as good as a bound
_SMALL_ORBIT = 576  # points, up to which sampling takes seconds


@dataclass(frozen=True)
class Plan(Generic[Answer]):
    """How a method would answer. What it cannot foretell, such as the cost of Ψ, is NaN."""

    name: str
    run: Callable[[], Answer]
    error: float = math.nan
    seconds: float = math.nan  # on one core
    bytes: float = math.nan
    warnings: tuple[str, ...] = ()  # to be given before it starts


@dataclass(frozen=True)
class Refusal:
    """Why a method cannot answer, and what the user could do so that it can."""

    reason: str
    ways_out: tuple[str, ...] = ()

    def __str__(self) -> str:
        return "; ".join(filter(None, [self.reason, "; or ".join(self.ways_out)]))


Offer = Plan[Answer] | Refusal


@dataclass(frozen=True)
class Budget:
    """What a method should reach, and may spend. Chains cannot foretell that, and ignore it."""

    error: float = _USUAL_ERROR
    seconds: float = _USUAL_SECONDS
    memory: float = DEFAULT_MEMORY
    is_strict: bool = False  # it must refuse, rather than settle for a larger error
    reserved_error: float = 0  # of a sampler's target, for errors that are added to its own
    # For a method that only learns as it runs whether it is doing well.
    fallback: Offer[Any] = Refusal("nothing else may answer")


Planner = Callable[[Any, Budget], Offer[Answer]]


@dataclass(frozen=True)
class Method(Generic[Answer]):
    """A line in a table of methods. Within each kind, a table runs from special to general."""

    kind: Kind
    plan: Planner[Answer]


def choose(methods: Sequence[Method[Answer]], problem: Any, options: Options) -> Offer[Answer]:
    """The plan that answers, or why none can. It runs nothing, and reads no clock."""
    budget = _budget(options)

    def offer(*kinds: Kind, budget: Budget = budget) -> Offer[Answer]:
        """The first plan of these kinds, or else the refusal of the most general method."""
        for method in (method for method in methods if method.kind in kinds):
            if isinstance(last := method.plan(problem, budget), Plan):
                break
        return last

    is_plain = options.method == "sample" and options.nearby is None
    sampled = offer("direct", "sample") if is_plain else offer("direct", "assisted", "sample")
    if wants_samples(options):
        if isinstance(sampled, Refusal) and isinstance(offer("exact"), Plan):
            way = "leave out the options that ask for sampling, to get an exact answer"
            return Refusal(sampled.reason, (way, *sampled.ways_out))
        return sampled

    may_sample = options.method == "auto" and isinstance(sampled, Plan)
    exact = offer("exact", budget=replace(budget, fallback=sampled) if may_sample else budget)
    if isinstance(exact, Refusal):
        return sampled if may_sample else _with_sampling(exact, sampled)
    return sampled if may_sample and _is_beaten(exact, sampled, options.target_error) else exact


def carry_out(offer: Offer[Answer]) -> Answer:
    """Runs a plan, or raises a refusal."""
    if isinstance(offer, Refusal):
        raise WaveFunctionError(str(offer))
    for warning in offer.warnings:
        warn(warning)
    return offer.run()


def wants_samples(options: Options) -> bool:
    """Whether the user asked for sampling, by name or by one of its keywords."""
    return options.method == "sample" or bool(options.for_sampling)


def shortfall_warnings(bound: float, options: Options) -> tuple[str, ...]:
    """For the plan of an exact method that settles for a looser bound than the user's target."""
    if options.method != "auto" or bound <= (options.target_error or math.inf):
        return ()
    return (
        f"the bound will be {bound:.1e}, short of the target of {options.target_error:g}, to keep "
        'within time and memory; method="exact" says what the target takes',
    )


def seconds_for_average(budget: Budget) -> float:
    """What an exact average over orientations may take in all: not much more than its rival."""
    rival = budget.fallback.seconds if isinstance(budget.fallback, Plan) else math.nan
    most = math.inf if math.isnan(rival) else max(_SHORT_WAIT, _PRICE_OF_A_BOUND * rival)
    return min(budget.seconds, TARGET_SECONDS, most)


def should_hand_over(budget: Budget, orbit_size: int, prospect: float) -> bool:
    """Whether an exact average over orientations, now short of its target, yields to sampling.

    `prospect` is the error that it may hope for in the time left. Elongated molecules need many
    orientations, where sampling takes seconds.
    """
    if not isinstance(rival := budget.fallback, Plan):
        return False
    if math.isnan(rival.error):
        is_quick, reached = orbit_size <= _SMALL_ORBIT, SAMPLED_ERROR
    else:
        is_quick, reached = rival.seconds <= budget.seconds, rival.error
    return is_quick and (reached <= budget.error or reached < prospect)


def _budget(options: Options) -> Budget:
    if options.target_error is None:
        return Budget(memory=options.memory)
    is_strict = options.method != "auto"
    seconds = MOST_SECONDS if is_strict else TARGET_SECONDS
    return Budget(options.target_error, seconds, options.memory, is_strict)


def _is_beaten(exact: Plan[Any], sampled: Offer[Any], target: float | None) -> bool:
    if isinstance(sampled, Plan) and not math.isnan(sampled.error):  # it foretells its figures
        is_matched = sampled.error <= max(exact.error, target or 0)
        is_slow = exact.seconds > max(_SHORT_WAIT, _PRICE_OF_A_BOUND * sampled.seconds)
        is_loose = exact.error > max(target or 0, min(SAMPLED_ERROR, _SURE * sampled.error))
        return is_matched and (is_slow or is_loose)
    is_slow = (target or 0) >= SAMPLED_ERROR and exact.seconds > _USUAL_SECONDS
    return is_slow or exact.error > max(SAMPLED_ERROR, target or 0)


def _with_sampling(exact: Refusal, sampled: Offer[Any]) -> Refusal:
    """Sampling is offered as a way out only where it would work."""
    if isinstance(sampled, Plan):
        way = 'use method="sample" (--method sample)'
        return Refusal(exact.reason, (*exact.ways_out, way))
    ways = dict.fromkeys(exact.ways_out + sampled.ways_out)
    return Refusal(f"{exact.reason}. Also, {sampled.reason}", tuple(ways))
