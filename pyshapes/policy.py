"""Which method answers, and with what means: the one place that knows what `method="auto"` means.

A method is a function `plan(problem, budget)` that never calls Ψ, and offers a `Plan` or a
`Refusal`. `choose` picks among the offers, and `carry_out` runs its pick. A method never calls
another: one that learns only as it runs that it does badly raises `HandOver`.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Literal, TypeVar

from pyshapes.core.errors import WaveFunctionError, warn
from pyshapes.core.options import DEFAULT_MEMORY, Options
from pyshapes.core.progress import duration_in_words

Answer = TypeVar("Answer")
# All but the first sample: "direct" with no chains, and "assisted" with help from an exact result.
# An "assisted" method is asked only once plain sampling has a plan, which is its fallback.
Kind = Literal["exact", "direct", "assisted", "sample"]

_SAMPLED_ERROR = 2e-3  # what sampling reaches with ease
_USUAL_ERROR = 1e-6  # an SCF is no more precise
_USUAL_SECONDS = 60.0  # a wait at the keyboard
_TARGET_SECONDS = 600.0  # the wait that a stated target justifies
_MOST_SECONDS = 86_400.0  # more is surely a mistake, even for a method that is asked for by name
_SHORT_WAIT = 10.0  # seconds that a bound is worth, however quick sampling would be
_WAIT_FOR_AN_AVERAGE = 16.0  # the same without a target, where its first rounds gain a digit each
_PRICE_OF_A_BOUND = 2  # times the time of sampling, which a bound is worth too
_SURE = 3  # standard errors, which are as good as a bound
_SMALL_ORBIT = 576  # points, up to which sampling takes seconds
_ROUGH_ERROR = 3e-4  # of the weights on a sheet, which shows three decimals

# The exact weights of a control variate. Each bound is absolute, or a part of the user's target.
_CONTROL_SECONDS = 20  # they should cost less than the sampling
_CONTROL_BOUND = 1e-5  # they aim at this
_CONTROL_BOUNDS_IN_A_TARGET = 20
_LOOSEST_CONTROL_BOUND = 2e-4  # past this, their bound would show beside the noise
_FEWEST_CONTROL_BOUNDS_IN_A_TARGET = 5


class HandOver(Exception):
    """Raised by a running plan, so that its `fallback` answers instead."""


@dataclass(frozen=True)
class Plan(Generic[Answer]):
    """How a method would answer. What it cannot foretell, such as the cost of Ψ, is NaN."""

    name: str
    run: Callable[[], Answer]
    error: float = math.nan
    seconds: float = math.nan  # on one core
    bytes: float = math.nan
    warnings: tuple[str, ...] = ()  # to be given before it starts
    notes: tuple[str, ...] = ()  # on how to read these figures
    fallback: "Plan[Answer] | None" = None  # only `choose` sets it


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
    """What a method should reach, and may spend."""

    error: float = _USUAL_ERROR  # the bound that an exact method for weights aims at
    seconds: float = _USUAL_SECONDS
    memory: float = DEFAULT_MEMORY
    is_strict: bool = False  # it must refuse, rather than settle for a larger error
    target: float | None = None  # the user's; without one, a method goes by its own default
    samples: int | None = None  # the user's; with a target, the most
    reserved_error: float = 0  # of a sampler's target, for errors that are added to its own
    rival: Plan[Any] | None = None  # the sampling that an exact method may hand over to


Planner = Callable[[Any, Budget], Offer[Answer]]


@dataclass(frozen=True)
class Method(Generic[Answer]):
    """A line in a table of methods. Within each kind, a table runs from special to general."""

    kind: Kind
    plan: Planner[Answer]


def choose(
    methods: Sequence[Method[Answer]], problem: Any, options: Options, *, prefer_exact: bool = False
) -> Offer[Answer]:
    """The plan that answers, or why none can. It runs nothing, and reads no clock.

    With `prefer_exact`, keywords such as `samples` only say how to sample, should it come to that.
    """
    budget = _budget(options)
    sampled = _sampling_offer(methods, problem, budget, options)
    if options.method == "sample" or (options.for_sampling and not prefer_exact):
        if isinstance(sampled, Plan):
            return sampled
        return _with_exact(sampled, _first_offer(methods, ["exact"], problem, budget))

    rival = sampled if options.method == "auto" and isinstance(sampled, Plan) else None
    exact = _first_offer(methods, ["exact"], problem, replace(budget, rival=rival))
    if isinstance(exact, Refusal):
        return rival or _with_sampling(exact, sampled)
    if rival and _is_beaten(exact, rival, options.target_error):
        return rival
    return replace(exact, fallback=rival)


def carry_out(offer: Offer[Answer]) -> Answer:
    """Runs a plan, or raises a refusal."""
    if isinstance(offer, Refusal):
        raise WaveFunctionError(str(offer))
    for warning in offer.warnings:
        warn(warning)
    try:
        return offer.run()
    except HandOver:
        if offer.fallback is None:  # it runs within another plan, which has the fallback
            raise
    return carry_out(offer.fallback)


def rho_needs_psi(options: Options, has_kernels: Callable[[], bool]) -> bool:
    """Whether ρ of Gaussian orbitals is sampled from Ψ: on demand, or on request if possible."""
    if options.method == "sample":
        return True
    return bool(options.for_sampling) and has_kernels()


def options_for_rough_weights(options: Options, is_gaussian: bool) -> Options:
    """For the weights that go with densities, whose method, samples and target are not for them."""
    target = _ROUGH_ERROR if is_gaussian else None  # a callable would take too long for it
    return replace(options, method="auto", samples=None, target_error=target)


def limited_samples(budget: Budget, likely: float, seconds_each: float) -> int | None:
    """The `samples` of a run that can foretell its time, and would `likely` take so many."""
    if budget.samples is None and not budget.is_strict and likely * seconds_each > budget.seconds:
        return int(budget.seconds / seconds_each) + 1
    return budget.samples


def budget_for_control(budget: Budget) -> tuple[Budget, float]:
    """For the exact weights of a control variate; and the loosest bound that still serves."""
    target = budget.target or 1
    aim = min(_CONTROL_BOUND, target / _CONTROL_BOUNDS_IN_A_TARGET)
    loosest = min(_LOOSEST_CONTROL_BOUND, target / _FEWEST_CONTROL_BOUNDS_IN_A_TARGET)
    return Budget(aim, _CONTROL_SECONDS, budget.memory), loosest


def shortfall_warnings(bound: float, budget: Budget) -> tuple[str, ...]:
    """For the plan of an exact method that settles for a looser bound than the user's target."""
    if budget.is_strict or budget.target is None or bound <= budget.target:
        return ()
    return (
        f"the bound will be {bound:.1e}, short of the target of {budget.target:g}, to keep "
        'within time and memory; method="exact" says what the target takes',
    )


def seconds_for_average(budget: Budget) -> float:
    """What an exact average over orientations may take in all: not much more than its rival."""
    seconds = min(budget.seconds, _TARGET_SECONDS)
    if budget.rival is None or math.isnan(budget.rival.seconds):
        return seconds
    worth = _worth_of_a_bound(budget.rival)
    if budget.target is None:
        worth = max(worth, _WAIT_FOR_AN_AVERAGE)
    return min(seconds, worth)


def should_hand_over(budget: Budget, orbit_size: int, prospect: float) -> bool:
    """Whether an exact average over orientations, now short of its target, yields to sampling.

    `prospect` is the error that it may hope for in the time left. Elongated molecules need many
    orientations, where sampling takes seconds.
    """
    rival = budget.rival
    if rival is None:
        return False
    if math.isnan(rival.error):
        is_quick, reached = orbit_size <= _SMALL_ORBIT, _SAMPLED_ERROR
    else:
        is_quick, reached = rival.seconds <= budget.seconds, rival.error
    return is_quick and (reached <= budget.error or reached < prospect)


def _budget(options: Options) -> Budget:
    usual = Budget(memory=options.memory, samples=options.samples)
    target = options.target_error
    if target is None:
        return usual
    is_strict = options.method != "auto"
    seconds = _MOST_SECONDS if is_strict else _TARGET_SECONDS
    return replace(usual, error=target, target=target, seconds=seconds, is_strict=is_strict)


def _first_offer(
    methods: Sequence[Method[Answer]], kinds: Collection[Kind], problem: Any, budget: Budget
) -> Offer[Answer]:
    """The first plan of these kinds, or else the refusal of the most general method."""
    offer: Offer[Answer] = Refusal("there is no such method")
    for method in methods:
        if method.kind in kinds:
            offer = method.plan(problem, budget)
            if isinstance(offer, Plan):
                break
    return offer


def _sampling_offer(
    methods: Sequence[Method[Answer]], problem: Any, budget: Budget, options: Options
) -> Offer[Answer]:
    """The best way to sample that the options allow."""
    wants_chains = bool(set(options.for_sampling) - {"samples"})
    kinds: list[Kind] = ["sample"] if wants_chains else ["direct", "sample"]
    plain = _first_offer(methods, kinds, problem, budget)
    if isinstance(plain, Refusal):
        return plain
    if plain.seconds > _MOST_SECONDS:  # a more general method would take longer still
        duration = duration_in_words(plain.seconds)
        reason = f"{plain.name} would take about {duration}, and the limit is a day"
        return Refusal(reason, ("ask for fewer samples, or a looser target",))
    if options.method == "sample" and options.nearby is None:
        return plain
    assisted = _first_offer(methods, ["assisted"], problem, budget)
    return replace(assisted, fallback=plain) if isinstance(assisted, Plan) else plain


def _worth_of_a_bound(sampled: Plan[Any]) -> float:
    """The seconds that an exact method may take, beside a sampler that foretells its own."""
    return max(_SHORT_WAIT, _PRICE_OF_A_BOUND * sampled.seconds)


def _is_beaten(exact: Plan[Any], sampled: Plan[Any], target: float | None) -> bool:
    """Whether the exact plan is so slow or so loose that sampling serves better."""
    accepted = target or 0
    if math.isnan(sampled.error):
        is_slow = accepted >= _SAMPLED_ERROR and exact.seconds > _USUAL_SECONDS
        return is_slow or exact.error > max(_SAMPLED_ERROR, accepted)
    is_matched = sampled.error <= max(exact.error, accepted)
    is_slow = exact.seconds > _worth_of_a_bound(sampled)
    is_loose = exact.error > max(accepted, min(_SAMPLED_ERROR, _SURE * sampled.error))
    return is_matched and (is_slow or is_loose)


def _with_exact(sampled: Refusal, exact: Offer[Any]) -> Refusal:
    """An exact answer is offered as a way out only where there is one."""
    if isinstance(exact, Refusal):
        return sampled
    way = "leave out the options that ask for sampling, to get an exact answer"
    return Refusal(sampled.reason, (way, *sampled.ways_out))


def _with_sampling(exact: Refusal, sampled: Offer[Any]) -> Refusal:
    """Sampling is offered as a way out only where it would work."""
    if isinstance(sampled, Plan):
        way = 'use method="sample" (--method sample)'
        return Refusal(exact.reason, (*exact.ways_out, way))
    ways = dict.fromkeys(exact.ways_out + sampled.ways_out)
    return Refusal(f"{exact.reason}. Also, {sampled.reason}", tuple(ways))
