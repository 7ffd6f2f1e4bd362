"""Selection rules: the elements that the form of an operator makes 0, for any states.

The projectors act within each orbit, and in the same way on all. So an element that vanishes for
random values on one random orbit vanishes always.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from pyshapes.core.arrays import Array, Reals
from pyshapes.core.operators import Moment
from pyshapes.kernels.functions import run
from pyshapes.kernels.systems import System
from pyshapes.matrices.operators import Operator, UserOperator
from pyshapes.projection import projected_orbits
from pyshapes.wavefunctions.potentials import Potential

_TRIALS = 2  # orbits, lest an element be small on one by chance
_ROUNDING = 1e-11  # of the largest element; zeros are below 1e-14, and the others above 1e-7

_KEEPS_BLOCKS = "is symmetric along each axis by itself, and so never changes a block"
_ONE_BODY = "a term for one particle keeps the symmetry of the others along each axis"
_TWO_BODY = "a term for a pair keeps the symmetry of that pair, and of the others, along each axis"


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
        rules = _of_potential(operator.function, operator.axes, system)
    elif isinstance(operator.name, Moment):
        rules = _of_moment(operator.name, system)
    elif operator.name == "overlap":
        rules = _diagonal(system, "different blocks are orthogonal")
    else:
        rules = _diagonal(system, f"the kinetic energy {_KEEPS_BLOCKS}")
    return Rules(rules.allowed.copy(), () if rules.allowed.all() else rules.reasons)


def _diagonal(system: System, reason: str) -> Rules:
    return Rules(np.eye(system.block_count, dtype=bool), (reason,))


@cache
def _of_moment(moment: Moment, system: System) -> Rules:
    is_used = np.array(moment.powers) > 0
    if is_used.sum() == 1:
        return _diagonal(system, f"the sum of {moment} {_KEEPS_BLOCKS}")
    idle = [name for name, power in zip("xyz", moment.powers, strict=False) if not power]
    reasons = [f"{moment} keeps the symmetry along {name}" for name in idle]
    local = _trial_orbits(system)[..., is_used].prod(axis=-1).sum(axis=-1)
    return Rules(_joined_by(local, system), (*reasons, _ONE_BODY))


def _of_potential(potential: Potential, axes: Reals | None, system: System) -> Rules:
    of_particles, of_pairs = potential.ties_axes_by_particles(axes), potential.ties_axes_by_pairs
    if not (of_particles or of_pairs):
        return _diagonal(system, f"a harmonic Hamiltonian {_KEEPS_BLOCKS}")
    return _of_terms(system, of_particles, of_pairs)


@cache
def _of_terms(system: System, of_particles: bool, of_pairs: bool) -> Rules:
    """Any function of the distance that is no polynomial stands for all."""
    r = _trial_orbits(system)
    local = np.zeros(r.shape[:2])
    reasons = []
    if of_particles:
        local += (1 / np.linalg.norm(r, axis=-1)).sum(axis=-1)
        reasons.append(_ONE_BODY)
    if of_pairs:
        for i, j in combinations(range(system.particles), 2):
            local += 1 / np.linalg.norm(r[..., i, :] - r[..., j, :], axis=-1)
        reasons.append(_TWO_BODY)
    return Rules(_joined_by(local, system), tuple(reasons))


def _trial_orbits(system: System) -> Reals:
    """(trials, orbit, N, d)."""
    r = np.random.default_rng(0).normal(size=(_TRIALS, system.particles, system.dimensions))
    return run("orbit", system, r)[0]


def _joined_by(local: Reals, system: System) -> Array:
    """Whether a function with these values on the trial orbits joins each two blocks."""
    values = np.random.default_rng(1).normal(size=local.shape)
    parts = projected_orbits(system, values)
    sizes = abs((parts * local[:, None]) @ parts.swapaxes(1, 2)).max(axis=0)
    return np.asarray(sizes > _ROUNDING * sizes.max())
