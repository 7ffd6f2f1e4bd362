"""`block_weights`: it poses the problem, has a method chosen, and makes the result."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from pyshapes.core.options import DEFAULT_MEMORY, MethodChoice, Options
from pyshapes.frames.frame import Axes, Frame
from pyshapes.kernels.systems import Spins
from pyshapes.policy import Method, Offer, Plan, carry_out, choose
from pyshapes.problem import Problem, pose
from pyshapes.sources import Source
from pyshapes.wavefunctions.choices import Choice, OrbitalChoice
from pyshapes.weights import average_axes, principal_axes
from pyshapes.weights.methods import METHODS, REDUCED_METHODS
from pyshapes.weights.result import BlockWeights, Findings


def block_weights(
    psi: Any,
    *,
    particles: int | None = None,
    dimensions: int | None = None,
    spins: Spins = None,
    orbitals: OrbitalChoice = None,
    reduced: int | None = None,
    cell: ArrayLike | None = None,
    axes: Axes = None,
    method: MethodChoice = "auto",
    target_error: float | None = None,
    memory: float = DEFAULT_MEMORY,
    samples: int | None = None,
    seed: int | None = 0,
    start: ArrayLike | None = None,
    chains: int | None = None,
    walkers: Any = None,
    walker_weights: ArrayLike | None = None,
    nearby: Any = None,
    precision: float | None = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> BlockWeights:
    """The share of ∫|Ψ|² in each block of shapes.

    The weights add up to 1. They depend on the directions of the axes, but not on the origin. Those
    of Gaussian orbitals and expansions are exact, up to a stated bound. Those of other functions
    are sampled, and have standard errors.

    Parameters
    ----------
    psi : callable, path or calculation
        The wave function. A callable maps positions of shape (n, N, d) to n real or complex values,
        and need not be normalised. A path names an orbital file, a Gaussian expansion or
        "script.py:name". A finished PySCF calculation or a PyQMC function serves too.
    particles, dimensions : int, optional
        N and d of a callable. By default they are the source's own, or else 3 and 3.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default they are the
        source's own; those of a bare callable are all up.
    orbitals : str or sequence of int, optional
        A part of a source that has orbitals. Numbers counted from 1, as in `[3, 4, 5]` or "3-7,9",
        give the determinant of those orbitals. "valence" leaves out the atoms' noble-gas cores,
        "active" keeps a CI state's active space, and "open" the singly occupied orbitals.
    reduced : {2, 3}, optional
        Gives the mean weights of all sets of so many particles of one spin, instead of the weights
        of the whole Ψ. With 3 these are the paper's 11 blocks, for a molecule of any size.
    cell : float or array_like, optional
        The edges of the rectangular box in which Ψ is periodic, up to a phase.
    axes : array_like, "principal" or "average", optional
        An orthogonal matrix whose rows are the axes to use; or the principal axes of the density;
        or the average over all orientations. By default they are the source's own.
    method : {"auto", "exact", "sample"}, default "auto"
        "auto" is exact where that is possible at a fair cost, unless `samples`, `start`, `chains`,
        `walkers` or `nearby` is given. The other two never switch.
    target_error : float, optional
        The absolute error to reach in every weight. By default an exact method aims at 1e-6, or at
        what it can reach in about a minute.
    memory : float, default 4e9
        The most bytes that an exact method may use.
    samples : int, optional
        How many samples to take; with `target_error`, the most. It is rounded up to whole chains,
        and to at least 512. The default is 100,000, or fewer where a sample needs many values of Ψ.
    seed : int or None, default 0
        Fixes the random numbers. None gives fresh ones.
    start : array_like, shape (N, d) or (n, N, d), optional
        Configurations where Ψ is large, in case the sampler's search misses them.
    chains : int, optional
        The number of independent Markov chains. Each worker can be kept busy by 1024.
    walkers : array_like, shape (samples, N, d) or (steps, walkers, N, d), optional
        Your own configurations, drawn from |Ψ|², in place of the built-in sampler.
    walker_weights : array_like, optional
        A statistical weight for each of the `walkers`.
    nearby : path or calculation, optional
        A determinant that resembles Ψ. Its exact weights are used to lower the sampling noise.
    precision : float, optional
        The relative error of Ψ's values, such as 1e-7. By default it is measured.
    workers : int, default 1
        The number of local processes, or -1 for one on each core. Exact methods use threads.
    executor : concurrent.futures.Executor, optional
        Runs the tasks instead, for example through MPI or Dask.
    progress : bool, optional
        Whether to show a progress bar. By default it shows on a terminal.

    Returns
    -------
    BlockWeights
        The weights with their errors, labels and meanings. It prints as a table, and
        `result["A_xy"]` is one weight.

    Raises
    ------
    WaveFunctionError
        If the source is damaged, or Ψ is not antisymmetric or cannot be normalised. Also if no
        method can answer within its limits; the message then says what would work.
    ValueError
        If an argument is out of range, or contradicts another.
    TypeError
        If `psi` is none of the kinds that are listed.
    OSError
        If a file cannot be opened.

    Warns
    -----
    AccuracyWarning
        If the target is missed, the chains mix poorly, or the result depends on an arbitrary choice
        of orbitals or axes.

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> lithium = pyshapes.block_weights(pyshapes.ecg.lithium(41))
    >>> lithium.method, round(lithium["Δ_z"], 3)
    ('exact', 0.272)

    A function of your own is sampled. Here three p orbitals put nearly a third in each A_xy block.

    >>> def psi(r):  # r[configuration, particle, axis]
    ...     return np.linalg.det(r) * np.exp(-np.linalg.norm(r, axis=2).sum(axis=1))
    >>> sampled = pyshapes.block_weights(psi, target_error=3e-3)
    >>> sampled.method, round(sampled["A_xy"], 1)
    ('sample', 0.3)
    """
    run = samples, target_error, seed, start, executor, workers, progress
    options = Options(method, *run, memory=memory, chains=chains, walkers=walkers, nearby=nearby)
    source = Source(psi, Choice(orbitals, spins), particles, dimensions, precision, reduced, cell)
    return weights_of(pose(source, options, axes, walker_weights))


def plan_weights(problem: Problem) -> Offer[Findings]:
    """What `weights_of` would do, as `pyshapes info` prints it."""
    table = METHODS if problem.wave.reduction is None else REDUCED_METHODS
    return choose([_in_frame(method, problem.frame) for method in table], problem, problem.options)


def plan_within_reach(
    source: Source, options: Options, axes: Axes = None, walker_weights: Any = None
) -> tuple[Problem, Offer[Findings]]:
    """For the command line: of the whole Ψ, or else reduced.

    What only the user's options rule out stays refused, so that no option changes the quantity.
    """
    problem = pose(source := source.at_most_reduced(), options, axes, walker_weights)
    offer = plan_weights(problem)
    if isinstance(offer, Plan) or (smaller := within_reach(source)).reduced == source.reduced:
        return problem, offer
    return plan_within_reach(smaller, options, axes, walker_weights)


def within_reach(source: Source) -> Source:
    """Itself, or reduced if the default options give no weights of the whole Ψ."""
    source = source.at_most_reduced()
    if max(source.wave.system.spins) < 3 or source.reduced:
        return source
    is_planned = isinstance(plan_weights(pose(source, Options())), Plan)
    return source if is_planned else source.changed(reduced=3)


def shared_reduction(sources: Sequence[Source]) -> int | None:
    """The `reduced` that gives them all the same blocks: none, or else the largest that fits.

    Each is `within_reach`. Those with no two particles of one spin have no say.
    """
    spins = {source.wave.system.spins for source in sources}
    if len(spins) <= 1 and not any(source.reduced for source in sources):
        return None
    sizes = (source.reduced or min(3, max(source.wave.system.spins)) for source in sources)
    return min((size for size in sizes if size > 1), default=None)


def weights_of(problem: Problem, offer: Offer[Findings] | None = None) -> BlockWeights:
    """`block_weights` of a problem that has been posed, and perhaps planned."""
    findings, wave = carry_out(offer or plan_weights(problem)), problem.wave
    (weights, errors), *by_spin = ((w, e + findings.bias) for w, e in findings.estimates)
    is_random = findings.samples or problem.frame.choice == "average" or problem.frame.jitters
    seed = problem.options.seed if is_random else None
    provenance = problem.provenance(findings.samples, seed, findings.notes)
    fields = weights, errors, findings.samples, wave.block_system, provenance, tuple(by_spin)
    return BlockWeights(*fields, None if wave.reduction is None else wave.system.spins)


def _in_frame(method: Method[Findings], frame: Frame) -> Method[Findings]:
    """Axes that are averaged over, or in doubt, wrap a method; it sees one frame at a time."""
    if frame.choice == "average":
        return replace(method, plan=partial(average_axes.WRAPPERS[method.kind], method.plan))
    if frame.alternatives or frame.jitters:
        return replace(method, plan=partial(principal_axes.WRAPPERS[method.kind], method.plan))
    return method
