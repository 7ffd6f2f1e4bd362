"""Functions in plain states of the Jacobi oscillators: their values and angular momenta."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals, slices
from pyshapes.oscillators import fock
from pyshapes.oscillators.axis import shells_of_parity
from pyshapes.oscillators.basis import Basis, spin_sizes
from pyshapes.oscillators.expansion import expanded, frame_of
from pyshapes.oscillators.model import Trap
from pyshapes.oscillators.stages import along_axis, as_keys, matrix_of

_WORKING_ENTRIES = 2**20  # of the products for one batch of configurations
_FEWEST_IN_A_BATCH = 64  # below this, a matrix product waits for memory
_MOST_IN_A_BATCH = 1024  # beyond this, the products leave the cache


@dataclass(frozen=True, eq=False)
class JacobiFunctions:
    """Sums of products, of one state along each axis, times the centre of mass's ground state.

    The states of an axis are those of its `shells`, numbered one shell after another.
    """

    trap: Trap
    parity: tuple[int, ...]
    quanta: int
    labels: Integers  # (products, d)
    coefficients: Reals  # (products, functions)

    @classmethod
    def of(cls, trap: Trap, basis: Basis, vectors: Reals) -> "JacobiFunctions":
        """From (states of the basis, functions)."""
        expansion, labels, _ = expanded(basis, frame_of(basis.system, None))
        return cls(trap, basis.parity, basis.quanta, labels, expansion.forward(vectors))

    def shells(self, axis: int) -> range:
        return shells_of_parity(self.parity[axis], self.quanta)

    def occupations(self, axis: int) -> Integers:
        """(states of that axis, oscillators)."""
        oscillators = self.trap.system.particles - 1
        return np.concatenate([fock.shell(oscillators, quanta) for quanta in self.shells(axis)])

    def transformed(self, axis: int, matrices: list[Any]) -> "JacobiFunctions":
        """With a matrix for each shell of one axis."""
        stage, labels = along_axis(self.labels, axis, matrices)
        return replace(self, labels=labels, coefficients=stage.forward(self.coefficients))

    def values(self, r: Reals) -> Reals:
        """Those of the first function, at (n, N, d)."""
        widest = max(max(matrix.shape) for _, matrix in self._by_shells)
        step = int(np.clip(_WORKING_ENTRIES // widest, _FEWEST_IN_A_BATCH, _MOST_IN_A_BATCH))
        values = np.zeros(len(r))
        with np.errstate(under="ignore"):
            for batch in slices(len(r), step):
                values[batch] = self._relative_values(r[batch]) * self._centre_of_mass(r[batch])
        return values

    def _relative_values(self, r: Reals) -> Reals:
        *leading, last = (self._values_along(axis, r) for axis in range(r.shape[2]))
        total = np.zeros(len(r))
        for spans, matrix in self._by_shells:
            factors = [table[span] for table, span in zip(leading, spans, strict=True)]
            part = (matrix @ last[: matrix.shape[1]]).reshape(*map(len, factors), len(r))
            for factor in reversed(factors):
                part = np.einsum("...sn,sn->...n", part, factor)
            total += part
        return total

    def _values_along(self, axis: int, r: Reals) -> Reals:
        """(states, n)."""
        root = np.sqrt(self.trap.basis_omega[axis])
        u = root * fock.jacobi_matrix(spin_sizes(self.trap.system)) @ r[:, :, axis].T
        functions = np.sqrt(root) * fock.hermite_functions(u, self.quanta)
        first, *others = self._occupations[axis].T
        values: Reals = functions[first, 0]
        for oscillator, quanta in enumerate(others, 1):
            values *= functions[quanta, oscillator]
        return values

    def _centre_of_mass(self, r: Reals) -> Reals:
        omega = np.array(self.trap.omega)
        exponents = r.sum(axis=1) ** 2 @ omega / (2 * r.shape[1])
        return np.asarray(np.prod(omega / np.pi) ** 0.25 * np.exp(-exponents))

    @cached_property
    def _occupations(self) -> list[Integers]:
        return [self.occupations(axis) for axis in range(len(self.parity))]

    @cached_property
    def _by_shells(self) -> list[tuple[list[slice], Reals]]:
        """For a shell of each axis but the last: its states, and a matrix to those of the last."""
        *leading, last = self.labels.T
        quanta = [
            self._occupations[axis].sum(axis=1)[states] for axis, states in enumerate(leading)
        ]
        groups = as_keys([np.zeros_like(last), *quanta])
        order = np.argsort(as_keys([groups, *leading, last]))
        blocks = []
        for rows in np.split(order, 1 + np.flatnonzero(np.diff(groups[order]))):
            lowest, highest = self.labels[rows].min(axis=0), self.labels[rows].max(axis=0)
            lowest[-1] = 0
            block = np.zeros(highest - lowest + 1)
            block[tuple((self.labels[rows] - lowest).T)] = self.coefficients[rows, 0]
            spans = [slice(a, b + 1) for a, b in zip(lowest[:-1], highest[:-1], strict=True)]
            blocks.append((spans, block.reshape(-1, block.shape[-1])))
        return blocks

    def squared_angular_momentum(self, first: int, second: int) -> Reals:
        """(functions, functions), for turns in the plane of two axes of equal frequency.

        Up to a phase, it is Σ a†b − b†a over the oscillators, with a and b along those axes.
        """
        occupations = np.stack(
            [o[s] for o, s in zip(self._occupations, self.labels.T, strict=True)]
        )
        digits = fock.place_values(occupations.shape[2], self.quanta + 1)
        keys = occupations @ digits
        images, sources, entries = [], [], []
        for sign, raised, lowered in ((1, first, second), (-1, second, first)):
            rows, oscillators = np.nonzero(occupations[lowered])
            image = keys[:, rows]
            image[raised] += digits[oscillators]
            image[lowered] -= digits[oscillators]
            gained, lost = occupations[[raised, lowered]][:, rows, oscillators]
            images.append(image)
            sources.append(rows)
            entries.append(sign * np.sqrt((gained + 1) * lost))
        by_axis = [np.unique(row, return_inverse=True)[1] for row in np.hstack(images)]
        targets = np.unique(as_keys(by_axis), return_inverse=True)[1]
        shape = (int(targets.max(initial=0)) + 1, len(self.labels))
        operator = matrix_of(np.concatenate(entries), targets, np.concatenate(sources), shape)
        turned = operator @ self.coefficients
        return np.asarray(turned.T @ turned)
