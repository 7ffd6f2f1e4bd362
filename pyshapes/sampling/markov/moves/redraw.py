"""The move that takes a particle from core to valence, or to another atom, at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import TINY, Reals
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.markov.chains import Proposal


@dataclass(frozen=True)
class Redraw:
    """An independence sampler: each particle in turn is drawn afresh, wherever it was before.

    The mixture is fitted to the positions of all particles, and so resembles ρ.
    """

    mixture: StudentMixture

    def __call__(self, x: Reals, random: np.random.Generator) -> Iterator[Proposal]:
        n, d, count = x.shape
        # No draw depends on another particle, so all are made together.
        drawn = self.mixture.draw(n * count, random)
        before = self.mixture.density(x.swapaxes(0, 1).reshape(d, -1)) + TINY
        after = self.mixture.density(drawn) + TINY
        log_odds = np.log(before / after).reshape(n, count)
        positions = drawn.reshape(d, n, count)
        for particle in range(n):
            yield Proposal(positions[:, particle], log_odds[particle], particle)
