"""How many chains a run has, and how they are grouped into tasks. No executor changes that."""

import math
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import TINY
from pyshapes.core.options import Options
from pyshapes.sampling.chains import Chains
from pyshapes.sampling.scouts import scout_count
from pyshapes.wavefunctions.wave import Wave

FEWEST_SAMPLES = 8  # in a chain; fewer would not repay its burn-in
_DEFAULT_EVALUATIONS = 30_000_000  # of Ψ; sets the default samples where orbits are large
_FEWEST_BY_DEFAULT, _MOST_BY_DEFAULT = 500, 100_000  # samples, for errors of 1e-2 to 1e-3
_FEW_PARTICLES, _MOST_SAVING = 6, 10  # with more, the default falls, to an error of 3e-3
_VARIANCE = 0.1  # of a sample, with its autocorrelation; it foretells the length of a run
_CAUTION = 5  # a run may be that much shorter than foretold, and its chains should not be too many
_SHORTEST_RUN = 12_288  # samples expected of a run to a target, which fill 256 chains
_LONGEST_RUN, _LONGEST_TARGETED = 2**24, 2**21  # samples, past which chains only grow longer
_MOST_EVALUATIONS = 2**28  # the same, in values of Ψ
_FEWEST_CHAINS = 64  # whose scatter gives errors that are right to a tenth
_FEWEST_IN_A_GROUP, _MOST_IN_A_GROUP = 32, 1024  # chains; enough to hide the cost of a call of Ψ
_GROUP_EVALUATIONS = 2**17  # for one sample of a group, so that large orbits make more tasks
# Samples in a chain, and up to how many chains: short ones fill a batch, long ones save burn-in.
_LENGTHS = ((16, 256), (48, 2 * _MOST_IN_A_GROUP), (256, math.inf))
_MOST_SUMS = 2**19  # kept for a part of the run, which bounds the memory
_FAMILY = 4  # rows that begin at one scout, so that a lasting trace of it shows


@dataclass(frozen=True)
class ChainLayout:
    """A run keeps a row of sums for each chain, or for a bundle of them where rows are long."""

    rows: int
    bundle: int  # chains in a row
    group: int  # rows in a task
    most_samples: float  # of a chain
    origins: int  # the number of scouts at which rows begin

    @classmethod
    def of(cls, wave: Wave, width: int, options: Options) -> "ChainLayout":
        orbit_size = wave.orbit_size
        # For reduced weights the orbit stays small, while Ψ and the burn-in grow dearer.
        excess = max(1, wave.system.particles / _FEW_PARTICLES) if wave.reduction else 1
        most, expected = _samples(orbit_size, excess, options)
        by_length = (min(expected // (length * excess), limit) for length, limit in _LENGTHS)
        chains = options.chains or int(max(_FEWEST_CHAINS, *by_length))
        bundle = min(math.ceil(chains * width / _MOST_SUMS), max(1, chains // _FEWEST_CHAINS))
        rows = math.ceil(chains / bundle)
        group = int(np.clip(_GROUP_EVALUATIONS // orbit_size, _FEWEST_IN_A_GROUP, _MOST_IN_A_GROUP))
        in_a_chain = max(FEWEST_SAMPLES, np.ceil(most / (rows * bundle)))
        origins = min(scout_count(wave), rows // _FAMILY)
        return cls(rows, bundle, max(1, group // bundle), in_a_chain, origins)

    def groups(self, scouts: Chains, seed: np.random.SeedSequence) -> list[Chains]:
        parts = np.array_split(np.arange(self.rows) % self.origins, -(-self.rows // self.group))
        return [
            scouts.chosen(np.repeat(part, self.bundle), np.random.default_rng(its_seed))
            for part, its_seed in zip(parts, seed.spawn(len(parts)), strict=True)
        ]


def _samples(orbit_size: int, excess: float, options: Options) -> tuple[float, int]:
    """The most that a run may take, and the number that its chains are laid out for."""
    default = np.clip(_DEFAULT_EVALUATIONS // orbit_size, _FEWEST_BY_DEFAULT, _MOST_BY_DEFAULT)
    usual = options.samples or int(default / min(excess**2, _MOST_SAVING))
    if options.target_error is None:
        return usual, min(usual, _LONGEST_RUN)
    # A first look at the errors should not overshoot the target, and a long run should have
    # groups enough for many workers.
    most, likely = options.samples or math.inf, _VARIANCE / max(options.target_error**2, TINY)
    short = min(max(likely, _SHORTEST_RUN), usual, _MOST_BY_DEFAULT)
    long = min(likely / _CAUTION, _LONGEST_TARGETED, _MOST_EVALUATIONS / orbit_size)
    return most, int(min(most, max(short, long)))
