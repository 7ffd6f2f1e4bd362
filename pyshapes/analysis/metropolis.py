"""Independent Markov chains on |Ψ|², advanced together."""

from dataclasses import dataclass

import numpy as np

from pyshapes._arrays import Array, Reals
from pyshapes.analysis.wave import Wave

# Steps are drawn over this range of lengths, since core and valence electrons need different ones.
_STEP_LADDER = np.geomspace(0.12, 2.0, 64)


@dataclass
class Chains:
    r: Reals
    log_density: Reals
    random: np.random.Generator

    def __len__(self) -> int:
        return len(self.r)

    def attempt(self, wave: Wave, proposal: Reals, *, strict: bool = True) -> float:
        """Metropolis' rule for a symmetric proposal; returns the share accepted."""
        proposed = wave.log_density(proposal, strict=strict)
        accepted = np.flatnonzero(proposed > self.log_density - self.random.standard_exponential(len(self)))
        self.r[accepted], self.log_density[accepted] = proposal[accepted], proposed[accepted]
        return len(accepted) / len(self)

    def shifts(self, steps: Reals, count: int) -> Reals:
        """(count, chains, d) random displacements, with a length for each axis."""
        lengths = _STEP_LADDER[self.random.integers(len(_STEP_LADDER), size=(count, len(self), 1))]
        return np.asarray((self.random.random((count, len(self), len(steps))) - 0.5) * (lengths * steps))

    def sweep(self, wave: Wave, steps: Reals, count: int = 1, *, strict: bool = True) -> float:
        """Offer each particle `count` moves; returns the share accepted."""
        particles, accepted = self.r.shape[1], 0.0
        for _ in range(count):
            for particle, shift in enumerate(self.shifts(steps, particles)):
                proposal = self.r.copy()
                proposal[:, particle] += shift
                accepted += self.attempt(wave, proposal, strict=strict)
        return accepted / max(count * particles, 1)

    def jump_on_orbit(self, wave: Wave, batch: slice, values: Array, scale: Reals) -> None:
        """A heat-bath move among the points of the orbit, whose values are known already."""
        sizes = abs(values)
        totals = np.square(sizes / sizes.max(axis=1, keepdims=True)).cumsum(axis=1)
        chosen = (totals > self.random.random((len(totals), 1)) * totals[:, -1:]).argmax(axis=1)
        orders = wave.system.permutations[chosen].swapaxes(1, 2)
        self.r[batch] = np.take_along_axis(self.r[batch], orders, axis=1)
        self.log_density[batch] = 2 * (np.log(sizes[np.arange(len(sizes)), chosen]) + scale)

    def landmarks(self) -> Reals:
        """Quantities that a well-mixed chain soon forgets; none depends on the particles' order."""
        centres = self.r.mean(axis=1)
        return np.column_stack([self.log_density, centres, abs(self.r - centres[:, None]).mean(axis=1)])


def correlations(first: Reals, second: Reals) -> Reals:
    """Column by column; 0 for a column that is constant but for rounding."""
    a, b = first - first.mean(axis=0), second - second.mean(axis=0)
    spread = np.sqrt((a * a).mean(axis=0) * (b * b).mean(axis=0))
    varies = spread > 1e-24 * (first * first).mean(axis=0)
    return np.divide((a * b).mean(axis=0), spread, out=np.zeros_like(spread), where=varies)
