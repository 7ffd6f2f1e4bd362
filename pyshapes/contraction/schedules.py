"""Splits Ψ into factors, prices their contraction to any bound, and runs the one that is chosen."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from math import comb

import numpy as np

from pyshapes.contraction.costs import Cost
from pyshapes.contraction.jobs import Job, Networks, block_norms, prepared
from pyshapes.contraction.runs import all_overlaps
from pyshapes.contraction.states import State, is_alike, state_of
from pyshapes.contraction.tensors import Sizes
from pyshapes.core.arrays import Array, Reals
from pyshapes.wavefunctions.determinants import Determinants, Orbitals

Bounded = tuple[Reals, Reals]  # the norms in the blocks, and their errors

_COST_OF_AN_ELECTRON = 5.0  # about; a dearer spin gets that much more of the bound


@dataclass(frozen=True)
class _Factor:
    """One of the states whose product is Ψ."""

    state: State
    jobs: tuple[Job, ...]
    copies: int  # two for a closed shell
    is_swapped: bool  # the state has the down spin first

    @property
    def margin(self) -> float:
        """How far a weight may be off, either way, before any cut."""
        return self.state.asymmetry + sum(job.rounding for job in self.jobs)


@dataclass(frozen=True)
class Schedule:
    """What a run will guarantee, and what it should cost on one core."""

    bound: float
    seconds: float
    bytes: float
    memory: float  # the limit that it was laid out for
    factors: tuple[_Factor, ...]
    work: tuple[tuple[Networks, Sizes], ...]  # for each of their jobs

    def run(
        self,
        executor: Executor | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> tuple[Reals, Reals, tuple[Bounded, ...]]:
        """The norm in each block, its error, and the two for each spin that has electrons.

        The error is the same for every block, and also bounds the sum of any blocks' shortfalls.
        """
        overlaps = iter(all_overlaps(self.work, self.memory, executor, workers, progress))
        weights, margin = np.ones(1), 0.0
        by_spin: list[Bounded] = []
        for factor in self.factors:
            if factor.jobs:
                projectors = [job.projectors(next(overlaps)) for job in factor.jobs]
                joint, marginals = block_norms(factor.state, projectors)
            else:
                joint, marginals = np.ones((1, 1)), [np.ones(1)] * len(factor.state.spins)
            if factor.is_swapped:
                joint, marginals = joint.T, marginals[::-1]
            for _ in range(factor.copies):
                weights, margin = np.outer(weights, joint).ravel(), margin + factor.margin
                by_spin += [_bounded(marginal, factor.margin) for marginal in marginals]
        return *_bounded(weights, margin), tuple(by_spin)


class Scheduler:
    """Prices any bound, with the orders of contraction that suit the first one, `target`."""

    def __init__(self, psi: Determinants, target: float, memory: float) -> None:
        self._factors = tuple(_factor(*part, target) for part in independent_parts(psi))
        self._jobs = [(job, factor.copies) for factor in self._factors for job in factor.jobs]
        # Imposing symmetries loses norm too, so the margins count twice.
        self._floor = 2 * sum(factor.copies * factor.margin for factor in self._factors)
        cuts = zip(self._jobs, self._cuts(target)[0], strict=True)
        self._networks, self._memory = [job.networks(sizes) for (job, _), sizes in cuts], memory

    def schedule(self, target: float) -> Schedule:
        cuts, bound = self._cuts(target)
        work = tuple(zip(self._networks, cuts, strict=True))
        costs = [Cost(0, 0), *(networks.cost(sizes, self._memory) for networks, sizes in work)]
        seconds, held = sum(cost.seconds for cost in costs), max(cost.bytes for cost in costs)
        return Schedule(bound, float(seconds), float(held), self._memory, self._factors, work)

    def _cuts(self, target: float) -> tuple[list[Sizes], float]:
        """More electrons cost more, so they get more of the target, and what the others leave."""
        shares = dict(enumerate(_COST_OF_AN_ELECTRON**job.spin.electrons for job, _ in self._jobs))
        cuts, bound = {}, self._floor
        for number in sorted(shares, key=shares.__getitem__):
            job, copies = self._jobs[number]
            allowed = (target - bound) * shares[number] / sum(shares.values())
            del shares[number]
            cuts[number] = job.tensor.smallest_sizes(allowed / copies)
            bound += copies * job.tensor.lost_by(cuts[number])
        return [cuts[number] for number in sorted(cuts)], bound


def independent_parts(psi: Determinants) -> list[tuple[Sequence[Orbitals], Array, int]]:
    """The factors of Ψ, each as its spins, its amplitudes and the number of its copies."""
    by_spin, coefficients = psi.by_spin, psi.coefficients
    if len(by_spin) == 1 or min(coefficients.shape) > 1:
        return [(by_spin, coefficients, 1)]
    if coefficients.size == 1 and is_alike(*by_spin):
        return [(by_spin[:1], coefficients, 2)]
    return [([s], coefficients.ravel() if len(s.sets) > 1 else np.ones(1), 1) for s in by_spin]


def string_counts(by_spin: Sequence[Orbitals]) -> list[int]:
    """For each spin, how many determinants its orbitals could make."""
    return [comb(len(np.unique(spin.sets)), spin.sets.shape[1]) for spin in by_spin]


def _factor(by_spin: Sequence[Orbitals], amplitudes: Array, copies: int, target: float) -> _Factor:
    electrons, strings = [spin.sets.shape[1] for spin in by_spin], string_counts(by_spin)
    # The second spin's strings become legs of the networks, unless it is a lone electron.
    is_swapped = (electrons[0] > 1, strings[0]) < (electrons[-1] > 1, strings[-1])
    state = state_of(by_spin[::-1], amplitudes.T) if is_swapped else state_of(by_spin, amplitudes)
    state, jobs = prepared(state, target) if max(electrons) > 1 else (state, [])
    return _Factor(state, tuple(jobs), copies, is_swapped)


def _bounded(weights: Reals, margin: float) -> Bounded:
    return weights.clip(0, 1), np.full(len(weights), max(0.0, 1 - weights.sum()) + margin)
