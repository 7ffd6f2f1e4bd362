"""Arrays over tuples of states, one of each axis, and the matrices that act on them.

Only tuples with few enough quanta in all are kept, so such an array is flat, and a table of labels
says which tuple each entry belongs to. A `Stage` sorts the entries so that one matrix product
serves all of those that need the same matrix.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals

_LARGEST_DENSE = 2**13  # entries, up to which a sparse matrix only costs time to make


def matrix_of(entries: Reals, rows: Integers, columns: Integers, shape: tuple[int, int]) -> Any:
    """With those entries, no two of them at one place. It is sparse unless it is small."""
    if shape[0] * shape[1] <= _LARGEST_DENSE:
        matrix = np.zeros(shape)
        matrix[rows, columns] = entries
        return matrix
    from scipy import sparse  # only now, since `import pyshapes` must stay quick

    return sparse.csr_matrix((entries, (rows, columns)), shape=shape)


def dense(matrix: Any) -> Reals:
    return matrix if isinstance(matrix, np.ndarray) else np.asarray(matrix.toarray())


def tuples_within(quanta: Sequence[Integers], most: int) -> Integers:
    """(tuples, lists): the ways to pick from each rising list, with a sum of at most `most`."""
    tuples = np.zeros((1, 0), dtype=np.intp)
    room = np.array([most])
    for listed in quanta:
        counts = np.searchsorted(listed, room, side="right")
        entries = counting_up(counts)
        tuples = np.column_stack([tuples.repeat(counts, axis=0), entries])
        room = room.repeat(counts) - listed[entries]
    return tuples


def counting_up(counts: Integers) -> Integers:
    """From [2, 3] it gives [0, 1, 0, 1, 2]."""
    return np.asarray(np.arange(counts.sum()) - (counts.cumsum() - counts).repeat(counts))


def as_keys(columns: Sequence[Integers]) -> Integers:
    """One number for each row, which sorts as the columns do."""
    sizes = [int(column.max(initial=0)) + 1 for column in columns]
    return np.asarray(np.ravel_multi_index(tuple(columns), sizes))


@dataclass(frozen=True, eq=False)
class Stage:
    """Sorts the rows of an array, and then multiplies each run of them by its matrix."""

    order: Integers
    runs: list[tuple[Any, int]]  # a dense or sparse matrix, and how many vectors it acts on

    def forward(self, array: Reals) -> Reals:
        """On (entries, vectors)."""
        return _multiplied(self.runs, array.take(self.order, axis=0))

    def backward(self, array: Reals) -> Reals:
        """The transpose of `forward`."""
        return self.unsorted(_multiplied(self._transposed, array))

    def unsorted(self, array: Reals) -> Reals:
        return array.take(self._inverse_order, axis=0)

    @cached_property
    def _transposed(self) -> list[tuple[Any, int]]:
        return [(matrix.T, count) for matrix, count in self.runs]

    @cached_property
    def _inverse_order(self) -> Integers:
        inverse = np.empty_like(self.order)
        inverse[self.order] = np.arange(len(inverse))
        return inverse


def _multiplied(runs: list[tuple[Any, int]], array: Reals) -> Reals:
    """Within a run, the entries go by the matrix's index first, so each run is one product."""
    length = sum(matrix.shape[0] * count for matrix, count in runs)
    result = np.empty((length, array.shape[1]))
    read = written = 0
    for matrix, count in runs:
        rows, columns = matrix.shape
        width = count * array.shape[1]
        source = array[read : read + columns * count].reshape(columns, width)
        target = result[written : written + rows * count].reshape(rows, width)
        if isinstance(matrix, np.ndarray):
            np.matmul(matrix, source, out=target)
        else:
            target[:] = matrix @ source
        read += columns * count
        written += rows * count
    return result


def along_axis(labels: Integers, axis: int, matrices: Sequence[Any]) -> tuple[Stage, Integers]:
    """The stage that acts on one axis with a block-diagonal matrix, and the labels after it.

    The states of the axis are numbered along the columns of those blocks, and afterwards along
    their rows. Where `labels` has one state of a block, it must have the others too. With a
    single axis it must have all, and the result has every row, even of a block with no columns.
    """
    others = [labels[:, other] for other in range(labels.shape[1]) if other != axis]
    order = np.argsort(as_keys([labels[:, axis], *others]))
    first_columns = np.cumsum([0, *(matrix.shape[1] for matrix in matrices)])
    bounds = np.searchsorted(labels[order, axis], first_columns).tolist()
    runs = []
    parts = [labels[:0]]
    first_row = 0
    for matrix, start, end in zip(matrices, bounds, bounds[1:], strict=False):
        rows, columns = matrix.shape
        count = (end - start) // max(columns, 1) if others else 1
        if count:
            firsts = labels[order[start : start + count]] if others else np.zeros((1, 1), np.intp)
            part = np.tile(firsts, (rows, 1))
            part[:, axis] = first_row + np.arange(rows).repeat(count)
            runs.append((matrix, count))
            parts.append(part)
        first_row += rows
    return Stage(order, runs), np.concatenate(parts)
