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

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import warn
from pyshapes.core.progress import forecasting
from pyshapes.ecg.densities import halves, symmetric_integrals
from pyshapes.ecg.orders import ORDERS, SIGNS, permuted_terms
from pyshapes.kernels.functions import orbit, transform
from pyshapes.kernels.paper_bases import HARMONIC_ORDERS, harmonic_transform, harmonics
from pyshapes.kernels.systems import system

_TARGET_ERROR = 1e-4
_NODES_IN_A_PANEL = (5, 7, 10, 14, 20)  # of ever finer rules
_MOST_GRAM_ENTRIES = 2**26
_WORKING_ENTRIES = 2**18
_ROUNDING = 1e-24  # of a density that vanishes, beside the largest of the others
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
    """(points, shapes) values, and their change from a coarser rule.

    The rule is refined until that is below `target_error` times each density's largest value.
    """
    target = target_error or _TARGET_ERROR
    integrals = _Integrals(matrices, shifts, c, shapes)
    parts = list(integrals.parts(abs(points), np.arange(len(points))))  # Φ² is even in each axis
    levels = sum(len(own) for part in parts for own in _levels(abs(points[part])))

    def by_rules(*orders: int) -> Reals:
        values = np.empty((len(orders), len(points), len(shapes)))
        with forecasting(progress, "density", levels * sum(n * n for n in orders)) as advance:
            for own, order in zip(values, orders, strict=True):
                for part in parts:
                    own[part] = integrals.at(abs(points[part]), order, advance)
        return values

    coarse, fine = by_rules(*_NODES_IN_A_PANEL[:2])
    for order in (*_NODES_IN_A_PANEL[2:], None):
        errors = abs(fine - coarse)
        allowed = target * fine.max(axis=0, initial=0) + _ROUNDING * fine.max(initial=0)
        if not (poor := (errors > allowed).any(axis=0)).any():
            break
        if order is None:
            names = ", ".join(f"D{shape}" for shape in shapes[poor])
            warn(f"the finest quadrature leaves errors above {target:g} in {names}")
        else:
            coarse, (fine,) = fine, by_rules(order)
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
        widths = (sum(1 if n in (0, 3) else 4 for n in own) for own in self._degrees())
        counts = map(len, _levels(points[chosen]))
        entries = len(self.c) ** 2 * sum(a * b for a, b in zip(widths, counts, strict=True))
        if entries > _MOST_GRAM_ENTRIES and len(chosen) > 1:
            axis = np.argmax([len(np.unique(column)) for column in points[chosen].T])
            for half in np.array_split(chosen[points[chosen, axis].argsort()], 2):
                yield from self.parts(points, half)
        elif len(chosen):
            yield chosen

    def at(self, points: Reals, order: int, advance: Callable[[float], None]) -> Reals:
        across, along = _levels(points)
        flat, tall = (
            self._grams(levels, degrees, has_sinh, order, advance)
            for levels, degrees, has_sinh in zip(
                (across, along), self._degrees(), (False, True), strict=True
            )
        )
        i, j = across.searchsorted(points[:, :2]).T
        k = along.searchsorted(points[:, 2])
        values = np.empty((len(points), len(self.shapes)))
        for level in np.unique(i):
            own = i == level
            (ys, row), (zs, column) = (np.unique(n[own], return_inverse=True) for n in (j, k))
            for number, shape in enumerate(self.shapes):
                a, b, c = system().degrees[shape]
                x = flat[a][level] * np.outer(self.c, self.c)
                values[own, number] = _contract(shape, x, flat[b], ys, tall[c], zs)[row, column]
        return values

    def _degrees(self) -> tuple[Integers, Integers]:
        degrees = system().degrees[self.shapes]
        return np.unique(degrees[:, :2]), np.unique(degrees[:, 2])

    def _grams(
        self,
        levels: Reals,
        degrees: Integers,
        has_sinh: bool,
        order: int,
        advance: Callable[[float], None],
    ) -> Grams:
        terms, grams = len(self.c), {}
        if 0 in degrees:
            sums = symmetric_integrals(self.matrices, self.shifts, levels, has_sinh)
            grams[0] = sums[:, None, None] / (6 * harmonics([0, 0, 0])[-1]) ** 2
        sizes = {int(n): _OF_DEGREE[n].stop - _OF_DEGREE[n].start for n in degrees if n}
        for degree, size in sizes.items():
            grams[degree] = np.zeros((len(levels), size, size, terms, terms))
        for number, level in enumerate(levels):
            for parts in self._symmetric_parts(level, has_sinh, order) if sizes else ():
                for degree, size in sizes.items():
                    own = parts[:, _OF_DEGREE[degree]].reshape(len(parts), size * terms)
                    square = (own.T @ own).reshape(size, terms, size, terms)
                    grams[degree][number] += square.swapaxes(1, 2)
            advance(order**2)
        return grams

    def _symmetric_parts(self, t: float, has_sinh: bool, order: int) -> Iterator[Reals]:
        """(nodes, harmonics, terms): ξ with one particle at t, times the roots of the weights."""
        widths = 1 / np.sqrt(np.linalg.eigvalsh(self.matrices))
        nodes, weights = _plane_rule(t, widths, order)
        images, image_shifts = (
            own.swapaxes(0, 1)[_in_harmonic_order()]
            for own in permuted_terms(self.matrices, self.shifts)
        )
        step = max(256, _WORKING_ENTRIES // (6 * len(self.c)))
        for start in range(0, len(nodes), step):
            x = nodes[start : start + step]
            exponents = (x[:, :, None] * x[:, None]).reshape(-1, 9) @ -images.reshape(-1, 9).T
            if has_sinh:
                arguments = x @ image_shifts.reshape(-1, 3).T
                exponents += abs(arguments)
            values = np.exp(np.maximum(exponents, -300, out=exponents), out=exponents)
            if has_sinh:
                values *= halves(arguments)[0]
            inverse = harmonic_transform(x[:, None], np.eye(6)).swapaxes(1, 2)
            inverse = inverse * np.sqrt(weights[start : start + step])[:, None, None]
            yield inverse @ values.reshape(len(x), 6, -1)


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
    return np.array([ORDERS.tolist().index(own) for own in HARMONIC_ORDERS.argsort().tolist()])


def _plane_rule(t: float, widths: Reals, order: int) -> tuple[Reals, Reals]:
    """Nodes (t, u, v) and weights. Panels grow threefold from the nucleus, with an edge at t."""
    finest, reach = max(widths.min(), 0.004 * np.median(widths)), t + 6 * widths.max()
    lengths = np.geomspace(finest, reach, int(np.log(reach / finest) / np.log(3)) + 2)
    edges = np.concatenate([-lengths[::-1], [0], lengths])
    edges[abs(edges - t).argmin()] = t
    radii = np.diff(edges)[:, None] / 2
    # Rules of two orders, so that u and v never coincide.
    (u, u_weights), (v, v_weights) = (
        ((edges[:-1, None] + radii * (1 + nodes)).ravel(), (radii * weights).ravel())
        for nodes, weights in map(np.polynomial.legendre.leggauss, (order, order + 1))
    )
    # The integrand is symmetric in u and v, so a pair of different panels counts once, doubled.
    repeats = 1 + np.sign(edges.searchsorted(u)[:, None] - edges.searchsorted(v))
    i, j = np.nonzero(repeats)
    nodes = np.column_stack([np.full(len(i), t), u[i], v[j]])
    return nodes, repeats[i, j] * u_weights[i] * v_weights[j]
