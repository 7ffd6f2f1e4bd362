"""Checks, exactly, that the lowered code inverts the shape matrix.

The shapes are evaluated from their definition at every point of a random orbit, modulo a 61-bit
prime. A wrong F would pass with a probability below 1e-16.
"""

from __future__ import annotations

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from math import prod
from operator import mul
from typing import Any

from generator.derive.factorisation import Block, Factorisation, matrix_starts
from generator.derive.group import elements, irreps
from generator.derive.harmonics import Polynomial, harmonic_matrix
from generator.derive.linear import Sparse, fraction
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


def _all_reduced(items: Sequence[Any]) -> list[int]:
    return [item % PRIME if type(item) is int else _reduced(item) for item in items]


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
        if _all_reduced(result) != (values if name.startswith("inverse") else phi):
            raise BuildError(
                f"{name} for N = {system.particles}, d = {system.dimensions} does not agree with "
                "the shape matrix, so nothing was written; this is a bug in the generator"
            )


def _run_straight(
    program: Program, r: list[Any], phi: list[Any], values: list[Any]
) -> dict[str, Any]:
    matrix = interpret(program.routines["transform_matrix"], r)
    rows = (matrix[start : start + len(phi)] for start in range(0, len(matrix), len(phi)))
    results = {"transform_matrix": [sum(map(mul, row, values)) for row in rows]}
    for name, data in (("transform", values), ("inverse_transform", phi)):
        results[name] = interpret(program.routines[name], r, data)
        if name in program.reordered:
            results[f"{name} for AVX-512"] = interpret(program.reordered[name], r, data)
        if program.lines:
            results[f"{name} of two spins"] = interpret(program.lines[name], r, data)
    return results


def _run_looped(
    program: Program, r: list[Any], phi: list[Any], values: list[Any]
) -> dict[str, Any]:
    """On plain integers, reduced between the steps, which is several times faster."""

    def rows(matrix: Sparse) -> list[dict[int, int]]:
        return [{column: _reduced(c) for column, c in row.items()} for row in matrix]

    def matrices(of_axis: steps.Matrices) -> steps.Matrices:
        return {p: list(map(_all_reduced, matrix)) for p, matrix in of_axis.items()}

    def codelet(name: str) -> steps.Linear:
        routine = program.codelets[name]
        nodes = [
            node._replace(data=_reduced(node.data)) if node.op == "constant" else node
            for node in routine.nodes
        ]
        return lambda line: _all_reduced(interpret(replace(routine, nodes=nodes), line))

    exact: Any = program.system
    sectors = [
        replace(s, analysis=rows(s.analysis), synthesis=rows(s.synthesis)) for s in exact.sectors
    ]
    system = replace(program.system, sectors=sectors)
    axes = [r[axis :: system.dimensions] for axis in range(system.dimensions)]
    inverses = [matrices(steps.inverse_matrices(x, steps.vandermonde(x) ** -1)) for x in axes]
    slots = steps.analyse(system, _all_reduced(values), codelet("analysis"))
    slots = steps.multiply_axes(system, inverses, slots)
    harmonics = [matrices(steps.harmonic_matrices(x)) for x in axes]
    back = steps.multiply_axes(system, harmonics, steps.to_slots(system, _all_reduced(phi)))
    return {
        "transform": [slots[shape.slot] for shape in system.shapes],
        "inverse_transform": steps.synthesise(system, _all_reduced(back), codelet("synthesis")),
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
    group = irreps(system.particles)
    entries = [h for p in group for row in harmonic_matrix(p).cartesian for h in row]
    starts, strides = matrix_starts(system.particles), system.strides
    evaluate = partial(_evaluate, entries)
    (first,) = evaluate(axes[:1])

    def place(block: Block, rows: Sequence[int]) -> list[int]:
        return [starts[p] + i * group[p].dimension for p, i in zip(block, rows, strict=True)]

    terms: dict[tuple[Block, int], list[tuple[int, int, int]]] = {}
    work = [0] * system.size
    for shape, weight in zip(system.shapes, phi, strict=True):
        if (key := (shape.block, shape.copy)) not in terms:
            places = ((place(shape.block, rows), c) for rows, c in shape.tensor.items())
            terms[key] = [(p[0], sum(map(mul, p[1:], strides)), _reduced(c)) for p, c in places]
        column, shift = shape.columns[0], sum(map(mul, shape.columns[1:], strides))
        weight = weight * _reduced(shape.scale) % PRIME
        for own, rest, c in terms[key]:
            work[rest + shift] += weight * c * first[own + column]
    work = _all_reduced(work)
    for x in reversed(axes[1:]):
        table = evaluate([[x[i] for i in order] for order in elements(system.particles)])
        lines = [work[n : n + len(entries)] for n in range(0, len(work), len(entries))]
        work = [sum(map(mul, row, line)) % PRIME for row in table for line in lines]
    return [work[slot] for slot in system.orbit_slots()]
