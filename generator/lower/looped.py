"""Looped kernels: the constant tables they read, and their Fourier codelets."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import accumulate
from math import factorial, sqrt

from generator.derive.factorisation import AxisFactor, Factorisation, Grid, Sector, matrix_starts
from generator.derive.fourier import fourier
from generator.derive.group import irreps
from generator.derive.harmonics import harmonic_matrix, inverse_numerator
from generator.derive.linear import Row, Sparse
from generator.ir.graph import Graph, end_stage, noted
from generator.ir.schedule import Routine, schedule
from generator.lower import error_model, steps


@dataclass(frozen=True)
class Constants:
    """An array in C. Those of kind "int" hold indices; the others hold doubles."""

    kind: str
    entries: Sequence[int | float | Fraction]


@cache
def fourier_codelets(particles: int) -> dict[str, Routine]:
    """In two halves, each of which falls into independent pieces that nearly fit the registers.

    One half is the transforms over the cosets of S_(N − 1), and the other joins them.
    """
    analysis, synthesis = fourier(particles).analysis, fourier(particles).synthesis
    halves = {
        "analysis": (analysis[:-2], analysis[-2:]),
        "synthesis": (synthesis[:1], synthesis[1:]),
    }
    codelets = {}
    for name, both in halves.items():
        graph = Graph()
        line = graph.array("line", factorial(particles))
        for title, stages in zip(("First half", "Second half"), both, strict=True):
            line = steps.apply_stages(stages, line)
            for piece in _independent_pieces(stages, len(line)):
                text = f"{title}: entries {', '.join(map(str, piece))}"
                end_stage(noted(text, [line[n] for n in piece]))
        codelets[name] = schedule(graph, {"line": line}, in_place=True)
    return codelets


def _independent_pieces(stages: Sequence[Sparse], size: int) -> list[list[int]]:
    """The outputs of a product of matrices, with those that read the same inputs together."""
    first_input = list(range(size))
    for stage in stages:
        first_input = [min(first_input[column] for column in row) for row in stage]
    return [
        [n for n in range(size) if first_input[n] == first] for first in sorted(set(first_input))
    ]


def lower_tables(system: Factorisation) -> dict[str, Constants]:
    """The arrays of `struct factors`, by the name of their member."""
    assert system.orbit_slots() == list(range(system.size))
    assert all(shape.scale == 1 for shape in system.shapes)
    assert len(_monomials(system.particles)) >= factorial(system.particles)  # see `along_axes`
    by_slot = sorted(system.shapes, key=lambda shape: shape.slot)
    starts = matrix_starts(system.particles)
    pieces: list[Sector | AxisFactor] = [*system.sectors, *system.factors]
    first_places = list(accumulate([0, *(len(piece.places) for piece in pieces)]))
    fibres = [
        [first, len(piece.places), *_two_loops(piece.grid)]
        for first, piece in zip(first_places, pieces, strict=False)
    ]
    of_x = {place: f for f in system.factors if f.axis == 0 for place in f.places}
    by_row = [of_x[place] for sector in system.sectors for place in sector.places]
    return {
        **polynomial_tables(system.particles),
        **_sparse("analysis", (row for sector in system.sectors for row in sector.analysis)),
        **_sparse("synthesis", (row for sector in system.sectors for row in sector.synthesis)),
        "places": Constants("int", [place for piece in pieces for place in piece.places]),
        "fibres": Constants("int", [number for fibre in fibres for number in fibre]),
        "factor_axes": Constants("int", [factor.axis for factor in system.factors]),
        "factor_matrices": Constants(
            "int", [starts[factor.partition] for factor in system.factors]
        ),
        "row_sizes": Constants("int", [len(factor.places) for factor in by_row]),
        "row_matrices": Constants("int", [starts[factor.partition] for factor in by_row]),
        "shape_slots": Constants("int", [shape.slot for shape in system.shapes]),
        "slot_shapes": Constants("int", steps.to_slots(system, range(system.size))),
        "slot_blocks": Constants("int", steps.to_slots(system, system.shape_blocks())),
        "slot_shares": Constants("double", [shape.share for shape in by_slot]),
        "slot_lengths": Constants("double", [sqrt(shape.norm) for shape in by_slot]),
    }


def lower_scalars(system: Factorisation) -> dict[str, int | float]:
    """The other members of `struct factors`."""
    first = system.shapes[0]
    return {
        "particles": system.particles,
        "dimensions": system.dimensions,
        "order": factorial(system.particles),
        "size": system.size,
        "block_count": len(system.blocks),
        "sector_count": len(system.sectors),
        "factor_count": len(system.factors),
        "monomial_count": len(_monomials(system.particles)),
        "unit_error": error_model.slot_error(system, first) * sqrt(first.norm),
        "majorant_share": float(error_model.MAJORANT_SHARE),
    }


def _two_loops(grid: Grid) -> list[int]:
    return [number for loop in [(1, 1), *grid][-2:] for number in loop]


def _sparse(name: str, rows: Iterable[Row]) -> dict[str, Constants]:
    kept = list(rows)
    return {
        f"{name}.starts": Constants("int", list(accumulate([0, *map(len, kept)]))),
        f"{name}.columns": Constants("int", [column for row in kept for column in row]),
        f"{name}.values": Constants("double", [value for row in kept for value in row.values()]),
    }


def _polynomials(particles: int) -> dict[str, list[dict[tuple[int, ...], Fraction]]]:
    partitions = irreps(particles)
    return {
        "harmonics": [h for p in partitions for row in harmonic_matrix(p).jacobi for h in row],
        "inverses": [h for p in partitions for row in inverse_numerator(p) for h in row],
    }


@cache
def _monomials(particles: int) -> list[tuple[int, ...]]:
    """Those the polynomials need, each after the one it is made from."""
    needed = {(0,) * (particles - 1)}
    for polynomials in _polynomials(particles).values():
        for powers in (powers for polynomial in polynomials for powers in polynomial):
            while powers not in needed:
                needed.add(powers)
                powers, _ = steps.split_monomial(powers)
    return sorted(needed, key=lambda powers: (sum(powers), powers))


@cache
def polynomial_tables(particles: int) -> dict[str, Constants]:
    """The entries of every A, and of Δ times every A⁻¹, as sums of monomials."""
    place = {powers: n for n, powers in enumerate(_monomials(particles))}
    splits = [steps.split_monomial(powers) for powers in list(place)[1:]]
    tables = {
        "monomial_parents": Constants("int", [0, *(place[parent] for parent, _ in splits)]),
        "monomial_variables": Constants("int", [0, *(variable for _, variable in splits)]),
    }
    for name, polynomials in _polynomials(particles).items():
        tables |= _sparse(name, ({place[m]: c for m, c in h.items()} for h in polynomials))
    return tables
