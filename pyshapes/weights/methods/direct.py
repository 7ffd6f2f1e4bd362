"""The reduced weights of Gaussian orbitals of any size, from independent samples."""

from dataclasses import replace
from math import sqrt

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.progress import duration_in_words
from pyshapes.frames.rotations import random_axes
from pyshapes.kernels import functions as kernels
from pyshapes.kernels.systems import System
from pyshapes.policy import MOST_SECONDS, Budget, Offer, Plan, Refusal
from pyshapes.problem import Problem
from pyshapes.sampling import direct
from pyshapes.wavefunctions.reduced_states import OrbitalState
from pyshapes.weights.methods import sampling
from pyshapes.weights.methods.reduced_contraction import findings_of, oversized_matrices
from pyshapes.weights.result import Findings
from pyshapes.weights.symmetry import symmetrised

_ROUNDING = 1e-14  # the error of a block that is empty in every sample


def plan(problem: Problem, budget: Budget) -> Offer[Findings]:
    if obstacles := _obstacles(problem, budget):
        return obstacles[0]
    psi, reduction, options = problem.wave.psi, problem.wave.reduction, problem.options
    assert reduction is not None
    size, states = reduction.size, problem.spin_states
    distinct = list(dict.fromkeys(states))
    each = sum(direct.seconds_for_a_sample(state, size) for state in distinct)
    samples = direct.likely_samples(each, options)
    if not budget.is_strict and options.samples is None and samples * each > budget.seconds:
        options = replace(options, samples=int(budget.seconds / each) + 1)
        samples = direct.likely_samples(each, options)
    if samples * each > MOST_SECONDS:
        return Refusal(
            f"{samples:.0e} samples of {psi.description} would take about "
            f"{duration_in_words(samples * each)}, and the limit is a day",
            ("ask for fewer samples, or a looser target",),
        )

    def run() -> Findings:
        projectors, turns = _projectors(reduction.system), None
        if problem.ensemble.in_random_axes:
            projectors, turns = symmetrised(reduction.system, projectors), random_axes
        observables, seeds = np.moveaxis(projectors, 2, 0), options.seeds()[1].spawn(len(distinct))
        runs = {
            state: direct.average(state, size, observables, turns, samples, seed, options)
            for state, seed in zip(distinct, seeds, strict=True)
        }
        by_spin = [(runs[state][0], runs[state][1] + _ROUNDING) for state in states]
        whole = by_spin[0]
        if len(distinct) > 1:
            weights, errors = reduction.spin_shares[:, None] * np.swapaxes(by_spin, 0, 1)
            whole = weights.sum(axis=0), np.hypot(*errors)
        return findings_of(psi, [whole, *by_spin], max(count for *_, count in runs.values()))

    error = direct.SCATTER / sqrt(samples)
    if options.target_error is not None and options.samples is None:
        error = min(error, options.target_error)
    return Plan("independent samples", run, error, samples * each)


def plan_chains(problem: Problem, budget: Budget) -> Offer[Findings]:
    """Where independent samples apply but would take too long, chains would take longer still."""
    return (sampling.plan if _obstacles(problem, budget) else plan)(problem, budget)


def _obstacles(problem: Problem, budget: Budget) -> list[Refusal]:
    psi, reduction = problem.wave.psi, problem.wave.reduction
    wants_chains = set(problem.options.for_sampling) - {"samples"}
    if reduction is None or wants_chains or not isinstance(psi, OrbitalState):
        return [Refusal("independent samples are for Gaussian orbitals, without walkers or chains")]
    if not reduction.system.has_kernels:
        return [Refusal("this build has no kernels for the sets of particles")]
    return oversized_matrices(problem.spin_states, reduction.size, budget.memory, psi.description)


def _projectors(system: System) -> Reals:
    """(orbit, orbit, blocks): each block's, between the points of an orbit."""
    basis = kernels.run("block_coordinates", system, None, np.eye(system.shape_count))[0]
    members = system.blocks[:, None] == np.arange(system.block_count)
    return np.asarray(np.einsum("ji,ki,ib->jkb", basis, basis, members))
