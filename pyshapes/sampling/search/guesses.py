"""Guesses at where else a function lives, given that it lives at x (N, d, count)."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from pyshapes.core.arrays import Array, Reals
from pyshapes.sampling.markov.moves.collective import directions, mirrored
from pyshapes.wavefunctions.wave import Wave

_SHRINKAGE = (-1, 0)  # decades, so that a guess fits into a narrower lobe too
_DISTANCE = (-0.2, 1.8)  # decades, in sizes of the cloud; farther guesses would all miss
_JITTER = 0.05  # steps, so that two particles on one atom are not on a node

# From the positions of some chains and their steps, as many new positions.
Guess = Callable[[Wave, Reals, Reals, Generator], Reals]


def on_atoms(wave: Wave, count: int, random: Generator) -> Reals:
    """(N, d, count): half with each particle on any atom, half with them dealt out in turn."""
    n, d = wave.system.particles, wave.system.dimensions
    places = np.array(wave.atoms)[:, 1 : d + 1]
    numbers = random.integers(len(places), size=(count, n))
    dealt = random.random((count // 2, len(places))).argsort(axis=1)
    numbers[: 2 * len(dealt) : 2] = dealt[:, np.arange(n) % len(places)]
    return np.asarray(places[numbers].transpose(1, 2, 0))


def _all_elsewhere(wave: Wave, x: Reals, steps: Reals, random: Generator) -> Reals:
    """Drawn together, and moved far away as one."""
    centres, shrinkage = x.mean(axis=0), 10 ** random.uniform(*_SHRINKAGE, x.shape[2])
    return np.asarray(centres + (x - centres) * shrinkage + _far(x, steps, random))


def _some_elsewhere(wave: Wave, x: Reals, steps: Reals, random: Generator) -> Reals:
    return np.asarray(x + _some(x, random) * _far(x, steps, random))


def _on_other_sites(wave: Wave, x: Reals, steps: Reals, random: Generator) -> Reals:
    """On atoms, or else where any chain has any particle."""
    n, _, count = x.shape
    if wave.atoms:
        sites = on_atoms(wave, count, random) + steps * random.normal(0, _JITTER, x.shape)
    else:
        ends = np.array([n, count])[:, None, None]
        particles, chains = random.integers(ends, size=(2, n, count))
        sites = x[particles, :, chains].swapaxes(1, 2)
    return np.where(_some(x, random), sites, x)


def _reflected(wave: Wave, x: Reals, steps: Reals, random: Generator) -> Reals:
    """About the centre of mass, or the origin."""
    return mirrored(x, x.mean(axis=0) * (random.random(x.shape[2]) < 0.5), random)


def _shuffled(wave: Wave, x: Reals, steps: Reals, random: Generator) -> Reals:
    """Whole particles, whatever their spins, or each axis by itself as on an orbit."""
    keys = random.random(x.shape)
    keys[..., ::2] = keys[:, :1, ::2]
    return np.take_along_axis(x, keys.argsort(axis=0), axis=0)


def _far(x: Reals, steps: Reals, random: Generator) -> Reals:
    """(d, count) shifts, many of them along axes or in their planes."""
    size = np.maximum(np.ptp(x, axis=0).max(axis=0), steps.max(axis=0) / 10)
    lengths = size * 10 ** random.uniform(*_DISTANCE, len(size))
    headings = directions(len(steps), len(size), random)
    headings[:, ::2] = random.normal(size=headings[:, ::2].shape) / np.sqrt(len(headings))
    return np.asarray(lengths * headings)


def _some(x: Reals, random: Generator) -> Array:
    """One particle, and in half of the cases any others."""
    n, _, count = x.shape
    draws = random.random((n, count))
    has_others = random.random(count) < 0.5
    is_other = draws < has_others * random.random(count)
    is_the_one = np.arange(n)[:, None] == random.integers(n, size=count)
    return np.asarray(is_the_one | is_other)[:, None]


# How many of each kind are tried: the more, the less likely one is to hit.
GUESSES = (
    (_all_elsewhere, 32768),
    (_some_elsewhere, 4096),
    (_on_other_sites, 1024),
    (_reflected, 256),
    (_shuffled, 256),
)
