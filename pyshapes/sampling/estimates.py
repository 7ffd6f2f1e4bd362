"""What is measured on each sample, and what comes of averaging it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.wavefunctions.wave import Wave

Orbits = Callable[[], tuple[Array, Reals]]  # `Wave.on_orbit`, evaluated at most once
# From configurations (n, N, d) and their orbits, (n, width).
Measure = Callable[[Wave, Reals, Orbits, np.random.Generator], Reals]


@dataclass(frozen=True)
class Averages:
    """`rows` are independent estimates of `means`, of equal weight: from chains, or batches."""

    means: Reals
    errors: Reals
    samples: int
    rows: Reals


class LazyOrbits:
    """Ψ on the orbits of some configurations, if a measure asks; one in other axes does not."""

    def __init__(self, wave: Wave, r: Reals) -> None:
        self._wave, self._r = wave, r
        self.evaluated: tuple[Array, Reals] | None = None

    def __call__(self) -> tuple[Array, Reals]:
        self.evaluated = self.evaluated or self._wave.on_orbit(self._r)
        return self.evaluated


def standard_errors(rows: Reals) -> Reals:
    """Of the means of the columns. Sums of the columns of `Averages.rows` get their errors so."""
    return np.asarray(rows.std(axis=0, ddof=1) / np.sqrt(len(rows)))


def with_noise(errors: Reals, wave: Wave) -> Reals:
    """The noise of Ψ has a norm of its own, which it adds to blocks that would be empty."""
    return np.asarray(np.hypot(errors, (2 * wave.noise) ** 2))
