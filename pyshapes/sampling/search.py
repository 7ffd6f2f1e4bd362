"""Finds where Ψ lives, and on what scale: scouts begin, climb, and then look for further lobes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import WaveFunctionError, warn
from pyshapes.sampling import extent, seeding
from pyshapes.sampling.guesses import KINDS
from pyshapes.sampling.scouts import Scouts, catch_up, climbed, scout_count
from pyshapes.wavefunctions.examination import examined, with_noise_measured
from pyshapes.wavefunctions.wave import Wave

_PROBES = 32  # scouts at which Ψ is tested; their median or a quarter of them decides
_MOST_EXPLORATIONS = 4  # another follows only one that found a far heavier lobe
_FURTHER_CLIMBS = 8  # each fills a site or more
_FAR_HEAVIER = 10  # in log mass; less is the scatter among scouts
_ON_THE_WAY = (0.7, 0.6)  # to a guess; at one point alone, a node would pass for a valley
_VALLEY = 6  # in log|Ψ|²; chains cross a shallower one by themselves
_SAG = 0.1  # of the drop from a scout to a guess; exponential tails sag by less
_BEST_GUESSES, _OTHER_GUESSES = 10, 20  # of each kind; the best alone might all be in one lobe
_ABOVE_NOISE = 3  # in log|Ψ|; where terms cancel, rounding makes hills and valleys of its own
_NOISY, _MEANINGLESS = 0.02, 0.2  # relative noise, which moves weights by 2e-3 and by 0.2


def find(
    wave: Wave, random: np.random.Generator, start: ArrayLike | None
) -> tuple[Wave, Scouts, Reals]:
    """The examined wave, scouts where |Ψ| is large, and the free directions of its centre."""
    # Far from home Ψ may overflow harmlessly. Only the chains proper insist on finite values.
    with np.errstate(all="ignore"):
        if start is None:
            scouts = climbed(wave, seeding.in_random_clouds(wave, random)).worthy()
        else:
            scouts = climbed(wave, seeding.at_start(wave, random, start)).worthy()
        if wave.cell is not None:  # which the scouts have covered, and cannot leave
            wave = examined(wave, scouts.sample(2 * _PROBES).r)
            _judge_noise(wave)
            return wave, scouts, np.zeros((0, wave.system.dimensions))
        wave = with_noise_measured(wave, scouts.sample(_PROBES).r)
        # With a site still empty, a determinant is only rounding, and the climb levels off on it.
        for _ in range(_FURTHER_CLIMBS if wave.reduction else 0):
            if wave.measured.relative <= _NOISY:
                break
            scouts = climbed(wave, scouts.sample(scout_count(wave)), is_stuck=True).worthy()
            wave = with_noise_measured(wave, scouts.sample(_PROBES).r)
        if len(free := extent.free_directions(wave, scouts.sample(_PROBES).r)):
            r = extent.centred(scouts.chains.r, free)
            scouts.chains.tether = free * np.sqrt(r.shape[1]) / np.median(r.std(axis=1))
            scouts = Scouts(scouts.chains.at(wave, r.transpose(1, 2, 0)), scouts.steps)
        for _ in range(_MOST_EXPLORATIONS):
            best = scouts.log_masses().max()
            scouts = _explored(wave, scouts).worthy()
            if scouts.log_masses().max() < best + _FAR_HEAVIER:
                break
        wave = examined(wave, scouts.sample(2 * _PROBES).r)
        extent.require_decay(wave, scouts.sample(_PROBES))
    _judge_noise(wave)
    return wave, scouts, free


def _explored(wave: Wave, scouts: Scouts) -> Scouts:
    """With more scouts, at guesses that a valley of |Ψ| parts from the scout they came from."""
    by_kind = [_beyond_valleys(wave, scouts, guess, count) for guess, count in KINDS]
    x, parents = (np.concatenate(parts, axis=-1) for parts in zip(*by_kind, strict=True))
    if not len(parents):
        return scouts
    new = scouts.chains.at(wave, x)
    is_real = wave.log_noise_at(new.r) < wave.log_density(new.r, strict=False) / 2 - _ABOVE_NOISE
    if not is_real.any():
        return scouts
    climbers = Scouts(new, scouts.steps[:, parents]).chosen(is_real)
    catch_up(wave, climbers, scouts)
    # What a function does far outside its range is often meaningless, and no lobe.
    if not (is_sound := ~climbers.have_run_away()).any():
        return scouts
    climbers = climbers.chosen(is_sound)
    climbers = climbers.chosen(~np.any([*extent.escapes(wave, climbers.chains).values()], axis=0))
    return Scouts(scouts.chains.joined(climbers.chains), np.hstack([scouts.steps, climbers.steps]))


def _beyond_valleys(wave: Wave, scouts: Scouts, guess: Any, count: int) -> tuple[Reals, Integers]:
    """The most promising of `count` guesses, and the scout that each came from."""
    chains, random = scouts.chains, scouts.chains.random
    parents = random.integers(len(chains), size=count)
    x = chains.x.take(parents, axis=-1)  # indexing would lay the chains out slowest
    new = chains.at(wave, guess(wave, x, scouts.steps.take(parents, axis=1), random))
    beyond = np.flatnonzero(np.isfinite(new.log_density))
    for share in _ON_THE_WAY:
        between = chains.log_density_at(wave, (x + share * (new.x - x)).take(beyond, axis=-1))
        # Within one lobe log|Ψ|² is about concave, so it does not sag far below its chord.
        heights = new.log_density[beyond]
        drops = (chains.log_density[parents[beyond]] - heights).clip(0)
        beyond = beyond[~(between > heights + (1 - share - _SAG) * drops - _VALLEY)]
    best, others = np.split(beyond[np.argsort(-new.log_density[beyond])], [_BEST_GUESSES])
    kept = np.append(best, random.permutation(others)[:_OTHER_GUESSES])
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
