"""Calls the generated kernels for correlated Gaussians.

A term is a row of nine numbers: the upper triangle of A, row by row, then γ.
"""

import math
from typing import Any

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.kernels.arrays import dense
from pyshapes.kernels.library import ffi, lib

UPPER = np.triu_indices(3)
OMITTED_FACTOR = 6 * math.pi**4.5  # of every integral over two antisymmetrized terms
EXTENDED_EPSILON: float = lib.pyshapes_ecg_extended_epsilon()


def pack(matrices: Reals, shifts: Reals) -> Reals:
    return np.concatenate([matrices[:, UPPER[0], UPPER[1]], shifts], axis=1)


def symmetric_matrices(rows: Reals) -> Reals:
    return rows[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


class Basis:
    """Terms and their coefficients, padded and transposed for the vector lanes."""

    def __init__(self, terms: Reals, coefficients: Reals | None = None) -> None:
        self.terms = terms
        padding = -len(terms) % lib.ECG_PADDING
        self._columns = np.concatenate([terms, terms[[0] * padding]]).T.copy()
        self._coefficients = np.zeros(self._columns.shape[1])
        if coefficients is not None:
            self._coefficients[: len(terms)] = coefficients

    def matrices(self, charge: float, others: Reals | None = None, **options: bool) -> Reals:
        """S and H between `others` and the terms; without `others`, their lower triangles."""
        first = self.terms if others is None else others
        shape = (2, len(first), len(self._coefficients))
        both = self._run(
            lib.ECG_MATRICES, first, shape, charge=charge, only_lower=others is None, **options
        )
        return both[..., : len(self.terms)]

    def gradient(self, charge: float, energy: float, **options: bool) -> Reals:
        """Of c·(H − energy S)·c, with respect to the numbers of each term."""
        shape = self._columns.shape
        slopes = self._run(
            lib.ECG_GRADIENT, self.terms, shape, charge=charge, energy=energy, **options
        )
        return slopes.T[: len(self.terms)]

    def observables(self, extended: bool) -> Reals:
        """c·X·c for X = 1, T, Σ1/r_i, Σ1/r_ij and L²; then the magnitudes that were summed."""
        return self._run(lib.ECG_OBSERVABLES, self.terms, (2, 5), extended=extended)

    def orbit_overlaps(self, extended: bool) -> Reals:
        """⟨Ψ|σΨ⟩ for the 36 permutations, up to swapping σ and σ⁻¹; then the magnitudes."""
        return self._run(lib.ECG_OVERLAPS, self.terms, (2, 36), extended=extended)

    def values(self, r: Reals, on_orbit: bool = False) -> Reals:
        task, row = (lib.ECG_ORBIT_VALUES, (36,)) if on_orbit else (lib.ECG_VALUES, ())
        return self._run(task, r.reshape(-1, 9), r.shape[:-2] + row)

    def _run(self, task: int, first: Reals, shape: tuple[int, ...], **fields: Any) -> Reals:
        result = np.zeros(shape)
        arrays = {
            "terms": self._columns,
            "coefficients": self._coefficients,
            "first": dense(first),
            "result": result,
        }
        fields |= {name: ffi.from_buffer("double[]", array) for name, array in arrays.items()}
        sizes = {"task": task, "count": len(self._coefficients), "first_count": len(first)}
        lib.pyshapes_ecg_run(ffi.new("struct ecg_job *", fields | sizes))
        return result
