"""Plans the weights of a problem; and for `reduced="auto"`, finds which weights are in reach."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from pyshapes.core.characters import MOST_OF_ONE_SPIN
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.frames.frame import Axes, Frame
from pyshapes.policy import Method, Offer, Plan, choose
from pyshapes.problem import Problem, pose, with_system_of
from pyshapes.sampling.walkers import Walkers
from pyshapes.sources.source import Source
from pyshapes.weights import average_axes, principal_axes
from pyshapes.weights.comparison import Name
from pyshapes.weights.methods import METHODS, REDUCED_METHODS


def plan_weights(problem: Problem) -> Offer[Estimate]:
    """What `weights_of` would do, as `pyshapes info` prints it."""
    table = METHODS if problem.unturned_subject.reduction is None else REDUCED_METHODS
    return choose([_in_frame(method, problem.frame) for method in table], problem, problem.options)


def plan_within_reach(
    source: Source, options: Options, axes: Axes = None
) -> tuple[Problem, Offer[Estimate]]:
    """For the source's own `reduced` if it has one; or else the whole Ψ, or k = 3, or k = 2.

    What only the user's options rule out stays refused, so that no option changes the quantity.
    """
    walkers = Walkers.of(replace(options, walker_weights=None))
    if walkers:
        source = with_system_of(walkers, source)
    first = first_candidate(source)
    problem = pose(first, options, axes)
    offer = plan_weights(problem)
    if isinstance(offer, Plan) or first.reduced == 2:
        return problem, offer
    reachable = within_reach(source)
    if reachable.reduced == first.reduced:
        return problem, offer
    problem = pose(reachable, options, axes)
    return problem, plan_weights(problem)


def within_reach(source: Source) -> Source:
    """Opened, and with the first `reduced` for which the default options give a plan.

    A source that has a `reduced` keeps it. If nothing is in reach, the first candidate stays.
    """
    first = first_candidate(source)
    most_of_one_spin = max(first.subject.system.spins)
    if source.reduced or most_of_one_spin < 3:  # then no sets are smaller than the whole
        return first
    sizes = [None, 3, 2]
    for size in sizes[sizes.index(first.reduced) :]:
        candidate = first.changed(reduced=size)
        # Sampling is tried first, since it is the quicker to plan.
        for options in (Options(method="sample"), Options()):
            if isinstance(plan_weights(pose(candidate, options)), Plan):
                return candidate
    return first


def first_candidate(source: Source) -> Source:
    """Itself, unless its kind or its size rules out the whole Ψ without any planning."""
    if source.reduced:
        return source
    if source.has_only_pairs:
        return source.changed(reduced=2)
    if source.determinants is not None:
        is_too_large = max(source.system.spins) > MOST_OF_ONE_SPIN
    else:
        is_too_large = source.system.is_too_large
    return source.changed(reduced=3) if is_too_large else source


def shared_reduction(sources: Sequence[Source]) -> int | None:
    """The `reduced` that gives them all the same blocks: none, or else the largest that fits.

    Each is `within_reach`. Those with no two particles of one spin have no say.
    """
    spins = {source.system.spins for source in sources}
    if len(spins) <= 1 and not any(source.reduced for source in sources):
        return None
    return min((size for size in map(_largest_set, sources) if size > 1), default=None)


def reasons_for_pairs(sources: Mapping[Name, Source]) -> dict[Name, str]:
    """Why some of these, each `within_reach`, keep the others from k = 3; or nothing."""
    if 3 not in map(_largest_set, sources.values()):
        return {}
    reasons = {}
    for name, source in sources.items():
        if _largest_set(source) != 2:
            continue
        if source.has_only_pairs:
            reasons[name] = "has only a two-particle density matrix"
        elif max(source.system.spins) == 2:
            reasons[name] = "has no three particles of one spin"
        else:
            reasons[name] = "is too large for k = 3"
    return reasons


def _largest_set(source: Source) -> int:
    """The k that a source which is `within_reach` can give."""
    return source.reduced or min(3, max(source.system.spins))


def _in_frame(method: Method[Estimate], frame: Frame) -> Method[Estimate]:
    """Axes that are averaged over, or in doubt, wrap a method; it sees one frame at a time."""
    if frame.choice == "average":
        return replace(method, plan=partial(average_axes.WRAPPERS[method.kind], method.plan))
    if frame.alternatives or frame.jitters:
        return replace(method, plan=partial(principal_axes.WRAPPERS[method.kind], method.plan))
    return method
