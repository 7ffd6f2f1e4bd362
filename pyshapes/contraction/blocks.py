"""Block-sparse tensors, and their products as batches of matrix products.

A tensor is an array (blocks, *legs) of equally large dense blocks. A block is labelled by a sector
for each leg (a parity, or a group of orbitals), and by the sets of a determinant's orbitals that
the bra and the ket have used up. Carrying these sets spares the N!² products of two determinants.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import ceil, prod

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals, slices

# Calls a function on ranges that cover range(count), given the entries that the work touches.
Spread = Callable[[Callable[[int, int], None], int, int], None]
Mirror = Callable[[Array], Array] | None

FEW_BLOCKS = 4  # of a product; more are shared out among threads as they are
_CACHED_ENTRIES = 2**16  # of the operands of one batch
_SHORTEST_SUM = 512  # below which adding up partial products costs more than gathering their terms
_BAND = 512  # rows of a product, enough to repay packing the other factor


@dataclass(frozen=True, eq=False)
class Layout:
    """The labels of a tensor's blocks. Equal layouts hash alike, so products can be cached."""

    used: Integers  # (blocks, 2): bit masks, for the bra and the ket
    sectors: Integers  # (blocks, legs)

    @classmethod
    def without_sets(cls, sectors: Integers) -> "Layout":
        """For a network in which the orbitals are legs, so that no block carries used ones."""
        return cls(np.zeros((len(sectors), 2), np.intp), sectors)

    def __hash__(self) -> int:
        return hash(self._contents())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self._contents() == other._contents()

    def _contents(self) -> tuple[bytes, bytes, tuple[int, ...]]:
        return self.used.tobytes(), self.sectors.tobytes(), self.sectors.shape


@dataclass(frozen=True)
class Terms:
    """(blocks of the product, terms): the blocks of the two factors that each one sums over.

    An index past the end of the right factor stands for the negative of a block.
    """

    left: Integers
    right: Integers


def alone(work: Callable[[int, int], None], count: int, entries: int) -> None:
    """The `Spread` of a single thread."""
    work(0, count)


def groups_of(species: Integers) -> Integers:
    """(groups, size): indices of one species in each row, padded with −1."""
    members = [np.flatnonzero(species == kind) for kind in np.unique(species)]

    def waste(size: int) -> float:
        """Large groups need padding, and small ones make thin matrices."""
        with_padding = sum(ceil(len(indices) / size) * size for indices in members)
        return float(with_padding) ** 2 * (1 + 3 / size)

    size = min(range(1, max(map(len, members)) + 1), key=waste)
    padded = [np.pad(indices, (0, -len(indices) % size), constant_values=-1) for indices in members]
    return np.concatenate(padded).reshape(-1, size)


def pair_up(
    left: Layout, right: Layout, shared: int, complete: Sequence[int]
) -> tuple[Layout, tuple[Terms, ...]]:
    """Lays out the product over the first `shared` legs of both: its blocks, and their terms.

    Two blocks meet if they agree in the sectors of those legs, and have used no orbital twice.
    `complete` holds the product's two masks where these are known in advance, and else zeros.
    Blocks with equally many terms form a group, which is multiplied as one batch.
    """
    sides = np.flatnonzero(complete)
    keys = _keys(
        np.block(
            [
                [left.sectors[:, :shared], left.used[:, sides]],
                [right.sectors[:, :shared], (right.used ^ complete)[:, sides]],
            ]
        )
    )
    first, second = _equal_pairs(keys[: len(left.used)], keys[len(left.used) :])
    disjoint = ~(left.used[first] & right.used[second]).any(axis=1)
    first, second = first[disjoint], second[disjoint]
    ours, theirs = left.used[first], right.used[second]
    # A term is negative if sorting its orbitals takes an odd number of swaps.
    orbitals = int((ours | theirs).max(initial=0)).bit_length()
    odd = _inversions(orbitals)[ours, theirs].sum(axis=1) % 2
    labels = np.hstack(
        [ours | theirs, left.sectors[first, shared:], right.sectors[second, shared:]]
    )
    _, places, counts = np.unique(_keys(labels), return_inverse=True, return_counts=True)
    order = np.lexsort((places, counts[places]))
    second = second + odd * len(right.used)
    groups, starts = [], [order[:0]]
    for count in np.unique(counts):
        rows = order[counts[places[order]] == count].reshape(-1, count)
        groups.append(Terms(first[rows], second[rows]))
        starts.append(rows[:, 0])
    labels = labels[np.concatenate(starts)]
    return Layout(labels[:, :2], labels[:, 2:]), tuple(groups)


def arranged(
    tensor: Array, axes: Sequence[int], conjugate: bool, with_negatives: bool, spread: Spread
) -> Array:
    """With its legs in this order, and followed by the negatives of its blocks if wanted."""
    view = tensor.transpose(0, *(axis + 1 for axis in axes))
    conjugate = conjugate and np.iscomplexobj(tensor)
    if view.flags.c_contiguous and not (conjugate or with_negatives):
        return view
    count = len(view)
    result = np.empty((2 * count if with_negatives else count, *view.shape[1:]), tensor.dtype)
    if count == 1 and view.ndim > 2 and not with_negatives:
        # A lone block is shared out by a leg. Cutting its fastest would split every cache line.
        leg = 1 if axes[0] == len(axes) - 1 else 0
        target, view = result[0].swapaxes(0, leg), view[0].swapaxes(0, leg)
        count = len(view)
    else:
        target = result
    step = max(1, _CACHED_ENTRIES // prod(view.shape[1:]))

    def copy(start: int, stop: int) -> None:
        for first in range(start, stop, step):
            rows = slice(first, min(first + step, stop))
            target[rows] = view[rows].conj() if conjugate else view[rows]
            if with_negatives:
                np.negative(result[rows], out=result[count:][rows])

    spread(copy, count, result.size)
    return result


def multiply(
    left: Array, right: Array, shared: int, groups: Sequence[Terms], spread: Spread, mirror: Mirror
) -> Array:
    """The product that `pair_up` has laid out, of two arranged factors.

    If every block of it is symmetric or Hermitian, `mirror` gives one triangle from the other.
    """
    shape = (*left.shape[1 + shared :], *right.shape[1 + shared :])
    inner = prod(left.shape[1 : 1 + shared])
    left, right = (
        factor.reshape(len(factor), inner, prod(factor.shape[1 + shared :]))
        for factor in (left, right)
    )
    count = sum(len(terms.left) for terms in groups)
    result = np.empty((count, left.shape[2], right.shape[2]), np.result_type(left, right))
    start = 0
    for terms in groups:
        blocks = result[start : start + len(terms.left)]
        start += len(blocks)
        if not _is_by_bands(terms, inner, blocks):
            _sum_terms(left, right, terms, blocks, spread)
            continue
        for block, ours, theirs in zip(blocks, terms.left, terms.right, strict=True):
            operands = _stacked(left, ours[None])[0].T, _stacked(right, theirs[None])[0]
            if mirror is None:
                _lone_product(*operands, block, spread)
            else:
                _mirrored_product(*operands, block, spread, mirror)
    return result.reshape(count, *shape)


def _is_by_bands(terms: Terms, inner: int, blocks: Array) -> bool:
    """Whether the blocks are too few to be shared out, and each is one large product instead."""
    if terms.left.size == 1:
        return True
    count, rows, columns = blocks.shape
    length = terms.left.shape[1]
    gathered = 0 if length == 1 else length * inner * (rows + columns)
    return bool(count <= FEW_BLOCKS and rows > _BAND and gathered <= blocks.size)


def spare_entries(
    rows: Reals, operands: Reals, result: Reals, blocks: Reals, terms: Reals
) -> Reals:
    """What products by bands hold beside their `operands` and their `result`: two bands, and any
    terms that they gather."""
    gathered = np.where(terms > blocks, np.minimum(operands, result), 0)
    return np.where((blocks <= FEW_BLOCKS) & (rows > _BAND), _BAND * rows + gathered, 0)


def _stacked(factor: Array, indices: Integers) -> Array:
    """Terms that are stacked along the summed leg make one longer product, which is faster."""
    if indices.size == 1:
        return factor[None, indices.item()]
    return factor.take(indices, axis=0).reshape(len(indices), -1, factor.shape[2])


def _sum_terms(left: Array, right: Array, terms: Terms, result: Array, spread: Spread) -> None:
    """Fills each block of `result` with the sum of its terms' matrix products."""
    inner, length = left.shape[1], terms.left.shape[1]
    per_term = inner * (left.shape[2] + right.shape[2])
    together = min(length, max(_CACHED_ENTRIES // per_term, ceil(_SHORTEST_SUM / inner)))
    batch = max(1, _CACHED_ENTRIES // (per_term * together))

    def work(start: int, stop: int) -> None:
        for first in range(start, stop, batch):
            rows = slice(first, min(first + batch, stop))
            for term in range(0, length, together):
                part = rows, slice(term, term + together)
                ours = _stacked(left, terms.left[part]).transpose(0, 2, 1)
                theirs = _stacked(right, terms.right[part])
                if term:
                    result[rows] += ours @ theirs
                else:
                    np.matmul(ours, theirs, out=result[rows])

    spread(work, len(result), terms.left.size * per_term + result.size)


def _lone_product(left: Array, right: Array, result: Array, spread: Spread) -> None:
    """It is shared out in bands of rows, which are the same for any number of threads."""
    count = 2 * ceil(len(result) / _BAND / 2) if len(result) > _BAND / 4 else 1
    bands = slices(len(result), ceil(len(result) / count))

    def work(start: int, stop: int) -> None:
        for rows in bands[start:stop]:
            np.matmul(left[rows], right, out=result[rows])

    spread(work, len(bands), left.size + right.size + result.size)


def _mirrored_product(
    left: Array, right: Array, result: Array, spread: Spread, mirror: Callable[[Array], Array]
) -> None:
    """Likewise, but each band begins at the diagonal."""
    falling = slices(len(result), _BAND // 2)
    # The longest, the shortest, and so on, so that any run of them is a fair share.
    bands = [falling[-1 - n // 2] if n % 2 else falling[n // 2] for n in range(len(falling))]

    def work(start: int, stop: int) -> None:
        for rows in bands[start:stop]:
            np.matmul(left[rows], right[:, rows.start :], out=result[rows, rows.start :])
            result[rows.stop :, rows] = mirror(result[rows, rows.stop :])

    spread(work, len(bands), left.size + right.size + result.size)


def _keys(labels: Integers) -> Integers:
    """One number for each row."""
    radices = labels.max(axis=0, initial=0) + 1
    return np.asarray(labels @ (np.cumprod(radices) // radices))


def _equal_pairs(first: Integers, second: Integers) -> tuple[Integers, Integers]:
    """Every i and j with first[i] == second[j]."""
    order = np.argsort(second, kind="stable")
    starts = np.searchsorted(second[order], first, "left")
    counts = np.searchsorted(second[order], first, "right") - starts
    rows = np.repeat(np.arange(len(first)), counts)
    matches_before = np.cumsum(counts) - counts
    return rows, order[starts[rows] + np.arange(len(rows)) - matches_before[rows]]


@cache
def _inversions(orbitals: int) -> Integers:
    """[a, b]: the swaps that sort the members of mask a followed by those of mask b."""
    members = np.arange(2**orbitals)[:, None] >> np.arange(orbitals) & 1
    return np.asarray(members @ np.tri(orbitals, k=-1, dtype=np.intp) @ members.T)
