"""What is known of a system before any wave function: its sizes, tables and labels."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from math import factorial, log10, prod
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers
from pyshapes.core.characters import MOST_OF_ONE_SPIN, Partition
from pyshapes.kernels.labels import block_label, ordered_blocks, shape_labels
from pyshapes.kernels.library import ffi, lib

MOST_PARTICLES = 5  # of one spin, for kernels
MOST_SHAPES = 2**20  # in the product of two spins
_MOST_COUNTED = 10  # of one spin, whose 3D blocks are counted in a moment
_MOST_LISTED = 2**20  # blocks, for the tables of their partitions and labels

Spins = Sequence[int] | None


@dataclass(frozen=True)
class System:
    """The sizes, tables and labels of N particles in d dimensions. `system` makes one.

    With two spins, the shapes, blocks and points of an orbit are products of the two spins' own,
    and the index of the down spin runs fastest. A system may be too large for the kernels. It then
    has its counts and what concerns blocks, and its other tables raise a `ValueError`.

    Attributes
    ----------
    particles : int
        N.
    dimensions : int
        d.
    spins : (int, int)
        How many particles have spin up, and spin down.

    Examples
    --------
    >>> import pyshapes
    >>> three = pyshapes.system()
    >>> three.block_labels[three.blocks[35]], three.degrees[35].tolist()
    ('A_xy', [1, 1, 0])
    """

    particles: int
    dimensions: int
    spins: tuple[int, int]

    @cached_property
    def shape_count(self) -> int:
        """The number of shapes, which is also that of the points of an orbit."""
        return int(prod(map(factorial, self.spins)) ** (self.dimensions - 1))

    @cached_property
    def block_count(self) -> int:
        """The number of blocks."""
        return prod(len(ordered_blocks(n, self.dimensions)) for n in self._sizes)

    @cached_property
    def degrees(self) -> Integers:
        """The degree of each shape along each axis, as an array (shape_count, d)."""
        self.require_kernels()
        up, down = (_table(n, self.dimensions, "degrees", (self.dimensions,)) for n in self.spins)
        return _frozen((up[:, None] + down).reshape(-1, self.dimensions))

    @cached_property
    def blocks(self) -> Integers:
        """The block of each shape, as an array (shape_count,)."""
        self.require_kernels()
        up, down = (_table(n, self.dimensions, "blocks", ()) for n in self.spins)
        return _frozen((up[:, None] * (down.max() + 1) + down).ravel())

    @cached_property
    def permutations(self) -> Integers:
        """The orbit, as an array (shape_count, d, N).

        Point j of an orbit has `r[permutations[j, a, i], a]` as its `r[i, a]`.
        """
        self.require_kernels()
        d = self.dimensions
        up, down = (_table(n, d, "permutations", (d, n)) for n in self.spins)
        parts = [np.repeat(up, len(down), axis=0), np.tile(down + self.spins[0], (len(up), 1, 1))]
        return _frozen(np.concatenate(parts, axis=-1))

    @cached_property
    def partitions(self) -> tuple[tuple[Partition, ...], ...]:
        """For each block, its symmetry along each axis, as a partition of the particles.

        With two spins, those of the down spin follow those of the up spin.
        """
        self._require_few_blocks()
        groups = [ordered_blocks(n, self.dimensions) for n in self._sizes]
        return tuple(sum(blocks, ()) for blocks in product(*groups))

    @cached_property
    def block_labels(self) -> tuple[str, ...]:
        """The name of each block, such as "A_xy" or "[31][31][31]"."""
        self._require_few_blocks()
        sizes = [n for n in self._sizes if n > 1] or [1]
        groups = [map(block_label, ordered_blocks(n, self.dimensions)) for n in sizes]
        return tuple(" | ".join(labels) for labels in product(*groups))

    @cached_property
    def shape_labels(self) -> tuple[str, ...]:
        """The name of each shape, which adds its degrees to its block's where needed.

        "A_yz (0,1,1)" is the shape of A_yz with the degrees 0 in x, 1 in y and 1 in z. If several
        share both, they end in #1, #2 and so on.
        """
        of_blocks = [self.block_labels[block] for block in self.blocks]
        return tuple(shape_labels(of_blocks, self.degrees.tolist()))

    @property
    def is_too_large(self) -> bool:
        """Whether no build can have kernels for this system."""
        return max(self.spins) > MOST_PARTICLES or self.shape_count > MOST_SHAPES

    @property
    def has_kernels(self) -> bool:
        """Whether this build has kernels for this system."""
        try:
            self.require_kernels()
        except ValueError:
            return False
        return True

    def require_kernels(self) -> None:
        """Raise a `ValueError` that gives the reason, unless the system has kernels."""
        checked_system(self.particles, self.dimensions, self.spins)

    def _require_few_blocks(self) -> None:
        if self.block_count > _MOST_LISTED:
            raise ValueError(
                f"spins={self.spins} have {self.block_count:,} blocks, and at most "
                f"{_MOST_LISTED:,} are listed; they are the products of each spin's own"
            )

    @property
    def _sizes(self) -> list[int]:
        return [n for n in self.spins if n]

    def __reduce__(self) -> tuple[Any, ...]:
        return _unlimited, (self.spins, self.dimensions)


def system(particles: int | None = None, dimensions: int = 3, spins: Spins = None) -> System:
    """The sizes, tables and labels of a system of fermions.

    Parameters
    ----------
    particles : int, optional
        Their number. By default it is the sum of `spins`, or else 3.
    dimensions : {1, 2, 3}, default 3
        Those of space.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    System
        What is known of it before any wave function. The tables of its shapes need kernels, which
        exist for up to five particles of one spin and 2²⁰ shapes.

    Raises
    ------
    ValueError
        If the numbers do not fit together, or there are more than ten particles of one spin.

    Examples
    --------
    >>> import pyshapes
    >>> four = pyshapes.system(4)
    >>> four.shape_count, four.block_count
    (576, 43)
    >>> pyshapes.system(7).block_count
    1599
    """
    wanted = system_of_any_size(particles, dimensions, spins)
    if max(wanted.spins) > _MOST_COUNTED:
        raise ValueError(
            f"{max(wanted.spins)} fermions of one spin in {wanted.dimensions}D have "
            f"{_size_in_words(wanted.spins, wanted.dimensions)}; blocks are counted for up to "
            f"{_MOST_COUNTED}, and exact.shape_polynomial counts the shapes of more"
        )
    return wanted


def system_with_kernels(particles: int | None, dimensions: int, spins: Spins) -> System:
    """As `system`, but it refuses one that has no kernels."""
    wanted = system_of_any_size(particles, dimensions, spins)
    return checked_system(wanted.particles, wanted.dimensions, wanted.spins)


def system_of_any_size(particles: int | None, dimensions: int, spins: Spins) -> System:
    """As `system`, but it may be far too large for any of its tables."""
    try:
        counts = None if spins is None else tuple(map(operator.index, spins))
        particles = sum(counts or [3]) if particles is None else operator.index(particles)
        dimensions = operator.index(dimensions)
    except TypeError:
        raise TypeError(
            "particles and dimensions must be integers, and spins a pair of integers; "
            f"got {particles!r}, {dimensions!r} and {spins!r}"
        ) from None
    counts = (particles, 0) if counts is None else counts
    if len(counts) != 2 or min(counts) < 0 or sum(counts) != particles:
        raise ValueError(f"spins must be two counts that add up to {particles}; got {counts}")
    if particles < 2 or dimensions not in (1, 2, 3):
        raise ValueError(
            "a system has two or more particles in 1, 2 or 3 dimensions; "
            f"got N = {particles}, d = {dimensions}"
        )
    return _unlimited((counts[0], counts[1]), dimensions)


def weights_system(spins: tuple[int, int], dimensions: int = 3) -> System:
    """One whose blocks are known, though it may have no kernels."""
    if not 0 <= min(spins) <= max(spins) <= MOST_OF_ONE_SPIN:
        raise ValueError(
            f"weights are for at most {MOST_OF_ONE_SPIN} fermions of each spin; got {spins}"
        )
    return _unlimited(spins, dimensions)


@cache
def _unlimited(spins: tuple[int, int], dimensions: int) -> System:
    return System(sum(spins), dimensions, (max(spins), 0) if 0 in spins else spins)


@cache
def checked_system(particles: int, dimensions: int, spins: tuple[int, ...] | None = None) -> System:
    """As `system_with_kernels`, for arguments that can be hashed."""
    result = system_of_any_size(particles, dimensions, spins)
    spins = result.spins
    if max(spins) > MOST_PARTICLES:
        raise ValueError(
            f"{max(spins)} fermions of one spin in {dimensions}D need "
            f"{_size_in_words(spins, dimensions)}; "
            f"the limit is {MOST_PARTICLES} fermions of each spin"
        )
    if result.shape_count > MOST_SHAPES:
        raise ValueError(
            f"spins={spins} in {dimensions}D need {_size_in_words(spins, dimensions)}; "
            f"the limit is {MOST_SHAPES:,} shapes"
        )
    for n in spins:
        if n > 1 and not hasattr(lib, f"pyshapes_n{n}d{dimensions}_orbit"):
            raise ValueError(
                f"this build leaves out N = {n}, d = {dimensions}; build or install pyshapes again "
                "without selecting particles or dimensions"
            )
    return result


def _size_in_words(spins: tuple[int, ...], dimensions: int) -> str:
    if max(spins) > 20:
        digits = sum(log10(k) for n in spins for k in range(1, min(n, 10**5) + 1))
        return f"at least 10^{int(digits * (dimensions - 1))} shapes"
    count = prod(map(factorial, spins)) ** (dimensions - 1)
    return f"{count:,} shapes ({8e-6 * count * sum(spins) * dimensions:,.0f} MB for each orbit)"


def _frozen(table: Integers) -> Integers:
    table.flags.writeable = False
    return table


def _table(particles: int, dimensions: int, name: str, row: tuple[int, ...]) -> Integers:
    table = np.zeros((factorial(particles) ** (dimensions - 1), *row), dtype=np.intc)
    if particles > 1:
        getattr(lib, f"pyshapes_n{particles}d{dimensions}_{name}")(ffi.from_buffer("int[]", table))
    return table.astype(np.intp)
