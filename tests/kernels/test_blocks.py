"""Blocks from characters, against the generator's own and the Molien series."""

from math import factorial, prod

import numpy as np
import pytest
from support import COMPUTED, SYSTEMS

import pyshapes
from pyshapes.core import characters
from pyshapes.kernels.library import ffi, lib
from pyshapes.kernels.systems import weights_system


@pytest.mark.parametrize(("n", "d"), SYSTEMS)
def test_the_order_is_that_of_the_kernels(n, d):
    table = np.zeros((getattr(lib, f"PYSHAPES_N{n}D{d}_BLOCK_COUNT"), d, n), np.intc)
    getattr(lib, f"pyshapes_n{n}d{d}_partitions")(ffi.from_buffer("int[]", table))
    compiled = [tuple(tuple(filter(None, rows)) for rows in block) for block in table.tolist()]
    assert list(pyshapes.system(n, d).partitions) == compiled
    assert len(compiled) == COMPUTED["blocks"].get(f"{n},{d}", len(compiled))


def test_six_of_each_spin_have_blocks_but_no_shapes():
    own = weights_system((6, 0))
    sizes = [
        characters.antisymmetric_copies(block) * prod(map(characters.dimension, block))
        for block in own.partitions
    ]
    assert len(own.block_labels) == 511 and sum(sizes) == factorial(6) ** 2
    assert weights_system((5, 5)).block_count == 143**2
    with pytest.raises(ValueError, match="the limit is"):
        own.degrees  # noqa: B018
