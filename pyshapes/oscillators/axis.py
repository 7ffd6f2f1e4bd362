"""The states of one axis, sorted into copies of the irreps of the permutations.

The copies of an irrep span the paper's harmonic polynomials of that symmetry, times its bosons.
"""

from collections.abc import Iterator, Sequence
from functools import cache, lru_cache, reduce
from itertools import product
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.characters import Partition, partitions
from pyshapes.oscillators import fock, young
from pyshapes.oscillators.stages import matrix_of
from pyshapes.oscillators.young import Irrep

_KEPT_IRREPS = 512  # of one spin and shell; more than one run needs
_KEPT_EXCHANGES = 64  # shells, whose irreps are made at different times


@cache
def all_irreps(sizes: tuple[int, ...]) -> tuple[Irrep, ...]:
    return tuple(product(*map(partitions, sizes)))


def lowest_degree(irrep: Irrep) -> int:
    """The fewest quanta at which it occurs."""
    return sum(row * length for partition in irrep for row, length in enumerate(partition))


@cache
def copy_counts(irrep: Irrep, most: int) -> Integers:
    """How often it occurs with 0, 1 … `most` quanta.

    These are the coefficients of (1 − q) q^lowest / Π (1 − q^hook), over the hooks of all boxes.
    The factor 1 − q takes out the centre of mass.
    """
    counts = np.zeros(most + 1, dtype=np.intp)
    counts[lowest_degree(irrep) :][:1] = 1
    hooks = sorted(hook for partition in irrep for hook in _hooks(partition))
    for hook in hooks[1:]:
        for start in range(hook):
            counts[start::hook] = counts[start::hook].cumsum()
    return counts


def _hooks(partition: Partition) -> list[int]:
    return [
        length - column + sum(lower > column for lower in partition[row + 1 :])
        for row, length in enumerate(partition)
        for column in range(length)
    ]


def shells_of_parity(parity: int, most: int) -> range:
    return range(0 if parity == 1 else 1, most + 1, 2)


@lru_cache(_KEPT_IRREPS)
def quanta_of_copies(irrep: Irrep, parity: int, most: int) -> Integers:
    """For each of its copies of this parity, in their order."""
    shells = np.array(shells_of_parity(parity, most), dtype=np.intp)
    return shells.repeat(copy_counts(irrep, most)[shells])


@lru_cache(_KEPT_IRREPS)
def states_of_one_spin(partition: Partition, quanta: int) -> Reals:
    """(rows, states of the shell, copies), over the oscillators within that spin."""
    particles = sum(partition)
    size = len(fock.shell(max(particles - 1, 0), quanta))
    copies = copy_counts((partition,), quanta)[quanta]
    if particles < 2 or not copies:
        return np.ones((len(young.tableaux(partition)), size, copies))
    exchanges = _exchanges(particles, quanta)
    return young.all_rows(
        exchanges, partition, young.first_rows(exchanges, partition, size, copies)
    )


@lru_cache(_KEPT_EXCHANGES)
def _exchanges(particles: int, quanta: int) -> list[Any]:
    """Of each two neighbours."""
    normals = np.diff(fock.jacobi_matrix((particles,)), axis=1).T / np.sqrt(2)
    return [fock.mirror(normal, quanta) for normal in normals]


def product_states(
    sizes: tuple[int, ...], mixtures: Sequence[tuple[Irrep, Reals]], quanta: int
) -> Any:
    """A `matrix_of` (states of the shell, copies): for each irrep in turn, a mixture of its rows.

    An irrep may be that of only the first few particles of each spin. A copy is a product of one
    copy for each spin, and of any state of the oscillators that are left.
    """
    oscillators = sum(sizes) - 1
    all_keys = fock.shell(oscillators, quanta) @ fock.place_values(oscillators, quanta)
    none = np.zeros(0, dtype=np.intp)
    entries, keys, columns = [np.zeros(0)], [none], [none]
    width = 0
    for irrep, mixture in mixtures:
        for block, its_keys in _blocks_of_products(sizes, irrep, mixture, quanta):
            repeats, copies = len(its_keys), block.shape[1]
            layout = (repeats, *block.shape)
            numbers = width + np.arange(repeats * copies).reshape(repeats, 1, copies)
            entries.append(np.broadcast_to(block, layout).ravel())
            keys.append(its_keys.repeat(copies))
            columns.append(np.broadcast_to(numbers, layout).ravel())
            width += repeats * copies
    rows = np.searchsorted(all_keys, np.concatenate(keys))
    return matrix_of(np.concatenate(entries), rows, np.concatenate(columns), (len(all_keys), width))


def _blocks_of_products(
    sizes: tuple[int, ...], irrep: Irrep, mixture: Reals, quanta: int
) -> Iterator[tuple[Reals, Integers]]:
    """For each way to share the quanta: the spins' (states, copies), and the keys of those states.

    The keys have a row for each state of the oscillators that are left.
    """
    oscillators = sum(sizes) - 1
    starts = (0, sizes[0] - 1)
    within = [list(range(s, s + sum(p) - 1)) for s, p in zip(starts, irrep, strict=False)]
    left = [k for k in range(oscillators) if not any(k in span for span in within)]
    groups = [left, *within]
    digits = fock.place_values(oscillators, quanta)
    by_spin = mixture.reshape([len(young.tableaux(partition)) for partition in irrep])
    for shares in _shares(quanta, [len(group) for group in groups]):
        of_spins = zip(irrep, shares[1:], strict=True)
        if all(copy_counts((partition,), q)[q] for partition, q in of_spins):
            keys = [fock.shell(len(g), q) @ digits[g] for g, q in zip(groups, shares, strict=True)]
            block = _mixed(irrep, by_spin, shares[1:])
            yield block, reduce(np.add.outer, keys).reshape(-1, len(block))


def _shares(quanta: int, oscillators: Sequence[int]) -> list[list[int]]:
    """The ways to share the quanta among groups of so many oscillators, some of which are empty."""
    filled = np.flatnonzero(oscillators)
    ways = fock.shell(len(filled), quanta)
    shares = np.zeros((len(ways), len(oscillators)), dtype=np.intp)
    shares[:, filled] = ways
    return list(shares.tolist())


def _mixed(irrep: Irrep, mixture: Reals, quanta: Sequence[int]) -> Reals:
    """(states, copies), with so many quanta within each spin."""
    up = np.einsum("r...,rsc->...sc", mixture, states_of_one_spin(irrep[0], quanta[0]))
    if len(irrep) == 1:
        return np.asarray(up)
    both = np.einsum("rsc,rtd->stcd", up, states_of_one_spin(irrep[1], quanta[1]))
    return np.asarray(both.reshape(both.shape[0] * both.shape[1], -1))
