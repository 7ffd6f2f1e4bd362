"""A sum of correlated Gaussians as a kind of wave function."""

from dataclasses import dataclass

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.ecg.expansion import GaussianExpansion
from pyshapes.orbitals.atoms import Atom
from pyshapes.wavefunctions.callables.caller import Caller
from pyshapes.wavefunctions.callables.turned import Turned
from pyshapes.wavefunctions.callables.user_function import UserFunction


@dataclass(frozen=True)
class ExpansionState:
    """An expansion in its own axes, where everything is known without sampling."""

    expansion: GaussianExpansion

    particles = 3
    dimensions = 3
    spins = (3, 0)
    is_gaussian = True
    length_unit = "bohr"

    @property
    def description(self) -> str:
        return self.expansion.description

    @property
    def atoms(self) -> tuple[Atom, ...]:
        """It has none of its own, but may be given some, as any function may."""
        return UserFunction(self.expansion).atoms

    def __call__(self, r: Reals) -> Array:
        return self.expansion(r)

    def turned(self, axes: Reals) -> "TurnedExpansion":
        return TurnedExpansion(Caller(self.expansion), self, axes, self.expansion)

    def weights(self) -> tuple[Reals, Reals]:
        return self.expansion.closed_form_weights()

    def seconds_for_weights(self) -> float:
        return self.expansion.closed_form_seconds()

    def rho(self, points: Reals, progress: bool | None) -> tuple[Reals, Reals]:
        return self.expansion.closed_form_densities(None, points, progress)

    def bosonic_densities(
        self,
        shapes: Integers,
        held: int,
        points: Reals,
        target: float | None,
        progress: bool | None,
    ) -> tuple[Reals, Reals]:
        """All three particles are alike, so it does not matter which is held."""
        return self.expansion.closed_form_densities(shapes, points, progress, target)


@dataclass(frozen=True)
class TurnedExpansion(Turned):
    """In other axes it keeps the closed forms of its weights and of ρ, but not of D."""

    expansion: GaussianExpansion

    def weights(self) -> tuple[Reals, Reals]:
        return self.expansion.closed_form_weights(self.axes)

    def seconds_for_weights(self) -> float:
        return self.expansion.closed_form_seconds()

    def rho(self, points: Reals, progress: bool | None) -> tuple[Reals, Reals]:
        return self.expansion.closed_form_densities(None, points @ self.axes, progress)
