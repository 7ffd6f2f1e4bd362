"""Finds where Ψ lives: pilot chains begin, climb, and then look for further lobes.

For those, many guesses are made from the chains' positions. Where a valley of |Ψ| lies between a
guess and the chain that it came from, a new chain climbs from there.
"""

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import WaveFunctionError, warn
from pyshapes.sampling.markov.centre_of_mass import centred, free_directions
from pyshapes.sampling.search import decay, seeding
from pyshapes.sampling.search.climbing import PilotChains, catch_up, climbed, pilot_count
from pyshapes.sampling.search.guesses import GUESSES, Guess
from pyshapes.wavefunctions.checks.examination import examined, with_noise_measured
from pyshapes.wavefunctions.wave import Wave

_PROBES = 32  # chains at which Ψ is tested; their median or a quarter of them decides
_MOST_EXPLORATIONS = 4  # another follows only one that found a far heavier lobe
_FURTHER_CLIMBS = 8  # each fills a site or more
_FAR_HEAVIER = 10  # in log mass; less is the scatter among chains
_ON_THE_WAY = (0.7, 0.6)  # to a guess; at one point alone, a node would pass for a valley
_VALLEY = 6  # in log|Ψ|²; chains cross a shallower one by themselves
_SAG = 0.1  # of the drop from a chain to a guess; exponential tails sag by less
_BEST_GUESSES = 10  # of each kind, from which chains climb
_OTHER_GUESSES = 20  # at random, since the best might all be in one lobe
_FIRST_TESTED = 256  # guesses, for a valley; a smaller call of Ψ would save nothing
_MORE_TESTED = 4  # times as many in each further call
_ABOVE_NOISE = 3  # in log|Ψ|; where terms cancel, rounding makes hills and valleys of its own
_NOISY = 0.02  # relative noise that moves weights by 2e-3
_MEANINGLESS = 0.2  # relative noise that moves them by 0.2


def find(
    wave: Wave, random: np.random.Generator, start: ArrayLike | None
) -> tuple[Wave, PilotChains, Reals]:
    """The examined wave, chains where |Ψ| is large, and the free directions of its centre."""
    # Far from its lobes Ψ may overflow harmlessly. Only the run itself insists on finite values.
    with np.errstate(all="ignore"):
        if start is None:
            pilots = climbed(wave, seeding.in_random_clouds(wave, random))
        else:
            pilots = climbed(wave, seeding.at_start(wave, random, start))
        free = np.zeros((0, wave.system.dimensions))
        if wave.cell is None:  # the chains have covered a cell already, and cannot leave it
            wave, pilots = _out_of_the_noise(wave, pilots)
            free = free_directions(wave, pilots.sample(_PROBES).r)
            if len(free):
                pilots = _tethered(wave, pilots, free)
            pilots = _in_every_lobe(wave, pilots)
        wave = examined(wave, pilots.sample(2 * _PROBES).r)
        if wave.cell is None:
            decay.require_decay(wave, pilots.sample(_PROBES))
    _judge_noise(wave)
    return wave, pilots, free


def _out_of_the_noise(wave: Wave, pilots: PilotChains) -> tuple[Wave, PilotChains]:
    """Measures the noise. Many particles climb further while Ψ is little more than that.

    With a site still empty, a determinant is only rounding, and the climb levels off on it.
    """
    wave = with_noise_measured(wave, pilots.sample(_PROBES).r)
    for _ in range(_FURTHER_CLIMBS):
        if wave.reduction is None or wave.measured.relative <= _NOISY:
            break
        pilots = climbed(wave, pilots.sample(pilot_count(wave)), is_stuck=True)
        wave = with_noise_measured(wave, pilots.sample(_PROBES).r)
    return wave, pilots


def _tethered(wave: Wave, pilots: PilotChains, free: Reals) -> PilotChains:
    """With the centre of mass held near 0, about as tightly as the particles hold each other."""
    r = centred(pilots.chains.r, free)
    pilots.chains.tether = free * np.sqrt(r.shape[1]) / np.median(r.std(axis=1))
    return PilotChains(pilots.chains.at(wave, r.transpose(1, 2, 0)), pilots.steps)


def _in_every_lobe(wave: Wave, pilots: PilotChains) -> PilotChains:
    for _ in range(_MOST_EXPLORATIONS):
        best = pilots.log_masses().max()
        pilots = _explored(wave, pilots).without_stranded()
        if pilots.log_masses().max() < best + _FAR_HEAVIER:
            break
    return pilots


def _explored(wave: Wave, pilots: PilotChains) -> PilotChains:
    """With more chains, at guesses that a valley of |Ψ| parts from the chain they came from."""
    by_kind = [_beyond_valleys(wave, pilots, guess, count) for guess, count in GUESSES]
    x, parents = (np.concatenate(parts, axis=-1) for parts in zip(*by_kind, strict=True))
    if not len(parents):
        return pilots
    new = pilots.chains.at(wave, x)
    is_real = wave.log_noise_at(new.r) < wave.log_density(new.r, strict=False) / 2 - _ABOVE_NOISE
    if not is_real.any():
        return pilots
    climbers = PilotChains(new, pilots.steps[:, parents]).chosen(is_real)
    catch_up(wave, climbers, pilots)
    # What a function does far outside its range is often meaningless, and no lobe.
    is_sound = ~climbers.have_run_away()
    if not is_sound.any():
        return pilots
    climbers = climbers.chosen(is_sound)
    has_escaped = np.any(list(decay.escapes(wave, climbers.chains).values()), axis=0)
    climbers = climbers.chosen(~has_escaped)
    return PilotChains(
        pilots.chains.joined(climbers.chains), np.hstack([pilots.steps, climbers.steps])
    )


def _beyond_valleys(
    wave: Wave, pilots: PilotChains, guess: Guess, count: int
) -> tuple[Reals, Integers]:
    """The most promising of `count` guesses, and the chain that each came from."""
    chains, random = pilots.chains, pilots.chains.random
    parents = random.integers(len(chains), size=count)
    x = chains.x.take(parents, axis=-1)  # indexing would lay the chains out slowest
    new = chains.at(wave, guess(wave, x, pilots.steps.take(parents, axis=1), random))
    is_beyond = np.isfinite(new.log_density)
    is_open = is_beyond.copy()  # not yet tested

    def test(numbers: Integers) -> None:
        is_open[numbers] = False
        for share in _ON_THE_WAY:
            start, end = x.take(numbers, axis=-1), new.x.take(numbers, axis=-1)
            between = chains.log_density_at(wave, start + share * (end - start))
            # Within one lobe log|Ψ|² is about concave, so it does not sag far below its chord.
            heights = new.log_density[numbers]
            drops = (chains.log_density[parents[numbers]] - heights).clip(0)
            is_same_lobe = between > heights + (1 - share - _SAG) * drops - _VALLEY
            is_beyond[numbers[is_same_lobe]] = False
            numbers = numbers[~is_same_lobe]

    def first_beyond(order: Integers, wanted: int) -> Integers:
        """Where Ψ is dear, only as many are tested as it takes to find them."""
        length = _FIRST_TESTED if wave.has_many_particles else count
        while True:
            head = order[is_beyond[order]][:length]
            if not is_open[head[:wanted]].any():
                return head[:wanted]
            test(head[is_open[head]])
            length *= _MORE_TESTED

    by_height = np.argsort(-new.log_density)
    best = first_beyond(by_height, _BEST_GUESSES)
    is_beyond[best] = False
    others = random.permutation(by_height[is_beyond[by_height]])
    kept = np.append(best, first_beyond(others, _OTHER_GUESSES))
    return new.x[..., kept], parents[kept]


def _judge_noise(wave: Wave) -> None:
    if wave.noise > _MEANINGLESS and wave.precision is None:
        raise WaveFunctionError(
            "the values of the wave function are mostly noise, even where they are largest. If it "
            "should not be zero, give start=, a configuration where it is not."
        )
    if wave.noise > _NOISY:
        warn(
            f"the values of the wave function are noisy by {wave.noise:.0%}, which spreads weight "
            "over all blocks"
        )
