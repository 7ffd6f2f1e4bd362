"""The matrix F, and the paper's matrices and characters, as the generator derived them."""

from functools import cache
from itertools import chain, combinations
from typing import Any, Literal

import sympy
from sympy import QQ

from pyshapes.core.errors import whole_number
from pyshapes.exact.axis import Polynomial, rational
from pyshapes.exact.positions import coordinates, evaluated, lines_of
from pyshapes.kernels.library import definitions
from pyshapes.kernels.systems import checked_system

Factored = tuple[Any, list[tuple[Polynomial, int]]]  # a constant, and factors with their powers


def transform_matrix(r: Any = None) -> sympy.Matrix:
    system, lines = lines_of(r)
    n, d = system.particles, system.dimensions
    if "first_column" not in definitions()[f"n{n}d{d}"]:
        raise ValueError(
            f"F has formulas only for two or three particles, and r has {n}; "
            "pyshapes.transform_matrix gives its numbers"
        )
    for name, line in zip("xyz", lines, strict=False):
        for (i, first), (j, second) in combinations(enumerate(line, 1), 2):
            if sympy.expand(first - second) == 0:
                raise ValueError(f"F is singular where {name}{i} = {name}{j}")
    variables = list(chain(*lines))

    @cache
    def value(terms: frozenset[Any]) -> sympy.Expr:
        return evaluated(dict(terms), variables)

    def entry(factored: Factored, sources: list[int]) -> sympy.Expr:
        """With variable `sources[k]` in the place of variable k, and the signs of sympy.factor."""
        places = sorted(range(len(sources)), key=sources.__getitem__)
        constant, factors = factored[0], []
        for polynomial, power in factored[1]:
            moved = {tuple(m[k] for k in places): c for m, c in polynomial.items()}
            sign = 1 if moved[max(moved)] > 0 else -1
            constant *= sign ** abs(power)
            factors.append(value(frozenset((m, sign * c) for m, c in moved.items())) ** power)
        return sympy.Mul(QQ.to_sympy(constant), *factors)

    # Every Φ is constant on an orbit, so column j is the first one at the orbit's point j.
    points = [
        [a * n + i for a, order in enumerate(orders) for i in order]
        for orders in system.permutations.tolist()
    ]
    return sympy.Matrix([[entry(f, point) for point in points] for f in _first_column(n, d)])


def inverse_matrix(block: int, r: Any = None) -> sympy.Matrix:
    tables = _paper_tables()
    entries = tables["matrices"][str(whole_number(block, "block", 4, 10))]
    system, lines = lines_of(r)
    if system != checked_system(3, 3):
        raise ValueError(
            "the paper's matrices are for three particles in 3D; r has "
            f"{system.particles} in {system.dimensions}D"
        )
    positions = dict(zip(coordinates().T, chain(*lines), strict=True))
    harmonics = {
        sympy.Symbol(name): sympy.sympify(text).xreplace(positions)
        for name, text in tables["harmonics"].items()
    }
    return sympy.Matrix(entries).xreplace(harmonics)


def characters(table: Literal["chi", "eta"] = "chi") -> sympy.Matrix:
    if table not in ("chi", "eta"):
        raise ValueError(f'table must be "chi" or "eta"; got {table!r}')
    return sympy.Matrix(_paper_tables()[table])


def _paper_tables() -> Any:
    checked_system(3, 3)
    return definitions()["n3d3"]["paper"]


@cache
def _first_column(particles: int, dimensions: int) -> list[Factored]:
    ring, *variables = sympy.ring(list(coordinates(particles, dimensions).T), QQ)
    column = []
    for terms, axes in definitions()[f"n{particles}d{dimensions}"]["first_column"]:
        constant, factors = ring({tuple(m): rational(c) for m, c in terms}).factor_list()
        powers = dict(factors)
        for axis in axes:
            for first, second in combinations(variables[axis * particles :][:particles], 2):
                powers[first - second] = powers.get(first - second, 0) - 1
        column.append((constant, [(dict(f), power) for f, power in powers.items() if power]))
    return column
