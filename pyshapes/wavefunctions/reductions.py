"""Reduced weights look at k particles of one spin at a time, and hold the others still."""

from dataclasses import dataclass
from math import comb

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.kernels.functions import run
from pyshapes.kernels.systems import System, weights_system

WAY_TO_REDUCED = (
    "for the weights of its three-particle density matrix, give reduced=3 (--reduced 3), "
    "which only weights take"
)


@dataclass(frozen=True)
class Reduction:
    """Only the spins that have at least `size` particles count."""

    size: int
    whole: System

    @property
    def system(self) -> System:
        """That of the k particles, whose blocks these are."""
        return weights_system((self.size, 0), self.whole.dimensions)

    @property
    def spin_shares(self) -> Reals:
        """Of all the sets of k particles, for each spin that counts."""
        sets = np.array([comb(n, self.size) for n in self.whole.spins if n >= self.size])
        return np.asarray(sets / sets.sum())

    def with_mean(self, by_spin: Reals) -> Reals:
        """(..., spins, blocks) becomes one row: the mean over all sets, and then each spin's."""
        mean = self.spin_shares @ by_spin
        return np.concatenate([mean, by_spin.reshape(*mean.shape[:-1], -1)], axis=-1)

    def shuffled(self, r: Reals, random: np.random.Generator) -> Reals:
        """Each spin's particles in a random order, so that its first k stand for any."""
        keys = random.random(r.shape[:2]) + (np.arange(r.shape[1]) >= self.whole.spins[0])
        return np.take_along_axis(r, keys.argsort(axis=1)[..., None], axis=1)

    def orbits(self, r: Reals) -> Reals:
        """(n, spins × orbit, N, d): for each spin in turn, the orbit of its first k particles."""
        starts = zip((0, self.whole.spins[0]), self.whole.spins, strict=True)
        movers = [slice(start, start + self.size) for start, n in starts if n >= self.size]
        points = np.tile(r[:, None, None], (1, len(movers), self.system.shape_count, 1, 1))
        for spin, part in enumerate(movers):
            points[:, spin, :, part] = run("orbit", self.system, r[:, part].copy())[0]
        return points.reshape(len(r), -1, *r.shape[1:])


def checked_reduction(size: int, whole: System, description: str) -> Reduction:
    most = max(whole.spins)
    if most < size:
        advice = "give reduced=2, or leave it out" if most == 2 else "leave it out"
        raise WaveFunctionError(
            f"reduced={size} needs {size} particles of one spin, and {description} has at most "
            f"{most}; {advice}"
        )
    return Reduction(size, whole)
