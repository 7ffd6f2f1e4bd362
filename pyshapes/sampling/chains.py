"""Independent Markov chains on |Ψ|², advanced together."""

import numpy as np

from pyshapes.core.arrays import TINY, Array, Integers, Reals
from pyshapes.wavefunctions.wave import Wave

# Steps are drawn over this range of lengths, since core and valence electrons need different ones.
_LOG_SHORTEST_STEP = np.log(1 / 16)
_NEAR_A_NODE = 1e12  # |Ψ|² on the orbit over that here; such ratios are mostly rounding
CONSTANT = 1e-24  # a variance, beside the mean square, that is only rounding


class Chains:
    """The positions of many chains, as `x` (N, d, chains), so that NumPy's inner loops are long.

    Where |Ψ| ignores the centre of mass, a Gaussian of `tether` @ centre holds that in place. The
    relative coordinates are then distributed as before, and every move works as usual. In a cell,
    steps wrap around, and any other move that would leave it is rejected.
    """

    def __init__(
        self, x: Reals, log_density: Reals, random: np.random.Generator, tether: Reals | None = None
    ) -> None:
        self.x, self.log_density = np.array(x, order="C"), log_density.copy()
        self.random, self.tether = random, tether

    def __len__(self) -> int:
        return len(self.log_density)

    @property
    def r(self) -> Reals:
        """A (chains, N, d) view."""
        return self.x.transpose(2, 0, 1)

    def chosen(self, numbers: Integers, random: np.random.Generator | None = None) -> "Chains":
        x, log_density = self.x[..., numbers], self.log_density[numbers]
        return Chains(x, log_density, random or self.random, self.tether)

    def at(self, wave: Wave, x: Reals) -> "Chains":
        """Chains at `x`, with the random numbers and the tether of these."""
        return Chains(x, self.log_density_at(wave, x), self.random, self.tether)

    def joined(self, others: "Chains") -> "Chains":
        x = np.concatenate([self.x, others.x], axis=-1)
        return Chains(x, np.append(self.log_density, others.log_density), self.random, self.tether)

    def log_density_at(self, wave: Wave, x: Reals, *, strict: bool = False) -> Reals:
        with np.errstate(all="ignore"):  # the user did not ask for Ψ at a far proposal
            logs = wave.log_density(x.transpose(2, 0, 1), strict=strict)
        if self.tether is not None:
            logs = logs - np.square(self.tether @ x.mean(axis=0)).sum(axis=0) / 2
        if wave.cell is not None:
            is_inside = (x >= 0) & (x <= np.array(wave.cell)[:, None])
            logs = np.where(is_inside.all(axis=(0, 1)), logs, -np.inf)
        return logs

    def sweep(self, wave: Wave, steps: Reals, count: int = 1, *, strict: bool = True) -> Reals:
        """Offer each particle `count` steps; returns the share that each chain accepted.

        `steps` is by axis, or by axis and chain.
        """
        n, d, _ = self.x.shape
        accepted = np.zeros(len(self))
        for _ in range(count):
            draws = self.random.random((d + 2, n, len(self)))
            shifts = (draws[2:] - 0.5) * np.exp(_LOG_SHORTEST_STEP * draws[1])
            shifts *= steps.reshape(d, 1, -1)
            thresholds = np.log(1 - draws[0])
            for particle in range(n):
                before = self.x[particle].copy()
                self.x[particle] += shifts[:, particle]
                if wave.cell is not None:
                    self.x[particle] %= np.array(wave.cell)[:, None]
                proposed = self.log_density_at(wave, self.x, strict=strict)
                moves = proposed > self.log_density + thresholds[particle]
                self.x[particle] = np.where(moves, self.x[particle], before)
                self.log_density = np.where(moves, proposed, self.log_density)
                accepted += moves
        return np.asarray(accepted / (count * n))

    def offer(
        self, wave: Wave, x: Reals, log_odds: Reals | float = 0.0, who: int | slice = slice(None)
    ) -> Array:
        """Metropolis' rule, with the odds of the way back over the way there; returns who moved.

        A jump may land so far out that Ψ overflows, which is no fault of Ψ.
        """
        before = self.x[who].copy()
        self.x[who] = x
        with np.errstate(all="ignore"):
            proposed = self.log_density_at(wave, self.x)
            gain = proposed - self.log_density + log_odds
            moves = (gain > np.log(1 - self.random.random(len(self)))) & (proposed < np.inf)
        self.x[who] = np.where(moves, x, before)
        self.log_density = np.where(moves, proposed, self.log_density)
        return np.asarray(moves)

    def jump_along_orbits(self, wave: Wave, batch: slice, values: Array) -> None:
        """Each chain goes to a point of its orbit, with odds |Ψ|². `values` are Ψ there."""
        with np.errstate(all="ignore"):
            ratios = np.square(abs(values) / abs(values[:, :1]))
        totals = ratios.cumsum(axis=1)
        points = (totals >= totals[:, -1:] * self.random.random((len(totals), 1))).argmax(axis=1)
        movers = np.flatnonzero(totals[:, -1] < _NEAR_A_NODE * values.shape[1])
        x, points = self.x[..., batch], points[movers]
        orders = wave.system.permutations[points].transpose(2, 1, 0)
        x[..., movers] = x[orders, np.arange(x.shape[1])[:, None], movers]
        self.log_density[batch][movers] += np.log(ratios[movers, points])

    def landmarks(self, spins: tuple[int, int]) -> Reals:
        """(chains, k): what a well-mixed chain soon forgets; none depends on the particles' order.

        They are the density, each spin's centre, and the size, lopsidedness and tilt of the whole.
        """
        offsets = self.x - self.x.mean(axis=0)
        spreads = np.sqrt(np.square(offsets).mean(axis=0)) + TINY
        scaled = offsets / spreads
        centres = [group.mean(axis=0) for group in np.split(self.x, [spins[0]]) if len(group)]
        skews = (scaled * scaled * scaled).mean(axis=0)
        tilts = (scaled * np.roll(scaled, 1, axis=1)).mean(axis=0)
        shape = [skews] * (len(scaled) > 2) + [tilts] * (len(spreads) > 1)
        return np.vstack([self.log_density, *centres, np.log(spreads), *shape]).T


def correlations(first: Reals, second: Reals) -> Reals:
    """Column by column; 0 for a column that is constant but for rounding."""
    a, b = first - first.mean(axis=0), second - second.mean(axis=0)
    spread = np.sqrt((a * a).mean(axis=0) * (b * b).mean(axis=0))
    varies = spread > CONSTANT * (first * first).mean(axis=0)
    return np.asarray((a * b).mean(axis=0) / np.where(varies, spread, np.inf))
