"""The overlaps of an expansion whose axis points anywhere, which the generated kernels leave out.

With sinh(γ·(n·r)) for sinh(γ·z), a term is still a difference of two products over the axes.
"""

from itertools import product

import numpy as np

from pyshapes.core.arrays import Integers, Reals, slices
from pyshapes.ecg.orders import ORDERS, SIGNS
from pyshapes.kernels.systems import checked_system

_PAIRS_AT_ONCE = 2**14


def orbit_overlaps(matrices: Reals, shifts: Reals, c: Reals, direction: Reals) -> Reals:
    """⟨Ψ|σΨ⟩ for the 36 permutations, up to a common factor; then the magnitudes summed."""
    points = checked_system(3, 3).permutations
    totals, squares = np.zeros((36, 2)), (direction**2)[:, None, None]
    for bras in slices(len(c), _PAIRS_AT_ONCE // len(c)):
        factors, arguments = {}, {}
        for order, back in zip(map(tuple, ORDERS.tolist()), np.argsort(ORDERS), strict=True):
            kets = matrices[:, back][..., back], shifts[:, back]
            height, growth, coupling = _one_axis(matrices[bras], shifts[bras], *kets)
            factors[order], arguments[order] = height * np.exp(squares * growth), squares * coupling
        for (total, point), (exchange, sign) in product(
            zip(totals, points, strict=True), zip(ORDERS, SIGNS, strict=True)
        ):
            x, y, z = map(tuple, point[:, exchange].tolist())
            terms = np.sinh(arguments[x][0] + arguments[y][1] + arguments[z][2])
            terms *= factors[x][0] * factors[y][1] * factors[z][2]
            total += sign * c[bras] @ terms @ c, abs(c[bras]) @ abs(terms) @ abs(c)
    # The bra's antisymmetrizer renumbers the particles, so it averages over a class of points.
    classes = [_representative(*point[1:]) for point in points]
    return np.array([totals[[k == kind for k in classes]].mean(axis=0) for kind in classes]).T


def _representative(*orders: Integers) -> tuple[tuple[int, ...], ...]:
    return min(
        tuple(tuple(np.argsort(new)[order[new]].tolist()) for order in orders) for new in ORDERS
    )


def _one_axis(bra: Reals, bra_shifts: Reals, ket: Reals, ket_shifts: Reals) -> Reals:
    """(3, bras, kets): ∫exp(−xᵀCx + n(u ± v)·x) is the first times exp(n²(second ± third))."""
    both = bra[:, None] + ket
    inverse = np.linalg.inv(both)
    with_bra = np.einsum("mnij,mj->mni", inverse, bra_shifts)
    growth = np.einsum("mni,mi->mn", with_bra, bra_shifts)
    growth += np.einsum("mnij,ni,nj->mn", inverse, ket_shifts, ket_shifts)
    coupling = np.einsum("mni,ni->mn", with_bra, ket_shifts)
    return np.array([np.linalg.det(both) ** -0.5, growth / 4, coupling / 2])
