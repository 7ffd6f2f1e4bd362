"""How many chains a run has, and how they are grouped into tasks. No executor changes that."""

import math
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import TINY
from pyshapes.core.options import Options
from pyshapes.sampling.markov.chains import Chains
from pyshapes.sampling.markov.sampler import FAIR_CORRELATION, Sampler
from pyshapes.sampling.statistics.targets import Growth

FEWEST_SAMPLES = 8  # in a chain; fewer would not repay its burn-in
_DEFAULT_EVALUATIONS = 30_000_000  # of Ψ; sets the default samples where orbits are large
_FEWEST_BY_DEFAULT = 500  # samples, for errors of 1e-2
_MOST_BY_DEFAULT = 100_000  # samples, for errors of 1e-3
_FEW_PARTICLES = 6  # with more, the default for reduced weights falls
_MOST_SAVING = 10  # by at most this factor, to an error of 3e-3
_VARIANCE = 0.1  # of a sample, with its autocorrelation; it foretells the length of a run
_CAUTION = 5  # a run may be that much shorter than foretold, and its chains should not be too many
_SHORTEST_RUN = 12_288  # samples expected of a run to a target, which fill 256 chains
_LONGEST_RUN = 2**24  # samples, past which chains only grow longer
_LONGEST_TARGETED = 2**21  # the same for a run to a target, whose length is only foretold
_MOST_EVALUATIONS = 2**28  # the same, in values of Ψ
_FEWEST_CHAINS = 64  # whose scatter gives errors that are right to a tenth
_FEWEST_IN_A_GROUP = 32  # chains, however large their orbits are
_MOST_IN_A_GROUP = 1024  # chains; enough to hide the cost of a call of Ψ
_GROUP_EVALUATIONS = 2**17  # for one sample of a group, so that large orbits make more tasks
# Samples in a chain, and up to how many chains: short ones fill a batch, long ones save burn-in.
_LENGTHS = ((16, 256), (48, 2 * _MOST_IN_A_GROUP), (256, math.inf))
_MOST_SUMS = 2**19  # kept for a part of the run, which bounds the memory
_THRIFT = 5  # times as many samples in a round, and in a chain; see `_is_thrifty`
_MEASURE_COST = 10  # values of Ψ that the measure and a share of the tuning are worth
_ROUND_PRICE = 4  # values of Ψ that are measured in a round, for each particle; moving it takes 2
_GROWTH = Growth(overshoot=1.03)
_THRIFTY_GROWTH = Growth(overshoot=1.03, most=3)  # the first errors of few chains are rough
_FAMILY = 4  # rows that begin at one point, so that a lasting trace of it shows
_THRIFTY_FAMILY = 2  # the same, where a short burn-in may leave such a trace in the errors
_LOOSEST_THRIFTY_TARGET = 5e-3  # a shorter run would hardly move, and understate its errors
_SETS_FOR_A_SAMPLE = 15  # of a thrifty round; with fewer, its samples resemble each other


@dataclass(frozen=True)
class ChainLayout:
    """A run keeps a row of sums for each chain, or for a bundle of them where rows are long."""

    rows: int
    bundle: int  # chains in a row
    group: int  # rows in a task
    most_samples: float  # of a chain
    origins: int  # the number of points at which rows begin
    spacing: float  # rounds between samples
    burn_in: int  # rounds
    growth: Growth  # towards a target

    @classmethod
    def of(cls, sampler: Sampler, width: int, options: Options) -> "ChainLayout":
        """For a measure that gives `width` numbers."""
        wave = sampler.wave
        # For reduced weights the orbit stays small, while Ψ and the burn-in grow dearer.
        excess = max(1, wave.system.particles / _FEW_PARTICLES) if wave.reduction else 1
        most, expected = _samples(wave.orbit_size, excess, options)
        is_thrifty = _is_thrifty(sampler, options)
        thrift = _THRIFT if is_thrifty else 1
        by_length = []
        for length, limit in _LENGTHS:
            samples = min(length * thrift, _LENGTHS[-1][0]) * excess
            by_length.append(min(expected // samples, limit))
        chains = options.chains or int(max(_FEWEST_CHAINS, *by_length))
        bundle = min(math.ceil(chains * width / _MOST_SUMS), max(1, chains // _FEWEST_CHAINS))
        rows = math.ceil(chains / bundle)
        family = _THRIFTY_FAMILY if is_thrifty else _FAMILY
        affordable = _GROUP_EVALUATIONS // wave.orbit_size
        in_a_group = int(np.clip(affordable, _FEWEST_IN_A_GROUP, _MOST_IN_A_GROUP // thrift))
        return cls(
            rows=rows,
            bundle=bundle,
            group=max(1, in_a_group // bundle),
            most_samples=max(FEWEST_SAMPLES, np.ceil(most / (rows * bundle))),
            origins=min(len(sampler.chains), rows // family),
            spacing=_spacing(sampler) / thrift,
            burn_in=sampler.parting_rounds if is_thrifty else sampler.burn_in_rounds,
            growth=_THRIFTY_GROWTH if is_thrifty else _GROWTH,
        )

    @property
    def chains(self) -> int:
        return self.rows * self.bundle

    def groups(self, originals: Chains, seed: np.random.SeedSequence) -> list[Chains]:
        """Copies of the sampler's chains, with random numbers of its own for each group."""
        origins = np.arange(self.rows) % self.origins
        by_group = np.array_split(origins, math.ceil(self.rows / self.group))
        return [
            originals.chosen(np.repeat(numbers, self.bundle), np.random.default_rng(its_seed))
            for numbers, its_seed in zip(by_group, seed.spawn(len(by_group)), strict=True)
        ]


def _is_thrifty(sampler: Sampler, options: Options) -> bool:
    """Whether a few long chains that seldom move reach the target soonest.

    Many particles hold a hundred sets or more, each nearly a new sample, while a round costs two
    values of Ψ for each particle. And their tuned chains are settled, since no lobes were shared
    out among them. Without a target the samples are counted, so each should be worth all it can.
    """
    wave = sampler.wave
    if wave.reduction is None or options.target_error is None or options.samples:
        return False
    if options.target_error > _LOOSEST_THRIFTY_TARGET:
        return False
    if sampler.correlation_time > FAIR_CORRELATION or sampler.peak_move:
        return False
    size = wave.reduction.size
    sets = min(math.comb(count, size) for count in wave.system.spins if count >= size)
    return sets >= _SETS_FOR_A_SAMPLE * _THRIFT / _spacing(sampler)


def _spacing(sampler: Sampler) -> float:
    """Rounds between samples (thinning). Each point of an orbit costs a value of Ψ.

    For a given time, the error is least near the root of the correlation time times that cost.
    """
    wave = sampler.wave
    if wave.reduction is not None:  # another set of particles is nearly a new sample by itself
        return wave.orbit_size / (_ROUND_PRICE * wave.system.particles)
    orbit = wave.system.shape_count / wave.orbit_gain
    cost = (orbit + _MEASURE_COST) / wave.system.particles  # in rounds
    lag = sampler.correlation_time
    return int(np.clip(round(np.sqrt(lag * cost) / 2), 1, 2 * lag))


def _samples(orbit_size: int, excess: float, options: Options) -> tuple[float, int]:
    """The most that a run may take, and the number that its chains are laid out for."""
    default = np.clip(_DEFAULT_EVALUATIONS // orbit_size, _FEWEST_BY_DEFAULT, _MOST_BY_DEFAULT)
    usual = options.samples or int(default / min(excess**2, _MOST_SAVING))
    if options.target_error is None:
        return usual, min(usual, _LONGEST_RUN)
    # A first look at the errors should not overshoot the target, and a long run should have
    # groups enough for many workers.
    most = options.samples or math.inf
    likely = _VARIANCE / max(options.target_error**2, TINY)
    short = min(max(likely, _SHORTEST_RUN), usual, _MOST_BY_DEFAULT)
    long = min(likely / _CAUTION, _LONGEST_TARGETED, _MOST_EVALUATIONS / orbit_size)
    return most, int(min(most, max(short, long)))
