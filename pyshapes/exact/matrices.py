"""The matrix F, and the paper's matrices and characters, as the generator derived them."""

from __future__ import annotations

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
    """The matrix F as formulas, for which Φ_i = Σ_j F_ij Ψ(v_j).

    The v_j are the points of `pyshapes.orbit`. Each entry is factored over the rational numbers.
    For three particles in 3D, that takes a few seconds. `python -m generator show F` prints F in
    the paper's harmonic polynomials, which is much shorter.

    Parameters
    ----------
    r : array_like, shape (N, d), optional
        The positions, as `r[particle, axis]`: symbols, expressions or numbers. A decimal number is
        read as the fraction that it spells. The default is `coordinates()`.

    Returns
    -------
    sympy.Matrix
        F, with a row for each shape and a column for each point of the orbit. For two spins, call
        this for each, and take the Kronecker product.

    Raises
    ------
    ValueError
        If there are more than three particles, or two of them share a coordinate.

    Examples
    --------
    >>> from pyshapes import exact
    >>> exact.transform_matrix()[32, 0]
    1/(108*(x1 - x2)*(x1 - x3)*(x2 - x3))
    >>> exact.transform_matrix([[0, 1], [2, 4]]).tolist()  # two particles in 2D, exactly
    [[-1/4, -1/4], [-1/6, 1/6]]
    """
    system, lines = lines_of(r)
    n, d = system.particles, system.dimensions
    if "first_column" not in definitions()[f"n{n}d{d}"]:
        raise ValueError(
            f"F has formulas only for two or three particles, and r has {n}; "
            "pyshapes.transform_matrix gives its numbers"
        )
    for name, line in zip("xyz", lines, strict=False):
        for (i, first), (j, second) in combinations(enumerate(line, 1), 2):
            if (first - second).equals(0):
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
    """One of the paper's matrices M_4 to M_10.

    M_k gives the bosonic functions of block k from the character transforms g of Ψ. `python -m
    generator show M4` prints it in the paper's symbols, with its prefactor and the transforms that
    it multiplies.

    Parameters
    ----------
    block : int
        k, from 4 to 10. Blocks 0 to 3 have one shape each, and need no matrix.
    r : array_like, shape (3, 3), optional
        The positions, as `r[particle, axis]`: symbols, expressions or numbers. A decimal number is
        read as the fraction that it spells. The default is `coordinates()`.

    Returns
    -------
    sympy.Matrix
        M_k, without its prefactor: 4 × 4, or 8 × 8 for block 10. The paper's entry (1, 1) is `[0,
        0]`.

    Raises
    ------
    ValueError
        If there is no such matrix, or `r` is not of three particles in 3D.

    Examples
    --------
    >>> from pyshapes import exact
    >>> exact.inverse_matrix(4)[0, 3].expand()  # x_211 y_121 - x_121 y_211
    x1*y2 - x1*y3 - x2*y1 + x2*y3 + x3*y1 - x3*y2
    """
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
    """The paper's tables of characters, on the 36 points of the orbit.

    Parameters
    ----------
    table : {"chi", "eta"}, default "chi"
        "chi" gives the 9 characters χ_k of the permutations of the y's and of the z's. "eta" gives
        the 11 characters η̄_k of the blocks: the part of Ψ in block k is Σ_j η̄_k(σ_j) Ψ(v_j) / 36.

    Returns
    -------
    sympy.Matrix
        Whole numbers, with a row for each k and a column for each point j.

    Raises
    ------
    ValueError
        If there is no such table.

    Examples
    --------
    >>> from pyshapes import exact
    >>> exact.characters().shape, exact.characters("eta").shape
    ((9, 36), (11, 36))
    >>> list(exact.characters()[6, :6])
    [2, 0, 0, 0, -1, -1]
    """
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
