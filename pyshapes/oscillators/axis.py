"""The states of one axis, sorted into copies of the irreps of the permutations.

The copies of an irrep span the paper's harmonic polynomials of that symmetry, times its bosons.
"""

from collections.abc import Sequence
from functools import cache, lru_cache, reduce
from itertools import product
from typing import Any

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.characters import Partition, partitions
from pyshapes.oscillators import fock, young
from pyshapes.oscillators.young import Branch, Irrep

_KEPT_IRREPS = 512  # of one spin and shell; more than one run needs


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


@lru_cache(_KEPT_IRREPS)
def _exchanges(particles: int, quanta: int) -> list[Any]:
    """Of each two neighbours."""
    normals = np.diff(fock.jacobi_matrix((particles,)), axis=1).T / np.sqrt(2)
    return [fock.mirror(normal, quanta) for normal in normals]


def branch_states(sizes: tuple[int, ...], branch: Branch, quanta: int) -> Any:
    """Sparse (states of the shell, copies): the branch's first row, in each copy of its irrep."""
    return product_states(sizes, branch.irrep, branch.rows[:, 0], quanta)


def product_states(sizes: tuple[int, ...], irrep: Irrep, mixture: Reals, quanta: int) -> Any:
    """Sparse (states of the shell, copies): a mixture of the rows of each copy of an irrep.

    The irrep may be that of only the first few particles of each spin. A copy is a product of one
    copy for each spin, and of any state of the oscillators that are left.
    """
    from scipy import sparse

    oscillators = sum(sizes) - 1
    starts = (0, sizes[0] - 1)
    within = [range(s, s + sum(p) - 1) for s, p in zip(starts, irrep, strict=False)]
    left = [k for k in range(oscillators) if not any(k in span for span in within)]
    factors = [*map(list, within), left]
    digits = fock.place_values(oscillators, quanta)
    by_spin = mixture.reshape([len(young.tableaux(partition)) for partition in irrep])

    keys, blocks = [], []
    for shares in _shares(quanta, [len(factor) for factor in factors]):
        parts = [fock.shell(len(f), q) @ digits[f] for f, q in zip(factors, shares, strict=True)]
        # The states that are left run slowest, so each of them repeats the same block.
        keys.append(reduce(np.add.outer, [parts[-1], *parts[:-1]]).ravel())
        blocks += [_mixed(irrep, by_spin, shares[:-1])] * len(parts[-1])
    return sparse.block_diag(blocks, format="csr")[np.argsort(np.concatenate(keys))]


def _shares(quanta: int, oscillators: Sequence[int]) -> list[list[int]]:
    """The ways to share the quanta among groups of so many oscillators, some of which are empty."""
    filled = np.flatnonzero(oscillators)
    ways = fock.shell(len(filled), quanta)
    shares = np.zeros((len(ways), len(oscillators)), dtype=np.intp)
    shares[:, filled] = ways
    return list(shares.tolist())


def _mixed(irrep: Irrep, mixture: Reals, quanta: Sequence[int]) -> Reals:
    """(states, copies), with so many quanta within each spin."""
    up = np.tensordot(mixture, states_of_one_spin(irrep[0], quanta[0]), (0, 0))
    if len(irrep) == 1:
        return up
    both = np.einsum("rsc,rtd->stcd", up, states_of_one_spin(irrep[1], quanta[1]))
    return np.asarray(both.reshape(both.shape[0] * both.shape[1], -1))


def side_by_side(matrices: Sequence[Any]) -> Any:
    from scipy import sparse

    return sparse.hstack(matrices, format="csr")
