"""D of any shape of an expansion, without sampling.

A term is a product X(x) Y(y) Z(z). Each factor is a sum of the six harmonic polynomials times
symmetric functions ξ, η or ζ, and Φ = Σ c M[α, β, γ] ξ_α η_β ζ_γ with a constant M. So D is a sum
of products of three Gram matrices, each an integral over two coordinates of one axis.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from pyshapes.core.arrays import Integers, Reals, slices
from pyshapes.core.errors import warn
from pyshapes.core.progress import forecasting
from pyshapes.ecg.densities import halves, symmetric_integrals
from pyshapes.ecg.orders import ORDERS, SIGNS
from pyshapes.ecg.quadrature import AxisTerms
from pyshapes.kernels.functions import orbit, transform
from pyshapes.kernels.paper_bases import HARMONIC_ORDERS, harmonic_transform, harmonics
from pyshapes.kernels.systems import system

_TARGET_ERROR = 1e-4
_NODES_IN_A_PANEL = (5, 7, 10, 14, 20)  # of ever finer rules
_MOST_GRAM_ENTRIES = 2**26
_WORKING_ENTRIES = 2**18
_ROUNDING = 1e-24  # of a density that vanishes, beside the largest of the others
_GROSS = 0.01  # a rule that misses less of the terms' squares shows its error by its change
_OF_DEGREE = (slice(5, 6), slice(3, 5), slice(1, 3), slice(0, 1))  # among `harmonics`

Grams = dict[int, Reals]  # by degree: (levels, harmonics, harmonics, terms, terms)


def integrate(
    matrices: Reals,
    shifts: Reals,
    c: Reals,
    shapes: Integers,
    points: Reals,
    progress: bool | None,
    target_error: float | None,
) -> tuple[Reals, Reals]:
    """(points, shapes) values and errors: the change from a coarser rule, or what the rule misses.

    The rule is refined until that is below `target_error` times each density's largest value.
    """
    target = target_error or _TARGET_ERROR
    integrals = _Integrals(matrices, shifts, c, shapes)
    parts = list(integrals.parts(abs(points), np.arange(len(points))))  # Φ² is even in each axis
    levels = sum(len(on_axis) for part in parts for on_axis in _levels(abs(points[part])))

    def by_rules(*orders: int) -> Reals:
        """(orders, 2, points, shapes): the values, and what the rule is known to miss."""
        values = np.empty((len(orders), 2, len(points), len(shapes)))
        work = levels * sum(n * n for n in orders)
        with forecasting(progress, "density", work) as advance, np.errstate(under="ignore"):
            for of_rule, order in zip(values, orders, strict=True):
                for part in parts:
                    of_rule[:, part] = integrals.at(abs(points[part]), order, advance)
        return values

    (coarse, _), (fine, missed) = by_rules(*_NODES_IN_A_PANEL[:2])
    for order in (*_NODES_IN_A_PANEL[2:], None):
        errors = np.maximum(abs(fine - coarse), missed)
        allowed = target * fine.max(axis=0, initial=0) + _ROUNDING * fine.max(initial=0)
        if not (poor := (errors > allowed).any(axis=0)).any():
            break
        if order is None:
            names = ", ".join(f"D{shape}" for shape in shapes[poor])
            warn(
                f"the finest quadrature leaves errors above {target:g} in {names}, as it may "
                'for tight pairs; compare with method="sample"'
            )
        else:
            coarse, (fine, missed) = fine, by_rules(order)[0]
    return fine.clip(0), errors


def _levels(points: Reals) -> tuple[Reals, Reals]:
    """The distinct coordinates across z, where x and y share their integrals, and along it."""
    return np.unique(points[:, :2]), np.unique(points[:, 2])


@dataclass(frozen=True)
class _Integrals:
    matrices: Reals
    shifts: Reals
    c: Reals
    shapes: Integers

    def parts(self, points: Reals, chosen: Integers) -> Iterator[Integers]:
        """Halves the points until the Gram matrices of each part fit in memory."""
        widths = (sum(1 if n in (0, 3) else 4 for n in degrees) for degrees in self._degrees())
        counts = map(len, _levels(points[chosen]))
        entries = len(self.c) ** 2 * sum(a * b for a, b in zip(widths, counts, strict=True))
        if entries > _MOST_GRAM_ENTRIES and len(chosen) > 1:
            axis = np.argmax([len(np.unique(column)) for column in points[chosen].T])
            for half in np.array_split(chosen[points[chosen, axis].argsort()], 2):
                yield from self.parts(points, half)
        elif len(chosen):
            yield chosen

    def at(self, points: Reals, order: int, advance: Callable[[float], None]) -> Reals:
        """(2, points, shapes): the values, and what the rule is known to miss."""
        across, along = _levels(points)
        (flat, flat_defects), (tall, tall_defects) = (
            _grams(
                AxisTerms(self.matrices, self.shifts, self.c, has_sinh),
                levels,
                degrees,
                order,
                advance,
            )
            for levels, degrees, has_sinh in zip(
                (across, along), self._degrees(), (False, True), strict=True
            )
        )
        i, j = across.searchsorted(points[:, :2]).T
        k = along.searchsorted(points[:, 2])
        values = np.empty((len(points), len(self.shapes)))
        for level in np.unique(i):
            is_on_level = i == level
            (ys, row), (zs, column) = (
                np.unique(n[is_on_level], return_inverse=True) for n in (j, k)
            )
            for number, shape in enumerate(self.shapes):
                a, b, c = system().degrees[shape]
                x = flat[a][level] * np.outer(self.c, self.c)
                on_plane = _contract(shape, x, flat[b], ys, tall[c], zs)
                values[is_on_level, number] = on_plane[row, column]
        defects = np.column_stack([flat_defects[i], flat_defects[j], tall_defects[k]])
        by_quadrature = system().degrees[self.shapes].T > 0
        return np.array([values, abs(values) * (defects * (defects > _GROSS) @ by_quadrature)])

    def _degrees(self) -> tuple[Integers, Integers]:
        degrees = system().degrees[self.shapes]
        return np.unique(degrees[:, :2]), np.unique(degrees[:, 2])


def _grams(
    axis: AxisTerms, levels: Reals, degrees: Integers, order: int, advance: Callable[[float], None]
) -> tuple[Grams, Reals]:
    """With the defect of the rule at each level."""
    terms, grams, defects = len(axis.c), {}, np.zeros(len(levels))
    if 0 in degrees:
        sums = symmetric_integrals(axis.matrices, axis.shifts, levels, axis.has_sinh)
        grams[0] = sums[:, None, None] / (6 * harmonics([0, 0, 0])[-1]) ** 2
    sizes = {int(n): _OF_DEGREE[n].stop - _OF_DEGREE[n].start for n in degrees if n}
    for degree, size in sizes.items():
        grams[degree] = np.zeros((len(levels), size, size, terms, terms))
    for number, level in enumerate(levels):
        squares = np.zeros(terms)
        for parts, more_squares in _symmetric_parts(axis, level, order) if sizes else ():
            squares += more_squares
            for degree, size in sizes.items():
                rows = parts[:, _OF_DEGREE[degree]].reshape(len(parts), size * terms)
                square = (rows.T @ rows).reshape(size, terms, size, terms)
                grams[degree][number] += square.swapaxes(1, 2)
        defects[number] = axis.defect(level, squares) if sizes else 0
        advance(order**2)
    return grams, defects


def _symmetric_parts(axis: AxisTerms, t: float, order: int) -> Iterator[tuple[Reals, Reals]]:
    """(nodes, harmonics, terms): ξ with one particle at t, times the roots of the weights; and what
    those nodes add to the integral of each term's square."""
    nodes, weights = axis.rule(t, order)
    images, image_shifts = (part.swapaxes(0, 1)[_in_harmonic_order()] for part in axis.images)
    for batch in slices(len(nodes), max(256, _WORKING_ENTRIES // (6 * len(axis.c)))):
        x = nodes[batch]
        exponents = (x[:, :, None] * x[:, None]).reshape(-1, 9) @ -images.reshape(-1, 9).T
        if axis.has_sinh:
            arguments = x @ image_shifts.reshape(-1, 3).T
            exponents += abs(arguments)
        values = np.exp(np.maximum(exponents, -300, out=exponents), out=exponents)
        if axis.has_sinh:
            values *= halves(arguments)[0]
        inverse = harmonic_transform(x[:, None], np.eye(6)).swapaxes(1, 2)
        parts = inverse * np.sqrt(weights[batch])[:, None, None] @ values.reshape(len(x), 6, -1)
        yield parts, (weights[batch] @ np.square(values, out=values)).reshape(6, -1).sum(axis=0)


def _contract(shape: int, x: Reals, y: Reals, ys: Integers, z: Reals, zs: Integers) -> Reals:
    """(ys, zs), at one level of x."""
    tensor = _couplings()[shape][tuple(_OF_DEGREE[n] for n in system().degrees[shape])]
    total = np.zeros((len(ys), len(zs)))
    entries = map(tuple, np.argwhere(abs(tensor) > 1e-9 * abs(tensor).max()))
    for bra, ket in combinations_with_replacement(entries, 2):
        (a, b, c), (d, e, f) = bra, ket
        weight = tensor[bra] * tensor[ket] * (1 if bra == ket else 2)
        left = y[ys, b, e]
        left *= weight * x[a, d]
        total += left.reshape(len(ys), -1) @ z[zs, c, f].reshape(len(zs), -1).T
    return total


@cache
def _couplings() -> Reals:
    """M, as (shape, α, β, γ): Φ of each antisymmetrized product of three harmonics."""
    r = np.array([[-1.0, 0.0, 1.0], [0.0, 1.0, -1.0], [1.0, -1.0, 0.0]])  # Φ is the same anywhere
    x, y, z = np.moveaxis(harmonics(orbit(r)[:, ORDERS].swapaxes(-1, -2)), 2, 0)
    values = np.einsum("p,jpa,jpb,jpc->abcj", SIGNS, x, y, z)
    return np.moveaxis(transform(r, values), -1, 0)


def _in_harmonic_order() -> Integers:
    """Which of `permuted_terms` has, at x, a term's value at each point of `harmonic_orbit(x)`."""
    return np.array([ORDERS.tolist().index(order) for order in HARMONIC_ORDERS.argsort().tolist()])
