"""Relates the norms of two states, through densities that lead from one to the other.

On an orbit where the bra and the ket have the sums of squares a and b, the density of mix m has the
sum a^(1−m) b^m. Each density is sampled by chains of its own, and every score is divided by the sum
of all of them. The ratio of two neighbours' norms is that of their mean shares in each other's
samples (Bennett, J. Comput. Phys. 22, 245, 1976). States that overlap well need no density between
them. For those that barely do, the ones between also sample where their product lies.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from pyshapes.core.arrays import TINY, Array, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.wavefunctions.callables.caller import Caller
from pyshapes.wavefunctions.kinds import state_of
from pyshapes.wavefunctions.wave import Wave

_LOG_OF_ZERO = -1e30  # finite, so that a mix of 0 can multiply it
_LEAST_SHARE = 0.02  # of a neighbour; with less, a density between the two pays for itself
_ENOUGH_MEETINGS = 30  # samples times that share, for a ratio of norms that is right to a fifth
_MOST_RUNGS = 9  # they reach an overlap of about 1e-60
_LARGEST_ORBIT = 1296  # each move between two states costs both their orbits
_BISECTIONS = 200  # which narrow any range of logarithms to rounding
_STARTS = 256  # configurations from each neighbour


def log_squares(values: Array, logs: Reals) -> Reals:
    """log Σ|Ψ|² on each orbit, from `Wave.on_orbit`."""
    largest = abs(values).max(axis=1)
    with np.errstate(all="ignore"):
        sums = np.square(abs(values / largest.clip(TINY)[:, None])).sum(axis=1)
        total = np.log(sums) + 2 * (np.log(largest) + logs)
    return np.where(largest <= TINY, _LOG_OF_ZERO, total.clip(_LOG_OF_ZERO))


@dataclass(frozen=True)
class Ladder:
    """The densities that are sampled, from the bra's to the ket's."""

    mixes: tuple[float, ...] = (0,)
    log_norms: tuple[float, ...] = (0,)  # rough ones, which the run corrects

    def log_densities(self, of_bra: Reals, of_ket: Reals) -> Reals:
        """(rungs, n), from the `log_squares` of the two states."""
        mixes = np.array(self.mixes)[:, None]
        return np.asarray((1 - mixes) * of_bra + mixes * of_ket - np.array(self.log_norms)[:, None])


@dataclass(frozen=True)
class Bridge:
    """The bra times (b/a)^(mix/2), which is the same on a whole orbit. So it is a wave function."""

    bra: Wave
    ket: Wave
    mix: float

    thread_safe = True  # the waves take their locks
    description = "a function between the bra and the ket"

    def scaled_on_orbit(self, r: Reals) -> tuple[Array, Reals]:
        values, logs = self.bra.on_orbit(r, strict=False)
        of_bra, of_ket = log_squares(values, logs), log_squares(*self.ket.on_orbit(r, strict=False))
        is_zero = np.minimum(of_bra, of_ket) == _LOG_OF_ZERO
        logs = logs + self.mix / 2 * (of_ket - of_bra)
        return np.where(is_zero[:, None], 0, values), np.where(is_zero, 0, logs)

    def sign_and_log(self, r: Reals) -> tuple[Array, Reals]:
        """The first of the pair need not have a modulus of 1."""
        batches = [self.scaled_on_orbit(r[batch]) for batch in self.bra.orbit_batches(len(r))]
        values = np.concatenate([values[:, 0] for values, _ in batches])
        return values, np.concatenate([logs for _, logs in batches])

    def __call__(self, r: Reals) -> Array:
        values, logs = self.sign_and_log(r)
        return np.asarray(values * np.exp(logs))


@dataclass(frozen=True)
class _Rung:
    mix: float
    ensemble: Ensemble
    log_ratios: Reals  # log(b/a) on its pilot


def ladder_between(bra: Ensemble, ket: Ensemble, samples: int) -> tuple[Ladder, list[Ensemble]]:
    """For a run of so many samples on each rung. Where no ladder is found, it has the two ends."""
    least = max(_LEAST_SHARE, _ENOUGH_MEETINGS / samples)
    ends = [_rung(mix, ensemble, bra, ket) for mix, ensemble in ((0, bra), (1, ket))]
    rungs = ends.copy()
    while True:
        shares = [_meeting(lower, upper)[1] for lower, upper in pairwise(rungs)]
        weakest = int(np.argmin(shares))
        if shares[weakest] >= least:
            break
        has_room = len(rungs) < _MOST_RUNGS and bra.wave.orbit_size <= _LARGEST_ORBIT
        middle = _between(rungs[weakest], rungs[weakest + 1], bra, ket) if has_room else None
        if middle is None:
            rungs = ends
            break
        rungs.insert(weakest + 1, middle)
    steps = [_meeting(lower, upper)[0] for lower, upper in pairwise(rungs)]
    ladder = Ladder(tuple(rung.mix for rung in rungs), tuple(np.cumsum([0, *steps]).tolist()))
    return ladder, [rung.ensemble for rung in rungs]


def _rung(mix: float, ensemble: Ensemble, bra: Ensemble, ket: Ensemble) -> _Rung:
    r, _ = ensemble.pilot
    ratios = [
        log_squares(*ket.wave.on_orbit(r[batch])) - log_squares(*bra.wave.on_orbit(r[batch]))
        for batch in bra.wave.orbit_batches(len(r))
    ]
    return _Rung(mix, ensemble, np.concatenate(ratios))


def _between(lower: _Rung, upper: _Rung, bra: Ensemble, ket: Ensemble) -> _Rung | None:
    """None if the two states are nowhere found together."""
    mix = (lower.mix + upper.mix) / 2
    bridge = Bridge(bra.wave, ket.wave, mix)
    wave = replace(bra.wave, state=state_of(bridge), caller=Caller(bridge))
    starts = [
        rung.ensemble.pilot[0][abs(rung.log_ratios) < -_LOG_OF_ZERO / 2][:_STARTS]
        for rung in (lower, upper)
    ]
    start = np.concatenate(starts)
    options = replace(bra.options, start=start if len(start) else None)
    try:
        return _rung(mix, Ensemble(wave, options), bra, ket)
    except WaveFunctionError:
        return None


def _meeting(lower: _Rung, upper: _Rung) -> tuple[float, float]:
    """The logarithm of the ratio of their norms, and then each one's share in the other's pilot."""
    gap = upper.mix - lower.mix
    below, above = gap * lower.log_ratios, gap * upper.log_ratios

    def log_share(log_odds: Reals) -> float:
        return float(np.logaddexp.reduce(-np.logaddexp(0, -log_odds)) - np.log(len(log_odds)))

    both = np.append(below, above)
    both = both[abs(both) < -gap * _LOG_OF_ZERO / 2]
    if not len(both):
        return 0, 0
    margin = np.log(len(below) + len(above))
    low, high = both.min() - margin, both.max() + margin
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if middle in (low, high):
            break
        if log_share(below - middle) > log_share(middle - above):
            low = middle
        else:
            high = middle
    return float(low), float(np.exp(min(log_share(below - low), log_share(low - above))))
