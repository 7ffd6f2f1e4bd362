"""Sums up the integrals of a run, and measures its errors as a target counts them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.densities.integration.recipes import Recipe
from pyshapes.densities.integration.singularities import DIVERGENT
from pyshapes.sampling.importance import IntegralEstimates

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
    def of(cls, recipe: Recipe, estimates: Sequence[IntegralEstimates]) -> "Accuracy":
        pairs = list(zip(recipe.integrals, estimates, strict=False))
        means = np.sum([part.multiplicity * sums.means for part, sums in pairs], axis=0)
        variances = np.sum([part.multiplicity**2 * sums.variances for part, sums in pairs], axis=0)
        if recipe.indices is not None:
            means, variances = means[recipe.indices], variances[recipe.indices]
        if recipe.noise is None:
            noise = recipe.bias * means + recipe.rounding
        else:
            means, variances, noise = means[:, 0], variances[:, 0], abs(means[:, 1]) + means[:, 2]
        if recipe.norm is not None:
            norm, norm_variance = estimates[-1].means.item(), estimates[-1].variances.item()
            means, noise = means / norm, noise / norm
            variances = (variances + means**2 * norm_variance) / norm**2
        return cls(means, np.sqrt(variances), noise, np.broadcast_to(recipe.tails, means.shape))

    def typical(self, errors: Reals) -> Reals:
        """For each density, the median relative error where it is significant."""
        pairs = zip(self._finite().T, errors.T, strict=True)
        return np.array([typical_error(*pair) for pair in pairs])

    def worst(self, errors: Reals) -> float:
        """The error that a target is for, leaving out what diverges or is lost in noise."""
        values = self._finite()
        errors, peaks = np.where(values > 0, errors, 0), values.max(axis=0)
        worst = np.maximum(self.typical(errors), errors.max(axis=0) / np.where(peaks, peaks, 1))
        return float(worst[self.typical(self.noise) < UNRELIABLE].max(initial=0))

    def excess(self, target: float) -> float:
        """By what factor the scatter must still fall, to leave room for the noise."""
        room = max(1 - (self.worst(self.noise) / target) ** 2, _LEAST_ROOM**2) ** 0.5
        return float(self.worst(self.scatter) / (room * target))

    def _finite(self) -> Reals:
        return np.where(self.tails < DIVERGENT, self.values, 0)
