"""A sum of correlated Gaussians as a kind of wave function."""

from dataclasses import dataclass

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.ecg.expansion import GaussianExpansion
from pyshapes.wavefunctions.callables.caller import Caller
from pyshapes.wavefunctions.callables.turned import Turned


@dataclass(frozen=True)
class ExpansionState:
    """An expansion in its own axes, where everything is known without sampling."""

    expansion: GaussianExpansion

    particles = 3
    dimensions = 3
    spins = (3, 0)
    atoms = ()
    is_gaussian = True
    length_unit = "bohr"

    @property
    def description(self) -> str:
        return self.expansion.description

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
