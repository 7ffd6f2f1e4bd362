"""The tables of templates/density: rows of F, for one particle on a product grid.

There the z's keep their order, and the x's and the y's take the orders π and κ:

    Φ = Σ A_ν(z)⁻¹[c, k] · dual[i, j, k] · X[i, π] · Y[j, κ] · Ψ(πx, κy, z)

with X[i, π] = Σ A_λ(x)⁻¹[a, l] · T[(λ, i, l), π], and Y likewise. All but the first factor are the
same along a line of the grid.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from math import factorial
from typing import NamedTuple

from generator.derive.factorisation import Block, Factorisation, Shape, factorise, matrix_starts
from generator.derive.fourier import fourier
from generator.derive.group import elements, irreps
from generator.derive.linear import chained
from generator.lower.looped import Constants, polynomial_tables

MOST_PARTICLES = 5  # of the held particle's spin


class Row(NamedTuple):
    """A row of F. For each axis: where its irrep's entries start, their size, and the column."""

    starts: list[int]
    sizes: list[int]
    columns: tuple[int, ...]
    dual: int  # where its tensor starts
    factor: Fraction


@dataclass(frozen=True)
class DensityProgram:
    particles: int
    polynomials: dict[str, Constants]  # Δ times every entry of every A⁻¹
    fourier: list[Fraction | int]  # T, row by row
    duals: list[Fraction]
    rows: list[Row]
    nodes: list[tuple[int, int]]
    level_starts: list[int]

    @property
    def orders(self) -> int:
        return factorial(self.particles)


def lower_densities(systems: list[Factorisation]) -> list[DensityProgram]:
    """With one for a particle that is alone in its spin."""
    wanted = [s for s in systems if s.dimensions == 3 and s.particles <= MOST_PARTICLES]
    return [_lower(system) for system in (factorise(1, 3), *wanted)]


def _lower(system: Factorisation) -> DensityProgram:
    n = system.particles
    duals: list[Fraction] = []
    firsts: dict[tuple[Block, int], Row] = {}  # of each copy of a block
    rows = []
    for shape in system.shapes:
        if (key := (shape.block, shape.copy)) not in firsts:
            starts = [matrix_starts(n)[partition] for partition in shape.block]
            sizes = [irreps(n)[partition].dimension for partition in shape.block]
            firsts[key] = Row(starts, sizes, shape.columns, len(duals), 1 / shape.scale)
            duals += _dual(shape)
        rows.append(firsts[key]._replace(columns=shape.columns, factor=1 / shape.scale))
    matrix = [row.get(p, 0) for row in chained(fourier(n).analysis) for p in range(factorial(n))]
    polynomials = {
        name.replace(".", "_"): table
        for name, table in polynomial_tables(n).items()
        if not name.startswith("harmonics")
    }
    return DensityProgram(n, polynomials, matrix, duals, rows, *_tree(n))


def _dual(shape: Shape) -> Iterator[Fraction]:
    """Picks C[:, :, k] out of the Fourier coefficients along x and y, by Schur orthogonality."""
    x, y, z = (irreps(sum(partition))[partition] for partition in shape.block)
    pairs = list(product(range(x.dimension), range(y.dimension)))
    for k in range(z.dimension):
        entries = [shape.tensor.get((i, j, k), Fraction(0)) for i, j in pairs]
        raised = [v / (x.metric[i] * y.metric[j]) for v, (i, j) in zip(entries, pairs, strict=True)]
        length = sum(a * b for a, b in zip(entries, raised, strict=True))
        yield from (v / length for v in raised)


def _tree(particles: int) -> tuple[list[tuple[int, int]], list[int]]:
    """The ways to place particles 1, 2, … in turn, as (parent, xN + y), and each level's start.

    Points of the orbit that begin alike share those minors. The last level lists (π, κ) in order.
    """
    nodes: list[tuple[int, int]] = []
    starts = [0]
    parents: dict[tuple[tuple[int, ...], tuple[int, ...]], int] = {((), ()): 0}
    for placed in range(2, particles + 1):
        level = dict.fromkeys(
            (xs[1:placed], ys[1:placed]) for xs, ys in product(elements(particles), repeat=2)
        )
        nodes += [(parents[xs[:-1], ys[:-1]], xs[-1] * particles + ys[-1]) for xs, ys in level]
        parents = {key: number for number, key in enumerate(level)}
        starts.append(len(nodes))
    return nodes, starts
