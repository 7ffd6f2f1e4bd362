"""Finds the densities that diverge or have infinite variance, from how Φ grows at cusps of Ψ.

Let m coordinates come within ε of a cusp, and Φ grow as ε^-p. The samples of |Φ|² then have a
Pareto tail of index k = 2p/m: their variance is infinite past 1/2, and their mean from 1 on.
A sample may miss such a tail, but this test does not depend on the draws.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.densities.integration.local_noise import NoisyPhi
from pyshapes.densities.integration.proposals import Roles
from pyshapes.wavefunctions.wave import Wave

# Between the indices that whole powers give. At exactly 1/2, error bars still hold.
INFINITE_VARIANCE = 0.55
DIVERGENT = 0.95

_RATIO = 3.0  # between successive scales
_SCALES = _RATIO ** -np.arange(1, 11)  # in widths of the cloud; below them there is only noise
_TWIN = 1.001  # so small a stretch changes only the noise
_SAME = 0.1  # and a Φ that is clear of noise by less than this
_MOST_EVALUATIONS = 2**21  # around one place, which bounds the time
_MOST_NUCLEI = 8  # the most visited; each takes a few probes
_COINCIDENT = 1e-5  # in widths of the cloud
_JITTER = 0.01  # in widths, so that no two coordinates of the rest coincide
_WHOLE = 0.15  # a power so near a whole number is that number
_STEADY = 0.25  # the most that a whole power changes from one scale to the next
_SETTLED = 0.05  # the same for a fractional one, over three scales
_STARTS = 32  # of the search for nuclei; a nucleus must be found twice
_MOST_CLIMBS = 100  # steps of that search, which is enough to shrink them to the last
_FIRST_STEP = 0.25  # in widths of the cloud, like the next two
_ARRIVED = 1e-7  # a search whose step is so short is well within a cusp
_LAST_STEP = 1e-9  # it is not worth going on from here


def tail_indices(
    phi: NoisyPhi, roles: Roles, shapes: Integers, points: Reals, draws: Reals
) -> Reals:
    """(points, shapes), and 0 where Φ stays finite. `draws` are from |Ψ|²."""
    held = roles.held or 0
    widths = np.subtract(*np.quantile(draws, [0.75, 0.25], axis=(0, 1)))
    probe = _Probe(phi, roles, draws, widths)
    nuclei = [] if roles.is_centred else _nuclei(phi.wave, draws, widths)
    sharing = [abs(points - nucleus) < _COINCIDENT * widths for nucleus in nuclei]
    shared = sum((is_shared.sum(axis=1) for is_shared in sharing), np.zeros(len(points)))
    remoteness = abs((points - np.median(draws[:, held], axis=0)) / widths).sum(axis=1)

    def typical(members: Integers) -> Reals:
        """Of these points, the most central among those that share the fewest coordinates."""
        order = np.lexsort([remoteness[members], shared[members]])
        return np.asarray(points[members[order[0]]])

    everywhere = typical(np.arange(len(points)))
    indices = np.tile(probe.around(everywhere, everywhere)[shapes], (len(points), 1))
    of_other_spin = [n for n in roles.drawn if roles.spin_of(n) != roles.spin_of(held)]
    if of_other_spin:
        anchor = of_other_spin[0]
        indices = np.maximum(indices, probe.around(everywhere, draws[0, anchor], anchor)[shapes])
    for nucleus, is_shared in zip(nuclei, sharing, strict=True):
        # A coordinate that the held particle shares with a nucleus is always at the cusp.
        kinds = is_shared @ 2 ** np.arange(is_shared.shape[1])
        for members in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
            point = np.where(is_shared[members[0]], nucleus, typical(members))
            indices[members] = np.maximum(indices[members], probe.around(point, nucleus)[shapes])
    return indices


@dataclass(frozen=True)
class _Probe:
    """Lets clusters of coordinates shrink onto a place, and watches Φ."""

    phi: NoisyPhi
    roles: Roles
    draws: Reals
    widths: Reals

    def around(self, point: Reals, centre: Reals, anchor: int | None = None) -> Reals:
        """(shapes,): the largest index among clusters at `centre`, where `anchor` sits if given."""
        random = np.random.default_rng(0)
        clusters = np.array(list(self._clusters(anchor)))
        if not len(clusters):
            return np.zeros(self.roles.system.shape_count)
        sizes = clusters.sum(axis=2)
        # If Ψ is smooth where whole particles meet, it is smooth; the rest only sharpens the index.
        is_whole = ((sizes == 0) | (sizes == clusters.shape[2])).all(axis=1)
        most = max(1, _MOST_EVALUATIONS // (2 * len(_SCALES) * self.roles.system.shape_count))
        indices = np.zeros(self.roles.system.shape_count)
        for chosen in (clusters[is_whole].repeat(2, axis=0), clusters[~is_whole]):
            tries = 2 if 2 * len(chosen) <= most else 1
            for _ in range(tries):
                some = random.permutation(chosen)[:most]
                indices = np.maximum(indices, self._indices(point, centre, anchor, some, random))
            if not indices.any():
                break
        return indices

    def _clusters(self, anchor: int | None) -> Iterator[Array]:
        """(N, d) masks. Φ is symmetric along each axis, so only the counts of each spin matter."""
        system = self.roles.system
        movers = [
            [n for n in self.roles.drawn if n != anchor and self.roles.spin_of(n) == spin]
            for spin in (0, 1)
        ]
        on_an_axis = [
            np.isin(range(system.particles), movers[0][:up] + movers[1][:down])
            for up, down in product(*(range(len(group) + 1) for group in movers))
        ]
        masks = map(np.column_stack, product(on_an_axis, repeat=system.dimensions))
        return (mask for mask in masks if mask.any())

    def _indices(
        self,
        point: Reals,
        centre: Reals,
        anchor: int | None,
        clusters: Reals,
        random: np.random.Generator,
    ) -> Reals:
        """(shapes,): the largest index among these clusters, each seen at every scale."""
        system = self.roles.system
        if not len(clusters):
            return np.zeros(system.shape_count)
        # Offsets on separate rungs keep the coordinates of a cluster well apart from each other.
        rungs = np.array([(-1) ** n * (n // 2 + 1) for n in range(system.particles)])[:, None]
        offsets = random.permuted(rungs + random.uniform(-0.25, 0.25, clusters.shape), axis=1)
        scales = np.multiply.outer([1, _TWIN], _SCALES)[..., None, None, None]
        rest = self.draws[random.integers(len(self.draws), size=len(clusters))]
        rest = rest + _JITTER * self.widths * random.normal(size=rest.shape)
        r = np.where(clusters, centre + scales * offsets * self.widths / 2, rest)
        r[..., self.roles.held, :] = point
        if anchor is not None:
            r[..., anchor, :] = centre
        if self.roles.is_centred:
            r[..., self.roles.others[-1], :] -= r.sum(axis=-2)
        flat = r.reshape(-1, *r.shape[-2:])
        with np.errstate(all="ignore"):
            sizes, bounds, _ = self.phi(flat, np.arange(system.shape_count), strict=False)
            size, twin = sizes.reshape(*r.shape[:3], -1)
            bound, _ = bounds.reshape(*r.shape[:3], -1)
            is_clear = (size > bound) & (abs(size - twin) < _SAME * size)
            powers = _powers(np.where(is_clear, np.log(size), np.nan))
        return np.asarray((2 * powers / clusters.sum(axis=(1, 2))[:, None]).max(axis=0))


def _powers(logs: Reals) -> Reals:
    """p, from the three smallest successive scales at which log|Φ| is known, if they agree."""
    slopes = np.diff(logs, axis=0) / np.log(_RATIO)
    powers, last_change = np.zeros(logs.shape[1:]), np.full(logs.shape[1:], np.inf)
    for coarse, fine in zip(slopes, slopes[1:], strict=False):
        # After Φ changes sign, the slope overshoots; so a fractional power must have settled.
        change, whole = abs(fine - coarse), np.floor(fine + _WHOLE)
        is_fraction = (change + last_change < _SETTLED) & (fine > whole + _WHOLE)
        power = np.where(is_fraction, fine, whole).clip(0)
        power = np.where(change < _STEADY, power, 0)
        powers = np.where(np.isfinite(change), power, powers)
        last_change = change
    return powers


def _nuclei(wave: Wave, draws: Reals, widths: Reals) -> list[Reals]:
    """The declared atoms; or the peaks of |Ψ| in one particle that stay put as the others move."""
    if wave.atoms:
        places = np.array(wave.atoms)[:, 1 : 1 + len(widths)]
        nearness = [(np.linalg.norm(draws - p, axis=-1) < widths.min() / 4).sum() for p in places]
        return list(places[np.argsort(nearness)[::-1][:_MOST_NUCLEI]])
    peaks = _climb(wave, draws[:: max(1, len(draws) // _STARTS)], widths)
    nuclei: list[Reals] = []
    while len(peaks) and len(nuclei) < _MOST_NUCLEI:
        are_near = (abs(peaks[:, None] - peaks) / widths).max(axis=2) < 0.1 * _COINCIDENT
        members = are_near[are_near.sum(axis=1).argmax()]
        if members.sum() < 2:
            break
        nuclei.append(np.median(peaks[members], axis=0))
        peaks = peaks[~members]
    return nuclei


def _climb(wave: Wave, starts: Reals, widths: Reals) -> Reals:
    """A compass search for each particle of each start; where it ended, if it did."""
    count, particles, d = starts.shape
    r, rows = starts.repeat(particles, axis=0), np.arange(count * particles)
    moves = np.zeros((len(r), 2 * d + 1, particles, d))
    moves[rows, 1:, rows % particles] = np.concatenate([np.diag(widths), -np.diag(widths)])
    steps = np.full(len(r), _FIRST_STEP)
    for _ in range(_MOST_CLIMBS):
        active = np.flatnonzero(steps > _LAST_STEP)
        if not len(active):
            break
        trials = r[active, None] + steps[active, None, None, None] * moves[active]
        with np.errstate(all="ignore"):
            logs = wave.log_density(trials.reshape(-1, particles, d), strict=False)
        best = np.nan_to_num(logs, nan=-np.inf).reshape(len(active), -1).argmax(axis=1)
        r[active] = trials[np.arange(len(active)), best]
        steps[active[best == 0]] /= 3
    return np.asarray(r[rows, rows % particles][steps < _ARRIVED])
