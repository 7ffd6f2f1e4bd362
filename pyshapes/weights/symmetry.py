"""How the order of the axes acts on the blocks."""

from functools import cache
from itertools import permutations

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.kernels.systems import System


@cache
def reorderings(system: System) -> Integers:
    """(d!, blocks): for each order of the axes, the block that each block turns into."""
    d, numbers = system.dimensions, {block: k for k, block in enumerate(system.partitions)}
    images = []
    for order in permutations(range(d)):
        places = [start + a for start in range(0, len(system.partitions[0]), d) for a in order]
        images.append([numbers[tuple(block[n] for n in places)] for block in system.partitions])
    return np.array(images)


def symmetrised(system: System, by_block: Reals) -> Reals:
    """The mean over the orders of the axes. The last axis runs through the blocks once or more."""
    images, rows = reorderings(system), by_block.reshape(-1, system.block_count)
    return np.reshape(sum(rows[:, image] for image in images) / len(images), by_block.shape)


def equal_blocks(system: System, weights: Reals, slack: Reals) -> list[Integers]:
    """The classes of blocks under those orders of the axes that keep all the weights."""
    images = reorderings(system)
    kept = images[(abs(weights[images] - weights) <= np.maximum(slack[images], slack)).all(axis=1)]
    if not all((kept == first[second]).all(axis=1).any() for first in kept for second in kept):
        kept = images[:1]  # they are no group, so the agreement is an accident of the errors
    leaders = kept.min(axis=0)
    return [np.flatnonzero(leaders == leader) for leader in np.unique(leaders)]
