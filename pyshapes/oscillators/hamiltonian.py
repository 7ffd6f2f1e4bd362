"""Applies the Hamiltonian to vectors in a basis, without forming its matrix.

All pairs of one kind give the same between antisymmetric states. So the interaction is their number
times V of one pair, which acts on that pair's oscillator alone.
"""

from collections.abc import Callable
from math import comb

import numpy as np

from pyshapes.core.arrays import Integers, Reals, slices
from pyshapes.kernels.systems import System
from pyshapes.oscillators.basis import Basis
from pyshapes.oscillators.expansion import expanded, frame_of
from pyshapes.oscillators.model import Trap
from pyshapes.oscillators.pair_matrix import pair_matrix, pair_states
from pyshapes.oscillators.stages import Stage, as_keys

PairMatrices = Callable[[tuple[int, ...], int], Reals]  # as `pair_matrix`, for one trap

ENTRIES_AT_ONCE = 2**19  # of the expanded vectors; more would leave the cache


def pair_kinds(system: System) -> dict[tuple[int, ...], int]:
    """From the particles of each spin in a pair, to the number of such pairs."""
    up, down = system.spins
    if not down:
        return {(2,): comb(up, 2)}
    kinds: dict[tuple[int, ...], int] = {(2, 0): comb(up, 2), (0, 2): comb(down, 2)}
    kinds[1, 1] = up * down
    return {kind: count for kind, count in kinds.items() if count}


class KeptPairMatrices:
    """The largest `pair_matrix` of each parity so far. A smaller one is its corner."""

    def __init__(self, trap: Trap) -> None:
        self._trap = trap
        self._kept: dict[tuple[int, ...], tuple[int, Reals]] = {}

    def __call__(self, odd: tuple[int, ...], depth: int) -> Reals:
        kept = self._kept.get(odd)
        if kept is None or kept[0] < depth:
            kept = self._kept[odd] = depth, pair_matrix(self._trap, odd, depth)
        size = comb(depth + len(odd), len(odd))
        return kept[1][:size, :size]


class PairOperator:
    """An operator of one pair that keeps the pair's parities, between the states of a basis."""

    def __init__(self, basis: Basis, kind: tuple[int, ...], matrices: PairMatrices) -> None:
        self._expansion, labels, axes = expanded(basis, frame_of(basis.system, kind))
        by_axis = [
            [table[column] for table in states.split_at_the_pair]
            for states, column in zip(axes, labels.T, strict=True)
        ]
        of_pair, of_spectators, spectators = zip(*by_axis, strict=True)
        odd = [quanta & 1 for quanta in of_pair]
        depths = (basis.quanta - np.sum([*of_spectators, *odd], axis=0)) // 2

        # Sets of spectators that leave the pair the same states share a matrix.
        groups = as_keys([*odd, depths.max() - depths])
        ranks = _ranks([quanta // 2 for quanta in of_pair], int(depths.max()))
        order = np.argsort(as_keys([groups, ranks, *spectators]))
        lengths = np.bincount(groups)
        lengths = lengths[lengths > 0]
        runs = []
        for first, length in zip(order[lengths.cumsum() - lengths], lengths.tolist(), strict=True):
            matrix = matrices(tuple(int(bits[first]) for bits in odd), int(depths[first]))
            runs.append((matrix, length // len(matrix)))
        self._stage = Stage(order, runs)

    def __call__(self, vectors: Reals) -> Reals:
        """On (states, vectors)."""
        result = np.empty_like(vectors)
        for batch in slices(vectors.shape[1], ENTRIES_AT_ONCE // len(self._stage.order)):
            array = self._stage.forward(self._expansion.forward(vectors[:, batch]))
            result[:, batch] = self._expansion.backward(self._stage.unsorted(array))
        return result


def _ranks(halves: list[Integers], depth: int) -> Integers:
    """The place of each among the `pair_states`."""
    states = pair_states(len(halves), depth)
    table = np.zeros((depth + 1,) * len(halves), dtype=np.intp)
    table[tuple(states.T)] = np.arange(len(states))
    return np.asarray(table[tuple(halves)])


class Hamiltonian:
    """H of a trap, between the states of a basis."""

    def __init__(self, trap: Trap, basis: Basis, matrices: PairMatrices) -> None:
        quanta = basis.members.quanta
        basis_omega = np.array(trap.basis_omega)
        self._oscillators = trap.oscillator_energies(quanta, basis_omega)
        spacings = (basis_omega + trap.squared_frequencies / basis_omega) / 2
        self.harmonic_diagonal = trap.oscillator_energies(quanta, spacings)
        self._terms = [
            (count, PairOperator(basis, kind, matrices))
            for kind, count in pair_kinds(basis.system).items()
        ]

    def __call__(self, vectors: Reals) -> Reals:
        """On (states, vectors)."""
        result = self._oscillators[:, None] * vectors
        for count, operator in self._terms:
            result += count * operator(vectors)
        return result
