"""`block_weights`: it poses the problem, has a method chosen, and makes the result."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from pyshapes.core.options import DEFAULT_MEMORY, MethodChoice, Options
from pyshapes.frames.frame import Axes, Frame
from pyshapes.kernels.systems import Spins
from pyshapes.policy import Method, Offer, carry_out, choose
from pyshapes.problem import Problem, pose
from pyshapes.sources import Source
from pyshapes.wavefunctions.selection import Choice, OrbitalChoice
from pyshapes.weights import average_axes, principal_axes
from pyshapes.weights.methods import METHODS
from pyshapes.weights.result import BlockWeights, Findings


def block_weights(
    psi: Any,
    *,
    particles: int | None = None,
    dimensions: int | None = None,
    spins: Spins = None,
    orbitals: OrbitalChoice = None,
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
    """The share of ∫|Ψ|² in each block. It depends on the axes' directions, not on the origin.

    The system is the source's own, or else three particles in 3D. `axes` is an orthogonal matrix
    whose rows are the new axes, "principal" or "average".

    Gaussian orbitals and expansions have exact weights, to a bound of `target_error` and within
    `memory` bytes. `method="auto"` takes them where their cost is fair, unless `samples`, `start`,
    `chains` or `walkers` is given.

    The built-in sampler stops at `samples` (by default 100,000, or fewer for large orbits) or once
    every error is below `target_error`; `start` is a configuration where Ψ is not zero, should its
    search fail. Or give `walkers` drawn from |Ψ|², as (samples, N, d) or (steps, walkers, N, d).
    `nearby`, an orbital file or a PySCF calculation that resembles Ψ, lowers the noise.
    """
    run = samples, target_error, seed, start, executor, workers, progress
    options = Options(method, *run, memory=memory, chains=chains, walkers=walkers, nearby=nearby)
    source = Source(psi, Choice(orbitals, spins), particles, dimensions, precision)
    return weights_of(pose(source, options, axes, walker_weights))


def plan_weights(problem: Problem) -> Offer[Findings]:
    """What `weights_of` would do, as `pyshapes info` prints it."""
    methods = [_in_frame(method, problem.frame) for method in METHODS]
    return choose(methods, problem, problem.options)


def weights_of(problem: Problem) -> BlockWeights:
    """`block_weights` of a problem that has been posed."""
    findings = carry_out(plan_weights(problem))
    whole, *by_spin = ((weights, errors + findings.bias) for weights, errors in findings.estimates)
    provenance = problem.provenance(findings.samples, problem.options.seed, findings.notes)
    return BlockWeights(*whole, findings.samples, problem.wave.system, provenance, tuple(by_spin))


def _in_frame(method: Method[Findings], frame: Frame) -> Method[Findings]:
    """Axes that are averaged over, or in doubt, wrap a method; it sees one frame at a time."""
    if frame.choice == "average":
        return replace(method, plan=partial(average_axes.WRAPPERS[method.kind], method.plan))
    if frame.alternatives or frame.jitters:
        return replace(method, plan=partial(principal_axes.WRAPPERS[method.kind], method.plan))
    return method
