"""What each block is, in plain words: its symmetry along each axis, and its simplest state.

Take the orbitals of a harmonic trap. An irrep λ along an axis needs at least the levels that put
λ₁ particles in the lowest, λ₂ in the next, and so on. Among the determinants that have these levels
along every axis, the simplest state is the one with the largest weight in the block.
"""

from functools import cache
from itertools import permutations, product

import numpy as np

from pyshapes.core.arrays import Integers, Reals
from pyshapes.core.characters import Partition, character, cycle_lengths, dimension, sign
from pyshapes.kernels.labels import ordered_blocks
from pyshapes.kernels.systems import System
from pyshapes.orbitals.primitives import DEGREE_LETTERS

Block = tuple[Partition, ...]  # of one spin

KEY_TO_SIGNS = "Along an axis, a block is symmetric (+), antisymmetric (−) or mixed (~)."
_SIGNS = {"antisymmetric": "−", "mixed": "~", "symmetric": "+"}
_COUNTS = "no", "one", "two", "three", "four", "five", "six"
_ROUNDING = 1e-9  # of a weight


@cache
def meanings_of(system: System) -> tuple[str, ...]:
    """For each block. A spin with one particle has nothing to exchange, and is left out."""
    prefixes = ("up: ", "down: ") if all(system.spins) else ("", "")
    by_spin = [
        [prefix + meaning(block) for block in ordered_blocks(n, system.dimensions)]
        for prefix, n in zip(prefixes, system.spins, strict=True)
        if n > 1
    ]
    return (
        tuple(map("; ".join, product(*by_spin))) if by_spin else ("no two particles of one spin",)
    )


@cache
def meaning(block: Block) -> str:
    """As in "mixed in x and y, symmetric in z (s, p_x, p_y)"."""
    axes: dict[str, list[str]] = {symmetry: [] for symmetry in _SIGNS}
    for axis, irrep in zip("xyz", block, strict=False):
        axes[_symmetry(irrep)].append(axis)
    kinds = ", ".join(f"{kind} in {_listed(names)}" for kind, names in axes.items() if names)
    state, is_whole = state_in_words(block)
    return f"{kinds} ({state})" if is_whole else f"{kinds} (a part of {state})"


def signs_of(block: Block) -> str:
    """Its symmetry along each axis, as in "~ ~ +". `KEY_TO_SIGNS` explains them."""
    return " ".join(_SIGNS[_symmetry(irrep)] for irrep in block)


@cache
def state_in_words(block: Block) -> tuple[str, bool]:
    """Its simplest state, and whether that lies wholly in the block."""
    orbitals, weight = simplest_state(block)
    excited = np.flatnonzero(orbitals.any(axis=0))
    if len(excited) == 1:
        return f"{_COUNTS[len(orbitals)]} levels along {'xyz'[excited[0]]}", True
    return ", ".join(map(_orbital_name, orbitals.tolist())), weight >= 1 - _ROUNDING


def simplest_state(block: Block) -> tuple[Integers, float]:
    """The levels of each orbital along each axis, and their determinant's weight in the block."""
    count = sum(block[0])
    padded = (*block, (count,), (count,))[:3]
    (xs, along_x), (ys, along_y), (zs, along_z) = map(_projector, padded)
    # ⟨Ψ|P|Ψ⟩ = Σ_π sign(π) Π_axes ⟨levels|P_λ|π levels⟩. The order of the x levels can be fixed.
    weights = (along_y * along_x[0] * _group(count)[1]) @ along_z.T
    y, z = np.nonzero(weights > weights.max() - _ROUNDING)
    states = np.stack(np.broadcast_arrays(xs[0], ys[y], zs[z]), axis=-1)
    lowest = states[np.square(states.sum(axis=2)).sum(axis=1).argmin()]
    order = np.lexsort([*-lowest.T[::-1], lowest.sum(axis=1)])
    return lowest[order, : len(block)], float(weights.max())


@cache
def _group(count: int) -> tuple[Integers, Integers, list[Partition]]:
    """The permutations, their signs and their classes."""
    orders = list(permutations(range(count)))
    return np.array(orders), np.array([*map(sign, orders)]), [*map(cycle_lengths, orders)]


@cache
def _projector(irrep: Partition) -> tuple[Integers, Reals]:
    """Each way to deal the irrep's lowest levels to the particles, and ⟨way|P|π way⟩ for each π."""
    count = sum(irrep)
    orders, _, classes = _group(count)
    ways = np.unique(np.repeat(np.arange(len(irrep)), irrep)[orders], axis=0)
    digits = count ** np.arange(count)[::-1]
    images = np.searchsorted(ways @ digits, ways[:, orders] @ digits)
    terms = np.array([character(irrep, c) for c in classes]) * dimension(irrep) / len(orders)
    return ways, np.array([np.bincount(row, terms)[row] for row in images])


def _symmetry(irrep: Partition) -> str:
    if irrep[0] == 1:
        return "antisymmetric"
    return "mixed" if len(irrep) > 1 else "symmetric"


def _orbital_name(levels: list[int]) -> str:
    monomial = "".join(axis * level for axis, level in zip("xyz", levels, strict=False))
    letter = DEGREE_LETTERS[len(monomial)]
    return f"{letter}_{monomial}" if monomial else letter


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
