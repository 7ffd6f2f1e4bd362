"""Finds the narrow peaks of |Ψ|², and fits the move that visits them.

One particle of each chain is moved, with the others held still. A random search climbs to the
summits of |Ψ|² in that particle, which become sites. Importance sampling then estimates how much of
|Ψ|² lies in each shell around each anchor, at places that the mixture proposes too seldom.
"""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from pyshapes.core.arrays import TINY, Integers, Reals
from pyshapes.core.errors import warn
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.markov.chains import Chains
from pyshapes.sampling.markov.moves.near_peaks import SHELLS, PeakMove
from pyshapes.wavefunctions.wave import Wave

_DRAWS = 32  # for each chain in a survey, which gives each shell about a particle hundreds
_MOVERS = 3  # particles of each chain from which summits are sought
_STARTS = 12  # places that are tried for each, of which the most surprising may climb
_CLIMBERS = 16  # of those, in all
_CLIMBS = 16  # each comes about three times closer to a summit
_TRIALS = 16  # random steps in a climb, of which the best is taken
_STEPS_IN_A_REACH = 16  # the first trials are so much shorter than the size of the cloud
_TRIAL_DECADES = (-1.5, 0.3)  # the lengths of a climb's trials, beside that of the last success
_SAME_PLACE = 0.02  # in sizes of the cloud; one anchor's shells serve all that is so near
_MOST_SITES = 24  # the cost of a move grows with their number
_MOST_SEARCHES = 16  # where one peak was found by luck, others need more tries
_FRUITLESS = 4  # searches in a row without a new site, after which there are none
_NARROW = 10  # times the particles: |Ψ|² over the mixture's density, at which redraws seldom leave
_BETTER = 10  # times the mixture's density, at which this move is the remedy
_LEAST_MASS = 1e-5  # in a peak that is worth the move
_EVEN_SHARE = 0.2  # is spread over all the shells of an anchor, since a survey is rough
_UNRESOLVED = 1e-3  # of the norm in the innermost shell, which suggests as much again within it


def move_for_peaks(
    wave: Wave, chains: Chains, mixture: StudentMixture, hints: Reals, random: Generator
) -> PeakMove | None:
    """None if Ψ has no narrow peaks. `hints` (k, d) may be sites."""
    reach = float(chains.x.std(axis=(0, 2)).max()) if wave.cell is None else min(wave.cell) / 2
    sites = np.vstack([np.zeros(chains.x.shape[1]), hints[:_MOST_SITES]])
    move = _evenly(PeakMove(mixture, sites, np.zeros(0), reach, wave.cell))
    most_sites = fruitless = 0
    for _ in range(_MOST_SEARCHES):
        chains = chains.chosen(random.permutation(len(chains)), random)
        sites = np.vstack([move.sites, _summits(wave, chains, move)])
        move = _evenly(replace(move, sites=_distinct(sites, reach)))
        masses = _narrow_masses(wave, chains, move)
        if not _has_a_peak(masses):
            return None
        move = _fitted(move, masses)
        heavy_sites = int((masses[1:].sum(axis=1) > _LEAST_MASS).sum())
        fruitless = 0 if heavy_sites > most_sites else fruitless + 1
        most_sites = max(most_sites, heavy_sites)
        if fruitless == _FRUITLESS or not most_sites:
            break
    masses = _narrow_masses(wave, chains, move)  # again, with its draws where they matter
    if masses[:, -1].sum() > _UNRESOLVED:
        warn(
            f"|Ψ|² has a peak that is narrower than {move.innermost_radius:.0e} and may not be "
            "integrable, so the results may be off by more than their errors"
        )
    return _fitted(move, masses) if _has_a_peak(masses) else None


def _has_a_peak(masses: Reals) -> bool:
    return bool(masses.sum(axis=1).max() > _LEAST_MASS)


def _evenly(move: PeakMove) -> PeakMove:
    """Half of the draws go to the other particles, and half to the sites."""
    shares = np.ones((1 + len(move.sites), SHELLS)) / SHELLS / 2
    shares[1:] /= len(move.sites)
    return replace(move, shares=shares)


def _fitted(move: PeakMove, masses: Reals) -> PeakMove:
    """With the sites that matter, and at least one."""
    totals = masses[1:].sum(axis=1)
    kept = np.argsort(-totals)[: np.clip((totals > _LEAST_MASS).sum(), 1, _MOST_SITES)]
    # Roots favour light shells, which lie deep in a peak and are the hardest to leave.
    shares = np.sqrt(masses[[0, *(1 + kept)]])
    shares = (1 - _EVEN_SHARE) * shares + _EVEN_SHARE * shares.mean(axis=1, keepdims=True)
    pair_mass = float(masses[0].sum())
    return replace(move, sites=move.sites[kept], shares=shares / shares.sum(), pair_mass=pair_mass)


def _distinct(sites: Reals, reach: float) -> Reals:
    """Without those that are near an earlier one."""
    is_near = np.linalg.norm(sites[:, None] - sites, axis=2) < _SAME_PLACE * reach
    return np.asarray(sites[~np.tril(is_near, -1).any(axis=1)])


def _with_mover_at(wave: Wave, chains: Chains, owners: Integers, points: Reals) -> Reals:
    """log|Ψ|² of these chains, each with its mover at a point; −∞ where that is not finite."""
    x = chains.x[..., owners]
    x[owners % len(x), :, np.arange(len(owners))] = points.T
    return np.nan_to_num(
        chains.log_density_at(wave, x), nan=-np.inf, posinf=-np.inf, neginf=-np.inf
    )


def _mover_and_others(chains: Chains, owners: Integers) -> tuple[Reals, Reals]:
    """In a survey, chain k moves its particle k modulo N."""
    n = len(chains.x)
    turned = chains.x[(owners + np.arange(n)[:, None]) % n, :, owners].swapaxes(1, 2)
    return turned[0], turned[1:]


def _summits(wave: Wave, chains: Chains, move: PeakMove) -> Reals:
    """(k, d): maxima of |Ψ|² in one particle, from the places that the move serves worst.

    The best resolved come first, and those that are only the place of another particle not at all.
    """
    chains = chains.chosen(np.arange(len(chains)).repeat(_MOVERS))
    owners = np.arange(len(chains)).repeat(_STARTS)
    here, others = _mover_and_others(chains, owners)
    points = move.mixture.draw(len(owners), chains.random)
    points[:, ::_STARTS] = here[:, ::_STARTS]
    levels = _with_mover_at(wave, chains, owners, points)
    log_weights = (levels - np.log(move.density(points, others) + TINY)).reshape(-1, _STARTS)
    upper_quartiles = np.sort(log_weights)[:, -_STARTS // 4]
    with np.errstate(invalid="ignore"):
        surprise = np.nan_to_num(log_weights.max(axis=1) - upper_quartiles, posinf=0)
    climbers = np.argsort(-surprise)[:_CLIMBERS]
    best = climbers * _STARTS + log_weights[climbers].argmax(axis=1)

    first_step = move.reach / _STEPS_IN_A_REACH
    points, lengths = _climbed(wave, chains, climbers, points[:, best], levels[best], first_step)
    to_nearest = np.linalg.norm(others[..., best] - points, axis=1).min(axis=0)
    is_alone = to_nearest > _SAME_PLACE * move.reach
    return np.asarray(points.T[is_alone][np.argsort(lengths[is_alone])])


def _climbed(
    wave: Wave, chains: Chains, owners: Integers, points: Reals, levels: Reals, first_step: float
) -> tuple[Reals, Reals]:
    """A random search uphill from (d, k) points; gives where it ended, and its last steps."""
    d, count = points.shape
    rows = np.arange(count)
    lengths = np.full(count, first_step)
    for _ in range(_CLIMBS):
        steps = lengths[:, None] * 10 ** chains.random.uniform(*_TRIAL_DECADES, (count, _TRIALS))
        trials = points[..., None] + steps * chains.random.standard_normal((d, count, _TRIALS))
        heights = _with_mover_at(wave, chains, owners.repeat(_TRIALS), trials.reshape(d, -1))
        heights = heights.reshape(count, _TRIALS)
        best = heights.argmax(axis=1)
        rises = heights[rows, best] > levels
        points = np.where(rises, trials[:, rows, best], points)
        levels = np.maximum(levels, heights[rows, best])
        lengths = np.where(rises, 2 * steps[rows, best], lengths / _TRIALS)
    return points, lengths


def _narrow_masses(wave: Wave, chains: Chains, move: PeakMove) -> Reals:
    """(anchors, shells): the share of |Ψ|² there that the mixture serves too poorly.

    A chain's own place counts as one of its draws, so that this holds for chains in a peak too.
    """
    owners = np.repeat(np.arange(len(chains)), _DRAWS)
    here, others = _mover_and_others(chains, owners)
    points = move.draw(others, chains.random)
    points[:, ::_DRAWS] = here[:, ::_DRAWS]
    density = move.density(points, others)
    log_weights = _with_mover_at(wave, chains, owners, points) - np.log(density)
    log_weights = log_weights.reshape(-1, _DRAWS)
    with np.errstate(invalid="ignore"):  # the weights of each chain's draws add up to 1
        log_totals = np.logaddexp.reduce(log_weights, axis=1)[:, None]
        masses = np.nan_to_num(np.exp(log_weights - log_totals)).ravel()
    of_mixture = move.mixture.density(points)
    is_narrow = masses * _DRAWS * density > _NARROW * len(chains.x) * of_mixture
    is_served = density > _BETTER * of_mixture
    by_anchor, entries = move.densities_by_anchor(points, others)
    claims = by_anchor / density * np.where(is_narrow & is_served, masses, 0)
    sums = np.bincount(entries.ravel(), claims.ravel(), move.shares.size)
    return sums.reshape(move.shares.shape) / len(chains)
