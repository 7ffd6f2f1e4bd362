"""|Φ|² of Gaussian orbitals, with the held particle all over a product grid.

On an orbit, the held particle's x, y and z go to different particles, each of which then runs over
only a line or a plane of the grid. So most values of the orbitals serve many points. The other spin
enters only through its Φ, which weighs the determinants of the held one.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import ceil, factorial, prod, sqrt

import numpy as np

from pyshapes.core.arrays import Integers, Reals, slices
from pyshapes.densities.integration import damping
from pyshapes.densities.integration.grid_kernel import GridKernel, expansion_steps
from pyshapes.densities.integration.proposals import ByAxis, Roles
from pyshapes.kernels.functions import run
from pyshapes.kernels.library import lib
from pyshapes.kernels.systems import checked_system
from pyshapes.orbitals.primitives import norms
from pyshapes.orbitals.product_grids import GridAxes
from pyshapes.sampling.independent.mixture import StudentMixture
from pyshapes.sampling.independent.sobol import Part
from pyshapes.wavefunctions.orbital_states.determinants import Determinants, Orbitals

_ROUNDING_MARGIN = 10  # on an estimate from few draws
_TILE = (48, 48, 128)  # points of a task, which bounds its memory; the loop runs fastest along z
_WORKING_ENTRIES = 2**20  # held at once
_FOR_A_VALUE = 100  # multiply-adds that the value of an orbital costs
_FOR_A_SAMPLE = 200_000  # multiply-adds that all the overheads of a sample cost


def has_grid_kernel(psi: Determinants, roles: Roles) -> bool:
    arrays = [psi.coefficients, *(spin.primitives.coefficients for spin in psi.by_spin)]
    is_small = psi.spins[roles.spin_of(roles.held or 0)] <= lib.DENSITY_MOST_PARTICLES
    return is_small and not any(map(np.iscomplexobj, arrays))


def _mixtures(psi: Determinants) -> list[StudentMixture]:
    """For each spin, a component for each Gaussian. Tight ones get more than their share of ρ,
    since Φ holds derivatives of Ψ."""
    mixtures = []
    for spin, orbitals in enumerate(psi.by_spin):
        gaussians = orbitals.primitives
        # An orbital's occupation is the weight of all the determinants that hold it.
        of_sets = abs(psi.amplitudes(spin)) ** 2
        of_members = of_sets.sum(axis=1).repeat(orbitals.sets.shape[1])
        occupations = np.bincount(orbitals.sets.flat, of_members, gaussians.coefficients.shape[1])
        sizes = np.sqrt(abs(gaussians.coefficients) ** 2 @ occupations)
        shares = sizes * norms(gaussians.exponents, gaussians.powers)
        widths = np.sqrt((2 * gaussians.powers + 1) / (4 * gaussians.exponents[:, None]))
        mixtures.append(StudentMixture(shares / shares.sum(), gaussians.centres, widths))
    return mixtures


@dataclass(frozen=True)
class OrbitalSquares:
    """The integrand of D for determinants, through the generated kernel."""

    psi: Determinants
    shapes: Integers
    proposal: ByAxis
    damped: Reals  # for each shape, one of `damping.SHARES`

    @classmethod
    def of(cls, psi: Determinants, shapes: Integers, roles: Roles) -> "OrbitalSquares":
        safest = np.full(len(shapes), max(damping.SHARES))
        return cls(psi, shapes, ByAxis.of(roles, _mixtures(psi)), safest)

    def parts(self, axes: GridAxes) -> list[Part]:
        """Tiles of about equal size."""
        by_axis = []
        for axis, most in zip(axes, _TILE, strict=True):
            edges = np.linspace(0, len(axis), ceil(len(axis) / most) + 1).astype(int)
            by_axis.append([slice(start, stop) for start, stop in pairwise(edges)])
        tiles = product(*by_axis)
        return [(tile, [a[part] for a, part in zip(axes, tile, strict=True)]) for tile in tiles]

    def cost(self, axes: GridAxes) -> float:
        """Roughly, the multiply-adds for one sample."""
        held = self.psi.by_spin[self._spin]
        n, orbitals = held.sets.shape[1], held.primitives.coefficients.shape[1]
        terms = sum(
            len(rows) * (factorial(n) // factorial(n - k)) ** 2
            for k, (rows, _) in enumerate(expansion_steps(held), 1)
        )
        for_shape = (n + 1) // 2 * (orbitals + 2) * (3 * factorial(n) ** 2 + n * n * len(axes[2]))
        x, y, z = map(len, axes)
        on_planes = (n - 1) * orbitals * (x * y + y * z + z * x) * _FOR_A_VALUE
        return float(x * y * (3 * terms + len(self.shapes) * for_shape) + on_planes + _FOR_A_SAMPLE)

    def sums(self, axes: GridAxes, uniforms: Reals) -> Reals:
        """(x, y, z, shapes)."""
        kernel = GridKernel(self.psi.by_spin[self._spin], axes)
        result = np.zeros((*map(len, axes), len(self.shapes)))
        for columns, shapes, arguments in self._passes(axes, uniforms, is_pooled=True):
            result[..., columns] = kernel.squares(shapes, *arguments)
        return result

    def each(self, axes: GridAxes, uniforms: Reals) -> Reals:
        """(draws, points, shapes): the terms of `sums`."""
        return self._roots(axes, uniforms) ** 2

    def least_damped(self, axes: GridAxes, uniforms: Reals) -> tuple["OrbitalSquares", Reals]:
        """With as little damping as rounding allows; and what rounding may then add to a mean.

        Rounding is measured as the difference from a twin with other last digits. Each shape gets
        the share for which that, and what the damping loses, add up to the least.
        """
        signals = self.each(axes, uniforms).mean(axis=0).max(axis=0)
        bare = replace(self, damped=np.full(len(self.shapes), min(damping.SHARES)))
        twin = replace(bare, psi=_rounded_differently(self.psi))
        changes = bare._roots(axes, uniforms) - twin._roots(axes, uniforms)
        r, _ = self.proposal.draw(uniforms)
        roundings = []
        for share in damping.SHARES:
            # Most of it comes from draws on the verge of being damped, too rare to be among these.
            on_grid = np.einsum("ni,nj,nk->nijk", *self._spreads(axes, r, share))
            of_held = on_grid.reshape(len(r), -1)
            other = self._spread_of_other_spin(r, share)[:, None]
            gains = np.maximum(of_held * other.clip(0, 1), other * of_held.clip(0, 1))
            largest = ((changes * gains[..., None]) ** 2).mean(axis=0).max(axis=0)
            roundings.append(_ROUNDING_MARGIN * share * largest)
        shares, rounding = np.array(damping.SHARES), np.array(roundings)
        best = (rounding + np.outer(shares, signals)).argmin(axis=0)
        return replace(self, damped=shares[best]), rounding[best, range(len(best))]

    @property
    def _spin(self) -> int:
        return self.proposal.roles.spin_of(self.proposal.roles.held or 0)

    def _of_spin(self, r: Reals, spin: int) -> Reals:
        roles = self.proposal.roles
        return r[:, [roles.spin_of(particle) == spin for particle in roles.drawn]]

    def _roots(self, axes: GridAxes, uniforms: Reals) -> Reals:
        """(draws, points, shapes): Φ times the root of each draw's importance weight."""
        kernel = GridKernel(self.psi.by_spin[self._spin], axes)
        result = np.zeros((len(uniforms), *map(len, axes), len(self.shapes)))
        for columns, shapes, arguments in self._passes(axes, uniforms, is_pooled=False):
            result[..., columns] = kernel.values(shapes, *arguments)
        return result.reshape(len(uniforms), -1, len(self.shapes))

    def _passes(
        self, axes: GridAxes, uniforms: Reals, *, is_pooled: bool
    ) -> Iterator[tuple[Integers, Integers, tuple[Reals, Reals, list[Reals]]]]:
        """For each damping and each shape of the other spin: the columns of the result, the shapes
        of the held spin, and the arguments of the kernel."""
        r, _ = self.proposal.draw(uniforms)
        spin = self._spin
        roots = np.sqrt(self._weights(r, spin) / prod(map(factorial, self.psi.spins)))[:, None]
        by_spin = np.divmod(self.shapes, factorial(self.psi.spins[1]) ** 2)
        others = np.unique(by_spin[1 - spin])
        has_two_spins = len(self.psi.by_spin) == 2
        if has_two_spins:
            phi = _phi_of_sets(self.psi.by_spin[1 - spin], self._of_spin(r, 1 - spin), others)
            phi *= np.sqrt(self._weights(r, 1 - spin))[:, None, None]
        for share, (number, other) in product(np.unique(self.damped), enumerate(others)):
            columns = np.flatnonzero((self.damped == share) & (by_spin[1 - spin] == other))
            if not len(columns):
                continue
            coefficients = self.psi.coefficients
            if has_two_spins:
                coefficients = phi[..., number] @ np.moveaxis(coefficients, spin, 1)
                coefficients *= self._spread_of_other_spin(r, share).clip(0, 1)[:, None]
                if is_pooled:
                    coefficients = _pooled(coefficients, uniforms)
            arguments = self._of_spin(r, spin), roots * coefficients, self._spreads(axes, r, share)
            yield columns, by_spin[spin][columns], arguments

    def _weights(self, r: Reals, spin: int) -> Reals:
        """The importance weight of one spin's particles in each draw."""
        by_axis = zip(self._of_spin(r, spin).T, self.proposal.marginals[spin], strict=True)
        return np.asarray(1 / prod(marginal.density(x).prod(axis=0) for x, marginal in by_axis))

    def _spreads(self, axes: GridAxes, r: Reals, share: float) -> list[Reals]:
        """For each axis, (draws, points): the held spin's factor of the damping."""
        spreads = []
        coordinates = self._of_spin(r, self._spin).T
        for axis, x, marginal in zip(axes, coordinates, self.proposal.of_held, strict=True):
            ranks = [marginal.shares(axis), *marginal.shares(x[..., None])]
            spreads.append(np.broadcast_to(damping.spread(ranks, share), (len(r), len(axis))))
        return spreads

    def _spread_of_other_spin(self, r: Reals, share: float) -> Reals:
        other, total = 1 - self._spin, np.ones(len(r))
        for axis, x in enumerate(self._of_spin(r, other).T):
            if len(x) > 1:
                total *= damping.spread([*self.proposal.marginals[other][axis].shares(x)], share)
        return total


def _rounded_differently(psi: Determinants) -> Determinants:
    """With exponents that differ in their last digits, every value has another rounding error."""
    by_spin = []
    for spin in psi.by_spin:
        exponents = spin.primitives.exponents * (1 + 1e-15)
        by_spin.append(Orbitals(replace(spin.primitives, exponents=exponents), spin.sets))
    return Determinants(by_spin, psi.coefficients, psi.atoms)


def _phi_of_sets(orbitals: Orbitals, r: Reals, shapes: Integers) -> Reals:
    """(draws, sets, shapes): Φ of each plain determinant."""
    count, particles, _ = r.shape
    if particles == 1:
        return np.asarray(orbitals.primitives(r[:, 0]).T[:, orbitals.sets])
    system = checked_system(particles, 3)
    step = max(1, _WORKING_ENTRIES // (system.shape_count * orbitals.sets.size * particles))
    phi = np.empty((count, len(orbitals.sets), len(shapes)))
    for part in slices(count, step):
        points = run("orbit", system, r[part])[0]
        values = orbitals.primitives(points.reshape(-1, 3)).T.reshape(*points.shape[:-1], -1)
        minors = np.linalg.det(values[..., orbitals.sets].transpose(0, 3, 1, 2, 4))
        phi[part] = run("transform", system, r[part, None], minors)[0][..., shapes]
    return phi


def _pooled(coefficients: Reals, uniforms: Reals) -> Reals:
    """Rows with the same mean outer product, which is all that D needs of the other spin, and far
    less scatter: for one determinant, none."""
    _, sizes, vectors = np.linalg.svd(coefficients / sqrt(len(coefficients)), full_matrices=False)
    random = np.random.default_rng(uniforms[0].view(np.uint64))
    return np.asarray(random.choice([-1.0, 1.0], (len(coefficients), len(sizes))) * sizes @ vectors)
