"""From a state's energies in ever larger bases to that in a complete one.

Coulomb's cusp leaves an error that falls as y^−p, and the next powers follow in halves. Here y
counts the quanta that the basis has beyond the state's own. A smooth potential converges faster
than any power. `python -m benchmarks.trap_errors` checks the errors against known limits.
"""

import math
from dataclasses import dataclass

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.oscillators.model import Trap

STEPS_TO_FIT = 4  # bases, for a limit and three powers
_SMOOTH_SPAN = 1 / 3  # of the quanta; a smooth potential's drops may pause for nearly so long
_HARD_SPAN = 1 / 2  # the same for a hard core, after whose pause they rise again
_HARD_CORE = 1  # of strength × w², from which a Gaussian keeps a pair apart
_LEAST_ROOM = 1  # of y; a smaller basis cuts into the state itself
_LEAST_ROOM_TO_FIT = 2
_SLOWEST_POWER = 0.25  # a slower decay of the drops is no convergence
_ON_COURSE = 0.75  # of p, which the drops must show before the fit is believed
_STEEP = 1  # above p, a power of the drops that the cusp does not explain
_FIT_SAFETY = 1.5  # times the gaps between fits
_ROUGH_SAFETY = 2  # times what is left to drop, where there is no fit
_GUESS_SAFETY = 3  # the same where only two or three bases tell it
_DEEP_WELL = 0.5  # of |strength| w², from which a Gaussian may bind a pair by itself


@dataclass(frozen=True)
class Limit:
    """The energy in a complete basis."""

    energy: float
    error: float
    is_sound: bool  # whether enough bases stand behind the error to end a run on it
    is_bound: bool = False  # whether the error is the whole way down to a lower bound

    @property
    def lowest(self) -> float:
        return self.energy - self.error


def cusp_power(trap: Trap) -> float | None:
    """p, or None without a cusp. Like spins never meet, which gains one power."""
    if trap.interaction != "coulomb":
        return None
    return trap.system.dimensions / 2 + (0 if trap.system.spins[1] else 1)


def smooth_span(trap: Trap) -> float:
    """Without a cusp, the share of the quanta over which the drops are taken."""
    is_hard = trap.width is not None and trap.strength * trap.width**2 > _HARD_CORE
    return _HARD_SPAN if is_hard else _SMOOTH_SPAN


def limit_of(trap: Trap, spare_quanta: Reals, energies: Reals, floor: float, noise: float) -> Limit:
    """`spare_quanta` are those of each basis, less the state's mean.

    `floor` is a lower bound on the limit, and `noise` the error of each energy.
    """
    power = cusp_power(trap)
    y = spare_quanta + (0 if power is None else power - 1)  # this shift makes the fits agree best
    y, energies, latest = y[y >= _LEAST_ROOM], energies[y >= _LEAST_ROOM], float(energies[-1])
    if len(y) < 2 or _may_hide_a_bound_pair(trap, y[-1]):
        estimate = None
    elif len(y) < STEPS_TO_FIT:
        estimate = _guess(y, energies, power or 1, noise)
    elif power is None:
        estimate = _without_cusp(trap, y, energies, noise)
    else:
        recent = slice(-STEPS_TO_FIT - 1, None)
        estimate = _with_cusp(y[recent], energies[recent], power, noise, trap.strength > 0)
    height = abs(latest - floor) + noise
    if estimate is None or height <= estimate.error:
        return Limit(latest, height, is_sound=False, is_bound=True)
    return Limit(max(estimate.energy, floor), estimate.error + noise, estimate.is_sound)


def _is_resolved(trap: Trap, y: float) -> bool:
    """Whether the basis has waves as short as a Gaussian's width."""
    return trap.width is None or y * min(trap.basis_omega) * trap.width**2 >= 1


def _may_hide_a_bound_pair(trap: Trap, y: float) -> bool:
    is_deep = trap.width is not None and -trap.strength * trap.width**2 > _DEEP_WELL
    return is_deep and not _is_resolved(trap, y)


def _guess(y: Reals, energies: Reals, power: float, noise: float) -> Limit:
    """From the last drop alone."""
    drop = abs(energies[-2] - energies[-1]) + noise
    left = _still_to_drop(y[-2], y[-1], drop, power)
    return Limit(energies[-1] - left, _GUESS_SAFETY * max(left, drop), is_sound=False)


def _without_cusp(trap: Trap, y: Reals, energies: Reals, noise: float) -> Limit | None:
    """From the two halves of the last steps; None if they show no convergence.

    The tail of such a state oscillates, so its drops may pause and then rise again.
    """
    in_span = (y > (1 - smooth_span(trap)) * y[-1]).sum()
    steps = int(np.clip(in_span, STEPS_TO_FIT - 1, len(y) - 1))
    places = [-1 - 2 * (steps // 2), -1 - steps // 2, -1]
    drops = abs(np.diff(energies[places])).clip(noise)
    whole_drop = abs(energies[-1 - steps] - energies[-1])
    if whole_drop <= noise and _is_resolved(trap, y[-1]):
        return Limit(energies[-1], noise, is_sound=True)
    power = _seen_power(y[places], drops)
    if power < _SLOWEST_POWER:
        return None
    left = _still_to_drop(y[places[1]], y[-1], drops[-1], power)
    return Limit(energies[-1] - left, max(_ROUGH_SAFETY * left, whole_drop), is_sound=True)


def _with_cusp(
    y: Reals, energies: Reals, power: float, noise: float, is_repulsive: bool
) -> Limit | None:
    """A fit if the drops follow the cusp's power, and otherwise a rough estimate."""
    drops = abs(np.diff(energies)).clip(noise)
    if drops[-2:].max() <= noise:
        return Limit(energies[-1], float(drops.max()), is_sound=True)
    seen_power = _seen_power(y[-3:], drops[-2:])
    if seen_power < _SLOWEST_POWER:
        return _guess(y, energies, _SLOWEST_POWER, noise) if is_repulsive else None

    left = _still_to_drop(y[-2], y[-1], drops[-1], min(seen_power, power))
    error = max(_ROUGH_SAFETY * left, drops[-2])
    if seen_power > power + _STEEP:  # as in a weak trap, where that hides the slow tail to come
        error = max(left, drops.max())
    rough = Limit(energies[-1] - left, error, is_sound=True)
    if seen_power < _ON_COURSE * power or y[-STEPS_TO_FIT] < _LEAST_ROOM_TO_FIT:
        return rough
    fitted = _fitted(y, energies, power, left)
    return fitted if fitted.error < rough.error else rough


def _seen_power(y: Reals, drops: Reals) -> float:
    """The p of an error y^−p that makes these two drops, between three evenly spaced y."""
    first_middle, second_middle = (y[:-1] + y[1:]) / 2
    return math.log(drops[0] / drops[1]) / math.log(second_middle / first_middle) - 1


def _still_to_drop(before: float, now: float, drop: float, power: float) -> float:
    """What is left of an error y^−power, which dropped by so much between these two y."""
    ratio = (before / now) ** power
    return float(drop * ratio / (1 - ratio))


def _fitted(y: Reals, energies: Reals, power: float, left: float) -> Limit:
    """The fit of two powers. Its error is the largest of several gaps, since any may vanish."""
    one, two, three = (_fit(y, energies, power, terms) for terms in (1, 2, 3))
    drift = abs(two - _fit(y[:-1], energies[:-1], power, 2))
    steps_ahead = max(1, y[-1] / (2 * power + 2))  # for which that drift will go on, in effect
    gaps = abs(two - one), abs(two - three), drift * steps_ahead, left / y[-1]
    return Limit(two, _FIT_SAFETY * float(max(gaps)), is_sound=True)


def _fit(y: Reals, energies: Reals, power: float, terms: int) -> float:
    """The limit of the curve through the last points, with so many powers."""
    powers = np.array([0, *(power + np.arange(terms) / 2)])
    design = (y[-1] / y[-len(powers) :, None]) ** powers
    changes = energies[-len(powers) :] - energies[-1]
    return float(energies[-1] + np.linalg.solve(design, changes)[0])
