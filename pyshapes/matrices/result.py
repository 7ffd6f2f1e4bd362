"""A matrix between blocks as a result: to look up, print and keep."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from pyshapes import results
from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.core.errors import whole_number
from pyshapes.core.files import PathLike
from pyshapes.core.tables import Table, Tabular
from pyshapes.kernels.systems import System, weights_system
from pyshapes.keys import block_numbers, blocks_keyed
from pyshapes.matrices import table
from pyshapes.matrices.elements import Elements
from pyshapes.matrices.operators import label_in_words
from pyshapes.results import Provenance

Blocks = int | str | Iterable[int | str]


@dataclass(frozen=True, repr=False, eq=False)
class BlockMatrix(Tabular):
    """⟨P_k bra|O|P_l ket⟩ for all blocks k and l, from `block_matrix` or `load_result`.

    It prints as a table. `matrix[k, l]` is one element, where k and l are numbers or labels as for
    `BlockWeights`. A list of them, or a label that stands for several blocks, gives their sum.

    Attributes
    ----------
    operator : str
        Its name, or a description of the function.
    rules : tuple of str
        Why the elements that are not `allowed` are 0.
    samples : int
        The number of samples, which is 0 for an exact matrix.
    system : System
        The system that has these blocks.
    provenance : Provenance
        How the result was made: its `source`, `method`, `axes_choice`, `axes`, `seed`, `notes` and
        the program's `version`.

    Examples
    --------
    >>> import pyshapes
    >>> matrix = pyshapes.block_matrix(pyshapes.ecg.lithium(41), "hamiltonian")
    >>> round(matrix.total, 5), round(matrix["A_xz", "A_yz"], 3), matrix["Δ_x", "Δ_z"]
    (-5.36777, -0.377, 0.0)
    """

    operator: str
    rules: tuple[str, ...]
    samples: int
    system: System
    provenance: Provenance
    _elements: Elements

    @property
    def values(self) -> Array:
        """The elements, as an array (block_count, block_count) whose rows are the bra's blocks.

        It is complex if a state or the operator is.
        """
        return self._elements.values

    @property
    def errors(self) -> Reals:
        """Those of `values`: standard errors if they were sampled, and otherwise rounding.

        That of a complex number is the root of the sum of both parts' squares.
        """
        return self._elements.errors

    @property
    def allowed(self) -> Array:
        """For each element, False if a selection rule makes it exactly 0.

        The rules of a function are not known, so there it is False where every sample gave 0.
        """
        return self._elements.allowed

    @property
    def total(self) -> Any:
        """The sum of all elements, ⟨bra|O|ket⟩."""
        return self[range(self.system.block_count), range(self.system.block_count)]

    @property
    def total_error(self) -> float:
        """That of `total`. The elements are correlated, so it does not follow from `errors`."""
        return self.error_of(range(self.system.block_count), range(self.system.block_count))

    @property
    def normalized(self) -> Array:
        """The elements between the normalised parts, which are the paper's Ξ_k.

        They are NaN for a block in which the state has a weight below 1e-11, or only noise.
        """
        return self._elements.normalized()[0]

    @property
    def normalized_errors(self) -> Reals:
        """Those of `normalized`."""
        return self._elements.normalized()[1]

    @property
    def bra_weights(self) -> Reals:
        """The weight of each block in the bra."""
        return np.asarray(self._elements.weights[0])

    @property
    def ket_weights(self) -> Reals:
        """The weight of each block in the ket."""
        return np.asarray(self._elements.weights[1])

    @property
    def labels(self) -> tuple[str, ...]:
        """The name of each block, such as "A_xy"."""
        return self.system.block_labels

    @property
    def method(self) -> str:
        """Either "exact" or "sample"."""
        return "sample" if self.samples else "exact"

    @property
    def axes(self) -> Reals | Literal["average"]:
        """The axes of these blocks, as rows in the source's frame."""
        return self.provenance.axes_in(self.system.dimensions)

    def __getitem__(self, key: tuple[Blocks, Blocks]) -> Any:
        """An element, as in `matrix["A_xz", "A_yz"]`."""
        if not (isinstance(key, tuple) and len(key) == 2):
            raise TypeError(f'an element takes two blocks, as in matrix["A_xy", 2]; got {key!r}')
        rows, columns = map(self._keyed, key)
        value, _ = self._elements.sum_over(rows, columns)
        return self._number(value, np.array_equal(rows, columns))

    def error_of(self, bra_blocks: Blocks, ket_blocks: Blocks) -> float:
        """The error of `matrix[bra_blocks, ket_blocks]`.

        Parameters
        ----------
        bra_blocks, ket_blocks : int, str or iterable of those
            By number or by label.

        Returns
        -------
        float
            With the correlations between elements, where it is that of a sum.
        """
        return self._elements.sum_over(self._keyed(bra_blocks), self._keyed(ket_blocks))[1]

    def within(self, blocks: Blocks) -> Any:
        """The expectation value in the normalised part of Ψ that lies in these blocks.

        Parameters
        ----------
        blocks : int, str or iterable of those
            By number or by label.

        Returns
        -------
        float or complex
            With two states, the element between the normalised parts of both.

        Raises
        ------
        ValueError
            If a key names no block, or a state has nothing in those blocks.
        """
        return self._number(self._within(blocks)[0], is_square=True)

    def error_within(self, blocks: Blocks) -> float:
        """The error of `within(blocks)`.

        Parameters
        ----------
        blocks : int, str or iterable of those
            By number or by label.

        Returns
        -------
        float
            With the correlations between the elements and the weights.
        """
        return self._within(blocks)[1]

    def to_dict(self) -> dict[str, list[Any]]:
        """The numbers as a table, in the form that `pandas.DataFrame` takes.

        Returns
        -------
        dict of list
            A list for each column, with an entry for each element. Complex ones take two columns.
        """
        rows, columns = np.indices(self.values.shape)
        labels = np.array(self.labels)
        arrays = {"bra": labels[rows], "ket": labels[columns], "allowed": self.allowed}
        arrays |= _real_arrays("value", self.values) | {"error": self.errors}
        arrays |= _real_arrays("normalized", self.normalized)
        arrays["normalized_error"] = self.normalized_errors
        return {name: array.ravel().tolist() for name, array in arrays.items()}

    def save(self, path: PathLike) -> None:
        """Write the matrix to a file, atomically.

        Parameters
        ----------
        path : path
            From ".json" or the smaller ".npz", `load_result` gets back every bit. With ".csv" it
            is `to_dict()`, and with ".tex" `to_latex()`; those are not read back.

        Raises
        ------
        ValueError
            If the name has another ending.
        """
        suffix = results.check_destination(path, "matrix")
        if suffix == ".tex":
            results.store_latex(path, self)
            return
        if suffix == ".csv":
            columns = self.to_dict() | {"operator": [self.operator] * self.values.size}
            results.store_csv(path, "matrix", self.provenance, columns)
            return
        elements = self._elements
        fields = fields_of(self) | {
            "diagonal_bounds": elements.diagonal_bounds,
            "shared_bound": elements.shared_bound,
            "weight_bound": elements.weight_bound,
        }
        replicas = _real_arrays("value_replicas", elements.value_replicas)
        replicas["weight_replicas"] = elements.weight_replicas
        if suffix == ".json":
            results.store(path, "matrix", self.provenance, fields | replicas)
        else:
            results.store(path, "matrix", self.provenance, fields, replicas)

    def table(self) -> Table:
        """Every allowed element with its error, even where printing shows only the heaviest blocks.

        Returns
        -------
        Table
            Text that can be printed, with the fields `title`, `heads`, `rows` and `notes`.
        """
        listed = table.list_of_elements(self._elements, self.labels, np.argwhere(self.allowed))
        return replace(listed, title=self._title(), notes=self._notes())

    def _shown(self) -> list[Table]:
        tables = table.tables_of(self._elements, self.labels)
        shown = table.shown_blocks(self._elements, table.MOST_SHOWN)
        weights = np.where(self._elements.is_empty, 0, self._elements.weights)
        rest = np.delete(weights, shown, axis=1).sum(axis=1).max()
        notes = list(tables[-1].notes)
        if rest and self.allowed.any():
            notes.append(f"A weight of {rest:.2g} is in other blocks, which table() lists too.")
        tables[0] = replace(tables[0], title=self._title())
        tables[-1] = replace(tables[-1], notes=[*notes, *self._notes()])
        return tables

    def _title(self) -> str:
        origin = f"from {self.samples:,} samples" if self.samples else "exact"
        return f"⟨P_k bra|O|P_l ket⟩ for {label_in_words(self.operator)}, {origin}"

    def _notes(self) -> list[str]:
        notes = [f"Total: {table.with_error(self.total, self.total_error)}"]
        if self.rules:
            forbidden = (~self.allowed).sum()
            count = "All" if forbidden == self.allowed.size else f"{forbidden:,}"
            notes.append(f"{count} elements are exactly 0, since {'; and '.join(self.rules)}.")
        return [*notes, *self.provenance.lines()]

    def _keyed(self, blocks: Blocks) -> Integers:
        return np.array(blocks_keyed(self.system, blocks))

    def _within(self, blocks: Blocks) -> tuple[complex, float]:
        numbers = np.array(block_numbers(self.system, blocks))
        if self._elements.is_empty[:, numbers].all(axis=1).any():
            raise ValueError("a state has no weight in those blocks, so it has no part there")
        return self._elements.within(numbers)

    def _number(self, value: complex, is_square: bool) -> Any:
        """A float, where it is sure to be real."""
        is_real = np.isrealobj(self.values) or (is_square and self._elements.is_hermitian)
        return value.real if is_real else value


def _real_arrays(name: str, array: Array) -> dict[str, Any]:
    if np.isrealobj(array):
        return {name: array}
    return {name: array.real, f"{name}_imaginary": array.imag}


def _from_real_arrays(fields: Mapping[str, Any], name: str) -> Array:
    if f"{name}_imaginary" not in fields:
        return np.array(fields[name], dtype=float)
    real, imaginary = np.array([fields[name], fields[f"{name}_imaginary"]], dtype=float)
    return np.asarray(real + 1j * imaginary)


def heaviest_blocks(matrix: BlockMatrix, most: int) -> Integers:
    """Those that are worth showing."""
    return table.shown_blocks(matrix._elements, most)


def fields_of(matrix: BlockMatrix) -> dict[str, Any]:
    """As JSON holds them. That has no NaN, so an unknown element is null."""
    system = matrix.system
    normalized = _real_arrays("normalized", matrix.normalized)
    normalized["normalized_errors"] = matrix.normalized_errors
    is_unknown = np.isnan(matrix.normalized)
    return {
        "operator": matrix.operator,
        "particles": system.particles,
        "dimensions": system.dimensions,
        "spins": system.spins,
        "labels": matrix.labels,
        **_real_arrays("values", matrix.values),
        "errors": matrix.errors,
        **_real_arrays("total", np.array(matrix.total)),
        "total_error": matrix.total_error,
        **{name: np.where(is_unknown, np.array(None), a) for name, a in normalized.items()},
        "bra_weights": matrix.bra_weights,
        "ket_weights": matrix.ket_weights,
        "allowed": matrix.allowed,
        "rules": matrix.rules,
        "samples": matrix.samples,
    }


def matrix_from_fields(fields: Mapping[str, Any]) -> BlockMatrix:
    """The inverse of `BlockMatrix.save`."""
    up, down = fields["spins"]
    system = weights_system((up, down), whole_number(fields["dimensions"], "dimensions", 1, 3))
    count = system.block_count
    elements = Elements(
        values=_from_real_arrays(fields, "values").reshape(count, count),
        weights=np.array([fields["bra_weights"], fields["ket_weights"]], float).reshape(2, count),
        allowed=np.array(fields["allowed"], bool).reshape(count, count),
        value_replicas=_from_real_arrays(fields, "value_replicas").reshape(-1, count, count),
        weight_replicas=np.array(fields["weight_replicas"], float).reshape(-1, 2, count),
        diagonal_bounds=np.array(fields["diagonal_bounds"], float).reshape(count),
        shared_bound=float(fields["shared_bound"]),
        weight_bound=float(fields["weight_bound"]),
    )
    replicas = {len(elements.value_replicas), len(elements.weight_replicas)}
    if len(replicas) > 1 or bool(fields["samples"]) == (replicas == {0}):
        raise ValueError("its replicas do not fit its samples")
    rules = tuple(fields["rules"])
    return BlockMatrix(
        fields["operator"], rules, fields["samples"], system, fields["provenance"], elements
    )
