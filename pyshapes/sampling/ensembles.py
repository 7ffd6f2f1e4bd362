"""Configurations from |Ψ|², whether the user brings them or Markov chains make them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from pyshapes.core.arrays import Reals, evenly_spaced, reals
from pyshapes.core.options import Options
from pyshapes.core.progress import progress_bar
from pyshapes.sampling import averages, walkers
from pyshapes.sampling.estimates import Averages, Measure
from pyshapes.sampling.tuning import STAGES, Sampler, tune
from pyshapes.sampling.walkers import Walkers
from pyshapes.wavefunctions.wave import Wave

_PILOT_EVALUATIONS = 2**19  # of Ψ: a small part of a usual run
_FEWEST_PILOTS, _MOST_PILOTS = 64, 4096  # configurations: enough for a variance, and no more


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Without `walkers`, chains are tuned when they are first needed, and then serve every use."""

    wave: Wave
    options: Options
    walkers: Walkers | None = None
    in_random_axes: ClassVar[bool] = False  # whether each sample is measured in axes of its own

    def turned(self, axes: Reals) -> "Ensemble":
        """In the frame whose axes are the rows of an orthogonal matrix."""
        if np.array_equal(axes, np.eye(len(axes))):
            return self
        start = self.options.start
        if start is not None and np.shape(start)[-1:] == (len(axes),):  # else the search refuses it
            start = reals(start, "start") @ axes.T
        options = replace(self.options, start=start)
        return Ensemble(self.wave.turned(axes), options, self.walkers and self.walkers.turned(axes))

    @cached_property
    def sampler(self) -> Sampler:
        with progress_bar(self.options.progress, "tuning", STAGES) as bar:
            return tune(self.wave, self.options.seeds()[0], self.options.start, bar.update)

    def draw(self, count: int) -> Reals:
        """(n, N, d): at least `count` nearly independent configurations, from the chains."""
        by_chain = self.sampler.draw(count, self.options.side_seed("draw"))
        return by_chain.reshape(-1, *by_chain.shape[2:])

    @cached_property
    def pilot(self) -> tuple[Reals, Reals]:
        """A few configurations and their weights, on which to prepare the main run."""
        orbits = _PILOT_EVALUATIONS // self.wave.orbit_size
        count = int(np.clip(orbits, _FEWEST_PILOTS, _MOST_PILOTS))
        if self.walkers is None:
            r, weights = self.draw(count)[:count], np.ones(count)
        else:
            available = len(self.walkers)
            r, weights = self.walkers.take(evenly_spaced(available, min(count, available)))
        return self.wave.shuffled(r, np.random.default_rng(self.options.side_seed("sets"))), weights

    def average(self, measure: Measure, width: int, target_error: float | None) -> Averages:
        """The mean of a measure that gives `width` numbers for each configuration."""
        if self.walkers is not None:
            return walkers.average(self.wave, measure, width, self.walkers, self.options)
        options = replace(self.options, target_error=target_error)
        return averages.average(self.sampler, measure, width, options)
