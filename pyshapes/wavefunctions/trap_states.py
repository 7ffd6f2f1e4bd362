"""A state of a trap as a kind of wave function."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.core.progress import progress_bar
from pyshapes.oscillators.bosons import bosonic_function
from pyshapes.oscillators.marginals import density_of_particle, mean_squares
from pyshapes.oscillators.reduced import reduced_weights
from pyshapes.oscillators.state import TrapState
from pyshapes.wavefunctions.callables.caller import Caller
from pyshapes.wavefunctions.callables.turned import Turned

_ROUNDING = 1e-13  # of a weight, or of a density beside its largest value
_LEAST_WEIGHT = 1e-11  # the eigensolver leaves less than this in blocks that symmetry forbids
_SECONDS_FOR_A_STATE = 5e-7  # of the basis, to list it and sum its weights


@dataclass(frozen=True)
class TrapKind:
    """In the trap's own axes, everything is known without sampling."""

    state: TrapState

    atoms = ()
    is_gaussian = True
    length_unit = "bohr"

    @property
    def description(self) -> str:
        return self.state.description

    @property
    def particles(self) -> int:
        return self.state.particles

    @property
    def dimensions(self) -> int:
        return self.state.dimensions

    @property
    def spins(self) -> tuple[int, int]:
        return self.state.spins

    def doubts(self) -> tuple[str, ...]:
        return self.state.doubts

    def __call__(self, r: Reals) -> Reals:
        return self.state(r)

    def turned(self, axes: Reals) -> "TrapKind | TurnedTrapKind":
        """Axes that are only renamed or reversed give a state of a trap again."""
        state = self.state
        if abs(axes - axes.round()).max() > _ROUNDING:
            return TurnedTrapKind(Caller(state), self, axes, self)
        order = abs(axes).argmax(axis=1).tolist()
        basis, vectors = state.basis.with_axes(order, state.vector[:, None])
        is_odd_and_reversed = (np.array(basis.parity) < 0) & (axes.sum(axis=1) < 0)
        vector = (-1.0) ** is_odd_and_reversed.sum() * vectors[:, 0]
        return TrapKind(
            replace(state, trap=state.trap.with_axes(order), basis=basis, vector=vector)
        )

    def weights(self) -> tuple[Reals, Reals]:
        (weights,) = self.state.basis.weights(self.state.vector[:, None])
        return weights, np.full_like(weights, _ROUNDING)

    def seconds_for_weights(self) -> float:
        return _SECONDS_FOR_A_STATE * len(self.state.vector)

    def reduced_weights(self, size: int, spin: int) -> tuple[Reals, Reals]:
        weights = reduced_weights(self.state.basis, self.state.vector, size, spin)
        return weights, np.full_like(weights, _ROUNDING)

    def projected(self, blocks: Sequence[int], description: str) -> TrapState:
        state = self.state
        if self.weights()[0][list(blocks)].sum() < _LEAST_WEIGHT:
            raise WaveFunctionError(f"{description} is zero, within the noise of its values")
        basis = replace(state.basis, blocks=tuple(k for k in state.blocks if k in blocks))
        vector = state.vector[np.isin(state.basis.members.blocks, blocks)]
        return replace(state, basis=basis, vector=vector, description=description)

    def rho(self, points: Reals, progress: bool | None) -> tuple[Reals, Reals]:
        """The first particle of each spin stands for all of that spin."""
        function = self.state.in_jacobi_states
        up, down = self.spins
        values = up * density_of_particle(function, 0, points)
        if down:
            values += down * density_of_particle(function, up, points)
        values /= self._squared_norm
        return values, np.full_like(values, _ROUNDING * values.max(initial=0))

    def centre(self) -> Reals:
        return np.zeros(self.dimensions)

    def covariance(self) -> Reals:
        """ρ is even along each axis."""
        function = self.state.in_jacobi_states
        up, down = self.spins
        squares = up * mean_squares(function, 0)
        if down:
            squares += down * mean_squares(function, up)
        return np.diag(squares / self.particles)

    def bosonic_densities(
        self,
        shapes: Integers,
        held: int,
        points: Reals,
        target: float | None,
        progress: bool | None,
    ) -> tuple[Reals, Reals]:
        """They are exact up to rounding, whatever the target."""
        state = self.state
        values, errors = np.zeros((2, len(points), len(shapes)))
        with progress_bar(progress, "density", len(shapes)) as bar:
            for column, shape in enumerate(shapes.tolist()):
                phi, condition = bosonic_function(state.trap, state.basis, state.vector, shape)
                if phi is not None:
                    values[:, column] = density_of_particle(phi, held, points) / self._squared_norm
                    errors[:, column] = _ROUNDING * condition * values[:, column].max(initial=0)
                bar.update()
        return values, errors

    @property
    def _squared_norm(self) -> float:
        return float(self.state.vector @ self.state.vector)


@dataclass(frozen=True)
class TurnedTrapKind(Turned):
    """In other axes its blocks are not those of the basis, so only ρ stays exact."""

    in_own_axes: TrapKind

    is_gaussian = False  # its D is sampled, which is too slow for the fine grids of Gaussians

    def centre(self) -> Reals:
        return self.in_own_axes.centre()

    def covariance(self) -> Reals:
        return np.asarray(self.axes @ self.in_own_axes.covariance() @ self.axes.T)

    def rho(self, points: Reals, progress: bool | None) -> tuple[Reals, Reals]:
        return self.in_own_axes.rho(points @ self.axes, progress)
