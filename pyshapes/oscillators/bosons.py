"""The bosonic function Φ of one shape in a state of a trap, as a function of the oscillators.

Along each axis, the copies of an irrep span its harmonic polynomials times the symmetric states.
One linear solve for each axis goes from the first of these bases to the second.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.characters import Partition
from pyshapes.kernels.library import definitions
from pyshapes.kernels.systems import System, checked_system
from pyshapes.oscillators import axis, fock, young
from pyshapes.oscillators.basis import Basis, irreps_of_blocks, spin_sizes
from pyshapes.oscillators.jacobi import JacobiFunctions
from pyshapes.oscillators.model import Trap
from pyshapes.oscillators.stages import dense, matrix_of, tuples_within
from pyshapes.oscillators.young import Irrep

Polynomial = list[tuple[list[int], str]]  # the exponents of each term, and its rational factor
Index = tuple[int, ...]  # a row or a column of each spin's matrix of harmonic polynomials


@dataclass(frozen=True)
class _Shape:
    """S = scale × Σ tensors[copy][i, j, k] H_x[i, columns[0]] H_y[j, columns[1]] …"""

    tensors: Reals  # in the generator's rows of the irreps, which are not orthonormal
    copy: int
    columns: list[Index]
    scale: float


def bosonic_function(
    trap: Trap, basis: Basis, vector: Reals, shape: int
) -> tuple[JacobiFunctions | None, float]:
    """That Φ, or None if it is zero; and the factor by which it may have magnified rounding."""
    system = trap.system
    block = int(system.blocks[shape])
    members = np.flatnonzero(basis.members.blocks == block)
    definition = _definition(system, shape)
    irreps = irreps_of_blocks(system)[block]
    axes = [_Harmonics(system, irrep, basis.quanta) for irrep in irreps]
    degrees = system.degrees[shape]
    parity = tuple(int(p) * (-1) ** int(n) for p, n in zip(basis.parity, degrees, strict=True))
    quanta = basis.quanta - int(degrees.sum())
    if quanta < parity.count(-1) or not vector[members].any():
        return None, 1.0

    core = np.zeros((len(definition.tensors), *map(len, basis.copies_of(block))))
    core[(basis.members.couplings[members], *basis.members.copies[members].T)] = vector[members]
    core = np.tensordot(_shares_of_couplings(definition, irreps, axes), core, 1)
    condition = 1.0
    for harmonics, old_parity, column in zip(axes, basis.parity, definition.columns, strict=True):
        matrix, its_condition = harmonics.to_bosons(old_parity, column)
        core = np.tensordot(core, matrix, (0, 1))
        condition = max(condition, its_condition)
    core *= np.prod(np.power(trap.basis_omega, degrees / 2))  # the polynomials were in √Ω x

    symmetric = tuple((size,) for size in spin_sizes(system))
    labels = tuples_within([axis.quanta_of_copies(symmetric, p, quanta) for p in parity], quanta)
    if not len(labels):
        return None, 1.0
    function = JacobiFunctions(trap, parity, quanta, labels, core[tuple(labels.T)][:, None])
    for number, harmonics in enumerate(axes):
        function = function.transformed(
            number, list(map(harmonics.bosons, function.shells(number)))
        )
    return function, condition


def _definition(system: System, shape: int) -> _Shape:
    """As the generator made it. With two spins it is a product."""
    d = system.dimensions
    sizes = spin_sizes(system)
    counts = [checked_system(size, d).shape_count if size > 1 else 1 for size in sizes]
    numbers = np.unravel_index(shape, counts)
    parts = [_of_one_spin(n, d, int(number)) for n, number in zip(sizes, numbers, strict=True)]
    copy = np.ravel_multi_index([p.copy for p in parts], [len(p.tensors) for p in parts])
    return _Shape(
        tensors=young.kronecker([part.tensors for part in parts]),
        copy=int(copy),
        columns=[sum((part.columns[a] for part in parts), ()) for a in range(d)],
        scale=prod(part.scale for part in parts),
    )


def _of_one_spin(particles: int, dimensions: int, shape: int) -> _Shape:
    if particles == 1:
        return _Shape(np.ones((1,) * (1 + dimensions)), 0, [(0,)] * dimensions, 1)
    system = checked_system(particles, dimensions)
    tables = definitions()[f"n{particles}d{dimensions}"]
    block = system.blocks[shape]
    sizes = [len(young.tableaux(partition)) for partition in system.partitions[block]]
    tensors = np.zeros((len(tables["tensors"][block]), *sizes))
    for tensor, entries in zip(tensors, tables["tensors"][block], strict=True):
        for rows, entry in entries:
            tensor[tuple(rows)] = Fraction(entry)
    copy, columns, scale = tables["shapes"][shape]
    return _Shape(tensors, copy, [(column,) for column in columns], float(Fraction(scale)))


def _shares_of_couplings(
    shape: _Shape, irreps: tuple[Irrep, ...], axes: list["_Harmonics"]
) -> Reals:
    """How much of this shape is in each of the basis's couplings of the same polynomials."""
    tensors = shape.tensors
    for harmonics in axes:
        tensors = np.tensordot(tensors, harmonics.rows, (1, 0))
    count = len(tensors)
    overlaps = tensors.reshape(count, -1) @ young.couplings(irreps).reshape(count, -1).T
    return np.asarray(np.linalg.inv(overlaps)[:, shape.copy] / shape.scale)


class _Harmonics:
    """The generator's harmonic polynomials of one irrep, as operators on an axis's states.

    A vector here runs through all the shells, from no quanta to the `most`.
    """

    def __init__(self, system: System, irrep: Irrep, most: int) -> None:
        self._sizes = spin_sizes(system)
        self._irrep = irrep
        self._most = most
        self._matrices = [_harmonic_matrix(partition, system.dimensions) for partition in irrep]
        self._indices = list(product(*(range(len(matrix)) for matrix in self._matrices)))
        self._shells = [fock.shell(system.particles - 1, quanta) for quanta in range(most + 1)]
        self._starts = np.cumsum([0, *map(len, self._shells)])

    def bosons(self, quanta: int) -> Any:
        """(states of that shell, symmetric states)."""
        symmetric = tuple((size,) for size in self._sizes)
        return axis.product_states(self._sizes, [(symmetric, np.ones(1))], quanta)

    @cached_property
    def rows(self) -> Reals:
        """(the generator's rows, Young's rows), from the only copy of the lowest degree."""
        column = min(self._indices, key=self._degree)
        degree = self._degree(column)
        ground_state = np.eye(self._starts[-1], 1)
        polynomials = np.hstack([self._times(row, column, ground_state) for row in self._indices])
        return np.vstack(
            [self._overlaps(row, degree, polynomials) for row in np.eye(len(self._indices))]
        ).T

    def to_bosons(self, parity: int, wanted: Index) -> tuple[Reals, float]:
        """(symmetric states, copies): the factor of one column's polynomial; and a condition."""
        blocks = []
        for column in self._indices:
            degree = self._degree(column)
            shells = axis.shells_of_parity(parity * (-1) ** degree, self._most - degree)
            symmetric = np.hstack([np.zeros((self._starts[-1], 0)), *map(self._padded, shells)])
            blocks.append(self._times(self._indices[0], column, symmetric))
        products = np.hstack(blocks)
        first_row = self.rows[0] / (self.rows[0] @ self.rows[0])
        shells = axis.shells_of_parity(parity, self._most)
        matrix = np.vstack([self._overlaps(first_row, quanta, products) for quanta in shells])
        norms = np.linalg.norm(matrix, axis=0)
        inverse = np.linalg.inv(matrix / norms) / norms[:, None]
        by_column = np.split(inverse, np.cumsum([block.shape[1] for block in blocks]))
        return by_column[self._indices.index(wanted)], float(np.linalg.cond(matrix / norms))

    def _degree(self, column: Index) -> int:
        first_terms = (matrix[0][k][0] for matrix, k in zip(self._matrices, column, strict=True))
        return sum(sum(exponents) for exponents, _ in first_terms)

    def _padded(self, quanta: int) -> Reals:
        states = dense(self.bosons(quanta))
        return np.pad(
            states, [(self._starts[quanta], self._starts[-1] - self._starts[quanta + 1]), (0, 0)]
        )

    def _overlaps(self, mixture: Reals, quanta: int, vectors: Reals) -> Reals:
        """(copies in that shell, vectors), for a mixture of Young's rows."""
        copies = axis.product_states(self._sizes, [(self._irrep, mixture)], quanta)
        return np.asarray(copies.T @ vectors[self._starts[quanta] : self._starts[quanta + 1]])

    def _times(self, row: Index, column: Index, vectors: Reals) -> Reals:
        """The vectors, multiplied by that entry of each spin's matrix."""
        for spin, matrix in enumerate(self._matrices):
            positions = self._positions[sum(self._sizes[:spin]) :]
            vectors = _applied(matrix[row[spin]][column[spin]], positions, vectors)
        return vectors

    @cached_property
    def _positions(self) -> list[Any]:
        """Each particle's coordinate from the centre of mass, as a matrix."""
        states = np.concatenate(self._shells)
        digits = fock.place_values(states.shape[1], self._most)
        keys = states @ digits
        order = np.argsort(keys)
        coordinates = []
        for quanta, digit in zip(states.T, digits, strict=True):
            upper = np.flatnonzero(quanta)
            lower = order[np.searchsorted(keys[order], keys[upper] - digit)]
            entries = np.sqrt(quanta[upper] / 2)
            lowering = matrix_of(entries, lower, upper, (len(keys), len(keys)))
            coordinates.append(lowering + lowering.T)
        return [
            sum(share * coordinate for share, coordinate in zip(shares, coordinates, strict=True))
            for shares in fock.jacobi_matrix(self._sizes).T
        ]


def _applied(polynomial: Polynomial, positions: list[Any], vectors: Reals) -> Reals:
    """The polynomial of those matrices, times the vectors, by Horner's rule in each in turn."""
    by_power: dict[int, Polynomial] = {}
    for exponents, factor in polynomial:
        if not any(exponents):  # what is left of a homogeneous polynomial is this one term
            return float(Fraction(factor)) * vectors
        by_power.setdefault(exponents[0], []).append((exponents[1:], factor))
    highest = max(by_power)
    total = _applied(by_power[highest], positions[1:], vectors)
    for power in reversed(range(highest)):
        total = positions[0] @ total
        if power in by_power:
            total += _applied(by_power[power], positions[1:], vectors)
    return total


def _harmonic_matrix(partition: Partition, dimensions: int) -> list[list[Polynomial]]:
    if sum(partition) == 1:
        return [[[([0], "1")]]]
    listed = definitions()[f"n{sum(partition)}d{dimensions}"]["harmonics"]
    return list(next(matrix for named, matrix in listed if tuple(named) == partition))
