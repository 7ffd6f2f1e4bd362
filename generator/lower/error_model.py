"""The constants of the rounding-error bound, for straight-line and looped kernels alike.

bound = ROUNDINGS · 2⁻⁵³ · max|Ψ| · (|A⁻¹| ⊗ |A⁻¹| ⊗ |A⁻¹|) u, where u bounds the row sums of
|C · T ⊗ T|. Each entry of |A⁻¹| is raised by MAJORANT_SHARE of the summed magnitudes of its terms,
which covers the error of evaluating it.
"""

from fractions import Fraction
from math import sqrt

from generator.derive.factorisation import Factorisation, Shape

ROUNDINGS = 10
MAJORANT_SHARE = Fraction(1, 8)


def slot_error(system: Factorisation, shape: Shape) -> float:
    """The error in a slot for max|Ψ| = 1. The row sum is bounded by Cauchy-Schwarz."""
    return ROUNDINGS * 2.0**-53 * sqrt(system.size / shape.norm)
