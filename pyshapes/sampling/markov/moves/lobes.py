"""The separate lobes (modes) of |Ψ|², and the move from one to another.

Each lobe is modelled by a centre and a width for every coordinate, with heavy tails. The move maps
one lobe onto another by a shift and a stretch. Particles of one spin are alike, so a lobe stands
for all its copies with those in another order: it has a slot for each, and any may fill it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.sampling.markov.chains import Proposal

_MOST_LOBES = 48  # the cost of a move grows with their number
_REACH = 3.5  # widths between the same particle in two chains of one lobe
_MOST_STRETCH = 4  # between their widths
# At most so many steps make a width, so that a chain which stood still has no width of 0.
_STEPS_IN_A_CHAIN_WIDTH = 50
_STEPS_IN_A_LOBE_WIDTH = 300  # more, since a lobe pools several chains
# A particle's density is (1 + distance²/scale)^−power, heavier in its tails than any lobe.
_TAIL_POWER = 6
_TAIL_SCALE = 8


def clustered(history: Reals, steps: Reals, spins: tuple[int, int]) -> tuple[Integers, Integers]:
    """Each chain's lobe, and (N, chains) the order of its particles that suits that lobe.

    `history` is (times, N, d, chains), from steps alone, which do not leave a lobe. The first chain
    without a lobe founds one, and all that are near it, in their best order, join.
    """
    centres = history.mean(axis=0)
    widths = np.hypot(history.std(axis=0), steps / _STEPS_IN_A_CHAIN_WIDTH)
    log_steps = np.log(steps).mean(axis=0)
    n, _, count = centres.shape
    labels = np.full(count, -1)
    orders = np.zeros((n, count), dtype=np.intp)
    while (labels < 0).any():
        left = np.flatnonzero(labels < 0)
        founder = left[:1]
        offsets = centres[None, ..., left] - centres[:, None, :, founder]
        variances = widths[None, ..., left] ** 2 + widths[:, None, :, founder] ** 2
        costs = (offsets**2 / variances).sum(axis=2)
        matchings = _matchings(costs, spins)
        order = np.concatenate([ways[totals.argmin(axis=0)].T for ways, totals in matchings])
        worst = np.take_along_axis(costs, order[:, None], axis=1).max(axis=(0, 1))
        has_same_scale = abs(log_steps[left] - log_steps[founder]) < np.log(_MOST_STRETCH)
        joins = (worst < _REACH**2) & has_same_scale
        joins[0] = True
        labels[left[joins]] = labels.max() + 1
        orders[:, left[joins]] = order[:, joins]
    return labels, orders


@dataclass(frozen=True)
class Lobes:
    """The lobes. As a move, it keeps each particle's offset from its centre, in widths."""

    centres: Reals  # (lobes, N, d)
    widths: Reals
    shares: Reals  # of the proposals
    spins: tuple[int, int]

    @classmethod
    def fitted_to(
        cls,
        history: Reals,
        log_density: Reals,
        labels: Integers,
        steps: Reals,
        spins: tuple[int, int],
    ) -> "Lobes":
        """To chains that `clustered` has labelled and ordered. Only the heaviest are kept."""
        members = [labels == label for label in np.unique(labels)]
        centres = np.array([history[..., is_in].mean(axis=(0, 3)) for is_in in members])
        widths = np.array([history[..., is_in].std(axis=(0, 3)) for is_in in members])
        mean_steps = np.array([steps[:, is_in].mean(axis=1)[None] for is_in in members])
        widths = np.hypot(widths, mean_steps / _STEPS_IN_A_LOBE_WIDTH)
        log_masses = np.log(widths).sum(axis=(1, 2))
        log_masses += [log_density[is_in].mean() for is_in in members]
        kept = np.argsort(-log_masses)[:_MOST_LOBES]
        # The masses are rough, so every lobe gets a fair part of the proposals.
        shares = np.exp((log_masses[kept] - log_masses.max()) / 2)
        shares = (shares / shares.sum() + 1 / len(kept)) / 2
        return cls(centres[kept], widths[kept], shares, spins)

    def __len__(self) -> int:
        return len(self.shares)

    def memberships(self, x: Reals) -> Reals:
        """(chains, lobes): how likely each chain is to be in each lobe."""
        logs = self._log_densities(x)
        return np.asarray(np.exp(logs - _log_sum(logs)).T)

    def __call__(self, x: Reals, random: np.random.Generator) -> Iterator[Proposal]:
        logs = self._log_densities(x)
        here = _drawn(logs, random)
        there = np.searchsorted(self.shares.cumsum()[:-1], random.random(x.shape[2]))
        centres = self.centres.transpose(1, 2, 0)
        widths = self.widths.transpose(1, 2, 0)
        matchings = _matchings(_costs(x, centres[..., here], widths[..., here]), self.spins)
        order = np.concatenate([ways[_drawn(-totals, random)].T for ways, totals in matchings])
        offsets = np.take_along_axis(x, order[:, None], axis=0) - centres[..., here]
        moved = centres[..., there] + offsets * (widths[..., there] / widths[..., here])
        # The Jacobian and the odds of both choices leave only the mixture's density.
        yield Proposal(moved, _log_sum(logs) - _log_sum(self._log_densities(moved)))

    def _log_densities(self, x: Reals) -> Reals:
        """(lobes, chains): each one's part in a mixture, summed over the orders of particles."""
        log_heights = np.log(self.shares) - np.log(self.widths).sum(axis=(1, 2))
        rows = []
        for log_height, centres, widths in zip(log_heights, self.centres, self.widths, strict=True):
            matchings = _matchings(_costs(x, centres[..., None], widths[..., None]), self.spins)
            rows.append(log_height + sum(_log_sum(-totals) for _, totals in matchings))
        return np.array(rows)


def _costs(x: Reals, centres: Reals, widths: Reals) -> Reals:
    """(slots, particles, chains): minus the logarithm of a heavy-tailed density."""
    squares = np.square((x - centres[:, None]) / widths[:, None]).sum(axis=2)
    return np.asarray(_TAIL_POWER * np.log1p(squares / _TAIL_SCALE))


def _matchings(costs: Reals, spins: tuple[int, int]) -> list[tuple[Integers, Reals]]:
    """For each spin, the ways to give its slots particles, and (ways, chains) their costs."""
    matchings = []
    for ways in (_orders(0, spins[0]), _orders(spins[0], sum(spins))):
        if ways.size:
            slots = ways[0]
            by_slot = [costs[slot, ways[:, place]] for place, slot in enumerate(slots)]
            matchings.append((ways, np.sum(by_slot, axis=0)))
    return matchings


@cache
def _orders(first: int, end: int) -> Integers:
    return np.array(list(permutations(range(first, end))), dtype=np.intp)


def _log_sum(logs: Reals) -> Reals:
    largest = logs.max(axis=0)
    return np.asarray(largest + np.log(np.exp(logs - largest).sum(axis=0)))


def _drawn(logs: Reals, random: np.random.Generator) -> Integers:
    """A row for each column, with odds exp(logs), by the Gumbel-max trick."""
    return np.asarray((logs + random.gumbel(size=logs.shape)).argmax(axis=0))
