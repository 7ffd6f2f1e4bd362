"""Checks, exactly, that the lowered code inverts the shape matrix.

The shapes are evaluated from their definition at every point of a random orbit, modulo a 61-bit
prime. A wrong F would pass with a probability below 1e-16.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from functools import cache, partial
from itertools import product
from math import prod
from operator import mul
from typing import Any

from generator.derive.factorisation import Factorisation
from generator.derive.group import elements, irreps
from generator.derive.harmonics import Polynomial, harmonic_matrix
from generator.derive.linear import fraction
from generator.errors import BuildError
from generator.ir.interpret import interpret
from generator.lower import steps
from generator.lower.program import Program
from generator.paper import polynomials

PRIME = 2**61 - 1


@cache
def _inverse(number: int) -> int:
    return pow(number, -1, PRIME)


def _reduced(item: Any) -> int:
    if type(item) is _Residue:
        return item.number
    return int(item.numerator * _inverse(item.denominator) % PRIME)


class _Residue:
    __slots__ = ("number",)

    def __init__(self, number: int) -> None:
        self.number = number % PRIME

    def __add__(self, other: Any) -> _Residue:
        return _Residue(self.number + _reduced(other))

    def __sub__(self, other: Any) -> _Residue:
        return _Residue(self.number - _reduced(other))

    def __rsub__(self, other: Any) -> _Residue:
        return _Residue(_reduced(other) - self.number)

    def __mul__(self, other: Any) -> _Residue:
        return _Residue(self.number * _reduced(other))

    def __pow__(self, power: int) -> _Residue:
        return _Residue(pow(self.number, power, PRIME))

    __radd__ = __add__
    __rmul__ = __mul__


def verify(program: Program) -> None:
    system = program.system
    source = random.Random(0)
    r = [source.randrange(PRIME) for _ in range(system.particles * system.dimensions)]
    phi = [source.randrange(PRIME) for _ in system.shapes]
    axes = [r[axis :: system.dimensions] for axis in range(system.dimensions)]
    values = (_paper_values if system.name == "n3d3" else _values)(system, axes, phi)

    run = _run_straight if program.routines else _run_looped
    results = run(program, *([_Residue(n) for n in numbers] for numbers in (r, phi, values)))
    for name, result in results.items():
        if list(map(_reduced, result)) != (values if name == "inverse_transform" else phi):
            raise BuildError(
                f"{name} for N = {system.particles}, d = {system.dimensions} does not agree with "
                "the shape matrix, so nothing was written; this is a bug in the generator"
            )


def _run_straight(
    program: Program, r: list[Any], phi: list[Any], values: list[Any]
) -> dict[str, Any]:
    matrix = interpret(program.routines["transform_matrix"], r)
    rows = (matrix[start : start + len(phi)] for start in range(0, len(matrix), len(phi)))
    return {
        "transform": interpret(program.routines["transform"], r, values),
        "inverse_transform": interpret(program.routines["inverse_transform"], r, phi),
        "transform_matrix": [sum(map(mul, row, values)) for row in rows],
    }


def _run_looped(
    program: Program, r: list[Any], phi: list[Any], values: list[Any]
) -> dict[str, Any]:
    system = program.system
    axes = [r[axis :: system.dimensions] for axis in range(system.dimensions)]
    inverses = [steps.inverse_matrices(x, steps.vandermonde(x) ** -1) for x in axes]
    slots = steps.analyse(system, values, partial(interpret, program.codelets["analysis"]))
    slots = steps.multiply_axes(system.factors, inverses, slots)
    matrices = list(map(steps.harmonic_matrices, axes))
    back = steps.multiply_axes(system.factors, matrices, steps.to_slots(system, phi))
    return {
        "transform": [slots[shape.slot] for shape in system.shapes],
        "inverse_transform": steps.synthesise(
            system, back, partial(interpret, program.codelets["synthesis"])
        ),
    }


def _evaluate(
    polynomials_: Sequence[Polynomial], points: Sequence[Sequence[int]]
) -> list[list[int]]:
    terms = [{m: _reduced(c) for m, c in polynomial.items()} for polynomial in polynomials_]
    monomials = {m for polynomial in terms for m in polynomial}
    table = []
    for point in points:
        value = {m: prod(map(pow, point, m)) % PRIME for m in monomials}
        table.append([sum(map(mul, map(value.get, h), h.values())) % PRIME for h in terms])
    return table


def _paper_values(system: Factorisation, axes: list[list[int]], phi: list[int]) -> list[int]:
    """Σ Φ_i S_i on the orbit, with the shapes as derivatives of the source shape."""
    x, y, z = axes
    points = [x + [y[i] for i in p] + [z[i] for i in q] for p, q in system.orbit]
    shapes = [{m: fraction(c) for m, c in shape.items()} for shape in polynomials.shapes()]
    return [sum(map(mul, row, phi)) % PRIME for row in _evaluate(shapes, points)]


def _values(system: Factorisation, axes: list[list[int]], phi: list[int]) -> list[int]:
    """Σ Φ_i S_i on the orbit, summed axis by axis; no representation matrix enters."""
    entries = {
        (p, i, a): h
        for p in irreps(system.particles)
        for i, row in enumerate(harmonic_matrix(p).cartesian)
        for a, h in enumerate(row)
    }
    place = {key: n for n, key in enumerate(entries)}
    evaluate = partial(_evaluate, list(entries.values()))
    (first,) = evaluate(axes[:1])
    partial_sums = dict.fromkeys(product(range(len(place)), repeat=len(axes) - 1), 0)
    for shape, weight in zip(system.shapes, phi, strict=True):
        weight *= _reduced(shape.scale)
        for rows, c in shape.tensor.items():
            own, *rest = map(place.__getitem__, zip(shape.block, rows, shape.columns, strict=True))
            partial_sums[tuple(rest)] += weight * _reduced(c) * first[own]
    work = [total % PRIME for total in partial_sums.values()]
    for x in reversed(axes[1:]):
        table = evaluate([[x[i] for i in order] for order in elements(system.particles)])
        lines = [work[start : start + len(place)] for start in range(0, len(work), len(place))]
        work = [sum(map(mul, row, line)) % PRIME for row in table for line in lines]
    return [work[slot] for slot in system.orbit_slots()]
