"""Jacobi coordinates, and the states of some oscillators that share a number of quanta."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.oscillators.stages import matrix_of

_ROUNDING = 1e-12  # in a unit vector of a few entries
_KEPT_SHELLS = 1024  # more than one run needs


@cache
def jacobi_matrix(sizes: tuple[int, ...]) -> Reals:
    """(N − 1, N), with orthonormal rows, for so many particles of each spin.

    Within a spin, each particle is measured from the centre of those before it. With two spins,
    the last coordinate joins their centres.
    """
    groups = np.split(np.arange(sum(sizes)), np.cumsum(sizes[:-1], dtype=int))
    sides = [(group[:k], group[k : k + 1]) for group in groups for k in range(1, len(group))]
    if len(groups) == 2:
        sides.append((groups[0], groups[1]))
    matrix = np.zeros((len(sides), sum(sizes)))
    for row, (first, second) in zip(matrix, sides, strict=True):
        row[first] = 1 / len(first)
        row[second] = -1 / len(second)
    return np.asarray(matrix / np.linalg.norm(matrix, axis=1, keepdims=True))


@lru_cache(_KEPT_SHELLS)
def shell(oscillators: int, quanta: int) -> Integers:
    """(states, oscillators): every way to share the quanta, in lexicographic order."""
    if oscillators == 0:
        return np.zeros((1 if quanta == 0 else 0, 0), dtype=np.intp)
    if oscillators == 1:
        return np.array([[quanta]], dtype=np.intp)
    rests = [shell(oscillators - 1, quanta - first) for first in range(quanta + 1)]
    firsts = np.repeat(np.arange(quanta + 1), [len(rest) for rest in rests])
    return np.column_stack([firsts, np.concatenate(rests)])


@lru_cache(_KEPT_SHELLS)
def place_values(oscillators: int, quanta: int) -> Integers:
    """They turn a state's occupations into one number, which rises along `shell`."""
    return np.asarray((quanta + 1) ** np.arange(oscillators)[::-1])


def aligned_with(direction: Reals, quanta: int) -> tuple[Any, int]:
    """Turns the oscillators of a shell, so that one of them lies along a unit vector.

    It gives an orthogonal `matrix_of` from the old states to the new, and the number of that
    oscillator. Those that have no part in the direction stay as they are.
    """
    *others, target = np.flatnonzero(abs(direction) > _ROUNDING).tolist()
    states = shell(len(direction), quanta)
    along = direction[target]
    matrix = _diagonal(np.sign(along) ** states[:, target])
    for other in others:
        angle = np.arctan2(direction[other], abs(along))
        matrix = _planar_turn(states, quanta, target, other, angle) @ matrix
        along = np.hypot(along, direction[other])
    return matrix, target


def mirror(normal: Reals, quanta: int) -> Any:
    """The matrix that reverses one direction, as exchanging two particles does."""
    turn, oscillator = aligned_with(normal, quanta)
    signs = np.where(shell(len(normal), quanta)[:, oscillator] % 2, -1.0, 1.0)
    return turn.T @ (_diagonal(signs) @ turn)


def _diagonal(entries: Reals) -> Any:
    places = np.arange(len(entries))
    return matrix_of(entries, places, places, (len(entries), len(entries)))


def _planar_turn(states: Integers, quanta: int, first: int, second: int, angle: float) -> Any:
    """The new `first` oscillator is cos(angle) times the old, plus sin(angle) times `second`."""
    digits = place_values(states.shape[1], quanta)
    keys = states @ digits
    shared = states[:, first] + states[:, second]
    rows, columns, entries = [], [], []
    for total in np.flatnonzero(np.bincount(shared)).tolist():
        members = np.flatnonzero(shared == total)
        moved = np.arange(total + 1) - states[members, first, None]
        partners = keys[members, None] + moved * (digits[first] - digits[second])
        rows.append(members.repeat(total + 1))
        columns.append(np.searchsorted(keys, partners.ravel()))
        entries.append(_brackets(total, angle)[states[members, first]].ravel())
    shape = len(keys), len(keys)
    return matrix_of(np.concatenate(entries), np.concatenate(rows), np.concatenate(columns), shape)


@lru_cache(_KEPT_SHELLS)
def _brackets(quanta: int, angle: float) -> Reals:
    """exp(angle (a†b − b†a)) for two oscillators, by the quanta of the first."""
    n = np.arange(quanta)
    raising = np.diag(np.sqrt((n + 1) * (quanta - n)), -1)
    momenta, states = np.linalg.eigh(1j * (raising.T - raising))
    return np.asarray(((states * np.exp(1j * angle * momenta.round())) @ states.conj().T).real)


def hermite_functions(x: Reals, highest: int) -> Reals:
    """(highest + 1, …): the normalised states of an oscillator whose length is 1."""
    values = np.empty((highest + 1, *x.shape))
    with np.errstate(under="ignore"):
        values[0] = np.pi**-0.25 * np.exp(-x * x / 2)
        for n in range(highest):
            values[n + 1] = np.sqrt(2 / (n + 1)) * x * values[n]
            if n:
                values[n + 1] -= np.sqrt(n / (n + 1)) * values[n - 1]
    return values


@lru_cache(_KEPT_SHELLS)
def hermite_rule(count: int) -> tuple[Reals, Reals]:
    """Gauss's nodes and weights, for an integrand that holds the factor exp(−x²) itself."""
    nodes = np.linalg.eigvalsh(np.diag(np.sqrt(np.arange(1, count) / 2), -1))
    return nodes, 1 / (hermite_functions(nodes, count - 1) ** 2).sum(axis=0)
