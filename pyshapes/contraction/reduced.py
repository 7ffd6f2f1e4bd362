"""Prices the reduced weights of Gaussian orbitals to any bound, and runs the chosen schedule.

Each piece of a spin's density matrix is positive. So each has a cut of its own, and the norms that
these lose add up to the bound. A light piece, which is often the dearest, can lose much of itself.
"""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from math import comb

import numpy as np

from pyshapes.contraction.integrals import Products, products_of
from pyshapes.contraction.runs import all_overlaps
from pyshapes.contraction.schedules import Bounded
from pyshapes.contraction.tensors import EPSILON, Sizes, axis_basis, cheapest_cut, components
from pyshapes.contraction.trace_networks import TraceNetworks
from pyshapes.contraction.traces import traces
from pyshapes.core.arrays import Array, Reals
from pyshapes.wavefunctions.reduced_states import SpinState

_NEGLIGIBLE = 1 / 100  # of the target; natural functions that hold less are never kept
_LARGEST_LOSS = 0.5  # of a piece, however light, so that its part of the result means something
# The time grows about as the loss to the power −1/2, so the least total has losses ∝ time^(2/3).
_POWER_OF_COST = 2 / 3
_SUMS = 64  # roundings of ε that the sums of a weight may add up to


class _Piece:
    """The part of one spin's density matrix with `active` of its `size` particles active."""

    def __init__(
        self, state: SpinState, orbitals: Products, size: int, active: int, target: float
    ) -> None:
        self.state, self.share = state, state.shares(size)[active]
        self._orbitals, self._size, self._active = orbitals, size, active
        # The density of a method like CCSD may be negative in places, and those count too.
        values, vectors = np.linalg.eigh(state.one_particle(size - active, active))
        density = vectors * abs(values) @ vectors.conj().T
        self._bases = [
            axis_basis(orbitals, a, density, None, _NEGLIGIBLE * target) for a in range(3)
        ]
        self.rounding = self.share * sum(basis.rounding for basis in self._bases)
        # The piece loses no more than the sum of what each coordinate of each particle loses.
        x, y, z = np.ix_(*(basis.lost for basis in self._bases))
        self._lost = x + y + z
        sizes, _ = self.cut(target)
        self.networks = TraceNetworks(size, active, sizes, self._inputs, state.is_complex)

    def cut(self, allowed: float) -> tuple[Sizes, float]:
        """The length of each kind of edge, and the most that the whole matrix loses by that."""
        lengths = cheapest_cut(self._lost, min(allowed / self.share, _LARGEST_LOSS))
        lost = self.share * float(self._lost[tuple(length - 1 for length in lengths)])
        rank = self.state.active_shape(3)[-1] if self._active == 3 else 1
        return (*lengths, self.state.core, self.state.active.orbital_count, rank), lost

    def weights(self, values: Sequence[Array]) -> Reals:
        """Its part of the spin's weights, from the values of its traces."""
        size, active, state = self._size, self._active, self.state
        norm = (
            comb(size, active) * comb(state.active.electrons, active) / comb(state.electrons, size)
        )
        return np.asarray(norm * traces(size, active).to_weights @ values)

    def _inputs(self, sizes: Sizes) -> list[Array]:
        factors = [basis.factors[0][:n] for basis, n in zip(self._bases, sizes, strict=False)]
        core, active = np.split(self._orbitals.coefficients, [self.state.core], axis=1)
        if self._active == 1:  # natural orbitals, scaled, need no matrix between them
            occupations, vectors = np.linalg.eigh(self.state.active_tensor(1))
            active = active @ vectors * np.sqrt(occupations.clip(0))
        used = (
            core[:, : None if self._active < self._size else 0],
            active[:, : None if self._active else 0],
        )
        matrix = [self.state.active_tensor(self._active)] if self._active > 1 else []
        return [components(columns, *factors) for columns in used] + matrix


@dataclass(frozen=True)
class ReducedSchedule:
    """What a run will guarantee, and what it should cost on one core."""

    bound: float
    seconds: float
    bytes: float
    memory: float  # the limit for its networks
    states: Sequence[SpinState]
    cuts: dict[_Piece, Sizes]

    def run(
        self,
        executor: Executor | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> list[Bounded]:
        """The weights of each spin, and their errors."""
        work = [(piece.networks, sizes) for piece, sizes in self.cuts.items()]
        values = all_overlaps(work, self.memory, executor, workers, progress)
        parts = {piece: piece.weights(v) for piece, v in zip(self.cuts, values, strict=True)}
        by_spin = []
        for state in self.states:
            pieces = [piece for piece in parts if piece.state is state]
            weights = np.sum([parts[piece] for piece in pieces], axis=0)
            error = abs(1 - weights.sum()) + _margin(pieces)
            by_spin.append((weights, np.full(len(weights), error)))
        return by_spin


class ReducedScheduler:
    """Prices any bound, with the orders of contraction that suit the first one, `target`."""

    def __init__(
        self, states: Sequence[SpinState], size: int, target: float, memory: float
    ) -> None:
        self._states, self._claims = states, []
        self._held = sum(state.active_bytes(size) for state in set(states))
        self._memory = memory - self._held
        for state in dict.fromkeys(states):
            count = state.orbitals.coefficients.shape[1]
            orbitals = products_of(state.orbitals, range(count), state.orbitals.centres[0])
            pieces = [_Piece(state, orbitals, size, m, target) for m in state.shares(size)]
            costs = [p.networks.cost(p.cut(target)[0], np.inf).seconds for p in pieces]
            claims = np.power(costs, _POWER_OF_COST)
            self._claims.append(sorted(zip(claims, pieces, strict=True), key=lambda pair: pair[0]))

    def schedule(self, target: float) -> ReducedSchedule:
        """The cheaper pieces are cut first, and the dearer get what those leave of the target."""
        cuts, bounds = {}, []
        for claims in self._claims:
            bound = 2 * _margin([piece for _, piece in claims])
            for place, (claim, piece) in enumerate(claims):
                allowed = (target - bound) * claim / sum(other for other, _ in claims[place:])
                cuts[piece], lost = piece.cut(allowed)
                bound += lost
            bounds.append(bound)
        costs = [piece.networks.cost(sizes, self._memory) for piece, sizes in cuts.items()]
        seconds, held = sum(c.seconds for c in costs), self._held + max(c.bytes for c in costs)
        return ReducedSchedule(max(bounds), seconds, held, self._memory, self._states, cuts)


def _margin(pieces: Sequence[_Piece]) -> float:
    """How far rounding may move a weight, either way."""
    return _SUMS * EPSILON + sum(piece.rounding for piece in pieces)
