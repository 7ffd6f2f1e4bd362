"""The reduced weights of Gaussian orbitals of any size, from independent samples."""

from math import sqrt

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.estimates import Estimate
from pyshapes.frames.rotations import random_axes
from pyshapes.kernels import functions as kernels
from pyshapes.kernels.systems import System
from pyshapes.policy import Budget, Offer, Plan, Refusal, limited_samples
from pyshapes.problem import Problem
from pyshapes.sampling.independent import costs, density_matrix
from pyshapes.sampling.independent.active_matrices import bytes_of_matrices
from pyshapes.wavefunctions.protocols import HasDensityMatrices
from pyshapes.wavefunctions.reductions import Reduction
from pyshapes.weights.methods.reduced_contraction import refusal_of_matrices, with_signs_checked
from pyshapes.weights.symmetry import symmetrised

_ROUNDING = 1e-14  # the error of a block that is empty in every sample


def plan(problem: Problem, budget: Budget) -> Offer[Estimate]:
    """It foretells its error and its time, and so competes with the exact method on both."""
    state, reduction, target = problem.state, problem.subject.reduction, budget.target
    if reduction is None or not isinstance(state, HasDensityMatrices):
        return Refusal("independent samples are for Gaussian orbitals")
    if not reduction.system.has_kernels:
        return Refusal("this build has no kernels for the sets of particles")
    size = reduction.size
    refusal = refusal_of_matrices(problem, size, budget.memory, bytes_of_matrices)
    if refusal:
        return refusal
    spins = dict.fromkeys(problem.spin_states)
    to_prepare, each = np.sum([costs.seconds_of(spin, size) for spin in spins], axis=0).tolist()
    scatter = max(costs.scatter_of(spin, size, problem.in_random_axes) for spin in spins)
    wanted = density_matrix.likely_samples(each, scatter, budget.samples, target)
    limit = limited_samples(budget, wanted, each)
    likely = density_matrix.likely_samples(each, scatter, limit, target)

    def run() -> Estimate:
        estimate = _sampled(problem, reduction, int(likely) if target is None else limit, target)
        return with_signs_checked(estimate, state.is_positive, state.description)

    error = scatter / sqrt(likely)
    if target is not None and limit is None:
        error = min(error, target)
    return Plan("independent samples", run, error, to_prepare + likely * each)


def _sampled(
    problem: Problem, reduction: Reduction, samples: int | None, target: float | None
) -> Estimate:
    """One run for each spin, or one for both if they are alike."""
    projectors, turns = _projectors(reduction.system), None
    if problem.in_random_axes:
        projectors, turns = symmetrised(reduction.system, projectors), random_axes
    observables = np.moveaxis(projectors, 2, 0)
    distinct = list(dict.fromkeys(problem.spin_states))
    seeds = problem.options.seeds()[1].spawn(len(distinct))
    runs = {}
    for spin, seed in zip(distinct, seeds, strict=True):
        runs[spin] = density_matrix.average(
            spin, reduction.size, observables, turns, samples, target, seed, problem.options
        )
    by_spin = [(runs[spin].values, runs[spin].errors + _ROUNDING) for spin in problem.spin_states]
    whole = by_spin[0]
    if len(distinct) > 1:
        weights, errors = reduction.spin_shares[:, None] * np.swapaxes(by_spin, 0, 1)
        whole = weights.sum(axis=0), np.hypot(*errors)
    return Estimate.of_spins([whole, *by_spin], max(run.samples for run in runs.values()))


def _projectors(system: System) -> Reals:
    """(orbit, orbit, blocks): each block's, between the points of an orbit."""
    basis = kernels.run("block_coordinates", system, None, np.eye(system.shape_count))[0]
    members = system.blocks[:, None] == np.arange(system.block_count)
    return np.asarray(np.einsum("ji,ki,ib->jkb", basis, basis, members))
