"""The factors of F as plain lists, which `pyshapes.array_api` applies to whole arrays.

A sparse row lists pairs of a column and a weight. A fibre is (places, grid), as in `Sector`.
"""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache
from itertools import accumulate, combinations
from math import sqrt
from typing import Any

from generator.derive.factorisation import Factorisation
from generator.derive.fourier import fourier
from generator.derive.group import Partition, irreps
from generator.derive.harmonics import Polynomial, harmonic_matrix, inverse_numerator
from generator.derive.linear import Sparse, chained, transpose
from generator.lower import error_model, steps

# Up to this size, array libraries multiply by one dense matrix faster than by its sparse factors.
_MOST_MERGED = 36


def array_tables(system: Factorisation) -> dict[str, Any]:
    n = system.particles
    pairs = list(combinations(range(n), 2))
    by_slot = sorted(system.shapes, key=lambda shape: shape.slot)
    sign, *others, trivial = irreps(n)
    mixed = tuple(p for p in others if any(f.partition == p for f in system.factors))
    # An axis has Δ or 1/Δ as its first entry, then those of the mixed irreps' matrices, by rows.
    sizes = [irreps(n)[p].dimension ** 2 for p in mixed]
    starts = dict(zip((sign, *mixed), accumulate([0, 1, *sizes]), strict=False))
    return {
        "pairs": pairs,
        "jacobi": [[(pairs.index((i, k)), 1) for i in range(k)] for k in range(1, n)],
        "harmonics": _polynomials(mixed, inverse=False),
        "inverses": _polynomials(mixed, inverse=True),
        "axes": [
            [
                [None if p == trivial else starts[p], fibres]
                for p in irreps(n)
                if (fibres := _fibres(system, axis, p))
            ]
            for axis in range(system.dimensions)
        ],
        "analysis": _constant_factors(system, "analysis", steps.analyse),
        "synthesis": _constant_factors(system, "synthesis", steps.synthesise),
        "shape_slots": [shape.slot for shape in system.shapes],
        "scales": [_number(shape.scale) for shape in system.shapes],
        "shares": [_number(shape.share) for shape in by_slot],
        "norms": [_number(shape.norm) for shape in by_slot],
        "roundings": error_model.slot_error(system, by_slot[0]) * sqrt(by_slot[0].norm) * 2.0**53,
        "majorant_share": float(error_model.MAJORANT_SHARE),
    }


def _number(value: Fraction) -> int | float:
    return int(value) if value.denominator == 1 else float(value)


def _rows(matrix: Iterable[Mapping[int, Fraction]]) -> list[Any]:
    return [[(column, _number(w)) for column, w in row.items() if w] for row in matrix]


def _fibres(system: Factorisation, axis: int, partition: Partition) -> list[Any]:
    return [
        (f.places, f.grid) for f in system.factors if (f.axis, f.partition) == (axis, partition)
    ]


def _constant_factors(
    system: Factorisation, direction: str, apply: Callable[..., list[Any]]
) -> list[dict[str, Any]]:
    """C · (T ⊗ T) or its inverse, in order of application."""
    stages: list[Sparse] = getattr(fourier(system.particles), direction)
    if len(stages[0]) <= _MOST_MERGED:
        stages = [chained(stages)]
    if system.size <= _MOST_MERGED:
        span = range(system.size)
        images = (
            apply(
                system,
                [Fraction(i == j) for i in span],
                lambda line: [steps.apply_row(row, line) for row in stages[0]],
            )
            for j in span
        )
        return [{"stride": 1, "rows": _rows(transpose([dict(enumerate(v)) for v in images]))}]
    assert system.orbit_slots() == list(range(system.size))
    factors: list[dict[str, Any]] = [
        {"stride": stride, "rows": _rows(stage)} for stride in system.strides for stage in stages
    ]
    coupling = {
        "sectors": [(s.places, s.grid, _rows(getattr(s, direction))) for s in system.sectors]
    }
    return [*factors, coupling] if direction == "analysis" else [coupling, *factors]


@cache
def _polynomials(partitions: tuple[Partition, ...], *, inverse: bool) -> dict[str, Any]:
    """Each monomial lists its factors, as numbers k of the Jacobi coordinates J_k."""
    matrices = (inverse_numerator(p) if inverse else harmonic_matrix(p).jacobi for p in partitions)
    entries: list[Polynomial] = [h for matrix in matrices for row in matrix for h in row]
    place = {m: n for n, m in enumerate(sorted({m for h in entries for m in h}))}
    return {
        "monomials": [[k for k, power in enumerate(m, 1) for _ in range(power)] for m in place],
        "rows": _rows({place[m]: c for m, c in h.items()} for h in entries),
    }
