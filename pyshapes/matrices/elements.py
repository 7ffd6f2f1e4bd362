"""The numbers that a method gives, and the errors of what follows from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pyshapes.core.arrays import Array, Integers, Reals
from pyshapes.sampling.statistics.errors import standard_errors
from pyshapes.wavefunctions.protocols import LEAST_WEIGHT

_HERMITIAN = 1e-9  # of the largest element; less is rounding


@dataclass(frozen=True, eq=False)
class Elements:
    """Each error is a standard error from the replicas, plus the bounds."""

    values: Array  # (blocks, blocks)
    weights: Reals  # (2, blocks): those of the bra and of the ket
    allowed: Array  # (blocks, blocks) of bool; the other values are exactly 0
    # Independent estimates of the values and of the weights, as rows. An exact method has none.
    value_replicas: Array
    weight_replicas: Reals
    diagonal_bounds: Reals  # (blocks,): on what is not statistical in those elements alone
    shared_bound: float  # the same for any one element, and for any sum of them
    weight_bound: float

    @classmethod
    def exact(
        cls, values: Array, weights: Reals, allowed: Array, bound: float, weight_bound: float
    ) -> "Elements":
        replicas = np.zeros((0, *values.shape)), np.zeros((0, *weights.shape))
        return cls(values, weights, allowed, *replicas, np.zeros(len(values)), bound, weight_bound)

    @property
    def errors(self) -> Reals:
        """(blocks, blocks)."""
        return _scatter(self.value_replicas) + self._bounds

    @property
    def largest_error(self) -> float:
        """Of the elements and their total."""
        every = np.arange(len(self.values))
        return max(float(self.errors.max()), self.sum_over(every, every)[1])

    @property
    def is_empty(self) -> Array:
        """(2, blocks): whether the bra, and the ket, has nothing there but noise."""
        return self.weights <= max(LEAST_WEIGHT, self.weight_bound)

    @property
    def is_hermitian(self) -> bool:
        return bool(np.array_equal(self.values, self.values.conj().T))

    def tidied(self) -> "Elements":
        """With exact zeros; and exactly Hermitian, if it is so but for rounding."""
        values = np.where(self.allowed, self.values, 0)
        if abs(values - values.conj().T).max() <= _HERMITIAN * abs(values).max():
            values = (values + values.conj().T) / 2
        return replace(self, values=values, value_replicas=self.value_replicas * self.allowed)

    def sum_over(self, rows: Integers, columns: Integers) -> tuple[complex, float]:
        """That of a rectangle of elements, and its error."""
        add = _adder(rows, columns)
        error = _scatter(add(self.value_replicas)) + self._bound_over(rows, columns)
        return complex(add(self.values)), float(error)

    def normalized(self) -> tuple[Array, Reals]:
        """Each element over the roots of its two weights, or NaN; and the errors."""
        is_empty = self.is_empty[0][:, None] | self.is_empty[1]
        weights = np.where(self.is_empty, 1, self.weights)
        values, errors = self._over_roots(
            (self.values, self.value_replicas, self._bounds),
            (weights[0][:, None], self.weight_replicas[:, 0, :, None]),
            (weights[1], self.weight_replicas[:, 1, None, :]),
        )
        return np.where(is_empty, np.nan, values), np.where(is_empty, np.nan, errors)

    def within(self, blocks: Integers) -> tuple[complex, float]:
        """The same for the parts in these blocks, which must not be empty."""
        add = _adder(blocks, blocks)
        weights = self.weights[:, blocks].sum(axis=1)
        replicas = self.weight_replicas[..., blocks].sum(axis=2)
        value, error = self._over_roots(
            (add(self.values), add(self.value_replicas), self._bound_over(blocks, blocks)),
            (weights[0], replicas[:, 0]),
            (weights[1], replicas[:, 1]),
        )
        return complex(value), float(error)

    @property
    def _bounds(self) -> Reals:
        return np.where(self.allowed, np.diag(self.diagonal_bounds) + self.shared_bound, 0)

    def _bound_over(self, rows: Integers, columns: Integers) -> float:
        if not self.allowed[np.ix_(rows, columns)].any():
            return 0
        return float(self.diagonal_bounds[np.intersect1d(rows, columns)].sum()) + self.shared_bound

    def _over_roots(
        self,
        element: tuple[Array, Array, Reals | float],
        of_bra: tuple[Reals, Reals],
        of_ket: tuple[Reals, Reals],
    ) -> tuple[Array, Reals]:
        """Each comes with its replicas. To first order, the quotient scatters as `changes` does."""
        (value, replicas, bound), (left, lefts), (right, rights) = element, of_bra, of_ket
        changes = replicas - value * (lefts / left + rights / right) / 2
        bound = bound + abs(value) * self.weight_bound * (1 / left + 1 / right) / 2
        root = np.sqrt(left * right)
        return value / root, (_scatter(changes) + bound) / root


def _adder(rows: Integers, columns: Integers) -> Callable[[Array], Array]:
    return lambda matrices: matrices[..., rows[:, None], columns].sum(axis=(-2, -1))


def _scatter(replicas: Array) -> Reals:
    """For complex numbers, the root of the sum of both parts' variances."""
    return standard_errors(replicas) if len(replicas) else np.zeros(replicas.shape[1:])


@dataclass(frozen=True)
class Answer:
    """What a method of this folder gives."""

    elements: Elements
    samples: int = 0
    reasons: tuple[str, ...] = ()  # for zeros that it has found, beyond the rules'
    doubts: tuple[str, ...] = ()  # each becomes a warning and a note
