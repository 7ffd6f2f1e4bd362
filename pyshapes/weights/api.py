"""`block_weights`: it poses the problem, has a method chosen, and makes the result."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from pyshapes.core.estimates import Estimate
from pyshapes.core.kept_warnings import keeping_warnings
from pyshapes.core.options import DEFAULT_MEMORY, MethodChoice, Options
from pyshapes.frames.frame import Axes, is_average
from pyshapes.kernels.systems import Spins
from pyshapes.policy import Offer, carry_out
from pyshapes.problem import Problem, pose
from pyshapes.sources.choices import Choice, OrbitalChoice, ReducedChoice, checked_reduced
from pyshapes.sources.source import Source
from pyshapes.weights import valence_doubt
from pyshapes.weights.planning import plan_weights, plan_within_reach
from pyshapes.weights.result import BlockWeights


def block_weights(
    psi: Any,
    *,
    particles: int | None = None,
    dimensions: int | None = None,
    spins: Spins = None,
    orbitals: OrbitalChoice = None,
    root: int | None = None,
    reference: bool = False,
    reduced: ReducedChoice = None,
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
        and need not be normalised. A path names an orbital file, a Gaussian expansion, a saved
        spectrum or "script.py:name". A finished PySCF calculation, a PyQMC function or a state of a
        trap serves too.
    particles, dimensions : int, optional
        N and d of a callable. By default they are the source's own, or else 3 and 3.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default they are the
        source's own; those of a bare callable are all up.
    orbitals : str or sequence of int, optional
        A part of a source that has orbitals. Numbers counted from 1, as in `[3, 4, 5]` or "3-7,9",
        give the determinant of those orbitals. "valence" leaves out the atoms' noble-gas cores,
        "active" keeps a CI state's active space, and "open" the singly occupied orbitals.
    root : int, optional
        Which of several CI states, or of a spectrum's, to take, counted from 0.
    reference : bool, default False
        Where the source does not hold its correlated state, as after CCSD or MP2, accept the state
        that the method started from.
    reduced : {2, 3, "auto"}, optional
        Gives the mean weights of all sets of so many particles of one spin, instead of the weights
        of the whole Ψ. With 3 these are the paper's 11 blocks, for a molecule of any size.
        "auto" does what the command line does: the whole Ψ if it is in reach, or else 3, or else 2.
        The result's `reduced` says which.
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
    options = Options(
        method=method,
        samples=samples,
        target_error=target_error,
        seed=seed,
        start=start,
        executor=executor,
        workers=workers,
        progress=progress,
        memory=memory,
        chains=chains,
        walkers=walkers,
        walker_weights=walker_weights,
        nearby=nearby,
    )
    choice = Choice(
        orbitals=orbitals, spins=spins, root=root, reference=reference, is_averaged=is_average(axes)
    )
    size = checked_reduced(reduced)
    source = Source(
        psi,
        choice,
        particles=particles,
        dimensions=dimensions,
        precision=precision,
        reduced=None if size == "auto" else size,
        cell=cell,
    )
    with keeping_warnings():
        if size == "auto":
            return weights_of(*plan_within_reach(source, options, axes))
        return weights_of(pose(source, options, axes))


def weights_of(problem: Problem, offer: Offer[Estimate] | None = None) -> BlockWeights:
    """`block_weights` of a problem that has been posed, and perhaps planned."""
    estimate = carry_out(offer or plan_weights(problem))
    valence_doubt.warn_of_its_size(problem, estimate)
    subject, frame = problem.subject, problem.frame
    is_random = estimate.samples or frame.choice == "average" or frame.jitters
    seed = problem.options.seed if is_random else None
    by_spin = tuple((spin.values, spin.errors + estimate.bias) for spin in estimate.by_spin)
    return BlockWeights(
        weights=estimate.values,
        errors=estimate.errors + estimate.bias,
        samples=estimate.samples,
        system=subject.block_system,
        provenance=problem.provenance(estimate.samples, seed, estimate.notes),
        _spin_estimates=by_spin,
        _reduced_from=None if subject.reduction is None else subject.system.spins,
    )
