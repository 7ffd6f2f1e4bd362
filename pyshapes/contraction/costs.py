"""A model of the time that a product takes, from counts of operations.

The rates are for one core, between those of processors with AVX2 and with AVX-512. A clock is never
read, so the same input always gets the same cut and the same result.
"""

from typing import NamedTuple

from pyshapes.core.arrays import Reals

# Seconds for each.
_MULTIPLY_ADD = 4.4e-11
_GATHERED_ENTRY = 4.8e-10  # of a term's two blocks, copied into a batch
_ARRANGED_ENTRY = 1.6e-9  # of a factor whose legs are reordered
_WRITTEN_ENTRY = 1.6e-9  # of the result, in fresh memory
_BLOCK = 4e-7  # of the result, for BLAS's call
_PRODUCT = 8e-5  # for the interpreter

COMPLEX_FACTOR = 3  # on the time of complex numbers


class Cost(NamedTuple):
    seconds: float
    bytes: float


def product_seconds(
    rows: Reals, inner: Reals, columns: Reals, terms: Reals, factors: Reals, blocks: Reals
) -> Reals:
    """Of `terms` matrix products that add up to `blocks`, from `factors` entries in all."""
    return (
        terms * inner * (rows * columns * _MULTIPLY_ADD + (rows + columns) * _GATHERED_ENTRY)
        + factors * _ARRANGED_ENTRY
        + blocks * (rows * columns * _WRITTEN_ENTRY + _BLOCK)
        + _PRODUCT
    )
