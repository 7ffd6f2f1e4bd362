"""⟨P_k bra|O|P_l ket⟩ between two expansions, in closed form but for one quadrature.

A projector permutes the particles along each axis by itself. So O is written as a sum of products
over the axes, as in 1/r = (2/√π) ∫ exp(−t² r²) dt. Each factor has 18 variants: the order of the
ket's particles against the bra's, times the particle that O acts on (or the one that a pair leaves
out). The sums of all products of three variants then give every element.

A product of two sinh is a difference of Gaussians, with the ket's shift added and taken away. Each
integral is kept as its even and its odd part under that sign, so that nothing cancels as γ → 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pyshapes.core.arrays import Array, Reals, slices
from pyshapes.core.characters import character, cycle_lengths, dimension, partitions
from pyshapes.core.operators import Moment, NamedOperator
from pyshapes.core.progress import progress_bar
from pyshapes.ecg.expansion import DISTANCES, GaussianExpansion
from pyshapes.ecg.integrals import OMITTED_FACTOR
from pyshapes.ecg.orders import ORDERS, SIGNS, permuted_terms
from pyshapes.kernels.systems import checked_system

_VARIANTS = 18
_PAIRS_AT_ONCE = 64  # of terms; with more, the nodes of the quadrature leave the cache
_PLAIN_PAIRS_AT_ONCE = 2048  # the same, without a quadrature
_SAFETY = 16  # roundings of each term, in the estimate of their effect
_NORM_ROUNDING = 1e-11  # relative; `norm` takes long double only for more
_WANTED_ROUNDING = 1e-8  # of the overlap; with more, the sums are made in long double
_SPARE_DIGITS = 3  # in units of e, that the quadrature aims beyond rounding
_TAIL_START = 1.0  # in log t, beyond the last scale of the integrand
_TAIL_LENGTH = 3.2  # in the variable of the rule, over which the tail falls below rounding

_PARTICLES = DISTANCES[:3]
_PAIRS = DISTANCES[:2:-1]  # by the particle that each leaves out


class _Parts(NamedTuple):
    """even ± odd, for the two signs of the ket's shift. Each is (6, 3, …), or broadcasts to it."""

    even: Any
    odd: Any

    def times(self, even: Any, odd: Any) -> "_Parts":
        return _Parts(self.even * even + self.odd * odd, self.even * odd + self.odd * even)


Product = tuple[Array, list[_Parts]]  # weights, and a factor for each axis


def block_elements(
    bra: GaussianExpansion,
    operator: NamedOperator,
    ket: GaussianExpansion,
    direction: Reals,
    progress: bool | None,
) -> tuple[Reals, float]:
    """(11, 11) for the normalised functions, and an estimate of the rounding in any sum of them.

    `direction` is that of the expansions' own z, in the axes of the blocks.
    """
    is_one_state = bra is ket
    bra = bra.normalized()
    ket = bra if is_one_state else ket.normalized()
    elements, rounding = _summed(bra, "overlap", ket, direction, np.float64, False)
    precision = np.float64 if rounding < _WANTED_ROUNDING else np.longdouble
    if operator == "overlap" and precision is np.float64:
        return elements, rounding
    return _summed(bra, operator, ket, direction, precision, progress)


def _summed(
    bra: GaussianExpansion,
    operator: NamedOperator,
    ket: GaussianExpansion,
    direction: Reals,
    precision: Any,
    progress: bool | None,
) -> tuple[Reals, float]:
    """Over all pairs of terms, in floating-point numbers of that `precision`."""
    is_symmetric = bra is ket  # then half of the pairs of terms serve
    rows, columns = np.indices((len(bra), len(ket))).reshape(2, -1)
    if is_symmetric:
        rows, columns = np.triu_indices(len(bra))
    weights = bra.coefficients.astype(precision)[rows] * ket.coefficients[columns]
    if is_symmetric:
        weights[rows != columns] *= 2

    has_quadrature = operator in ("potential", "hamiltonian")
    batches = slices(len(rows), _PAIRS_AT_ONCE if has_quadrature else _PLAIN_PAIRS_AT_ONCE)
    sums = np.zeros((_VARIANTS,) * 3, precision)
    magnitude = 0.0
    with progress_bar(progress, "integrals", len(batches)) as bar, np.errstate(under="ignore"):
        for batch in batches:
            pairs = _Pairs.of(bra, rows[batch], ket, columns[batch], direction.astype(precision))
            for factor, by_axis in pairs.products(operator, bra.charge):
                magnitude += _add_odd_part(sums, weights[batch] * factor, by_axis, direction)
            bar.update()
    elements = OMITTED_FACTOR * _projected(sums)
    if is_symmetric:
        elements = (elements + elements.T) / 2
    rounding = _SAFETY * float(np.finfo(precision).eps) * OMITTED_FACTOR * magnitude
    return elements.astype(float), rounding + _NORM_ROUNDING * float(abs(elements).sum())


def _add_odd_part(sums: Array, weights: Array, by_axis: list[_Parts], direction: Reals) -> float:
    """Adds that of a product to the sums over its variants. Gives the magnitude that it adds."""
    shape = (len(ORDERS), 3, *weights.shape)
    magnitude = 0.0
    for are_odd in product((False, True), repeat=3):
        if sum(are_odd) % 2 == 0 or not direction[list(are_odd)].all():
            continue  # along an axis without a shift, the odd part is zero
        chosen = (parts[is_odd] for parts, is_odd in zip(by_axis, are_odd, strict=True))
        x, y, z = (np.broadcast_to(part, shape).reshape(_VARIANTS, -1) for part in chosen)
        z = z * weights.ravel()
        for variant, row in enumerate(x):
            sums[variant] += (row * y) @ z.T
        magnitude += float(abs(x * y * z).sum())
    return magnitude


def _projected(sums: Array) -> Array:
    """(11, 11), from the sums over the variants."""
    irreps = partitions(3)
    numbers = np.array([list(map(irreps.index, b)) for b in checked_system(3, 3).partitions])
    x, y, z = (_shares_of_variants()[column[:, None], column] for column in numbers.T)
    along_x = np.einsum("klpia,abc->klpibc", x, sums)
    elements = np.einsum("p,klpibc,klpib,klpic->kl", SIGNS, along_x, y, z)
    return np.asarray(elements / len(ORDERS) ** 6)  # for the six projectors


@cache
def _shares_of_variants() -> Reals:
    """(bra's irrep, ket's irrep, the antisymmetrizer's order, O's particle, variant).

    They are whole numbers, since each projector lacks its factor of 1/6.
    """

    def projectors(order: Array) -> Reals:
        cycles = cycle_lengths(order.tolist())
        return np.array([dimension(irrep) * character(irrep, cycles) for irrep in partitions(3)])

    shares = np.zeros((3, 3, len(ORDERS), 3, len(ORDERS), 3))
    numbers = range(len(ORDERS))
    for of_bra, exchange, relative in product(ORDERS, numbers, numbers):
        of_ket = np.argsort(ORDERS[exchange])[ORDERS[relative][of_bra]]
        both = np.outer(projectors(of_bra), projectors(of_ket))
        for particle in range(3):
            shares[:, :, exchange, particle, relative, of_bra[particle]] += both
    return shares.reshape(3, 3, len(ORDERS), 3, _VARIANTS)


@dataclass(frozen=True)
class _Pairs:
    """Pairs of terms. Arrays end in (6 orders of the ket, 1, pairs), after any particles."""

    bra_matrix: Array
    bra_shift: Array
    ket_matrix: Array
    ket_shift: Array
    direction: Array

    @classmethod
    def of(
        cls,
        bra: GaussianExpansion,
        rows: Any,
        ket: GaussianExpansion,
        columns: Any,
        direction: Array,
    ) -> "_Pairs":
        of_bra = bra.matrices[rows, None], bra.shifts[rows, None]
        of_ket = permuted_terms(ket.matrices[columns], ket.shifts[columns])
        moved = (np.moveaxis(array, (1, 0), (-2, -1))[..., None, :] for array in (*of_bra, *of_ket))
        a, g, b, h = (np.ascontiguousarray(array, direction.dtype) for array in moved)
        return cls(a, g, b, h, direction)

    def products(self, operator: NamedOperator, charge: float) -> Iterator[Product]:
        """Their sum is the operator's share for one particle, or for one pair."""
        ones = np.ones(self.bra_shift.shape[-1], self.direction.dtype)
        if operator == "overlap":
            yield ones / 3, self._overlaps
        if isinstance(operator, Moment) and sum(operator.powers) % 2 == 0:  # both are odd
            yield ones, [self._moment(axis, power) for axis, power in enumerate(operator.powers)]
        if operator in ("kinetic", "hamiltonian"):
            for axis in range(3):
                by_axis = self._overlaps.copy()
                by_axis[axis] = self._kinetic(axis)
                yield ones / 3, by_axis
        if operator in ("potential", "hamiltonian"):
            yield self._coulomb(_PARTICLES, -charge)
            yield self._coulomb(_PAIRS, 1)

    @cached_property
    def _whitening(self) -> Array:
        """W with WᵀW = (A + B)⁻¹, by Cholesky: cofactors lose far more digits."""
        total = self.bra_matrix + self.ket_matrix
        lower, inverse = np.zeros((2, *total.shape), total.dtype)
        for i in range(3):
            for j in range(i):
                lower[i, j] = (total[i, j] - _dot(lower[i], lower[j])) * inverse[j, j]
            inverse[i, i] = 1 / np.sqrt(total[i, i] - _dot(lower[i], lower[i]))
            for j in range(i):
                inverse[i, j] = -_dot(lower[i], inverse[:, j]) * inverse[i, i]
        return np.asarray(inverse)

    @cached_property
    def _whitened_shifts(self) -> tuple[Array, Array]:
        return _applied(self._whitening, self.bra_shift), _applied(self._whitening, self.ket_shift)

    @cached_property
    def _plain(self) -> tuple[Array, Array, Array]:
        """The overlap along the shifts is height × exp(growth ± coupling)."""
        of_bra, of_ket = self._whitened_shifts
        height = self._whitening[0, 0] * self._whitening[1, 1] * self._whitening[2, 2]
        return height, (_dot(of_bra, of_bra) + _dot(of_ket, of_ket)) / 4, _dot(of_bra, of_ket) / 2

    @cached_property
    def _overlaps(self) -> list[_Parts]:
        return self._by_axis(*self._plain)

    def _by_axis(self, height: Array, growth: Array, coupling: Array) -> list[_Parts]:
        by_axis = []
        for share in self.direction**2:
            if not share:
                by_axis.append(_Parts(height, 0))
                continue
            grown = height * np.exp(share * growth)
            by_axis.append(
                _Parts(grown * np.cosh(share * coupling), grown * np.sinh(share * coupling))
            )
        return by_axis

    def _along(self, vectors: Reals) -> tuple[Array, Array, Array]:
        """For each w: twice the variance of w·x, and its means from the two shifts."""
        whitened = np.einsum("ijonp,vj->iovp", self._whitening, vectors)
        of_bra, of_ket = self._whitened_shifts
        return _dot(whitened, whitened), _dot(whitened, of_bra) / 2, _dot(whitened, of_ket) / 2

    def _moment(self, axis: int, power: int) -> _Parts:
        """By the recurrence m_(k+1) = mean m_k + k variance m_(k−1)."""
        spread, of_bra, of_ket = self._along(_PARTICLES)
        before, moment = _Parts(0, 0), self._overlaps[axis]
        for k in range(power):
            shifted = moment.times(self.direction[axis] * of_bra, self.direction[axis] * of_ket)
            widened = before.times(k * spread / 2, 0)
            before, moment = moment, _Parts(shifted.even + widened.even, shifted.odd + widened.odd)
        return moment

    def _kinetic(self, axis: int) -> _Parts:
        """Half the product of the two gradients."""
        of_bra, of_ket = self._whitened_shifts
        bra, ket = (
            np.einsum("ij...,jk...->ki...", self._whitening, matrix)
            for matrix in (self.bra_matrix, self.ket_matrix)
        )
        trace = (bra * ket).sum(axis=(0, 1))
        u, v = _applied(ket, of_bra), _applied(bra, of_ket)
        share = self.direction[axis] ** 2
        even = trace - share * (_dot(u, u) + _dot(v, v)) / 2
        return self._overlaps[axis].times(even, share * _dot(u, v))

    def _coulomb(self, vectors: Reals, charge: float) -> Product:
        """charge/|w·r|, with an axis for the nodes before that of the pairs."""
        spread, of_bra, of_ket = self._along(vectors)
        t, weights = _rule(spread, np.square(abs(of_bra) + abs(of_ket)))
        narrowing = 1 / (1 + t * t * spread[:, :, None])
        loss = t * t * narrowing
        height, growth, coupling = (array[:, :, None] for array in self._plain)
        by_axis = self._by_axis(
            height * np.sqrt(narrowing),
            growth - loss * (of_bra * of_bra + of_ket * of_ket)[:, :, None],
            coupling - loss * (2 * of_bra * of_ket)[:, :, None],
        )
        return charge * 2 / np.sqrt(np.pi) * weights, by_axis


def _rule(spread: Array, squared_mean: Array) -> tuple[Array, Array]:
    """(nodes, pairs): t and its weights, for the integral from 0 to ∞.

    The integrand is even, and singular only where t² = −1/spread. In t = first × sinh v, that is at
    a distance of π/2 from the real axis, so the midpoint rule errs by exp(−π²/step). A mean far
    from 0 halves the distance. Past the last singularity, v is made to grow exponentially.
    """
    first = 1 / np.sqrt((spread + squared_mean).max(axis=(0, 1)))
    last = 1 / np.sqrt(spread.min(axis=(0, 1)))
    tail = np.log(2 * last / first) + _TAIL_START
    digits = _SPARE_DIGITS - np.log(np.finfo(spread.dtype).eps)
    step = np.pi**2 / digits / (1 + min(1, np.sqrt((squared_mean / spread).max())))
    count = int((tail.max() + _TAIL_LENGTH) / step) + 1
    steps = (tail + _TAIL_LENGTH) / count
    u = (np.arange(count)[:, None] + 0.5) * steps
    v = u + 2 * np.exp(-tail) * np.sinh(u)
    slopes = 1 + 2 * np.exp(-tail) * np.cosh(u)
    return first * np.sinh(v), first * np.cosh(v) * slopes * steps


def _dot(left: Array, right: Array) -> Array:
    """Over the particles."""
    return np.asarray(left[0] * right[0] + left[1] * right[1] + left[2] * right[2])


def _applied(matrix: Array, vector: Array) -> Array:
    return np.array([_dot(row, vector) for row in matrix])
