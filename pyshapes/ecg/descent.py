"""BFGS on all the terms at once, with a Hessian that outlives adding and dropping terms.

SciPy's BFGS multiplies whole matrices in each step, which at 6,000 variables would take a hundred
times as long as the energy; its L-BFGS needs many times the steps.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from pyshapes.core.arrays import Reals
from pyshapes.ecg.ground_state import GroundState
from pyshapes.ecg.growth import best_new_term
from pyshapes.ecg.terms import VARIABLES

_LONGEST_STEP = 0.5  # in any variable


@dataclass
class Descent:
    state: GroundState
    inverse_hessian: Reals  # its upper triangle, in Fortran order

    @classmethod
    def starting_at(cls, state: GroundState) -> "Descent":
        return cls(state, np.diag(_compliance(state)).T)

    def grown(self, size: int, random: np.random.Generator) -> "Descent":
        state, old_size = self.state, len(self.inverse_hessian)
        while len(state.terms) < size:
            larger = state.at(state.terms + best_new_term(state, random))
            if np.isfinite(larger.energy):
                state = larger
        result = Descent.starting_at(state)
        result.inverse_hessian[:old_size, :old_size] = self.inverse_hessian
        return result

    def pruned(self, size: int) -> "Descent":
        state, kept = self.state, np.arange(len(self.state.terms))
        while len(kept) > size:
            kept = np.delete(kept, state.losses().argmin())
            state = state.at(self.state.terms[kept])
        places = (VARIABLES * kept[:, None] + np.arange(VARIABLES)).ravel()
        return Descent(state, self.inverse_hessian.T[np.ix_(places, places)].T)

    def relax(self, steps: int) -> None:
        """Stops early where not even a fresh Hessian finds a way down."""
        direction = -blas.dsymv(1.0, self.inverse_hessian, self.state.gradient)
        is_fresh = False
        for _ in range(steps):
            if step := self._line_search(direction):
                direction, is_fresh = self._advance(direction, *step), False
            elif is_fresh:
                return
            else:
                self.inverse_hessian, is_fresh = (
                    Descent.starting_at(self.state).inverse_hessian,
                    True,
                )
                direction = -self.inverse_hessian.diagonal() * self.state.gradient

    def _line_search(self, direction: Reals) -> tuple[float, GroundState] | None:
        """The length of a step, and its state; None if the direction does not lead down.

        A step must meet Armijo's condition, and is lengthened until it meets Wolfe's on the slope.
        One that is too long is cut back to the minimum of a parabola.
        """
        start, slope = self.state, float(self.state.gradient @ direction)
        if not slope < -start.noise:
            return None
        longest = _LONGEST_STEP / abs(direction).max()
        length, accepted = min(1.0, longest), None
        for _ in range(12):
            trial = start.at(start.terms.moved(length * direction))
            rise = trial.energy - start.energy
            if rise < 1e-4 * length * slope + start.noise:
                accepted = length, trial
                if trial.gradient @ direction > 0.9 * slope or length >= longest:
                    break
                length = min(4 * length, longest)
            elif accepted:
                break
            else:
                longest = length = length * max(
                    0.1, -0.5 * slope * length / (rise - slope * length)
                )
        return accepted

    def _advance(self, direction: Reals, length: float, state: GroundState) -> Reals:
        """Move there and update the Hessian, in two passes over it; returns the next direction."""
        step, change = length * direction, state.gradient - self.state.gradient
        self.state = state
        ahead: Reals = -blas.dsymv(1.0, self.inverse_hessian, state.gradient)
        if (curvature := step @ change) > 0:
            response = direction - ahead
            partner = (0.5 * (1 + change @ response / curvature) * step - response) / curvature
            blas.dsyr2(1.0, step, partner, a=self.inverse_hessian, overwrite_a=True)
            ahead -= step * (partner @ state.gradient) + partner * (step @ state.gradient)
        return ahead


def _compliance(state: GroundState) -> Reals:
    """A first inverse Hessian: a term is stiff if it matters, or nearly cancels."""
    losses = state.losses() + 1e-3 * state.coefficients**2
    floor = max(0.1 * float(np.median(losses)), 1e-14)
    return np.repeat(0.2 / np.clip(losses, floor, state.charge**2), VARIABLES)
