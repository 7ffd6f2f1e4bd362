"""Moves that go where steps of single particles do not. Each leaves |Ψ|² invariant."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import gamma, pi
from typing import Protocol

import numpy as np

from pyshapes.core.arrays import TINY, Array, Reals
from pyshapes.sampling.chains import Chains
from pyshapes.wavefunctions.wave import Wave

_MOST_FITTED_POINTS = 3000  # more would not improve a proposal
_FIT_STEPS = 12  # a proposal need not be converged
_POWER = 8  # ν + d of Student's distribution, for which two squarings give the density
_NARROWEST_SEED = 0.3  # of the widest; unequal widths let shells form
_NARROWEST = 1e-5  # of the spread, or `_closeness` would lose its digits
_MOST_DILATION = 2  # as a logarithm
_SHIFT_RANGE = 3  # between the shortest and the longest shift, so that one of them suits


class Jump(Protocol):
    """A move of the chains."""

    def __call__(self, wave: Wave, chains: Chains) -> float:
        """Offers it to every chain, and returns the share that accepted."""


@dataclass(frozen=True)
class Hop:
    """Each particle in turn is drawn afresh, from a mixture that is fitted to all of them.

    That takes it from core to valence, or to another atom, in one move. The components are Student
    distributions of 8 − d degrees of freedom, whose tails outlast those of a bound state.
    """

    shares: Reals
    centres: Reals  # (components, d, 1)
    widths: Reals

    @classmethod
    def fitted_to(cls, points: Reals, components: int, random: np.random.Generator) -> "Hop":
        """By expectation maximisation, from points (d, n)."""
        points = points[:, random.permutation(points.shape[1])[:_MOST_FITTED_POINTS]]
        spread = points.std(axis=1, keepdims=True)
        # Seeds far from each other reach every site.
        seeds, distances = [], np.full(points.shape[1], 1 / TINY)
        for _ in range(components):
            odds = np.sqrt(distances) + TINY
            seeds.append(points[:, [random.choice(len(odds), p=odds / odds.sum())]])
            distances = np.minimum(distances, np.square((points - seeds[-1]) / spread).sum(axis=0))
        sizes = (
            np.sqrt(np.median(distances)) * np.geomspace(1, _NARROWEST_SEED, components)
            + _NARROWEST
        )
        shares = np.full(components, 1 / components)
        hop = cls(shares, np.array(seeds), sizes[:, None, None] * spread)
        offsets = (points - (origin := points.mean(axis=1, keepdims=True))).T
        moments = np.hstack([offsets, offsets**2])
        for _ in range(_FIT_STEPS):
            closeness = hop._closeness(points)
            parts = hop._heights[:, None] * np.square(np.square(closeness))
            membership = parts / (parts.sum(axis=0) + TINY) + 1e-30
            totals = membership.sum(axis=1)
            pulls = membership * closeness * (_POWER / (_POWER - len(points)))
            firsts, seconds = np.split((pulls @ moments)[..., None], 2, axis=1)
            means = firsts / pulls.sum(axis=1)[:, None, None]
            centres, squares = origin + means, (seconds - firsts * means).clip(0)
            # The old width counts as one more point, so that none collapses.
            widths = np.sqrt((squares + hop.widths**2) / (totals[:, None, None] + 1))
            widths = np.maximum(widths, _NARROWEST * spread)
            hop = cls((totals + 1) / (totals + 1).sum(), centres, widths)
        return hop

    def __call__(self, wave: Wave, chains: Chains) -> float:
        (n, d, count), random = chains.x.shape, chains.random
        drawn, here = self.draw(n * count, random), chains.x.swapaxes(0, 1).reshape(d, -1)
        before, after = (self.density(points) + TINY for points in (here, drawn))
        log_odds, accepted = np.log(before / after).reshape(n, count), 0
        for particle, place in enumerate(drawn.reshape(d, n, count).swapaxes(0, 1)):
            accepted += chains.offer(wave, place, log_odds[particle], particle).sum()
        return float(accepted / (n * count))

    def draw(self, count: int, random: np.random.Generator) -> Reals:
        """(d, count)."""
        d = self.centres.shape[1]
        chosen = np.searchsorted(self.shares.cumsum()[:-1], random.random(count))
        stretch = np.sqrt((_POWER - d) / random.chisquare(_POWER - d, count))
        offsets = random.standard_normal((d, count)) * stretch
        centres, widths = (a[..., 0].T.take(chosen, axis=1) for a in (self.centres, self.widths))
        return np.asarray(centres + widths * offsets)

    def density(self, points: Reals) -> Reals:
        powers = self._closeness(points)
        for _ in range(2):
            powers *= powers
        return np.asarray(self._heights @ powers)

    @cached_property
    def _heights(self) -> Reals:
        freedom = _POWER - (d := self.centres.shape[1])
        constant = gamma(_POWER / 2) / gamma(freedom / 2) / (freedom * pi) ** (d / 2)
        return np.asarray(constant * self.shares / self.widths.prod(axis=(1, 2)))

    def _closeness(self, points: Reals) -> Reals:
        """(components, n): 1/(1 + distance²/ν), as one product of matrices."""
        origin = self.centres[0]
        offsets, centres = points - origin, (self.centres - origin)[..., 0]
        scales = 1 / (_POWER - len(points)) / self.widths[..., 0] ** 2
        total = scales @ np.square(offsets)
        total -= (2 * scales * centres) @ offsets
        total += 1 + (scales * centres**2).sum(axis=1, keepdims=True)
        return np.asarray(np.reciprocal(total, out=total))


def exchange(wave: Wave, chains: Chains) -> float:
    """An up and a down particle change places."""
    (up, down), x = wave.system.spins, chains.x.copy()
    pairs = chains.random.integers(up * down, size=len(chains))
    for pair, (i, j) in enumerate(product(range(up), range(up, up + down))):
        np.copyto(x[i], chains.x[j], where=pairs == pair)
        np.copyto(x[j], chains.x[i], where=pairs == pair)
    return float(chains.offer(wave, x).mean())


def mirror(wave: Wave, chains: Chains) -> float:
    """All particles are reflected. Two reflections make a rotation, so a rigid molecule turns."""
    x = mirrored(chains.x, chains.x.mean(axis=0), chains.random)
    return float(chains.offer(wave, x).mean())


def directions(d: int, count: int, random: np.random.Generator) -> Reals:
    """(d, count) unit vectors, many along axes or in their planes, as people lay things out."""
    is_used = random.integers(1, 2**d, count) >> np.arange(d)[:, None] & 1
    vectors = random.standard_normal((d, count)) * is_used
    return np.asarray(vectors / np.linalg.norm(vectors, axis=0))


def mirrored(x: Reals, centres: Reals | float, random: np.random.Generator) -> Reals:
    """In random planes through the centres."""
    normals = directions(x.shape[1], x.shape[2], random)
    return np.asarray(x - 2 * ((x - centres) * normals).sum(axis=1, keepdims=True) * normals)


def dilate(wave: Wave, chains: Chains) -> float:
    """All particles move towards their centre of mass, or away from it."""
    (n, d, count), centres = chains.x.shape, chains.x.mean(axis=0)
    logs = chains.random.uniform(-_MOST_DILATION, _MOST_DILATION, count) * chains.random.random(
        count
    )
    x = centres + (chains.x - centres) * np.exp(logs)
    return float(chains.offer(wave, x, (n - 1) * d * logs).mean())


@dataclass(frozen=True)
class Shift:
    """A particle and its nearest neighbours, `size` in all, move as one: a dimer, or everything."""

    size: int
    steps: Reals

    def __call__(self, wave: Wave, chains: Chains) -> float:
        (n, d, count), random = chains.x.shape, chains.random
        leaders = np.asarray(random.integers(n, size=count))
        movers = self._cluster(chains.x, leaders)
        shifts = random.standard_normal((d, count)) * _SHIFT_RANGE ** -random.random(count)
        x = chains.x + movers[:, None] * shifts * self.steps[:, None]
        is_reversible = (self._cluster(x, leaders) == movers).all(axis=0)
        return float(chains.offer(wave, x, np.where(is_reversible, 0, -np.inf)).mean())

    def _cluster(self, x: Reals, leaders: Array) -> Array:
        distances = np.square(x - x[leaders, :, np.arange(len(leaders))].T).sum(axis=1)
        return np.asarray(distances <= np.sort(distances, axis=0)[self.size - 1])
