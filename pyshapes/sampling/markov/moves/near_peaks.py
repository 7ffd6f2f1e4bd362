"""The move that visits narrow peaks of |Ψ|², where particles meet or at fixed sites.

Other moves seldom enter such a peak, and then seldom leave, so a short run gives it too little
weight while its scatter looks fine. Proposals at distances on a logarithmic scale fit any width.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import gamma, pi

import numpy as np
from numpy.random import Generator

from pyshapes.core.arrays import TINY, Integers, Reals
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.markov.chains import Proposal
from pyshapes.wavefunctions.cells import Cell

SHELLS = 18  # around each anchor, two for a decade of distance
_DECADES = 9  # below the size of the cloud; narrower peaks draw a warning
_SHELL_WIDTH = _DECADES * np.log(10) / SHELLS  # as a logarithm
_NEAR_SHARE = 0.6  # of the proposals; the others come from the mixture, and lead out of a peak


@dataclass(frozen=True)
class PeakMove:
    """Each particle in turn is drawn afresh: from the mixture, or in a shell around an anchor.

    The first anchor is any other particle, and the rest are fixed sites. Within a shell the
    logarithm of the distance is uniform, except in the innermost, which is a uniform ball.
    """

    mixture: StudentMixture
    sites: Reals  # (sites, d)
    shares: Reals  # (anchors, shells), from the outermost shell inwards
    reach: float  # the outer radius of that shell
    cell: Cell | None = None
    pair_mass: float = 0  # roughly, the share of |Ψ|² in peaks where particles meet

    @property
    def innermost_radius(self) -> float:
        return float(self.reach * np.exp(-_SHELL_WIDTH * (SHELLS - 1)))

    def __call__(self, x: Reals, random: Generator) -> Iterator[Proposal]:
        for particle in range(len(x)):
            others = np.delete(x, particle, axis=0)
            drawn = self.draw(others, random)
            odds = self.density(x[particle], others) / self.density(drawn, others)
            yield Proposal(drawn, np.log(odds), particle)

    def draw(self, others: Reals, random: Generator) -> Reals:
        """(d, chains), given the other particles, (N − 1, d, chains)."""
        n, d, count = others.shape
        chosen = random.choice(self.shares.size, count, p=self.shares.ravel())
        anchors, shells = np.divmod(chosen, SHELLS)
        partners = others[random.integers(n, size=count), :, np.arange(count)]
        centres = np.where(anchors[:, None] > 0, self.sites[anchors - 1], partners).T
        headings = random.standard_normal((d, count))
        depths = random.random(count)
        within = np.where(shells < SHELLS - 1, np.exp(-_SHELL_WIDTH * depths), depths ** (1 / d))
        radii = self.reach * np.exp(-_SHELL_WIDTH * shells) * within
        near = centres + headings * (radii / np.linalg.norm(headings, axis=0))
        if self.cell is not None:
            near %= np.array(self.cell)[:, None]
        is_near = random.random(count) < _NEAR_SHARE
        return np.where(is_near, near, self.mixture.draw(count, random))

    def density(self, points: Reals, others: Reals) -> Reals:
        """That of `draw`."""
        by_anchor, _ = self.densities_by_anchor(points, others)
        of_mixture = (1 - _NEAR_SHARE) * self.mixture.density(points)
        return np.asarray(by_anchor.sum(axis=0) + of_mixture + TINY)

    def densities_by_anchor(self, points: Reals, others: Reals) -> tuple[Reals, Integers]:
        """Each other particle's and each site's part of the density, and its entry in `shares`."""
        n, d, _ = others.shape
        offsets = np.concatenate([points - others, points - self.sites[..., None]])
        if self.cell is not None:
            edges = np.array(self.cell)[:, None]
            offsets -= edges * np.round(offsets / edges)
        radii = np.sqrt(np.square(offsets).sum(axis=1))
        depths = (np.log(self.reach) - np.log(radii + TINY)) / _SHELL_WIDTH
        shells = np.floor(depths).astype(np.intp)  # below 0 beyond the reach
        anchors = (np.arange(len(offsets))[:, None] - (n - 1)).clip(0)  # 0 for all n particles
        entries = anchors * SHELLS + shells.clip(0, SHELLS - 1)
        ball = self.innermost_radius**d / d
        volumes = np.where(shells < SHELLS - 1, _SHELL_WIDTH * radii**d, ball)
        volumes *= 2 * pi ** (d / 2) / gamma(d / 2)  # the surface of the unit sphere
        sharers = np.where(anchors == 0, n, 1)
        densities = _NEAR_SHARE * self.shares.ravel()[entries] / volumes / sharers
        return np.where(shells >= 0, densities, 0), entries
