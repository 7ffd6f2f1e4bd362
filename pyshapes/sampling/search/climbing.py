"""Pilot chains, which climb to where |Ψ|² is large, each adapting its own length of step.

They are random-walk Metropolis chains. After each round, a step is stretched or shrunk by how far
its acceptance rate is from the aim, so it can cross many decades. They are never measured.
"""

from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Array, Reals, evenly_spaced
from pyshapes.core.errors import WaveFunctionError
from pyshapes.sampling.markov.chains import Chains, Proposal
from pyshapes.sampling.search.decay import NO_DECAY
from pyshapes.wavefunctions.wave import Wave

SEARCHES = 16  # independent groups of pilot chains, so that one lobe does not draw them all
WIDEST_SEARCH = 12  # decades on either side of 1, which covers any unit of length

_PILOTS = 256  # enough for a few in each of dozens of lobes
_PILOTS_OF_MANY = 64  # for more particles than have kernels, where a value of Ψ is dear
_ACCEPTANCE = 0.4  # on a slope half of all steps go up, so aiming lower makes them grow there
_ACCEPTANCE_SLACK = 0.1  # within which the steps count as adapted
_FROZEN = 0.15  # an acceptance rate so low that chance does not explain it
_EAGER_ROUNDS = 8  # in which steps adapt twice as fast, since they may be decades off
_JOINT_STEP = 0.15  # of a single particle's step, when all move as one
_CELLS_IN_A_STEP = 4  # at most; most steps are far shorter than their nominal length
_RUNAWAY = 1e3 * 10.0**WIDEST_SEARCH  # a step that only a function without decay allows
_BEYOND_THE_CLOUD = 2  # times its width
_MOST = 0.9  # the share of the chains that decides, since a few always lag
_NEARLY_ALL = 0.95  # the same for late climbers

# Masses and rises are logarithms.
_NEGLIGIBLE = 22  # below the best mass: a share of 3e-10
_LEADERS = 3  # the best mass is that of the last of these, since one chain may be lucky
_FAR_BEHIND = 1.5  # times what is negligible: such a chain will not catch up by itself
_FEWEST_CLIMBS = 12  # rounds, before a climb may end
_MOST_CLIMBS = 200  # rounds, which suffice to cross the widest search
_CLIMB_WINDOW = 6  # rounds over which a rise is taken
_LEVEL = 1.5  # a rise over them that is only scatter
_MOST_CATCH_UPS = 50  # rounds; late climbers begin near a lobe, or are not worth more
_CATCH_UP_WINDOW = 4  # rounds over which their rise is taken
_STALLED = 5  # a rise over them that leads nowhere
_LONG_SLOPE = 15  # a rise in one round, after which a longer step will do better


@dataclass(frozen=True)
class PilotChains:
    """Chains with a step for each, since lobes may differ in scale."""

    chains: Chains
    steps: Reals  # (d, chains)

    def chosen(self, which: Array) -> "PilotChains":
        return PilotChains(self.chains.chosen(which), self.steps[:, which])

    def sample(self, count: int) -> Chains:
        return self.chains.chosen(evenly_spaced(len(self.chains), count))

    def log_masses(self) -> Reals:
        """Roughly, ∫|Ψ|² around each chain: the density times the volume that it roams."""
        log_volumes = len(self.chains.x) * np.log(self.steps).sum(axis=0)
        return np.asarray(self.chains.log_density + log_volumes)

    @property
    def negligible(self) -> float:
        """A logarithm of mass below the best, with room for the scatter among chains."""
        n, d, _ = self.chains.x.shape
        return float(_NEGLIGIBLE + n * d / 2)

    def without_stranded(self) -> "PilotChains":
        """Without those that ended where |Ψ|² is negligible, or only rounding."""
        masses = self.log_masses()
        best = np.sort(masses)[-min(_LEADERS, len(masses))]
        return self.chosen(masses > best - self.negligible)

    def have_run_away(self) -> Array:
        return np.asarray((self.steps.max(axis=0) > _RUNAWAY) | np.isinf(self.chains.log_density))


def pilot_count(wave: Wave) -> int:
    return _PILOTS_OF_MANY if wave.has_many_particles else _PILOTS


def climbed(wave: Wave, chains: Chains, is_stuck: bool = False) -> PilotChains:
    """Uphill until log|Ψ| levels off. Chains that are stuck look beyond their clouds too."""
    sizes = np.ptp(chains.x, axis=0).max(axis=0)
    steps = np.tile(np.where(sizes > 0, sizes, 1), (chains.x.shape[1], 1))
    pilots = PilotChains(chains, steps)
    levels = []
    # A sweep of many particles measures the acceptance well, so their steps adapt sooner.
    fewest = _CLIMB_WINDOW if wave.has_many_particles else _FEWEST_CLIMBS
    for number in range(_MOST_CLIMBS):
        if wave.reduction is not None:
            _try_other_sites(wave, chains, _BEYOND_THE_CLOUD if is_stuck else 1)
        rates = _adaptive_round(wave, pilots, number).mean(axis=1)
        if pilots.have_run_away().any():
            raise WaveFunctionError(NO_DECAY.format("at large distances"))
        _restart_laggards(pilots)
        levels.append(pilots.log_masses())
        # A cell caps the steps, and a gas accepts many even of the longest.
        misfit = abs(rates - _ACCEPTANCE) if wave.cell is None else _ACCEPTANCE - rates
        if number >= fewest and misfit.max() < _ACCEPTANCE_SLACK:
            rise = levels[-1] - levels[-1 - _CLIMB_WINDOW]
            if abs(np.median(rise)) < _LEVEL and np.quantile(rise, _MOST) < pilots.negligible / 2:
                break
    return pilots.without_stranded()


def catch_up(wave: Wave, climbers: PilotChains, leaders: PilotChains) -> None:
    """Moves the climbers uphill, each alone, until they match the leaders or get no higher."""
    best = np.quantile(leaders.log_masses(), _MOST)
    levels, rates = [], []
    for number in range(_MOST_CATCH_UPS):
        before = climbers.chains.log_density
        rates.append(_adaptive_round(wave, climbers, number).mean(axis=0))
        climbers.steps[:, climbers.chains.log_density > before + _LONG_SLOPE] *= 2
        climbers.steps[:, rates[-1] == 0] /= 2
        masses = climbers.log_masses()
        levels.append(masses)
        if number < _CATCH_UP_WINDOW:
            continue
        has_arrived = abs(masses - best) < climbers.negligible / 2
        has_stalled = masses - levels[-1 - _CATCH_UP_WINDOW] < _STALLED
        is_lost = climbers.have_run_away()
        # In a narrower lobe the old steps are too long, and would pass for its width.
        is_frozen = np.mean(rates[-_CATCH_UP_WINDOW:], axis=0) < _FROZEN
        is_done = has_arrived | has_stalled | is_lost
        if is_done.mean() > _NEARLY_ALL and not (is_frozen & ~is_lost).any():
            break


def _restart_laggards(pilots: PilotChains) -> None:
    """A chain that has fallen far behind becomes a copy of the leader of its own search."""
    masses = pilots.log_masses().reshape(SEARCHES, -1)
    in_a_search = masses.shape[1]
    leaders = masses.argmax(axis=1) + np.arange(SEARCHES) * in_a_search
    is_behind = masses < masses.max(axis=1)[:, None] - _FAR_BEHIND * pilots.negligible
    laggards = np.flatnonzero(is_behind)
    for array in (pilots.chains.x, pilots.chains.log_density, pilots.steps):
        array[..., laggards] = array[..., leaders[laggards // in_a_search]]


def _try_other_sites(wave: Wave, chains: Chains, reach: float) -> None:
    """Each particle is offered the place of any chain's particle, or one anywhere in its cloud.

    Of many particles, some begin crowded onto one site, and steps do not cross to an empty one.
    This has no detailed balance, which a climb does not need.
    """
    n, d, count = chains.x.shape
    random = chains.random
    for particle in range(n):
        borrowed = chains.x[random.integers(n, size=count), :, random.permutation(count)].T
        is_scattered = random.random(count) < 0.5
        spread = chains.x.std(axis=0) * is_scattered * random.random(count)
        place = borrowed + reach * spread * random.standard_normal((d, count))
        chains.offer(wave, Proposal(place, particle=particle))


def _adaptive_round(wave: Wave, pilots: PilotChains, number: int) -> Reals:
    """A sweep along each axis, and a joint step. Returns the acceptance rates, (d, chains)."""
    chains, steps = pilots.chains, pilots.steps
    axes = np.eye(len(steps))[..., None]
    rates = np.array([chains.sweep(wave, steps * axis, strict=False) for axis in axes])
    gain = 2 if number < _EAGER_ROUNDS else 1
    steps *= np.exp(gain * (rates - _ACCEPTANCE))
    if wave.cell is not None:
        np.minimum(steps, np.multiply(_CELLS_IN_A_STEP, wave.cell)[:, None], out=steps)
    shifts = steps * chains.random.uniform(-_JOINT_STEP, _JOINT_STEP, steps.shape)
    chains.offer(wave, Proposal(chains.x + shifts))
    return rates
