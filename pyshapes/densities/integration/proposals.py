"""Where the particles that are integrated over are drawn, from points of the unit cube."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pyshapes.core.arrays import Reals, slices
from pyshapes.kernels.systems import System
from pyshapes.sampling.independent.marginals import Marginal
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.markov.moves.near_peaks import PeakMove
from pyshapes.wavefunctions.callables.caller import MOST_CONFIGURATIONS


@dataclass(frozen=True)
class Roles:
    """Which particle is held, and which are drawn.

    None is held for the norm. Where the centre of mass is free, the last one balances the rest.
    """

    system: System
    held: int | None
    is_centred: bool = False

    @property
    def others(self) -> list[int]:
        return [n for n in range(self.system.particles) if n != self.held]

    @property
    def drawn(self) -> list[int]:
        return self.others[:-1] if self.is_centred else self.others

    def spin_of(self, particle: int) -> int:
        return int(particle >= self.system.spins[0])

    def configurations(self, points: Reals, drawn: Reals) -> Reals:
        """(points, draws, N, d), with the held particle at each of the points."""
        r = np.zeros((len(points), len(drawn), self.system.particles, self.system.dimensions))
        r[:, :, self.drawn] = drawn
        if self.held is not None:
            r[:, :, self.held] = points[:, None]
        if self.is_centred:
            if self.held is not None:  # the others lie around their own centre of mass
                r[:, :, self.drawn] -= points[:, None, None] / len(self.others)
            r[:, :, self.others[-1]] = -r.sum(axis=2)
        return r


@dataclass(frozen=True)
class ByParticle:
    """The proposal for |Ψ|²: each particle comes from the mixture of its spin."""

    roles: Roles
    mixtures: list[StudentMixture]

    @property
    def dimensions(self) -> int:
        return len(self.roles.drawn) * self.mixtures[0].uniforms_needed

    def draw(self, uniforms: Reals) -> tuple[Reals, Reals]:
        """(draws, drawn particles, d), and the logarithms of their weights."""
        count, drawn = len(uniforms), self.roles.drawn
        r = np.empty((count, len(drawn), self.roles.system.dimensions))
        for n, particle in enumerate(drawn):
            mixture = self.mixtures[self.roles.spin_of(particle)]
            r[:, n] = mixture.at(uniforms[:, n :: len(drawn)]).T
        return r, self.log_weights(r)

    def log_weights(self, drawn: Reals) -> Reals:
        logs = np.zeros(len(drawn))
        for n, particle in enumerate(self.roles.drawn):
            logs -= np.log(self.mixtures[self.roles.spin_of(particle)].density(drawn[:, n].T))
        return logs

    def around(self, points: Reals, uniforms: Reals) -> Iterator[tuple[Reals, Reals]]:
        """For a few points at a time: (points, draws, N, d), and the logarithms of the weights."""
        drawn, logs = self.draw(uniforms)
        for batch in slices(len(points), MOST_CONFIGURATIONS // len(uniforms)):
            yield self.roles.configurations(points[batch], drawn), logs


@dataclass(frozen=True)
class NearPeaks:
    """The proposal for a |Ψ|² with narrow peaks: each particle in turn may approach an earlier one.

    That follows the held particle, so the points share no draws, and one uniform is only a seed.
    """

    roles: Roles
    move: PeakMove
    dimensions: int = 1

    def around(self, points: Reals, uniforms: Reals) -> Iterator[tuple[Reals, Reals]]:
        """As `ByParticle.around`."""
        random = np.random.default_rng(uniforms[0].view(np.uint64))
        held = self.roles.held
        count, system = len(uniforms), self.roles.system
        for batch in slices(len(points), MOST_CONFIGURATIONS // count):
            x = np.zeros((system.particles, system.dimensions, len(points[batch]) * count))
            logs = np.zeros(x.shape[2])
            placed = []
            if held is not None:
                placed.append(held)
                x[held] = points[batch].repeat(count, axis=0).T
            for particle in self.roles.drawn:
                others = x[placed or [particle]]  # for the first, the origin stands in
                x[particle] = self.move.draw(others, random)
                logs -= np.log(self.move.density(x[particle], others))
                placed.append(particle)
            yield x.transpose(2, 0, 1).reshape(-1, count, *x.shape[:2]), logs.reshape(-1, count)


@dataclass(frozen=True)
class ByAxis:
    """The proposal for |Φ|², which no shuffle of an axis changes: each coordinate on its own."""

    roles: Roles
    marginals: list[list[Marginal]]  # for each spin and axis

    @classmethod
    def of(cls, roles: Roles, mixtures: list[StudentMixture]) -> "ByAxis":
        axes = range(roles.system.dimensions)
        return cls(roles, [[Marginal.of(mixture, axis) for axis in axes] for mixture in mixtures])

    @property
    def dimensions(self) -> int:
        return len(self.roles.drawn) * self.roles.system.dimensions

    @property
    def of_held(self) -> list[Marginal]:
        return self.marginals[self.roles.spin_of(self.roles.held or 0)]

    def draw(self, uniforms: Reals) -> tuple[Reals, Reals]:
        """(draws, drawn particles, d), and the logarithms of their weights."""
        r, logs = self._by_particle(uniforms).copy(), np.zeros(len(uniforms))
        for n, particle in enumerate(self.roles.drawn):
            for axis, marginal in enumerate(self.marginals[self.roles.spin_of(particle)]):
                r[:, n, axis] = marginal.quantiles(r[:, n, axis])
                logs -= np.log(marginal.density(r[:, n, axis]))
        return r, logs

    def adapted(self, uniforms: Reals, squares: Reals) -> "ByAxis":
        """`squares` is what each draw added to the variance."""
        spins = np.array([self.roles.spin_of(particle) for particle in self.roles.drawn])
        marginals = []
        for spin, by_axis in enumerate(self.marginals):
            of_spin = self._by_particle(uniforms)[:, spins == spin]
            repeated = squares.repeat(of_spin.shape[1])
            pairs = zip(by_axis, np.moveaxis(of_spin, 2, 0), strict=True)
            marginals.append([marginal.adapted(x.ravel(), repeated) for marginal, x in pairs])
        return replace(self, marginals=marginals)

    def _by_particle(self, uniforms: Reals) -> Reals:
        return uniforms.reshape(len(uniforms), len(self.roles.drawn), self.roles.system.dimensions)
