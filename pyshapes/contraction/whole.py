"""The workload of the whole Ψ: it splits Ψ into factors, and multiplies their weights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import comb

import numpy as np

from pyshapes.contraction.jobs import Job, Networks, block_norms, prepared
from pyshapes.contraction.schedules import Group, Part
from pyshapes.contraction.states import State, is_alike, state_of
from pyshapes.contraction.tensors import Sizes
from pyshapes.core.arrays import Array, Reals
from pyshapes.core.estimates import Estimate
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals

_COST_OF_AN_ELECTRON = 5.0  # about; a dearer spin gets that much more of the bound


@dataclass(frozen=True, eq=False)
class _CountedJob:
    """A job as a `Part`. What it loses is lost once for each copy of its factor."""

    job: Job
    copies: int

    @property
    def claim(self) -> float:
        return float(_COST_OF_AN_ELECTRON**self.job.spin.electrons)

    def cut(self, allowed: float) -> tuple[Sizes, float]:
        sizes = self.job.tensor.smallest_sizes(allowed / self.copies)
        return sizes, self.copies * self.job.tensor.lost_by(sizes)

    def networks(self, sizes: Sizes) -> Networks:
        return self.job.networks(sizes)


@dataclass(frozen=True)
class _Factor:
    """One of the states whose product is Ψ."""

    state: State
    parts: tuple[_CountedJob, ...]
    copies: int  # two for a closed shell
    is_swapped: bool  # the state has the down spin first

    @property
    def margin(self) -> float:
        """How far a weight may be off, either way, before any cut."""
        return self.state.asymmetry + sum(part.job.rounding for part in self.parts)

    def weights(self, overlaps: Mapping[Part, list[Array]]) -> tuple[Reals, list[Reals]]:
        """Those of its pairs of blocks, and those of each of its spins."""
        if self.parts:
            projectors = [part.job.projectors(overlaps[part]) for part in self.parts]
            joint, by_spin = block_norms(self.state, projectors)
        else:  # no spin has two electrons
            joint, by_spin = np.ones((1, 1)), [np.ones(1)] * len(self.state.spins)
        return (joint.T, by_spin[::-1]) if self.is_swapped else (joint, by_spin)


class WholeWorkload:
    """A `Workload`. Its symmetries and its functions along each axis suit the bound `target`."""

    held_bytes = 0.0

    def __init__(self, psi: Determinants, target: float) -> None:
        self.factors = [_factor(*part, target) for part in independent_parts(psi)]
        # Imposing symmetries loses norm too, so the margins count twice.
        floor = 2 * sum(factor.copies * factor.margin for factor in self.factors)
        self.groups = [Group([part for factor in self.factors for part in factor.parts], floor)]

    def estimate(self, overlaps: Mapping[Part, list[Array]]) -> Estimate:
        """The error is the same for every block, and also bounds the sum of any blocks' losses."""
        weights, margin = np.ones(1), 0.0
        by_spin = []
        for factor in self.factors:
            joint, of_spins = factor.weights(overlaps)
            for _ in range(factor.copies):
                weights = np.outer(weights, joint).ravel()
                margin += factor.margin
                by_spin += [_bounded(of_spin, factor.margin) for of_spin in of_spins]
        return Estimate.of_spins([_bounded(weights, margin), *by_spin])


def independent_parts(psi: Determinants) -> list[tuple[Sequence[Orbitals], Array, int]]:
    """The factors of Ψ, each as its spins, its amplitudes and the number of its copies."""
    by_spin, coefficients = psi.by_spin, psi.coefficients
    if len(by_spin) == 1 or min(coefficients.shape) > 1:
        return [(by_spin, coefficients, 1)]
    if coefficients.size == 1 and is_alike(*by_spin):
        return [(by_spin[:1], coefficients, 2)]
    # One spin has a single determinant, so all the coefficients are the other's.
    return [
        ([spin], coefficients.ravel() if len(spin.sets) > 1 else np.ones(1), 1) for spin in by_spin
    ]


def string_counts(by_spin: Sequence[Orbitals]) -> list[int]:
    """For each spin, how many determinants its orbitals could make."""
    return [comb(len(np.unique(spin.sets)), spin.sets.shape[1]) for spin in by_spin]


def _factor(by_spin: Sequence[Orbitals], amplitudes: Array, copies: int, target: float) -> _Factor:
    electrons, strings = [spin.sets.shape[1] for spin in by_spin], string_counts(by_spin)
    # The second spin's strings become legs of the networks, unless it is a lone electron.
    is_swapped = (electrons[0] > 1, strings[0]) < (electrons[-1] > 1, strings[-1])
    state = state_of(by_spin[::-1], amplitudes.T) if is_swapped else state_of(by_spin, amplitudes)
    jobs: list[Job] = []
    if max(electrons) > 1:
        state, jobs = prepared(state, target)
    return _Factor(state, tuple(_CountedJob(job, copies) for job in jobs), copies, is_swapped)


def _bounded(weights: Reals, margin: float) -> tuple[Reals, Reals]:
    return weights.clip(0, 1), np.full(len(weights), max(0.0, 1 - weights.sum()) + margin)
