"""Configurations from |Ψ|², whether the user brings them or Markov chains make them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pyshapes.core.arrays import Reals, evenly_spaced, reals
from pyshapes.core.estimates import Estimate
from pyshapes.core.options import Options
from pyshapes.core.progress import progress_bar
from pyshapes.sampling import walkers
from pyshapes.sampling.markov import run
from pyshapes.sampling.markov.sampler import Sampler
from pyshapes.sampling.measures import Measure
from pyshapes.sampling.tuning import STAGES, tune
from pyshapes.sampling.walkers import Walkers
from pyshapes.wavefunctions.wave import Wave

MOST_SAMPLED_PARTICLES = 256  # each move calls Ψ afresh, so the time grows as their fourth power

_PILOT_EVALUATIONS = 2**19  # of Ψ: a small part of a usual run
_FEWEST_IN_A_PILOT = 64  # configurations: enough for a variance
_MOST_IN_A_PILOT = 4096  # more would not improve what is fitted to them


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Without `walkers`, chains are tuned when they are first needed, and then serve every use."""

    wave: Wave
    options: Options
    walkers: Walkers | None = None

    def turned(self, axes: Reals) -> "Ensemble":
        """In the frame whose axes are the rows of an orthogonal matrix."""
        if np.array_equal(axes, np.eye(len(axes))):
            return self
        start = self.options.start
        if start is not None and np.shape(start)[-1:] == (len(axes),):  # else the search refuses it
            start = reals(start, "start") @ axes.T
        options = replace(self.options, start=start)
        turned_walkers = None if self.walkers is None else self.walkers.turned(axes)
        return Ensemble(self.wave.turned(axes), options, turned_walkers)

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
        count = int(np.clip(orbits, _FEWEST_IN_A_PILOT, _MOST_IN_A_PILOT))
        if self.walkers is None:
            r, weights = self.draw(count)[:count], np.ones(count)
        else:
            available = len(self.walkers)
            r, weights = self.walkers.take(evenly_spaced(available, min(count, available)))
        return self.wave.shuffled(r, np.random.default_rng(self.options.side_seed("sets"))), weights

    def average(self, measure: Measure, width: int, target_error: float | None) -> Estimate:
        """The mean of a measure that gives `width` numbers for each configuration."""
        if self.walkers is not None:
            return walkers.average(self.wave, measure, width, self.walkers, self.options)
        options = replace(self.options, target_error=target_error)
        return run.average(self.sampler, measure, width, options)

    def further_average(self, measure: Measure, width: int, samples: int, number: int) -> Estimate:
        """That of so many samples from the chains. Each `number` gives independent ones."""
        seed = int(self.options.side_seed(f"run {number}").generate_state(1, np.uint64)[0])
        options = replace(self.options, samples=samples, target_error=None, seed=seed)
        return run.average(self.sampler, measure, width, options)
