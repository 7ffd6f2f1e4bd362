"""F as formulas, from the same steps as the kernels.

Every Φ is constant on an orbit, so F_ij(r) = F_i0(v_j): the first column tells the whole matrix.
"""

from typing import Any, NamedTuple

from sympy import QQ, ring

from generator.derive.factorisation import Factorisation
from generator.lower import steps

MOST_PARTICLES = 3  # for four, sympy takes up to minutes to factor the entries, even in 2D


class Quotient(NamedTuple):
    """A polynomial in x1, x2 … y1, y2 …, over the Vandermonde forms of some axes."""

    numerator: Any
    axes: list[int]


def _coordinates(particles: int, dimensions: int) -> list[list[Any]]:
    names = [f"{axis}{i + 1}" for axis in "xyz"[:dimensions] for i in range(particles)]
    _, *variables = ring(names, QQ)
    return [variables[start : start + particles] for start in range(0, len(names), particles)]


def first_column(system: Factorisation) -> list[Quotient]:
    """F_i0: the Φ_i of a function that is 1 at r, and 0 on the rest of the orbit."""
    axes = _coordinates(system.particles, system.dimensions)
    one = axes[0][0].ring.one
    numerators = [steps.inverse_matrices(x, one, only_sign=system.size == 1) for x in axes]
    slots = steps.analyse(system, [one] + [0 * one] * (system.size - 1))
    slots = steps.multiply_axes(system, numerators, slots)
    return [
        Quotient(
            slots[shape.slot] * (1 / shape.scale),
            [axis for axis, partition in enumerate(shape.block) if len(partition) > 1],
        )
        for shape in system.shapes
    ]
