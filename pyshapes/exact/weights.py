"""The block weights of a polynomial times a Gaussian, in exact arithmetic.

Under a Gaussian of covariance Σ, the mean of p·q is Σ_m m! [p̃]_m [q̃(Σx)]_m, where p̃ is p averaged
over that Gaussian about each point, and [ ]_m is the coefficient of a monomial (Wick's theorem).
Both steps commute with the permutations along each axis. So the projectors act on monomials.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, combinations, pairwise
from math import factorial, prod
from typing import Any

import sympy
from sympy.polys.constructor import construct_domain
from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyElement

from pyshapes.core.characters import Partition, partitions
from pyshapes.core.errors import WaveFunctionError
from pyshapes.exact.decomposition import CheckedFunction, checked_function
from pyshapes.exact.positions import evaluated, exact_expression, table_named_in
from pyshapes.kernels.systems import Spins

Places = range  # of the variables of one spin along one axis


def block_weights(psi: Any, r: Any = None, *, spins: Spins = None) -> dict[str, sympy.Expr]:
    """The exact weight of each block, for a polynomial times a Gaussian.

    Parameters
    ----------
    psi : sympy.Expr
        An antisymmetric polynomial times a Gaussian that is symmetric along each axis, as for
        `decompose`. The Gaussian may be shifted, tie the particles together, or leave the centre of
        mass free. Symbols other than the coordinates are real parameters.
    r : array_like of sympy.Symbol, shape (N, d), optional
        The coordinates, as `r[particle, axis]`. By default they are the symbols named x1, y1, z1,
        x2 and so on, for as many particles and axes as occur.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default all are up.

    Returns
    -------
    dict
        From the label of each block to its weight. That is a rational number if all numbers in
        `psi` are, and otherwise a formula.

    Raises
    ------
    WaveFunctionError
        If `psi` is not of that form, is not antisymmetric, is zero, or cannot be normalised.
    ValueError
        If `r` is not a table of distinct symbols.

    Examples
    --------
    >>> import sympy
    >>> from pyshapes import exact
    >>> gaussian = sympy.exp(-sum(x**2 for x in exact.coordinates()) / 2)
    >>> weights = exact.block_weights((3 * exact.shape(35) + exact.shape(32)) * gaussian)
    >>> {label: weight for label, weight in weights.items() if weight}
    {'Δ_x': 1/10, 'A_xy': 9/10}
    """
    expression = exact_expression(psi)
    function = checked_function(expression, table_named_in(expression) if r is None else r, spins)
    if not any(function.terms.values()):
        raise WaveFunctionError("the function is zero, so it has no weights")
    variables = [x for line in function.lines for x in line]
    ends = accumulate(map(len, function.lines), initial=0)
    lines = [range(start, end) for start, end in pairwise(ends)]

    mean, covariance = _moments(function, variables)
    conjugates = {factor: _conjugate(factor) for factor in function.terms}
    numbers = [*conjugates, *conjugates.values(), *mean, *covariance]
    domain, _ = construct_domain(numbers, field=True, extension=True)
    ring, *_ = sympy.ring(variables, domain)
    ket, bra = ring.zero, ring.zero
    for factor, terms in function.terms.items():
        rational = ring({m: domain.convert_from(c, sympy.QQ) for m, c in terms.items()})
        ket += rational.mul_ground(domain.from_sympy(factor))
        bra += rational.mul_ground(domain.from_sympy(conjugates[factor]))
    shifts = [domain.from_sympy(entry) for entry in mean]
    images = [
        ring({x.LM: domain.from_sympy(entry) for x, entry in zip(ring.gens, row, strict=True)})
        for row in covariance.tolist()
    ]
    ket = _substituted(_averaged(ket, shifts, images), images)
    bra = _averaged(bra, shifts, images)

    squares = {irreps: _product(bra, part) for irreps, part in _parts(ket, lines)}
    total = sum(squares.values(), domain.zero)
    system = function.system
    shares = (squares.get(block, domain.zero) / total for block in system.partitions)
    weights = (_tidied(domain.to_sympy(share)) for share in shares)
    return dict(zip(system.block_labels, weights, strict=True))


def _tidied(weight: sympy.Expr) -> sympy.Expr:
    """Roots leave the denominator of a number. In a formula, that might multiply it by 0/0."""
    return sympy.factor(weight if weight.free_symbols else sympy.radsimp(weight))


def _conjugate(expression: sympy.Expr) -> sympy.Expr:
    """With every symbol taken to be real."""
    conjugate = sympy.conjugate(expression)
    return conjugate.xreplace({sympy.conjugate(x): x for x in expression.free_symbols})


def _moments(
    function: CheckedFunction, variables: list[sympy.Symbol]
) -> tuple[sympy.Matrix, sympy.Matrix]:
    """The mean and the covariance of the square of the Gaussian."""
    logarithm = sympy.Poly(function.exponent + _conjugate(function.exponent), *variables)
    if logarithm.total_degree() != 2:
        raise WaveFunctionError(
            "exact weights need a Gaussian factor, such as exp(-(x1**2 + x2**2 + …)/2)"
        )
    gradient = sympy.Matrix([logarithm.diff(x).as_expr() for x in variables])
    slopes = gradient.xreplace(dict.fromkeys(variables, sympy.S.Zero))
    precision = -gradient.jacobian(variables)

    # Where nothing changes along a direction, any Gaussian along it gives the same weights.
    for direction in precision.nullspace():
        is_ignored = sympy.expand(direction.dot(slopes)) == 0
        if not (is_ignored and _is_constant_along(function, direction, variables)):
            moved = ", ".join(str(x) for c, x in zip(direction, variables, strict=True) if c)
            raise WaveFunctionError(
                f"the Gaussian does not fall off along {moved}, so it cannot be normalised"
            )
        precision += direction * direction.T
    if _has_negative_pivot(precision):
        raise WaveFunctionError("the Gaussian grows, so the function cannot be normalised")
    covariance = DomainMatrix.from_Matrix(precision).to_field().inv().to_Matrix()
    return covariance * slopes, covariance


def _is_constant_along(
    function: CheckedFunction, direction: sympy.Matrix, variables: list[sympy.Symbol]
) -> bool:
    """Whether its polynomial is."""
    polynomial = sum(factor * evaluated(t, variables) for factor, t in function.terms.items())
    slopes = sympy.Matrix([sympy.diff(polynomial, x) for x in variables])
    return bool(sympy.expand(direction.dot(slopes)) == 0)


def _has_negative_pivot(matrix: sympy.Matrix) -> bool:
    """Whether it is surely not positive definite. A parameter may leave that open."""
    while matrix.rows:
        pivot = sympy.cancel(matrix[0, 0])
        if pivot.is_positive is False:
            return True
        matrix = matrix[1:, 1:] - matrix[1:, 0] * matrix[0, 1:] / pivot
    return False


def _averaged(polynomial: PolyElement, shifts: list[Any], images: list[PolyElement]) -> PolyElement:
    """exp(mean·∂ + ∂·Σ∂/2) of it. `shifts` are the mean, and `images` the entries of Σx."""
    ring = polynomial.ring
    total, term, order = polynomial, polynomial, 0
    while term:
        order += 1
        slopes = [term.diff(x) for x in ring.gens]
        term = ring.zero
        for slope, shift, image in zip(slopes, shifts, images, strict=True):
            term += slope.mul_ground(shift)
            for monomial, entry in image.items():
                term += slope.diff(monomial.index(1)).mul_ground(entry / 2)
        term = term.quo_ground(ring.domain(order))
        total = total + term
    return total


def _substituted(polynomial: PolyElement, images: list[PolyElement], first: int = 0) -> PolyElement:
    """With an image for each variable from the `first` on, by Horner's rule in each in turn.

    Sympy's `compose` expands every term by itself, and copies its whole sum each time.
    """
    if first == len(images) or not polynomial:
        return polynomial
    by_power: dict[int, dict[tuple[int, ...], Any]] = defaultdict(dict)
    for m, coefficient in polynomial.items():
        by_power[m[first]][(*m[:first], 0, *m[first + 1 :])] = coefficient
    total = polynomial.ring.zero
    for power in range(max(by_power), -1, -1):
        rest = _substituted(polynomial.new(by_power[power]), images, first + 1)
        total = total * images[first] + rest
    return total


def _product(bra: PolyElement, ket: PolyElement) -> Any:
    shared = (monomial for monomial in ket if monomial in bra)
    terms = (bra[m] * ket[m] * prod(map(factorial, m)) for m in shared)
    return sum(terms, ket.ring.domain.zero)


def _parts(
    polynomial: PolyElement, lines: list[Places]
) -> Iterator[tuple[tuple[Partition, ...], PolyElement]]:
    """Those that are not zero, with their irrep along each line."""
    if not lines:
        yield (), polynomial
        return
    for irrep, part in _parts_along(polynomial, lines[0]):
        for others, smaller in _parts(part, lines[1:]):
            yield (irrep, *others), smaller


def _parts_along(polynomial: PolyElement, line: Places) -> Iterator[tuple[Partition, PolyElement]]:
    """The sum of all exchanges has another eigenvalue in each irrep, for up to five particles."""
    domain = polynomial.ring.domain
    eigenvalues = {irrep: _sum_of_contents(irrep) for irrep in partitions(len(line))}
    powers = [polynomial]
    while len(powers) < len(eigenvalues):
        powers.append(_exchanges(powers[-1], line))
    # The inverse of the Vandermonde matrix holds Lagrange's polynomials, which are the projectors.
    vandermonde = sympy.Matrix([[e**k for e in eigenvalues.values()] for k in range(len(powers))])
    for irrep, factors in zip(eigenvalues, vandermonde.inv().tolist(), strict=True):
        part = polynomial.ring.zero
        for power, factor in zip(powers, factors, strict=True):
            part += power.mul_ground(domain.from_sympy(factor))
        if part:
            yield irrep, part


def _sum_of_contents(irrep: Partition) -> int:
    return sum(column - row for row, length in enumerate(irrep) for column in range(length))


def _exchanges(polynomial: PolyElement, line: Places) -> PolyElement:
    """The sum of its images under each exchange of two variables of that line."""
    total = polynomial.ring.zero
    for i, j in combinations(line, 2):
        swapped = {
            (*m[:i], m[j], *m[i + 1 : j], m[i], *m[j + 1 :]): c for m, c in polynomial.items()
        }
        total += polynomial.new(swapped)
    return total
