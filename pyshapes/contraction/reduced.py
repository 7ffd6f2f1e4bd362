"""The workload of the reduced weights of Gaussian orbitals.

A spin's density matrix is a sum of pieces. Each has a cut of its own, and the norms that these lose
add up to the bound. A light piece, which is often the dearest, can lose much of itself.
"""

from collections.abc import Mapping, Sequence
from math import comb

import numpy as np

from pyshapes.contraction.integrals import Products, products_of
from pyshapes.contraction.schedules import Group, Part
from pyshapes.contraction.tensors import EPSILON, Sizes, axis_basis, cheapest_cut, components
from pyshapes.contraction.trace_networks import TraceNetworks
from pyshapes.contraction.traces import traces
from pyshapes.core.arrays import Array, Reals
from pyshapes.core.estimates import Estimate
from pyshapes.wavefunctions.orbital_states.spin_states import SpinState
from pyshapes.wavefunctions.reductions import Reduction

_NEGLIGIBLE = 1 / 100  # of the target; natural functions that hold less are never kept
_LARGEST_LOSS = 0.5  # of a piece, however light, so that its part of the result means something
# The time grows about as the loss to the power −1/2, so the least total has losses ∝ time^(2/3).
_POWER_OF_COST = 2 / 3
_SUMS = 64  # roundings of ε that the sums of a weight may add up to


class _Piece:
    """A `Part`: that of one spin's density matrix with `active` of its `size` particles active."""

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
        self._networks = TraceNetworks(size, active, sizes, self._inputs, state.is_complex)
        self.claim = float(np.power(self._networks.cost(sizes, np.inf).seconds, _POWER_OF_COST))

    def networks(self, sizes: Sizes) -> TraceNetworks:
        """Those that its claim was priced with."""
        return self._networks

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
        """The tensors of the core's orbitals and of the active ones, and any active matrix."""
        factors = [basis.factors[0][:n] for basis, n in zip(self._bases, sizes, strict=False)]
        core, active = np.split(self._orbitals.coefficients, [self.state.core], axis=1)
        if self._active == 1:  # natural orbitals, scaled, need no matrix between them
            occupations, vectors = np.linalg.eigh(self.state.active_tensor(1))
            active = active @ vectors * np.sqrt(occupations.clip(0))
        if self._active == self._size:
            core = core[:, :0]
        if self._active == 0:
            active = active[:, :0]
        inputs = [components(core, *factors), components(active, *factors)]
        if self._active > 1:
            inputs.append(self.state.active_tensor(self._active))
        return inputs


class ReducedWorkload:
    """A `Workload` with a group of pieces for each distinct spin, laid out for `target`."""

    def __init__(self, spins: Sequence[SpinState], reduction: Reduction, target: float) -> None:
        size = reduction.size
        self._spins = spins
        self._spin_shares = reduction.spin_shares
        self._pieces: dict[SpinState, list[_Piece]] = {}
        for spin in dict.fromkeys(spins):
            count = spin.orbitals.coefficients.shape[1]
            orbitals = products_of(spin.orbitals, range(count), spin.orbitals.centres[0])
            pieces = [_Piece(spin, orbitals, size, active, target) for active in spin.shares(size)]
            self._pieces[spin] = sorted(pieces, key=lambda piece: piece.claim)
        self.groups = [Group(pieces, 2 * _margin(pieces)) for pieces in self._pieces.values()]
        self.held_bytes = sum(spin.active_bytes(size) for spin in self._pieces)

    def estimate(self, overlaps: Mapping[Part, list[Array]]) -> Estimate:
        by_spin = []
        for spin in self._spins:
            pieces = self._pieces[spin]
            weights = np.sum([piece.weights(overlaps[piece]) for piece in pieces], axis=0)
            error = abs(1 - weights.sum()) + _margin(pieces)
            by_spin.append((weights, np.full(len(weights), error)))
        weights, errors = np.tensordot(self._spin_shares, by_spin, 1)
        return Estimate.of_spins([(weights, errors), *by_spin])


def _margin(pieces: Sequence[_Piece]) -> float:
    """How far rounding may move a weight, either way."""
    return _SUMS * EPSILON + sum(piece.rounding for piece in pieces)
