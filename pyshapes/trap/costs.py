"""The time and memory that a basis takes, from counts alone.

The constants were fitted on one core of a Zen 3. Times are right to a factor of about two, once the
first step has shown how strong the interaction is.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import comb, factorial, prod

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.oscillators.basis import Basis, spin_sizes
from pyshapes.oscillators.hamiltonian import pair_kinds
from pyshapes.oscillators.model import Trap
from pyshapes.oscillators.pair_matrix import gaussian_count
from pyshapes.trap.davidson import subspace_size
from pyshapes.trap.sectors import Sector, kept_steps

_DOUBLE = 8  # bytes
_BYTES_FOR_A_PRODUCT = 170  # the labels and orders of one product of a pair's frame, at their peak
_BYTES_FOR_A_STATE = 150  # what a basis lists of it, and of the smaller bases that are kept
_SPARSE_SHARE = 0.5  # doubles in such matrices, for each state, quantum and particle
_MARGIN = 1.3  # on the bytes, which covers every run that was measured
_WORKING_VECTORS = 6  # for each eigenpair, beside Davidson's subspace
_LEAST_ITERATIONS = 8  # of Davidson's method, from the vectors of the basis before
_ITERATIONS_FOR_COUPLING = 1.2  # more, for each unit of `Sector.coupling`
_MOST_ITERATIONS = 100  # the coupling of a long, thin trap overstates them
_PASSES_OVER_SUBSPACE = 20  # operations on each of its numbers, for each new vector
_SECONDS_TO_START = 4e-3  # a solve, however small
_SECONDS_TO_SORT = 5e-7  # one product, for all the stages
_SECONDS_TO_MOVE = 2.5e-8  # one product through them, there and back
_SECONDS_FOR_A_FLOP = 6e-11
_SECONDS_FOR_AN_OVERLAP = 1.5e-7  # an entry of a frame's matrices
_SECONDS_FOR_AN_ELEMENT = 1.5e-8  # of a pair's matrix
_SECONDS_FOR_A_GAUSSIAN = 4e-10  # of the potential, in such an element


@dataclass(frozen=True)
class Cost:
    seconds: float
    bytes: float


def cost_of_step(trap: Trap, sectors: Sequence[Sector], quanta: int, threads: int) -> Cost:
    """Of one step up the ladder. An open sector may need one state more."""
    work = [(sector.basis_for(quanta), sector.count + sector.is_open) for sector in sectors]
    kept = sum(
        basis.size * (_DOUBLE * count * _kept_share(trap, basis) + _BYTES_FOR_A_STATE)
        for basis, count in work
    )
    if trap.is_diagonal:
        return Cost(sum(_SECONDS_TO_SORT * basis.size * count for basis, count in work), kept)
    iterations = _LEAST_ITERATIONS + _ITERATIONS_FOR_COUPLING * max(s.coupling for s in sectors)
    iterations = min(iterations, _MOST_ITERATIONS)
    solves = [_cost_of_solve(trap, basis, count, iterations) for basis, count in work]
    at_once = sorted((solve.bytes for solve in solves), reverse=True)[:threads]
    tables = _cost_of_tables(trap, quanta, len(work))
    seconds = tables.seconds + sum(solve.seconds for solve in solves)
    return Cost(seconds, _MARGIN * (kept + tables.bytes + sum(at_once)))


def _kept_share(trap: Trap, basis: Basis) -> float:
    """The states of all the steps that are kept, over those of the largest."""
    sizes = basis.shell_sizes.cumsum()[::-2][: kept_steps(trap, basis.quanta) + 1]
    return float(sizes.sum() / max(basis.size, 1))


def _cost_of_solve(trap: Trap, basis: Basis, count: int, iterations: float) -> Cost:
    """Davidson's method in one basis."""
    system = trap.system
    d, oscillators = system.dimensions, system.particles - 1
    count = min(count, basis.size)
    # A typical product has its share of the quanta along an axis, and between the pair.
    typical_shell = comb(basis.quanta // d + oscillators, oscillators - 1)
    typical_pair = comb(basis.quanta // (2 * oscillators) + d + 1, d)
    if d == 1:
        typical_shell //= prod(map(factorial, system.spins))
    flops = 0.0
    for kind, pairs in pair_kinds(system).items():
        flops += pairs * (4 * d * typical_shell / _symmetries(trap, kind) + 2 * typical_pair)
    whole = basis.with_all_blocks().size  # the interaction passes through every block
    products = whole * trap.pairs
    flops = whole * flops + basis.size * _PASSES_OVER_SUBSPACE * subspace_size(count)
    per_vector = products * _SECONDS_TO_MOVE + flops * _SECONDS_FOR_A_FLOP
    vectors = 2 * subspace_size(count) + _WORKING_VECTORS * count
    return Cost(
        _SECONDS_TO_START + products * _SECONDS_TO_SORT + iterations * count * per_vector,
        products * _BYTES_FOR_A_PRODUCT + basis.size * _DOUBLE * vectors,
    )


def _cost_of_tables(trap: Trap, quanta: int, sectors: int) -> Cost:
    """The matrices of the axes and of the pair, which all sectors share."""
    system = trap.system
    d = system.dimensions

    def shell_sizes(particles: int) -> Reals:
        return np.array(
            [comb(q + particles - 2, q) if particles > 1 else 0 for q in range(quanta + 1)], float
        )

    share = sum(1 / _symmetries(trap, kind) for kind in pair_kinds(system))
    overlaps = share * shell_sizes(system.particles) ** 2 + shell_sizes(max(system.spins)) ** 2
    if d == 1:  # only one irrep is needed
        overlaps /= prod(map(factorial, system.spins))
    # The sparse matrices that exchange particles, and turn the oscillators.
    overlaps += (
        _SPARSE_SHARE * system.particles * shell_sizes(system.particles) * np.arange(quanta + 1)
    )
    new_overlaps, kept_overlaps = float(overlaps[-2:].sum()), float(overlaps.sum())
    parities = 2**d if system.spins[1] else 2 ** (d - 1)
    if system.particles == 2:
        parities = min(parities, sectors)
    of_pair = comb(quanta // 2 + d, d) ** 2
    gaussians = gaussian_count(trap, quanta)
    for_element = _SECONDS_FOR_AN_ELEMENT + gaussians * _SECONDS_FOR_A_GAUSSIAN
    across = gaussians * comb(quanta // 2 + d - 1, d - 1) ** 2
    return Cost(
        new_overlaps * _SECONDS_FOR_AN_OVERLAP + parities * of_pair * for_element,
        _DOUBLE * (kept_overlaps + new_overlaps + (parities + 1) * of_pair + 3 * across),
    )


def _symmetries(trap: Trap, kind: tuple[int, ...]) -> int:
    """The permutations that keep such a pair."""
    sizes = zip(spin_sizes(trap.system), kind, strict=True)
    return prod(factorial(size - apart) * factorial(apart) for size, apart in sizes)
