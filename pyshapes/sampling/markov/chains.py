"""Independent Markov chains on |Ψ|², advanced together by the Metropolis–Hastings rule.

A move proposes new positions x′ with a density q(x′|x). Each chain accepts them with the
probability min(1, |Ψ(x′)|² q(x|x′) / |Ψ(x)|² q(x′|x)), which leaves |Ψ|² invariant.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pyshapes.core.arrays import TINY, Array, Integers, Reals
from pyshapes.wavefunctions.wave import Wave

# Steps are drawn over this range of lengths, since core and valence electrons need different ones.
_LOG_SHORTEST_STEP = np.log(1 / 16)
_NEAR_A_NODE = 1e12  # |Ψ|² on the orbit over that here; such ratios are mostly rounding


@dataclass(frozen=True)
class Proposal:
    """New positions for every chain, of one particle or of all."""

    x: Reals  # (d, chains) for one particle, or else (N, d, chains)
    log_odds: Reals | float = 0.0  # log q(x|x′) − log q(x′|x), with any Jacobian
    particle: int | None = None


class Move(Protocol):
    """A way to propose. It never changes `x`, and never calls Ψ."""

    def __call__(self, x: Reals, random: np.random.Generator) -> Iterator[Proposal]:
        """Yields one proposal or several, from the positions (N, d, chains).

        Each is accepted or rejected before the next is asked for, and `x` then shows the outcome.
        """


class Chains:
    """The positions of many chains, as `x` (N, d, chains), so that NumPy's inner loops are long.

    Where |Ψ| ignores the centre of mass, a Gaussian of `tether` @ centre holds that in place. The
    relative coordinates are then distributed as before, and every move works as usual. In a cell,
    steps wrap around, and any other move that would leave it is rejected.
    """

    def __init__(
        self, x: Reals, log_density: Reals, random: np.random.Generator, tether: Reals | None = None
    ) -> None:
        self.x = np.array(x, order="C")
        self.log_density = log_density.copy()
        self.random = random
        self.tether = tether

    def __len__(self) -> int:
        return len(self.log_density)

    @property
    def r(self) -> Reals:
        """A (chains, N, d) view."""
        return self.x.transpose(2, 0, 1)

    def chosen(self, numbers: Integers, random: np.random.Generator | None = None) -> "Chains":
        """Copies of these chains."""
        x, log_density = self.x[..., numbers], self.log_density[numbers]
        return Chains(x, log_density, random or self.random, self.tether)

    def at(self, wave: Wave, x: Reals) -> "Chains":
        """Chains at `x`, with the random numbers and the tether of these."""
        return Chains(x, self.log_density_at(wave, x), self.random, self.tether)

    def joined(self, others: "Chains") -> "Chains":
        x = np.concatenate([self.x, others.x], axis=-1)
        return Chains(x, np.append(self.log_density, others.log_density), self.random, self.tether)

    def log_density_at(self, wave: Wave, x: Reals, *, strict: bool = False) -> Reals:
        """The logarithm of what the chains sample: |Ψ|², with the tether and the cell."""
        with np.errstate(all="ignore"):  # the user did not ask for Ψ at a far proposal
            logs = wave.log_density(x.transpose(2, 0, 1), strict=strict)
        if self.tether is not None:
            logs = logs - np.square(self.tether @ x.mean(axis=0)).sum(axis=0) / 2
        if wave.cell is not None:
            is_inside = (x >= 0) & (x <= np.array(wave.cell)[:, None])
            logs = np.where(is_inside.all(axis=(0, 1)), logs, -np.inf)
        return logs

    def sweep(self, wave: Wave, steps: Reals, *, strict: bool = True) -> Reals:
        """Offers each particle a random-walk step; returns the share that each chain accepted.

        `steps` is by axis, or by axis and chain.
        """
        n, d, count = self.x.shape
        uniforms = self.random.random((d + 2, n, count))
        thresholds = np.log(1 - uniforms[0])
        shifts = (uniforms[2:] - 0.5) * np.exp(_LOG_SHORTEST_STEP * uniforms[1])
        shifts *= steps.reshape(d, 1, -1)
        accepted = np.zeros(count)
        for particle in range(n):
            before = self.x[particle].copy()
            self.x[particle] += shifts[:, particle]
            if wave.cell is not None:
                self.x[particle] %= np.array(wave.cell)[:, None]
            proposed = self.log_density_at(wave, self.x, strict=strict)
            is_accepted = proposed > self.log_density + thresholds[particle]
            self.x[particle] = np.where(is_accepted, self.x[particle], before)
            self.log_density = np.where(is_accepted, proposed, self.log_density)
            accepted += is_accepted
        return np.asarray(accepted / n)

    def apply(self, wave: Wave, move: Move) -> float:
        """Offers every proposal of a move; returns the share that was accepted."""
        shares = [self.offer(wave, proposal).mean() for proposal in move(self.x, self.random)]
        return float(sum(shares) / len(shares))

    def offer(self, wave: Wave, proposal: Proposal) -> Array:
        """The Metropolis–Hastings test; returns which chains accepted.

        A proposal may lie so far out that Ψ overflows, which is no fault of Ψ.
        """
        moved = slice(None) if proposal.particle is None else proposal.particle
        before = self.x[moved].copy()
        self.x[moved] = proposal.x
        with np.errstate(all="ignore"):
            proposed = self.log_density_at(wave, self.x)
            log_ratio = proposed - self.log_density + proposal.log_odds
            threshold = np.log(1 - self.random.random(len(self)))
            is_accepted = (log_ratio > threshold) & (proposed < np.inf)
        self.x[moved] = np.where(is_accepted, proposal.x, before)
        self.log_density = np.where(is_accepted, proposed, self.log_density)
        return np.asarray(is_accepted)

    def move_along_orbits(self, wave: Wave, batch: slice, values: Array) -> None:
        """A heat-bath step: each chain goes to a point of its orbit, with odds |Ψ|².

        It costs nothing, since `values`, which are Ψ on the orbits, were needed for the measure.
        """
        with np.errstate(all="ignore"):
            ratios = np.square(abs(values) / abs(values[:, :1]))
        totals = ratios.cumsum(axis=1)
        thresholds = totals[:, -1:] * self.random.random((len(totals), 1))
        movers = np.flatnonzero(totals[:, -1] < _NEAR_A_NODE * values.shape[1])
        points = (totals >= thresholds).argmax(axis=1)[movers]
        x = self.x[..., batch]
        orders = wave.system.permutations[points].transpose(2, 1, 0)  # (N, d, movers)
        x[..., movers] = x[orders, np.arange(x.shape[1])[:, None], movers]
        self.log_density[batch][movers] += np.log(ratios[movers, points])

    def summary_statistics(self, spins: tuple[int, int]) -> Reals:
        """(chains, k): what a well-mixed chain soon forgets; none depends on the particles' order.

        They are log|Ψ|² and each spin's centre; and the spread, the skewness and the correlation
        between axes of all the particles.
        """
        n, d, _ = self.x.shape
        offsets = self.x - self.x.mean(axis=0)
        spreads = np.sqrt(np.square(offsets).mean(axis=0)) + TINY
        scaled = offsets / spreads
        centres = [group.mean(axis=0) for group in np.split(self.x, [spins[0]]) if len(group)]
        rows = [self.log_density, *centres, np.log(spreads)]
        if n > 2:
            rows.append((scaled * scaled * scaled).mean(axis=0))
        if d > 1:
            rows.append((scaled * np.roll(scaled, 1, axis=1)).mean(axis=0))
        return np.vstack(rows).T
