"""Moves of several particles at once, for states in which they hold each other in place."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.sampling.markov.chains import Proposal

_MOST_DILATION = 2  # as a logarithm
_SHIFT_RANGE = 3  # between the shortest and the longest shift, so that one of them suits


@dataclass(frozen=True)
class SpinExchange:
    """An up and a down particle change places."""

    spins: tuple[int, int]

    def __call__(self, x: Reals, random: np.random.Generator) -> Iterator[Proposal]:
        up, down = self.spins
        exchanged = x.copy()
        pairs = random.integers(up * down, size=x.shape[2])
        for pair, (i, j) in enumerate(product(range(up), range(up, up + down))):
            np.copyto(exchanged[i], x[j], where=pairs == pair)
            np.copyto(exchanged[j], x[i], where=pairs == pair)
        yield Proposal(exchanged)


def reflection(x: Reals, random: np.random.Generator) -> Iterator[Proposal]:
    """All particles are reflected. Two reflections make a rotation, so a rigid molecule turns."""
    yield Proposal(mirrored(x, x.mean(axis=0), random))


def dilation(x: Reals, random: np.random.Generator) -> Iterator[Proposal]:
    """All particles move towards their centre of mass, or away from it."""
    n, d, count = x.shape
    centres = x.mean(axis=0)
    log_factors = random.uniform(-_MOST_DILATION, _MOST_DILATION, count)
    log_factors *= random.random(count)  # which makes small ones the more common
    log_jacobians = (n - 1) * d * log_factors
    yield Proposal(centres + (x - centres) * np.exp(log_factors), log_jacobians)


@dataclass(frozen=True)
class ClusterShift:
    """A particle and its nearest neighbours, `size` in all, move as one: a dimer, or everything."""

    size: int
    steps: Reals

    def __call__(self, x: Reals, random: np.random.Generator) -> Iterator[Proposal]:
        n, d, count = x.shape
        leaders = np.asarray(random.integers(n, size=count))
        is_member = self._cluster(x, leaders)
        shifts = random.standard_normal((d, count)) * _SHIFT_RANGE ** -random.random(count)
        shifted = x + is_member[:, None] * shifts * self.steps[:, None]
        # There is a way back only if the leader still has the same neighbours.
        is_reversible = (self._cluster(shifted, leaders) == is_member).all(axis=0)
        yield Proposal(shifted, np.where(is_reversible, 0, -np.inf))

    def _cluster(self, x: Reals, leaders: Array) -> Array:
        """(N, chains): which particles go with each chain's leader."""
        of_leaders = x[leaders, :, np.arange(len(leaders))].T
        distances = np.square(x - of_leaders).sum(axis=1)
        return np.asarray(distances <= np.sort(distances, axis=0)[self.size - 1])


def directions(d: int, count: int, random: np.random.Generator) -> Reals:
    """(d, count) unit vectors, many along axes or in their planes, as people lay things out."""
    axis_sets = random.integers(1, 2**d, count)  # a bit for each axis
    is_used = (axis_sets >> np.arange(d)[:, None]) & 1
    vectors = random.standard_normal((d, count)) * is_used
    return np.asarray(vectors / np.linalg.norm(vectors, axis=0))


def mirrored(x: Reals, centres: Reals | float, random: np.random.Generator) -> Reals:
    """In random planes through the centres."""
    normals = directions(x.shape[1], x.shape[2], random)
    heights = ((x - centres) * normals).sum(axis=1, keepdims=True)
    return np.asarray(x - 2 * heights * normals)
