"""Orbitals as tensors over each axis's natural functions, and the norm that a cut of these loses.

The cut acts alike on every particle's coordinate, so it commutes with the permutations: each
weight falls, and all of them together fall by the norm that is lost.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from pyshapes.contraction.integrals import Products
from pyshapes.contraction.states import State
from pyshapes.core.arrays import Array, Integers, Reals

Sizes = tuple[int, ...]  # the functions kept along each axis, for each parity

EPSILON = float(np.finfo(float).eps)
NEGLIGIBLE = 1 / 100  # of the target; natural functions that together hold less are never kept
_MOST_FUNCTIONS = 96  # along an axis, for each parity; it bounds the size of the tensors


@dataclass(frozen=True)
class OrbitalTensor:
    """The orbitals of one spin, in the natural functions of the three axes."""

    values: Array  # (orbitals, blocks, x, y, z)
    parities: Integers  # (orbitals, blocks, 3): those of a block's functions, 1 for odd
    symmetries: int  # the order of the group of flips
    lost: Reals  # [i, j, k]: at most this norm goes if i + 1, j + 1 and k + 1 functions are kept
    rounding: float  # the error of an overlap, from that of the integrals

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.values))

    @property
    def sectors(self) -> Integers:
        """The number of parities along each axis."""
        return np.asarray(1 + np.ptp(self.parities, axis=(0, 1)))

    def cut(self, sizes: Sizes) -> Array:
        x, y, z = sizes
        return np.ascontiguousarray(self.values[..., :x, :y, :z])

    def smallest_sizes(self, lost: float) -> Sizes:
        x, y, z = sizes_of_cuts(self.lost)
        # The products hold two legs of each axis on average, and up to four.
        return cheapest_cut(self.lost, lost, x * y * z * (x * x + y * y + z * z) ** 0.25)

    def lost_by(self, sizes: Sizes) -> float:
        return float(self.lost[tuple(size - 1 for size in sizes)])


class AxisBasis(NamedTuple):
    """The natural functions of the density along one axis, the most occupied first."""

    factors: list[Array]  # for each parity, (functions, primitives): the primitives' components
    lost: Reals  # [i]: the electrons beyond the first i + 1 functions of each parity
    rounding: float  # the error of an overlap, from that of this axis's integrals


def sizes_of_cuts(lost: Reals) -> tuple[Reals, ...]:
    """Along x, y and z; they broadcast to the shape of `lost`."""
    return np.ix_(*(np.arange(1.0, length + 1) for length in lost.shape))


def cheapest_cut(lost: Reals, allowed: float, work: Reals) -> Sizes:
    """That loses no more than `allowed`, or else than the least possible."""
    work = np.where(lost > max(allowed, lost.min()), np.inf, work)
    cheapest = np.where(work <= work.min() * (1 + 1e-9), lost, np.inf).argmin()
    return tuple(int(index) + 1 for index in np.unravel_index(cheapest, work.shape))


def components(coefficients: Array, x: Array, y: Array, z: Array) -> Array:
    """(orbitals, x, y, z), from the orbitals' and the factors' components by primitive."""
    rows = [((coefficients * first[:, None]).T[:, None] * y) @ z.T for first in x]
    return np.stack(rows, axis=1)


def orbital_tensor(state: State, number: int, density: Array, negligible: float) -> OrbitalTensor:
    """Of one spin, without the natural functions of an axis that together hold `negligible`."""
    orbitals, species = state.spins[number].orbitals, state.spins[number].species
    bases = axis_bases(orbitals, density, state.flips, state.centre, negligible)
    factors = [basis.factors for basis in bases]
    rounding = sum(basis.rounding for basis in bases)

    allowed = parities_of(state.flips)
    shape = allowed.shape[1], *(len(by_parity[0]) for by_parity in factors)
    values = np.zeros((len(species), *shape), np.result_type(orbitals.coefficients, density))
    for kind in np.unique(species):
        members = np.flatnonzero(species == kind)
        for block, parities in enumerate(allowed[kind]):
            x, y, z = (factors[axis][parity] for axis, parity in enumerate(parities))
            values[members, block] = components(orbitals.coefficients[:, members], x, y, z)
    weighted = np.tensordot(density * (species[:, None] == species), values, (0, 0))
    kept = (weighted * values.conj()).real.sum(axis=(0, 1))
    # Ψ loses no more than the sum of what each of its particles loses.
    lost = np.trace(density).real - kept.cumsum(axis=0).cumsum(axis=1).cumsum(axis=2)
    return OrbitalTensor(values, allowed[species], len(allowed), lost.clip(0), float(rounding))


def parities_of(flips: tuple[int, ...]) -> Integers:
    """(species, blocks, 3): the parities along the axes that make up each species of orbital."""
    parities = np.array(list(product(*map(range, sectors_of(flips)))))
    reversed_axes = np.array(flips, np.intp)[:, None] >> np.arange(3) & 1
    species = (parities @ reversed_axes.T % 2) @ (1 << np.arange(len(flips)))
    return parities[np.argsort(species, kind="stable")].reshape(2 ** len(flips), -1, 3)


def sectors_of(flips: Sequence[int]) -> list[int]:
    """The number of parities along each axis."""
    return [2 if any(flip >> axis & 1 for flip in flips) else 1 for axis in range(3)]


def axis_bases(
    orbitals: Products,
    density: Array,
    flips: Sequence[int],
    centre: Sequence[float],
    negligible: float,
) -> list[AxisBasis]:
    """By parity about the `centre`, along each axis that a flip reverses."""
    return [
        _axis_basis(orbitals, axis, density, centre[axis] if sectors == 2 else None, negligible)
        for axis, sectors in enumerate(sectors_of(flips))
    ]


def _axis_basis(
    orbitals: Products, axis: int, density: Array, mirror: float | None, negligible: float
) -> AxisBasis:
    """Without the functions that together hold `negligible`; by parity, if there is a mirror."""
    line, overlaps = orbitals.lines[axis], orbitals.overlaps[axis]
    along = orbitals.line_density(axis, density)
    grams = [overlaps]
    if mirror is not None:
        reflected = line.reflection(mirror)
        grams = [(overlaps + reflected) / 2, (overlaps - reflected) / 2]
    factors, tails = [], np.zeros(len(overlaps))
    for gram in grams:
        # The factors are nearly dependent, so nothing here is inverted.
        values, vectors = np.linalg.eigh(gram)
        orthonormal = np.sqrt(values.clip(0))[:, None] * vectors.T
        occupations, natural = np.linalg.eigh(orthonormal @ along @ orthonormal.T)
        factors.append(natural[:, ::-1].conj().T @ orthonormal)
        tails += occupations.clip(0).cumsum()
    count = np.clip(np.count_nonzero(tails > negligible), 1, _MOST_FUNCTIONS)
    # Diagonalising changes the overlaps by a few ε of their norm, which the density amplifies.
    rounding = 4 * EPSILON * abs(overlaps).sum(axis=1).max() * np.trace(along).real
    kept = [parity[:count, line.of_primitives] for parity in factors]
    return AxisBasis(kept, np.append(tails[::-1], 0)[1 : count + 1], float(rounding))
