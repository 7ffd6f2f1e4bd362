"""The workload of the reduced weights of Gaussian orbitals.

A spin's density matrix is a sum of pieces. Each has a cut of its own, and the norms that these lose
add up to the bound. A light piece, which is often the dearest, can lose much of itself.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from math import comb

import numpy as np

from pyshapes.contraction.integrals import products_of
from pyshapes.contraction.schedules import Group, Part
from pyshapes.contraction.spaces import Space
from pyshapes.contraction.symmetries import (
    EVERY_FLIP,
    FOR_SYMMETRY,
    MIRRORS,
    FlipMatrices,
    dipole,
    flip_group,
)
from pyshapes.contraction.tensors import (
    EPSILON,
    NEGLIGIBLE,
    Sizes,
    axis_bases,
    cheapest_cut,
    sectors_of,
    sizes_of_cuts,
)
from pyshapes.contraction.trace_networks import TraceNetworks
from pyshapes.contraction.traces import traces
from pyshapes.core.arrays import Array, Reals
from pyshapes.core.estimates import Estimate
from pyshapes.wavefunctions.orbital_states.spin_states import SpinState
from pyshapes.wavefunctions.reductions import Reduction

_LARGEST_LOSS = 0.5  # of a piece, however light, so that its part of the result means something
# The time grows about as the loss to the power −1/2, so the least total has losses ∝ time^(2/3).
_POWER_OF_COST = 2 / 3
_SUMS = 64  # roundings of ε that the sums of a weight may add up to
_QUICK = 0.1  # seconds of a piece, below which looking for symmetries takes longer than it saves
_LOPSIDED = 0.2  # a flip under which a smaller share of the core is odd, or even, may not pay


class _Spin:
    """What the pieces of one spin share."""

    def __init__(self, state: SpinState) -> None:
        self.state = state
        count = state.orbitals.coefficients.shape[1]
        self.orbitals = products_of(state.orbitals, range(count), state.orbitals.centres[0])

    @cached_property
    def flips(self) -> FlipMatrices:
        """About the centre of charge."""
        density = self.state.one_particle(self.state.core, self.state.active.electrons)
        centre = dipole(self.orbitals, density) / self.state.electrons
        return FlipMatrices(self.orbitals, centre.tolist())

    def spaces(self, size: int, active: int, flips: Sequence[int]) -> list[Space]:
        """The core and the active space of a piece; one that it does not need is empty."""
        state = self.state
        identity = np.eye(state.core + state.active.orbital_count)
        in_core = slice(0, state.core if active < size else 0)
        in_active = slice(state.core, None if active else state.core)
        columns = identity[:, in_active]
        if active == 1:  # with the matrix's root in the orbitals, none is needed between them
            occupations, vectors = np.linalg.eigh(state.active_tensor(1))
            columns = columns @ (vectors * np.sqrt(occupations.clip(0)) @ vectors.conj().T)
        spaces = [Space.plain(identity[:, in_core]), Space.plain(columns)]
        if not flips:
            return spaces
        matrices = {flip: self.flips(flip) for flip in flips}
        return [spaces[0].adapted(in_core, matrices), spaces[1].adapted(in_active, matrices)]

    def norm(self, size: int, active: int) -> float:
        """Of a piece, whose core projectors are left as they are."""
        state = self.state
        ways = comb(size, active) * comb(state.active.electrons, active)
        return ways / comb(state.electrons, size)

    def asymmetry(self, size: int, active: int, spaces: Sequence[Space]) -> float:
        """How far imposing the flips of the spaces can move a weight."""
        trace = self.norm(size, active) * self.state.core ** (size - active)
        return float(2 * trace * size**2 * max(space.wrong_share for space in spaces))


class _Piece:
    """A `Part`: that of one spin's density matrix with `active` of its `size` particles active."""

    def __init__(
        self, spin: _Spin, size: int, active: int, target: float, flips: Sequence[int] = ()
    ) -> None:
        state = spin.state
        self.state, self.share = state, state.shares(size)[active]
        self._spin, self._size, self._active = spin, size, active
        self._spaces = spin.spaces(size, active, flips)
        # The density of a method like CCSD may be negative in places, and those count too.
        values, vectors = np.linalg.eigh(state.one_particle(size - active, active))
        density = vectors * abs(values) @ vectors.conj().T
        centre = spin.flips.centre if flips else (0, 0, 0)
        self._bases = axis_bases(spin.orbitals, density, flips, centre, NEGLIGIBLE * target)
        rounding = self.share * sum(basis.rounding for basis in self._bases)
        self.margin = rounding + spin.asymmetry(size, active, self._spaces)
        # The piece loses no more than the sum of what each coordinate of each particle loses.
        x, y, z = np.ix_(*(basis.lost for basis in self._bases))
        self._lost = x + y + z
        orbital_count = max(len(space.species) for space in self._spaces)
        self._work = _rough_work(sizes_of_cuts(self._lost), sectors_of(flips), orbital_count)
        sizes, _ = self.cut(target)
        self._networks = TraceNetworks(
            size, active, self._spaces, sizes, self._inputs, state.is_complex
        )
        self.seconds = self._networks.cost(sizes, np.inf).seconds
        self.claim = float(np.power(self.seconds, _POWER_OF_COST))

    def networks(self, sizes: Sizes) -> TraceNetworks:
        """Those that its claim was priced with."""
        return self._networks

    def cut(self, allowed: float) -> tuple[Sizes, float]:
        """The length of each kind of edge, and the most that the whole matrix loses by that."""
        lengths = cheapest_cut(self._lost, min(allowed / self.share, _LARGEST_LOSS), self._work)
        lost = self.share * float(self._lost[tuple(length - 1 for length in lengths)])
        rank = self.state.active_shape(3)[-1] if self._active == 3 else 1
        core, active = (space.groups.shape[1] for space in self._spaces)
        return (*lengths, core, active, rank), lost

    def weights(self, values: Sequence[Array]) -> Reals:
        """Its part of the spin's weights, from the values of its traces."""
        size, active = self._size, self._active
        return np.asarray(self._spin.norm(size, active) * traces(size, active).to_weights @ values)

    def _inputs(self, sizes: Sizes) -> list[Array]:
        """The tensors of the core's orbitals and of the active ones, and any active matrix."""
        orbitals = self._spin.orbitals
        inputs = [space.tensor(orbitals, self._bases, sizes[:3]) for space in self._spaces]
        if self._active > 1:
            inputs.append(self.state.active_tensor(self._active)[None])
        return inputs


def _rough_work(sizes: Sequence[Reals], sectors: Sequence[int], orbitals: int) -> Reals:
    """The largest products hold two legs of two axes, and two more of any kind."""
    x, y, z = (size * count for size, count in zip(sizes, sectors, strict=True))
    work = np.zeros(())
    for a, b, c in ((x, y, z), (y, z, x), (z, x, y)):
        work = work + (a * b) ** 2 * (a * b + (c + orbitals) ** 2)
    return np.asarray(work)


def _cheapest_piece(spin: _Spin, size: int, active: int, target: float) -> _Piece:
    """With the flips that pay. A piece with a matrix of several active particles stays dense."""
    options = [_Piece(spin, size, active, target)]
    if active < 2 and options[0].seconds > _QUICK:
        for flips in dict.fromkeys(_choices_of_flips(spin, size, active, target * FOR_SYMMETRY)):
            if flips:
                options.append(_Piece(spin, size, active, target, flips))
    return min(options, key=lambda piece: piece.seconds)


def _choices_of_flips(
    spin: _Spin, size: int, active: int, tolerance: float
) -> Iterator[tuple[int, ...]]:
    """Blocks are padded to one size, so fewer flips may be faster than all that there are."""
    every: tuple[int, ...] = ()
    for flip in EVERY_FLIP:
        if flip not in flip_group(every):
            spaces = spin.spaces(size, active, (*every, flip))
            if spin.asymmetry(size, active, spaces) <= tolerance:
                every = (*every, flip)
    yield every
    yield tuple(flip for flip in every if flip in MIRRORS)
    core = slice(spin.state.core)
    balanced = []
    for flip in every:
        mean_sign = spin.flips(flip).diagonal()[core].real.mean()
        if abs(mean_sign) < 1 - 2 * _LOPSIDED:
            balanced.append(flip)
    yield tuple(balanced)


class ReducedWorkload:
    """A `Workload` with a group of pieces for each distinct spin, laid out for `target`."""

    def __init__(self, spins: Sequence[SpinState], reduction: Reduction, target: float) -> None:
        size = reduction.size
        self._spins = spins
        self._spin_shares = reduction.spin_shares
        self._pieces: dict[SpinState, list[_Piece]] = {}
        for spin in dict.fromkeys(spins):
            shared = _Spin(spin)
            pieces = [_cheapest_piece(shared, size, active, target) for active in spin.shares(size)]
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
    """How far rounding and imposed symmetries may move a weight, either way."""
    return _SUMS * EPSILON + sum(piece.margin for piece in pieces)
