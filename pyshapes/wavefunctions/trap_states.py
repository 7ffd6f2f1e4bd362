"""A state of a trap as a kind of wave function."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations_with_replacement

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.core.errors import WaveFunctionError
from pyshapes.core.operators import Moment, NamedOperator
from pyshapes.core.progress import progress_bar
from pyshapes.oscillators.basis import Basis
from pyshapes.oscillators.block_elements import block_elements
from pyshapes.oscillators.bosons import bosonic_function
from pyshapes.oscillators.marginals import density_of_particle
from pyshapes.oscillators.reduced import reduced_weights
from pyshapes.oscillators.state import Part, TrapState
from pyshapes.wavefunctions.callables.caller import Caller
from pyshapes.wavefunctions.callables.turned import Turned
from pyshapes.wavefunctions.potentials import TrapPotential
from pyshapes.wavefunctions.protocols import LEAST_WEIGHT, State

_ROUNDING = 1e-13  # of a weight, or of a density beside its largest value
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

    def __call__(self, r: Reals) -> Array:
        return self.state(r)

    def turned(self, axes: Reals) -> "TrapKind | TurnedTrapKind":
        """Axes that are only renamed or reversed give a state of a trap again."""
        state = self.state
        if abs(axes - axes.round()).max() > _ROUNDING:
            return TurnedTrapKind(Caller(state), self, axes, self)
        order = abs(axes).argmax(axis=1).tolist()
        parts = []
        for part in state.parts:
            basis, vectors = part.basis.with_axes(order, part.vector[:, None])
            is_odd_and_reversed = (np.array(basis.parity) < 0) & (axes.sum(axis=1) < 0)
            parts.append(Part(basis, (-1.0) ** is_odd_and_reversed.sum() * vectors[:, 0]))
        return TrapKind(replace(state, trap=state.trap.with_axes(order), parts=tuple(parts)))

    def weights(self) -> tuple[Reals, Reals]:
        return self._mean_of_terms(lambda basis, vector: basis.weights(vector[:, None])[0])

    def seconds_for_weights(self) -> float:
        return _SECONDS_FOR_A_STATE * sum(len(part.vector) for part in self.state.parts)

    def reduced_weights(self, size: int, spin: int) -> tuple[Reals, Reals]:
        return self._mean_of_terms(partial(reduced_weights, size=size, spin=spin))

    def projected(self, blocks: Sequence[int], description: str) -> TrapState:
        if self.weights()[0][list(blocks)].sum() < LEAST_WEIGHT:
            raise WaveFunctionError(f"{description} is zero, within the noise of its values")
        parts = []
        for part in self.state.parts:
            vector = part.vector[np.isin(part.basis.members.blocks, blocks)]
            if vector.size:
                kept = tuple(k for k in part.basis.blocks if k in blocks)
                parts.append(Part(replace(part.basis, blocks=kept), vector))
        return replace(self.state, parts=tuple(parts), description=description)

    def potential(self) -> TrapPotential:
        return TrapPotential(self.state.trap)

    def has_elements_with(self, ket: State) -> bool:
        """Another interaction is no obstacle, if the oscillators are the same."""
        if not isinstance(ket, TrapKind):
            return False
        ours, theirs = self.state.trap, ket.state.trap
        return (ours.omega, ours.basis_omega) == (theirs.omega, theirs.basis_omega)

    def elements(
        self, operator: NamedOperator, ket: "TrapKind", progress: bool | None
    ) -> tuple[Array, float]:
        elements = block_elements(self._unit, operator, ket._unit)
        size = max(self._size_of(operator), float(abs(elements).sum()))
        return elements, _ROUNDING * size * max(self._unit.magnitude, ket._unit.magnitude)

    def why_zero(self, operator: NamedOperator, ket: "TrapKind") -> str:
        change = operator.parity if isinstance(operator, Moment) else 1
        reached = {tuple(np.multiply(change, part.basis.parity)) for part in ket.state.parts}
        if reached.isdisjoint(part.basis.parity for part in self.state.parts):
            return "the parities of the states do not fit that of the operator"
        if isinstance(operator, Moment) and sum(operator.powers) == 1:
            return "a dipole moves only the centre of mass, which stays in its ground state"
        return ""

    def rho(self, points: Reals, progress: bool | None) -> tuple[Reals, Reals]:
        """The first particle of each spin stands for all of that spin."""
        up, down = self.spins
        values = np.zeros(len(points))
        for terms in self._unit.in_jacobi_states.values():
            values += up * density_of_particle(terms, 0, points)
            if down:
                values += down * density_of_particle(terms, up, points)
        return values, np.full_like(values, _ROUNDING * values.max(initial=0))

    def centre(self) -> Reals:
        return np.zeros(self.dimensions)

    def covariance(self) -> Reals:
        covariance = np.zeros((self.dimensions, self.dimensions))
        for a, b in combinations_with_replacement(range(self.dimensions), 2):
            moment = Moment(tuple(np.bincount([a, b], minlength=self.dimensions).tolist()))
            total = block_elements(self._unit, moment, self._unit).sum().real
            covariance[a, b] = covariance[b, a] = total / self.particles
        return covariance

    def bosonic_densities(
        self,
        shapes: Integers,
        held: int,
        points: Reals,
        target: float | None,
        progress: bool | None,
    ) -> tuple[Reals, Reals]:
        """They are exact up to rounding, whatever the target."""
        trap = self.state.trap
        values, errors = np.zeros((2, len(points), len(shapes)))
        with progress_bar(progress, "density", len(shapes)) as bar:
            for column, shape in enumerate(shapes.tolist()):
                for parts in self._unit.real_terms.values():
                    by_part = [bosonic_function(trap, p.basis, p.vector, shape) for p in parts]
                    terms = [phi for phi, _ in by_part if phi is not None]
                    if terms:
                        density = density_of_particle(terms, held, points)
                        condition = max(condition for _, condition in by_part)
                        values[:, column] += density
                        errors[:, column] += _ROUNDING * condition * density.max(initial=0)
                bar.update()
        return values, errors

    @cached_property
    def _unit(self) -> TrapState:
        return self.state.normalized()

    def _mean_of_terms(self, weights_of: Callable[[Basis, Reals], Reals]) -> tuple[Reals, Reals]:
        """A projector is real and keeps parities, so the terms do not interfere."""
        terms = [part for parts in self._unit.real_terms.values() for part in parts]
        terms = [part for part in terms if part.vector @ part.vector]  # or else it underflows
        squares = np.array([part.vector @ part.vector for part in terms])
        weights = squares / squares.sum() @ [weights_of(part.basis, part.vector) for part in terms]
        return weights, np.full_like(weights, _ROUNDING * self._unit.magnitude)

    def _size_of(self, operator: NamedOperator) -> float:
        """Roughly, between the highest states of the basis."""
        trap = self.state.trap
        quanta = max(part.basis.quanta for part in self.state.parts) + self.particles
        if isinstance(operator, Moment):
            lengths = np.sqrt(quanta / np.minimum(trap.omega, trap.basis_omega))
            return float(np.prod(lengths ** np.array(operator.powers)))
        return 1 if operator == "overlap" else quanta * max(trap.basis_omega)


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
