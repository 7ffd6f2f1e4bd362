"""Evaluates sums of plain Gaussians: a table of their values, times a matrix."""

from itertools import accumulate

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals

_POINTS = 2048  # in one table: with fewer, NumPy's overhead shows, and with more, the cache's size
_MOST_ENTRIES = 2**22  # of a table, which bounds the memory
_SHORT_BUFFER = 256  # NumPy copies broadcast rows shorter than its buffer, at thrice the cost
# Exponentials are cut to zero here: those near underflow are slow, and so are denormal numbers.
_LOWEST_ARGUMENT = -500.0
_LOWEST_VALUE = np.exp([_LOWEST_ARGUMENT])


class GaussianTable:
    """Evaluates one set of orbitals at any points.

    The table opens with the exponentials, which are the s functions as they stand. Then each centre
    and degree has a block, of its monomials times its exponentials.
    """

    def __init__(
        self, centres: Reals, exponents: Reals, powers: Integers, coefficients: Array
    ) -> None:
        distinct, centre_of = np.unique(centres, axis=0, return_inverse=True)
        degrees, highest = powers.sum(axis=1), np.ones(len(distinct), np.intp)
        np.maximum.at(highest, centre_of.ravel(), degrees)
        # The centres that need the monomials of a degree come first.
        order = np.argsort(-highest, kind="stable")
        self._centres, centre_of = distinct[order], np.argsort(order)[centre_of.ravel()]
        self._reaching = [int((highest >= n).sum()) for n in range(1, highest.max(initial=1) + 1)]
        radials, row_of = np.unique(
            np.column_stack([-exponents, centre_of]), axis=0, return_inverse=True
        )
        row_of, size = row_of.ravel(), len(radials)
        self._factors = radials[:, 0]  # the tightest first
        self._arguments = radials[:, :1] * (radials[:, 1:] == np.arange(len(distinct)))
        rest = powers[:, 1] + powers[:, 2]
        places = rest * (rest + 1) // 2 + powers[:, 2]  # in alphabetical order
        self._blocks = []
        for centre, degree in sorted(set(zip(centre_of, degrees, strict=True))):
            if degree:
                rows = np.flatnonzero((centre_of == centre) & (degrees == degree))
                span = slice(places[rows].min(), places[rows].max() + 1)
                used, within = np.unique(row_of[rows], return_inverse=True)
                row_of[rows] = size + (places[rows] - span.start) * len(used) + within
                start, size = size, size + (span.stop - span.start) * len(used)
                radial = used if len(used) > 1 else slice(used[0], used[0] + 1)
                self._blocks.append((slice(start, size), degree - 1, span, centre, radial))
        weights = np.zeros((size, coefficients.shape[1]), np.result_type(coefficients, float))
        np.add.at(weights, row_of, coefficients)
        self._is_complex = np.iscomplexobj(weights)
        self._weights = np.vstack([weights.real.T, weights.imag.T][: 1 + self._is_complex])
        of_monomials = [n * (k + 2) * (k + 3) // 2 for k, n in enumerate(self._reaching)]
        self._ends = list(accumulate([size, len(distinct), *of_monomials]))

    def __call__(self, points: Reals) -> Array:
        """(orbitals, n), from points (n, 3)."""
        values, rows = np.zeros((len(self._weights), len(points))), self._ends[-1]
        step = min(_POINTS, 1 + _MOST_ENTRIES // max(1, rows))
        # Fresh memory costs more than the arithmetic, so all parts share one piece.
        memory = np.empty(rows * min(step, len(points)))
        buffer_size = np.setbufsize(_SHORT_BUFFER)
        try:
            for start in range(0, len(points) if rows else 0, step):
                part = points[start : start + step]
                table = self._filled(part, memory[: rows * len(part)].reshape(rows, len(part)))
                np.matmul(self._weights, table, out=values[:, start : start + step])
        finally:
            np.setbufsize(buffer_size)
        if self._is_complex:
            return values[: len(values) // 2] + 1j * values[len(values) // 2 :]
        return values

    def _filled(self, points: Reals, memory: Reals) -> Reals:
        table, squares, *flat = (
            memory[start:end] for start, end in zip([0, *self._ends], self._ends, strict=False)
        )
        monomials = [
            piece.reshape(-1, n, len(points)) for piece, n in zip(flat, self._reaching, strict=True)
        ]
        offsets = np.subtract(
            points.T.copy()[:, None], self._centres.T[..., None], out=monomials[0]
        )
        np.einsum("acn,acn->cn", offsets, offsets, out=squares)
        radial = table[: len(self._factors)]
        (np.matmul if len(squares) > 1 else np.multiply)(self._arguments, squares, out=radial)
        tight = radial[: np.count_nonzero(~(self._factors * squares.max() > _LOWEST_ARGUMENT))]
        tight.clip(_LOWEST_ARGUMENT, 0.0, out=tight)
        np.exp(radial, out=radial)
        tight -= _LOWEST_VALUE
        for degree, (lower, higher) in enumerate(zip(monomials, monomials[1:], strict=False), 2):
            count = higher.shape[1]
            np.multiply(lower[:, :count], offsets[0, :count], out=higher[: len(lower)])
            np.multiply(lower[-degree:, :count], offsets[1, :count], out=higher[len(lower) : -1])
            np.multiply(lower[-1, :count], offsets[2, :count], out=higher[-1])
        for rows, place, span, centre, used in self._blocks:
            block = table[rows].reshape(span.stop - span.start, -1, len(points))
            np.multiply(monomials[place][span, centre, None], radial[used], out=block)
        return table
