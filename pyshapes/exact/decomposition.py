"""Splits a sympy expression into shapes, one axis at a time."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from itertools import combinations, product
from math import prod
from typing import Any

import sympy
from sympy import QQ

from pyshapes.core.errors import WaveFunctionError, whole_number
from pyshapes.core.tables import FORMULAS, Table, Tabular
from pyshapes.exact import shapes
from pyshapes.exact.axis import axis, harmonics
from pyshapes.exact.limits import require_small
from pyshapes.exact.positions import (
    Line,
    coordinates,
    evaluated,
    exact_expression,
    lines_of,
    own_symbols,
    require_symbols,
)
from pyshapes.kernels.labels import key_to_shape_labels
from pyshapes.kernels.systems import Spins, System, system


@dataclass(frozen=True, repr=False)
class Decomposition(Tabular):
    """The exact bosonic functions of Ψ = envelope · Σ phi[i] · shape(i). `decompose` makes one.

    Attributes
    ----------
    phi : tuple of sympy.Expr
        A polynomial for each shape, in the symbols of `elementary`.
    envelope : sympy.Expr
        The exponential factor that all share, in the same symbols, or 1.
    elementary : dict
        What each symbol stands for. They are the elementary symmetric polynomials of each axis:
        `e2x` is `x1*x2 + x1*x3 + x2*x3`.
    system : System
        The system, with the labels of its shapes.

    Examples
    --------
    >>> from pyshapes import exact
    >>> x1, x2 = r = exact.coordinates(2, 1)
    >>> parts = exact.decompose(x1**2 - x2**2, r)
    >>> parts.phi, parts.in_coordinates()
    ((e1x,), (x1 + x2,))
    """

    phi: tuple[sympy.Expr, ...]
    envelope: sympy.Expr
    elementary: dict[sympy.Symbol, sympy.Expr]  # such as e2x: x1*x2 + x1*x3 + x2*x3
    system: System

    def in_coordinates(self) -> tuple[sympy.Expr, ...]:
        """The whole Φ_i, with the envelope, as functions of the coordinates.

        Returns
        -------
        tuple of sympy.Expr
            One for each shape.
        """
        return tuple((self.envelope * phi).xreplace(self.elementary) for phi in self.phi)

    def table(self) -> Table:
        """The Φ_i that are not zero, as they are printed.

        Returns
        -------
        Table
            Its `title`, `heads` and `rows` are text.
        """
        rows = [
            (str(i), self.system.shape_labels[i], str(phi))
            for i, phi in enumerate(self.phi)
            if phi != 0
        ]
        title = "Bosonic functions" + (
            "" if self.envelope == 1 else f", each times {self.envelope}"
        )
        key = key_to_shape_labels([label for _, label, _ in rows])
        return Table(title, ("shape", "label", ""), rows, key)

    def _published(self) -> list[Table]:
        table = self.table()
        rows = [(i, label, sympy.latex(self.phi[int(i)])) for i, label, _ in table.rows]
        return [Table(table.title, ("shape", "label", FORMULAS), rows, table.notes)]


def shape(index: int, r: Any = None, *, spins: Spins = None) -> sympy.Expr:
    """One shape, as a polynomial.

    Parameters
    ----------
    index : int
        Its number i, counted from 0.
    r : array_like, shape (N, d), optional
        The positions, as `r[particle, axis]`: symbols, expressions or numbers. A decimal number is
        read as the fraction that it spells. The default is `coordinates()`.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    sympy.Expr
        S_i.

    Raises
    ------
    ValueError
        If there is no such shape, or the system is too large for the kernels.

    Examples
    --------
    >>> from pyshapes import exact
    >>> exact.shape(32).factor()
    3*(x1 - x2)*(x1 - x3)*(x2 - x3)
    """
    whole, lines = lines_of(r, spins)
    rest, d, factors = whole_number(index, "index", 0, whole.shape_count - 1), whole.dimensions, []
    for start in reversed(range(0, len(lines), d)):
        n = len(lines[start])
        rest, place = divmod(rest, system(n, d).shape_count if n > 1 else 1)
        terms = (
            QQ.to_sympy(c)
            * prod(
                evaluated(harmonics(n, d)[label], line)
                for label, line in zip(labels, lines[start:], strict=False)
            )
            for labels, c in shapes.products(n, d, place).items()
        )
        factors.append(sympy.Add(*terms))
    return sympy.Mul(*factors)


def decompose(psi: Any, r: Any = None, *, spins: Spins = None) -> Decomposition:
    """The exact bosonic functions of a polynomial, or of one times a symmetric Gaussian.

    Parameters
    ----------
    psi : sympy.Expr
        An antisymmetric polynomial of degree up to 40. It may be multiplied by the exponential of a
        polynomial that is symmetric along each axis. Symbols other than the coordinates are
        parameters, and a decimal number is read as the fraction that it spells.
    r : array_like of sympy.Symbol, shape (N, d), optional
        The coordinates, as `r[particle, axis]`. By default they are the symbols named x1 to z3.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    Decomposition
        The Φ_i, in the elementary symmetric polynomials of each axis.

    Raises
    ------
    WaveFunctionError
        If `psi` is not of that form, is not antisymmetric, or may expand to more than 10⁷ terms.
    ValueError
        If `r` is not a table of distinct symbols.

    Examples
    --------
    >>> import sympy
    >>> from pyshapes import exact
    >>> slater = sympy.Matrix([[1, x, x**3] for x in exact.coordinates()[:, 0]]).det()
    >>> exact.decompose(slater).phi[32]
    -e1x/3
    """
    expression = exact_expression(psi)
    if r is None:
        r = own_symbols(coordinates(system(spins=spins).particles), expression)
    function = checked_function(expression, r, spins)
    whole, lines, elementary = function.system, function.lines, function.elementary
    parts: list[list[sympy.Expr]] = [[] for _ in range(whole.shape_count)]
    for parameter, rational_terms in function.terms.items():
        for index, phi in _by_shape(rational_terms, lines, whole.dimensions).items():
            parts[index].append(sympy.expand_mul(parameter * evaluated(phi, list(elementary))))
    return Decomposition(
        tuple(sympy.Add(*addends) for addends in parts), function.envelope, elementary, whole
    )


@dataclass(frozen=True)
class CheckedFunction:
    """An antisymmetric polynomial, times exp of one that is symmetric along each line."""

    system: System
    lines: list[Line]
    terms: dict[sympy.Expr, dict[tuple[int, ...], Any]]  # of the polynomial, from `_terms`
    exponent: sympy.Expr
    elementary: dict[sympy.Symbol, sympy.Expr]
    envelope: sympy.Expr  # exp(exponent), in those symbols


def checked_function(expression: sympy.Expr, r: Any, spins: Spins) -> CheckedFunction:
    """The door of `decompose` and `block_weights`."""
    whole, lines = lines_of(r, spins)
    variables = [x for line in lines for x in line]
    require_symbols(variables)
    require_small(expression, variables)
    polynomial, exponent = _split_envelope(expression, variables)
    terms = _terms(polynomial, variables)
    _require_antisymmetry(terms, lines, whole.dimensions)

    suffixes = ["_up", "_down"] if whole.spins[1] else [""]
    elementary = {
        sympy.Symbol(f"e{k}{name}{suffix}"): sum(map(prod, combinations(line, k)))
        for (suffix, name), line in zip(
            product(suffixes, "xyz"[: whole.dimensions]), lines, strict=True
        )
        for k in range(1, len(line) + 1)
    }
    envelope = sympy.exp(_symmetric_form(exponent, lines, list(elementary)))
    return CheckedFunction(whole, lines, terms, exponent, elementary, envelope)


def _split_envelope(
    expression: sympy.Expr, variables: list[sympy.Symbol]
) -> tuple[sympy.Expr, sympy.Expr]:
    """The polynomial, and the exponent of the one exponential that all its terms share."""
    exponentials = {e: sympy.Dummy() for e in expression.atoms(sympy.exp) if e.has(*variables)}
    if not exponentials:
        return expression, sympy.S.Zero
    by_exponent: dict[sympy.Expr, sympy.Expr] = defaultdict(int)
    dummies = list(exponentials.values())
    # A factor without them is kept out, since sympy is slow with large coefficients.
    common, rest = expression.xreplace(exponentials).as_independent(*dummies, as_Add=False)
    for powers, factor in _polynomial(rest, dummies).items():
        exponent = sympy.expand(sum(n * e.exp for n, e in zip(powers, exponentials, strict=True)))
        by_exponent[exponent] += factor
    if len(by_exponent) > 1:
        raise WaveFunctionError(
            "the terms have different exponentials; an exact form needs one symmetric Gaussian for "
            "all"
        )
    exponent, polynomial = next(iter(by_exponent.items()), (sympy.S.Zero, sympy.S.Zero))
    return common * polynomial, exponent


def _polynomial(
    expression: sympy.Expr, variables: list[sympy.Symbol]
) -> dict[tuple[int, ...], sympy.Expr]:
    if not expression.is_polynomial(*variables):
        raise WaveFunctionError(
            "an exact form needs a polynomial in the coordinates, or one times a symmetric Gaussian"
        )
    return dict(sympy.Poly(expression, *variables).as_dict())


def _terms(
    expression: sympy.Expr, variables: list[sympy.Symbol]
) -> dict[sympy.Expr, dict[tuple[int, ...], Any]]:
    """A polynomial with rational coefficients for each parameter or irrational factor."""
    terms: dict[sympy.Expr, dict[tuple[int, ...], Any]] = defaultdict(dict)
    for monomial, coefficient in _polynomial(expression, variables).items():
        for parameter, c in sympy.expand(coefficient).as_coefficients_dict().items():
            terms[parameter][monomial] = QQ.from_sympy(c)
    return terms


def _require_antisymmetry(
    terms: dict[sympy.Expr, dict[tuple[int, ...], Any]], lines: list[Line], d: int
) -> None:
    """Every exchange of two neighbouring particles of one spin must negate every coefficient."""
    variables = [x for line in lines for x in line]
    for group in (lines[start : start + d] for start in range(0, len(lines), d)):
        for k in range(1, len(group[0])):
            exchange = {line[k - i]: line[k - 1 + i] for line in group for i in (0, 1)}
            order = [variables.index(exchange.get(x, x)) for x in variables]
            if any(
                polynomial.get(tuple(m[i] for i in order)) != -c
                for polynomial in terms.values()
                for m, c in polynomial.items()
            ):
                pair = " and ".join(str(tuple(line[i] for line in group)) for i in (k - 1, k))
                raise WaveFunctionError(
                    f"the function is not antisymmetric under the exchange of {pair}"
                )


def _by_harmonics(terms: dict[tuple[int, ...], Any], lines: list[Line], d: int) -> dict[Any, Any]:
    """Keyed by a harmonic polynomial for each line, and a monomial in the elementary functions."""
    state: dict[Any, Any] = {((), monomial): c for monomial, c in terms.items()}
    for line in lines:
        n = len(line)
        advanced: dict[Any, Any] = {}
        # Each step takes the first exponents off the monomial, and appends those of the e_k.
        for (labels, monomial), c in state.items():
            for label, coefficient in axis(n, d).expand(monomial[:n]).items():
                for powers, factor in coefficient.items():
                    key = (*labels, label), monomial[n:] + powers
                    advanced[key] = advanced.get(key, 0) + c * factor
        state = {key: c for key, c in advanced.items() if c}
    return state


def _by_shape(
    terms: dict[tuple[int, ...], Any], lines: list[Line], d: int
) -> dict[int, dict[tuple[int, ...], Any]]:
    by_shape: dict[int, dict[tuple[int, ...], Any]] = defaultdict(dict)
    sizes = [len(line) for line in lines[::d]]
    stride = system(sizes[1], d).shape_count if len(sizes) == 2 and sizes[1] > 1 else 1
    for (labels, powers), c in _by_harmonics(terms, lines, d).items():
        by_spin = (
            shapes.shares(n, d, labels[k * d : k * d + d]).items() for k, n in enumerate(sizes)
        )
        for pairs in product(*by_spin):
            phi = by_shape[pairs[0][0] * stride + sum(index for index, _ in pairs[1:])]
            phi[powers] = phi.get(powers, 0) + c * prod(share for _, share in pairs)
    return by_shape


def _symmetric_form(
    exponent: sympy.Expr, lines: list[Line], symbols: list[sympy.Symbol]
) -> sympy.Expr:
    _polynomial(exponent, [x for line in lines for x in line])
    names = iter(symbols)
    for line in lines:
        exponent, remainder, _ = sympy.symmetrize(
            exponent, *line, formal=True, symbols=[next(names) for _ in line]
        )
        if remainder != 0:
            raise WaveFunctionError(
                f"the Gaussian is not symmetric in {line}, so it does not factor out of the Φ_i"
            )
    return sympy.expand(exponent)
