"""Sums up the integrals of a run, and measures its errors as a target counts them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.estimates import Estimate
from pyshapes.densities.integration.recipes import Recipe
from pyshapes.densities.integration.singularities import DIVERGENT

SIGNIFICANT = 0.1  # of a density's largest value; a picture hardly shows less
UNRELIABLE = 0.25  # a relative error that only a few large samples can cause
_LEAST_ROOM = 0.5  # of a target, for the scatter; to sample below that cannot offset the noise


def typical_error(values: Reals, errors: Reals) -> float:
    """The median relative error of one density, where it is significant."""
    chosen = values > SIGNIFICANT * values.max()
    return float(np.median(errors[chosen] / values[chosen])) if chosen.any() else 0.0


@dataclass(frozen=True)
class Accuracy:
    """The state of a run, in arrays of (points, densities). More samples lower only `scatter`."""

    values: Reals
    scatter: Reals
    noise: Reals
    tails: Reals

    @classmethod
    def of(cls, recipe: Recipe, by_term: Sequence[Estimate], norm: Estimate | None) -> "Accuracy":
        """The terms and the norm are sampled independently, so their variances add."""
        values = variances = noise = np.zeros(())
        for term, sums in zip(recipe.terms, by_term, strict=True):
            reading = term.read(sums)
            values = values + term.multiplicity * reading.values
            variances = variances + (term.multiplicity * reading.scatter) ** 2
            noise = noise + term.multiplicity * reading.noise
        if norm is not None:
            size, error = norm.values.item(), norm.errors.item()
            values, noise = values / size, noise / size
            variances = (variances + (values * error) ** 2) / size**2
        tails = np.broadcast_to(recipe.risks.tails, values.shape)
        return cls(values, np.sqrt(variances), noise, tails)

    def typical(self, errors: Reals) -> Reals:
        """For each density, the median relative error where it is significant."""
        pairs = zip(self._finite().T, errors.T, strict=True)
        return np.array([typical_error(*pair) for pair in pairs])

    def worst(self, errors: Reals) -> float:
        """The error that a target is for, leaving out what diverges or is lost in noise."""
        values = self._finite()
        errors = np.where(values > 0, errors, 0)
        peaks = values.max(axis=0)
        beside_peaks = errors.max(axis=0) / np.where(peaks, peaks, 1)
        worst = np.maximum(self.typical(errors), beside_peaks)
        is_clear = self.typical(self.noise) < UNRELIABLE
        return float(worst[is_clear].max(initial=0))

    def excess(self, target: float) -> float:
        """By what factor the scatter must still fall, to leave room for the noise."""
        room = max(1 - (self.worst(self.noise) / target) ** 2, _LEAST_ROOM**2) ** 0.5
        return float(self.worst(self.scatter) / (room * target))

    def _finite(self) -> Reals:
        return np.where(self.tails < DIVERGENT, self.values, 0)
