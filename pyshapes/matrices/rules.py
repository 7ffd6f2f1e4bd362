"""Selection rules: the elements that the symmetry of an operator forbids, for any states.

A term for k particles cannot change the symmetry of the other N − k along any axis. So it joins two
blocks only if both can be made by adding k particles to one block of the others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce
from itertools import product, zip_longest

import numpy as np

from pyshapes.core.arrays import Array
from pyshapes.core.characters import Partition, antisymmetric_copies, partitions
from pyshapes.core.operators import Moment
from pyshapes.kernels.labels import ordered_blocks
from pyshapes.kernels.systems import System
from pyshapes.matrices.operators import Operator, UserOperator
from pyshapes.wavefunctions.potentials import Potential

Block = tuple[Partition, ...]  # of one spin

_KEEPS_BLOCKS = "is symmetric along each axis by itself, and so never changes a block"
_ONE_BOX = "a term for one particle moves at most one box of each axis's partition"
_PAIR = "a term for a pair keeps the symmetry of that pair, and of the others, along each axis"


@dataclass(frozen=True)
class Rules:
    """Which elements may be other than 0, and why the others are not."""

    allowed: Array  # (blocks, blocks) of bool
    reasons: tuple[str, ...] = ()


def rules_of(operator: Operator, system: System) -> Rules:
    """Nothing is known of a user's function."""
    if isinstance(operator.function, UserOperator):
        return Rules(np.ones((system.block_count,) * 2, bool))
    if operator.function is not None:
        rules = _of_potential(operator.function, system)
    elif isinstance(operator.name, Moment):
        rules = _of_moment(operator.name, system)
    elif operator.name == "overlap":
        rules = _diagonal(system, "different blocks are orthogonal")
    else:
        rules = _diagonal(system, f"the kinetic energy {_KEEPS_BLOCKS}")
    return Rules(rules.allowed) if rules.allowed.all() else rules


def _diagonal(system: System, reason: str) -> Rules:
    return Rules(np.eye(system.block_count, dtype=bool), (reason,))


def _of_moment(moment: Moment, system: System) -> Rules:
    axes = tuple(np.flatnonzero(moment.powers).tolist())
    if len(axes) == 1:
        return _diagonal(system, f"a sum over the particles of {moment} {_KEEPS_BLOCKS}")
    idle = [name for name, power in zip("xyz", moment.powers, strict=False) if not power]
    reasons = [f"{moment} keeps the symmetry along {name}" for name in idle]
    allowed = _for_either_spin(system, lambda size: _by_one_particle(size, system.dimensions, axes))
    return Rules(allowed, (*reasons, _ONE_BOX + _one_spin_at_a_time(system)))


def _of_potential(potential: Potential, system: System) -> Rules:
    d, every_axis = system.dimensions, tuple(range(system.dimensions))
    if not (potential.ties_axes_by_particles or potential.ties_axes_by_pairs):
        return _diagonal(system, f"a harmonic Hamiltonian {_KEEPS_BLOCKS}")
    allowed = np.eye(system.block_count, dtype=bool)
    reasons = []
    if potential.ties_axes_by_particles:
        allowed |= _for_either_spin(system, lambda size: _by_one_particle(size, d, every_axis))
        reasons.append(_ONE_BOX)
    if potential.ties_axes_by_pairs:
        allowed |= _for_either_spin(system, lambda size: _by_a_like_pair(size, d))
        if system.spins[1]:  # an unlike pair has one particle of each spin
            allowed |= np.kron(*(_joined(size, d, _one_fewer) for size in system.spins))
        reasons.append(_PAIR)
    return Rules(allowed, tuple(reasons))


def _one_spin_at_a_time(system: System) -> str:
    return ", and only for its own spin" if system.spins[1] else ""


def _for_either_spin(system: System, rule: Callable[[int], Array]) -> Array:
    """The other spin keeps its block."""
    by_spin = [rule(size) for size in system.spins if size]
    kept = [np.eye(len(matrix), dtype=bool) for matrix in by_spin]
    allowed = np.eye(system.block_count, dtype=bool)
    for spin, matrix in enumerate(by_spin):
        allowed |= reduce(np.kron, [*kept[:spin], matrix, *kept[spin + 1 :]])
    return allowed


def _by_one_particle(size: int, dimensions: int, axes: tuple[int, ...]) -> Array:
    """For a term that depends on these axes alone.

    A sum over the particles along one axis is a symmetric part, which changes nothing, and a rest
    that no irrep of one row or one column keeps. A change of block needs that rest along two axes.
    """
    blocks = ordered_blocks(size, dimensions)
    allowed = _joined(size, dimensions, _one_fewer).copy()
    for (row, left), (column, right) in product(enumerate(blocks), repeat=2):
        changed = {axis for axis in range(dimensions) if left[axis] != right[axis]}
        able = changed | {axis for axis in axes if len(set(left[axis])) > 1}
        allowed[row, column] &= changed <= set(axes) and len(able) > 1
    return allowed


def _by_a_like_pair(size: int, dimensions: int) -> Array:
    return _joined(size, dimensions, _two_fewer)


@cache
def _joined(size: int, dimensions: int, origins: Callable[[Block], set[object]]) -> Array:
    """Whether two blocks of one spin have an origin in common."""
    by_block = [origins(block) for block in ordered_blocks(size, dimensions)]
    return np.array([[bool(left & right) for right in by_block] for left in by_block])


def _one_fewer(block: Block) -> set[object]:
    """The blocks that the other particles can be in."""
    rests = product(*([rest for rest, _ in _without(irrep, 1)] for irrep in block))
    return set(filter(antisymmetric_copies, rests))


def _two_fewer(block: Block) -> set[object]:
    """The blocks that the others can be in, each with the pair's sign along each axis."""
    origins: set[object] = set()
    for by_axis in product(*(_without(irrep, 2) for irrep in block)):
        rests, signs = zip(*by_axis, strict=True)
        if np.prod(signs) < 0 and antisymmetric_copies(rests):
            origins.add((rests, signs))
    return origins


def _without(irrep: Partition, count: int) -> list[tuple[Partition, int]]:
    """By Pieri's rule: what is left of it without one or two boxes, and the sign of those two.

    They can be symmetric unless they share a column, and antisymmetric unless they share a row.
    """
    found = []
    for rest in partitions(sum(irrep) - count) if sum(irrep) >= count else ():
        rows = list(zip_longest(irrep, rest, fillvalue=0))
        if any(short > long for long, short in rows):
            continue
        columns = [column for long, short in rows for column in range(short, long)]
        if len(set(columns)) == count:
            found.append((rest, 1))
        if count == 2 and max(long - short for long, short in rows) == 1:
            found.append((rest, -1))
    return found
