"""The moves that suit one wave function, with chains that have settled under them."""

from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.sampling.markov.centre_of_mass import centred
from pyshapes.sampling.markov.chains import Chains, Move
from pyshapes.sampling.markov.moves.near_peaks import PeakMove
from pyshapes.wavefunctions.wave import Wave

FAIR_CORRELATION = 20  # rounds; a longer correlation time calls for the move between lobes
LONGEST_CORRELATION = 64  # rounds that are measured, which bounds the time of tuning

_BURN_IN = 3  # correlation times, which leave a few per cent of any correlation
_LEAST_BURN_IN = 2  # rounds, on top of those
_FOR_PEAKS = 4  # times as long, since a few chains leave a peak far later than most
_DRAWS_FROM_A_CHAIN = 8  # beyond this, more chains are cheaper than longer ones
_SUSPECTS = 4  # chains that are tested for being trapped
_COPIES = 16  # of each suspect
_ESCAPING_SHARE = 0.25  # of the copies; if fewer come down, they are still trapped
_LEAST_RISE = 0.1  # in log|Ψ|², so that a flat function has no traps
_PATIENCE = 8  # correlation times, in which a chain has long left any peak that is well sampled


@dataclass(frozen=True)
class Sampler:
    """What `tuning.py` makes. Every run begins at copies of its `chains`."""

    wave: Wave  # examined
    chains: Chains
    steps: Reals  # of the random walk, along each axis
    free: Reals  # (k, d): orthonormal directions in which |Ψ| ignores the centre of mass
    moves: tuple[Move, ...] = ()
    correlation_time: int = 1  # rounds until a chain's summary statistics are mostly forgotten

    @property
    def peak_move(self) -> PeakMove | None:
        """The move for narrow peaks, if Ψ has any."""
        return next((move for move in self.moves if isinstance(move, PeakMove)), None)

    def advance(self, chains: Chains, rounds: int = 1) -> None:
        """In a round, each particle is offered a step, and then each chain every other move."""
        for _ in range(rounds):
            chains.sweep(self.wave, self.steps)
            for move in self.moves:
                chains.apply(self.wave, move)

    @property
    def burn_in_rounds(self) -> int:
        """After so many, copies of a chain are independent of it."""
        rounds = _LEAST_BURN_IN + _BURN_IN * self.correlation_time
        return rounds * _FOR_PEAKS if self.peak_move else rounds

    @property
    def parting_rounds(self) -> int:
        """Enough for copies of settled chains, if they then take many samples of different sets."""
        return 1 + self.correlation_time

    def burn_in(self, chains: Chains, rounds: int) -> Chains:
        """`advance`, as a task that gives the chains back."""
        self.advance(chains, rounds)
        return chains

    def trapped(self, chains: Chains, lasting: Reals) -> Reals | None:
        """A configuration in a peak that chains enter and do not leave, if the run met one.

        Nothing then says how much such a peak holds. `lasting` is a log|Ψ|² that each chain has
        kept of late. Copies of the highest must come down towards the rest.
        """
        suspects = np.argsort(-lasting)[:_SUSPECTS]
        halfway = (lasting[suspects] + np.median(chains.log_density)) / 2
        copies = chains.chosen(suspects.repeat(_COPIES))
        is_high = np.ones(len(suspects), bool)
        patience = _PATIENCE * (1 + self.correlation_time)
        between_looks = 1 if self.wave.has_many_particles else 1 + self.correlation_time
        for _ in range(patience // between_looks):
            self.advance(copies, between_looks)
            levels = np.quantile(copies.log_density.reshape(-1, _COPIES), _ESCAPING_SHARE, axis=1)
            is_high &= levels > halfway + _LEAST_RISE
            if not is_high.any():
                return None
        return np.asarray(chains.r[suspects[is_high.argmax()]])

    def draw(self, count: int, seed: np.random.SeedSequence) -> Reals:
        """(chains, draws, N, d): at least `count` configurations from |Ψ|².

        They are a correlation time apart, but at most `FAIR_CORRELATION` rounds. Along free
        directions, their centre of mass is at 0.
        """
        originals = np.tile(range(len(self.chains)), self._copies_for(count))
        chains = self.chains.chosen(originals, np.random.default_rng(seed))
        self.advance(chains, self.burn_in_rounds)
        snapshots = [chains.r.copy()]
        while len(snapshots) * len(chains) < count:
            self.advance(chains, min(self.correlation_time, FAIR_CORRELATION))
            snapshots.append(chains.r.copy())
        return centred(np.stack(snapshots, axis=1), self.free)

    def _copies_for(self, draws: int) -> int:
        """Of each chain. Every copy needs a burn-in, so they grow more slowly than the draws."""
        wanted = draws / len(self.chains) / _DRAWS_FROM_A_CHAIN
        if wanted <= 1:
            return 1
        return 2 if wanted <= 4 else 4
