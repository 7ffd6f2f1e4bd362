"""Calls the generated loop that gives Φ of determinants, with one particle all over a grid."""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.kernels.arrays import dense
from pyshapes.kernels.library import ffi, lib
from pyshapes.orbitals.product_grids import GridAxes, MixedPoints
from pyshapes.wavefunctions.orbital_states.determinants import Orbitals

_BATCH_ENTRIES = 2**19  # orbital values held at once, so that they stay in the cache


def expansion_steps(orbitals: Orbitals) -> list[tuple[Integers, int]]:
    """Laplace's expansion, one particle at a time: rows of (target, source, orbital, sign), and
    the number of targets. A target is a set of orbitals that are still empty."""
    steps, sets = [], orbitals.sets
    orbital_count = orbitals.primitives.coefficients.shape[1]
    for size in range(sets.shape[1], 1, -1):
        rests = np.concatenate([np.delete(sets, k, axis=1) for k in range(size)])
        if size == 2:
            remaining, targets = np.arange(orbital_count)[:, None], rests
        else:
            remaining, targets = np.unique(rests, axis=0, return_inverse=True)
        sources = np.tile(range(len(sets)), size)
        signs = (-1) ** np.arange(size).repeat(len(sets))
        terms = np.column_stack([targets.ravel(), sources, sets.T.ravel(), signs])
        steps.append((terms[terms[:, 0].argsort(kind="stable")], len(remaining)))
        sets = remaining
    return steps


class GridKernel:
    """Φ of one spin's determinants on one grid.

    Samples are (n, the other particles, 3). `coefficients` (n, sets) are those of plain
    determinants, and `spreads` is an array (n, points) for each axis: where the product of the
    three is below 1, it multiplies Φ.
    """

    def __init__(self, orbitals: Orbitals, axes: GridAxes) -> None:
        self._orbitals, self._axes = orbitals, [dense(axis) for axis in axes]
        self._values = MixedPoints(orbitals.primitives, axes)
        self._steps = [(terms.astype(np.intc), size) for terms, size in expansion_steps(orbitals)]
        self._counts = [len(axis) for axis in axes]

    def squares(
        self, shapes: Integers, samples: Reals, coefficients: Reals, spreads: Sequence[Reals]
    ) -> Reals:
        """(x, y, z, shapes): Σ Φ² over the samples."""
        result = np.zeros((*self._counts[:2], len(shapes), self._counts[2]))
        self._run(shapes, [samples, coefficients, *spreads], "squares", result)
        return result.swapaxes(-1, -2)

    def values(
        self, shapes: Integers, samples: Reals, coefficients: Reals, spreads: Sequence[Reals]
    ) -> Reals:
        """(n, x, y, z, shapes): Φ, but for a sign that is the same everywhere."""
        padded = _padded(len(samples))
        result = np.zeros((padded, *self._counts[:2], len(shapes), self._counts[2]))
        self._run(shapes, [samples, coefficients, *spreads], "each", result)
        return result[: len(samples)].swapaxes(-1, -2)

    def _run(self, shapes: Integers, by_sample: list[Reals], output: str, result: Reals) -> None:
        """Fills `result`, which is the job's field `output`, a batch of samples at a time."""
        sets, count = self._orbitals.sets, len(by_sample[0])
        orbital_count = self._orbitals.primitives.coefficients.shape[1]
        if sets.shape[1] == 1:  # with nothing to expand, the loop wants a number for each orbital
            by_sample[1] = by_sample[1] @ np.eye(orbital_count)[sets[:, 0]]
        lanes = lib.DENSITY_PADDING
        step = lanes * max(1, _BATCH_ENTRIES // self._values.entries(sets.shape[1] - 1) // lanes)
        scratch = None
        for start in range(0, count, step):
            size = min(step, count - start)
            rows = np.arange(start, start + _padded(size)).clip(0, count - 1)
            samples, coefficients, *spreads = (dense(array[rows]) for array in by_sample)
            coefficients[size:] = 0
            blocks = self._values(samples)
            fields = {
                "particles": sets.shape[1],
                "orbital_count": orbital_count,
                "string_count": coefficients.shape[1],
                "shape_count": len(shapes),
                "sample_count": len(rows),
                "counts": self._counts,
                "grid": list(map(_doubles, self._axes)),
                "samples": _doubles(samples),
                "coefficients": _doubles(coefficients),
                "spreads": list(map(_doubles, spreads)),
                "orbitals": list(map(_strided, blocks)),
                "steps": [(len(t), n, ffi.from_buffer("int[]", t)) for t, n in self._steps],
                "shapes": ffi.new("int[]", shapes.tolist()),
                output: _doubles(result[start:] if output == "each" else result),
            }
            job = ffi.new("struct density_job *", fields)
            if scratch is None:  # without one, the loop only says how many bytes it needs
                scratch = ffi.new("char[]", lib.pyshapes_density_run(job))
            job.scratch = scratch
            lib.pyshapes_density_run(job)


def _padded(count: int) -> int:
    """Rounded up to whole vectors."""
    return int(ceil(count / lib.DENSITY_PADDING) * lib.DENSITY_PADDING)


def _doubles(array: Reals) -> Any:
    return ffi.from_buffer("double[]", array)


def _strided(block: Reals) -> tuple[Any, list[int]]:
    """Its address, and its strides in entries; an axis of one entry is broadcast."""
    by_axis = zip(block.strides, block.shape, strict=True)
    strides = [stride // block.itemsize if length > 1 else 0 for stride, length in by_axis]
    return ffi.cast("double *", block.ctypes.data), strides
