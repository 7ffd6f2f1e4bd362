"""The factors of F, applied to any kind of number.

On IR values this traces a kernel; on residues it checks the tables that the looped kernels read.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache, partial
from itertools import combinations
from math import prod
from typing import Any

from generator.derive.factorisation import Factorisation, offsets
from generator.derive.fourier import fourier
from generator.derive.group import Partition, irreps
from generator.derive.harmonics import Polynomial, harmonic_matrix, inverse_numerator
from generator.derive.linear import Row, Sparse
from generator.ir.graph import dot, end_stage, factor_of, noted
from generator.ir.simplify import share_sums
from generator.lower.pieces import Line, lines, pieces

Matrices = dict[Partition, list[list[Any]]]
Linear = Callable[[list[Any]], list[Any]]


def apply_row(row: Row, vector: Sequence[Any]) -> Any:
    return sum(vector[column] * weight for column, weight in row.items())


def apply_stages(stages: Iterable[Sparse], vector: Sequence[Any]) -> list[Any]:
    """A product of constant matrices, each with its shared sums taken first."""
    work = list(vector)
    for stage in stages:
        shared, rows = share_sums(stage)
        for row in shared:
            work.append(apply_row(row, work))
        work = [apply_row(row, work) for row in rows]
    return work


def vandermonde(x: Sequence[Any]) -> Any:
    """As a product of differences, which stays accurate for close pairs and distant clouds."""
    return prod(a - b for a, b in combinations(x, 2))


def evaluator(x: Sequence[Any], size: Callable[[Any], Any] = lambda v: v) -> Callable[..., Any]:
    """Evaluates polynomials in the Jacobi coordinates of x; with `abs`, bounds their terms."""
    jacobi = [sum(size(x[i] - x[k]) for i in range(k)) for k in range(1, len(x))]

    @cache
    def monomial(powers: tuple[int, ...]) -> Any:
        if not any(powers):
            return 1
        rest, k = split_monomial(powers)
        return monomial(rest) * jacobi[k]

    def evaluate(polynomial: Polynomial) -> Any:
        return sum(monomial(powers) * size(c) for powers, c in polynomial.items())

    return evaluate


def split_monomial(powers: tuple[int, ...]) -> tuple[tuple[int, ...], int]:
    """A monomial of one degree less, and the variable that it lacks."""
    k = max(k for k, power in enumerate(powers) if power)
    return (*powers[:k], powers[k] - 1, *powers[k + 1 :]), k


def harmonic_matrices(x: Sequence[Any], only_sign: bool = False) -> Matrices:
    evaluate = evaluator(x)
    partitions = list(irreps(len(x)))
    others = [] if only_sign else partitions[1:]
    return {partitions[0]: [[vandermonde(x)]]} | {
        p: [[evaluate(h) for h in row] for row in harmonic_matrix(p).jacobi] for p in others
    }


def inverse_matrices(
    x: Sequence[Any], scale: Any, evaluate: Any = None, only_sign: bool = False
) -> Matrices:
    """Every A_λ⁻¹, given scale = 1/Δ. The trivial irrep has no need of Δ."""
    evaluate = evaluate or evaluator(x)
    *others, trivial = irreps(len(x))
    others = others[:1] if only_sign else others
    return {trivial: [[1]]} | {
        p: [[evaluate(h) * scale for h in row] for row in inverse_numerator(p)] for p in others
    }


def transposed(matrices: Matrices) -> Matrices:
    return {p: [list(column) for column in zip(*m, strict=True)] for p, m in matrices.items()}


def multiply_axes(
    system: Factorisation, matrices: Sequence[Matrices], slots: Sequence[Any], last_axis: int = -1
) -> list[Any]:
    work = list(slots)
    for factor in sorted(system.factors, key=lambda factor: factor.axis == last_axis):
        matrix = matrices[factor.axis][factor.partition]
        for offset in offsets(factor.grid):
            places = [place + offset for place in factor.places]
            _multiply(system, factor.axis, matrix, places, work)
    return work


def analyse(
    system: Factorisation, values: Sequence[Any], codelet: Linear | None = None
) -> list[Any]:
    """C · (T ⊗ T): from Ψ on the orbit to the slots."""
    work = _in_slots(system, values)
    stages = fourier(system.particles).analysis
    _along_axes(system, codelet or (lambda line: apply_stages(stages, line)), work)
    _couple(system, [sector.analysis for sector in system.sectors], work)
    return work


def synthesise(
    system: Factorisation, slots: Sequence[Any], codelet: Linear | None = None
) -> list[Any]:
    """The inverse of `analyse`."""
    work = list(slots)
    _couple(system, [sector.synthesis for sector in system.sectors], work)
    stages = fourier(system.particles).synthesis
    _along_axes(system, codelet or (lambda line: apply_stages(stages, line)), work)
    return [work[slot] for slot in system.orbit_slots()]


def transform(
    system: Factorisation, inverses: Sequence[Matrices], values: Sequence[Any]
) -> list[Any]:
    """`analyse` and `multiply_axes` in one, each matrix as early as it can be applied.

    The numbers are then still in registers, and the processor has sums and products to do at once.
    The scales of the shapes go into the matrices, so that few results need a constant of their own.
    """
    work, stages = _in_slots(system, values), fourier(system.particles).analysis
    scales = to_slots(system, (shape.scale for shape in system.shapes))
    for piece in pieces(system):
        if isinstance(piece, Line):
            _along(piece, partial(apply_stages, stages), work)
        else:
            _mix(piece.sector.analysis, piece.places, work)
        for partition, places in piece.mixed:
            matrix, unit = inverses[piece.axis][partition], Fraction(1)
            if piece.axis:  # x comes last and takes the whole scale; y and z only its ratios
                unit = factor_of(matrix[0][0] * work[places[0]]) / scales[places[0]]
            factors = [unit * scales[place] for place in places]
            _multiply(system, piece.axis, matrix, places, work, factors)
        end_stage([work[place] for place in piece.places], piece.is_small)
    return work


def inverse_transform(
    system: Factorisation, matrices: Sequence[Matrices], slots: Sequence[Any]
) -> list[Any]:
    """The steps of `transform`, backwards. Cut into stages, it would be slower."""
    work, stages = list(slots), fourier(system.particles).synthesis
    for piece in reversed(pieces(system)):
        for partition, places in piece.mixed:
            _multiply(system, piece.axis, matrices[piece.axis][partition], places, work)
        if isinstance(piece, Line):
            _along(piece, partial(apply_stages, stages), work)
        else:
            _mix(piece.sector.synthesis, piece.places, work)
    return [work[slot] for slot in system.orbit_slots()]


def to_slots(system: Factorisation, by_shape: Iterable[Any]) -> list[Any]:
    work: list[Any] = [Fraction(0)] * system.size
    for shape, item in zip(system.shapes, by_shape, strict=True):
        work[shape.slot] = item
    return work


def _in_slots(system: Factorisation, values: Sequence[Any]) -> list[Any]:
    work: list[Any] = [0] * system.size
    for slot, value in zip(system.orbit_slots(), values, strict=True):
        work[slot] = value
    return work


def _along_axes(system: Factorisation, function: Linear, work: list[Any]) -> None:
    for line in lines(system):
        _along(line, function, work)


def _along(line: Line, function: Linear, work: list[Any]) -> None:
    text = f"T along {'xyz'[line.axis]}, on {_slots_in_words(line.places)}"
    work[line.slots] = noted(text, function(work[line.slots]))


def _slots_in_words(places: Sequence[int]) -> str:
    return f"slot{'s' * (len(places) > 1)} {', '.join(map(str, places))}"


def _couple(system: Factorisation, matrices: list[Sparse], work: list[Any]) -> None:
    for sector, matrix in zip(system.sectors, matrices, strict=True):
        for offset in offsets(sector.grid):
            _mix(matrix, [place + offset for place in sector.places], work)


def _mix(matrix: Sparse, places: Sequence[int], work: list[Any]) -> None:
    fibre = [work[place] for place in places]
    for place, row in zip(places, matrix, strict=True):
        work[place] = apply_row(row, fibre)
    noted(f"C, on {_slots_in_words(places)}", [work[place] for place in places])


def _multiply(
    system: Factorisation,
    axis: int,
    matrix: list[list[Any]],
    places: Sequence[int],
    work: list[Any],
    factors: Sequence[Fraction] | None = None,
) -> None:
    """`factors` are the constants that the results are to carry."""
    fibre = [work[place] for place in places]
    for n, (place, row) in enumerate(zip(places, matrix, strict=True)):
        work[place] = dot(row, fibre, factors[n] if factors else None)
    text = f"matrix of {'xyz'[axis]}, on {_slots_in_words(places)}"
    text = f"The {text}" if axis else f"{system.slot_titles[places[0]]}: the {text}"
    noted(text, [work[place] for place in places])
