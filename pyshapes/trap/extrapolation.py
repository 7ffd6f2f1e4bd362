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
_LEAST_ROOM = 1  # of y; a smaller basis cuts into the state itself
_LEAST_ROOM_TO_FIT = 2
_SLOWEST_POWER = 0.25  # a slower decay of the drops is no convergence
_ON_COURSE = 0.75  # of p, which the drops must show before the fit is believed
_FIT_SAFETY = 1.5  # times the gaps between fits
_GUESS_SAFETY = 3  # times what is left, if only two or three bases tell it
_ROUGH_SAFETY = 2  # the same where there are more, but no fit
_STEEP = 1  # above p, a power of the drops that the cusp does not explain


@dataclass(frozen=True)
class Limit:
    """The energy in a complete basis."""

    energy: float
    error: float
    is_sound: bool  # whether enough bases stand behind the error to end a run on it

    @property
    def lowest(self) -> float:
        return self.energy - self.error


def cusp_power(trap: Trap) -> float | None:
    """p, or None without a cusp. Like spins never meet, which gains one power."""
    if trap.interaction != "coulomb":
        return None
    return trap.system.dimensions / 2 + (0 if trap.system.spins[1] else 1)


def limit_of(trap: Trap, spare_quanta: Reals, energies: Reals, floor: float, noise: float) -> Limit:
    """`spare_quanta` are those of each basis, less the state's mean.

    `floor` is a lower bound on the limit, and `noise` the error of each energy.
    """
    power = cusp_power(trap)
    y = spare_quanta + (0 if power is None else power - 1)
    latest = float(energies[-1])
    bounded = Limit(latest, abs(latest - floor) + noise, is_sound=latest - floor <= noise)
    estimate = _from_drops(trap, y[y >= _LEAST_ROOM], energies[y >= _LEAST_ROOM], noise)
    if estimate is None or bounded.error <= estimate.error:
        return bounded
    return Limit(max(estimate.energy, floor), estimate.error + noise, estimate.is_sound)


def _from_drops(trap: Trap, y: Reals, energies: Reals, noise: float) -> Limit | None:
    """From how the energy drops with each step; None if that shows no convergence."""
    if len(y) < 2:
        return None
    power = cusp_power(trap)
    drops = abs(np.diff(energies)).clip(noise)
    latest = float(energies[-1])
    if len(y) < STEPS_TO_FIT:
        left = _still_to_drop(y, drops[-1], power or 1)
        return Limit(latest - left, _GUESS_SAFETY * max(left, drops[-1]), is_sound=False)
    if drops[-2:].max() <= noise:
        return Limit(latest, float(drops.max()), is_sound=True)

    seen_power = math.log(drops[-2] / drops[-1]) / math.log((y[-1] - 1) / (y[-2] - 1)) - 1
    if seen_power < _SLOWEST_POWER:
        if (
            power is None or trap.strength < 0
        ):  # a narrow well may hold a state that is not yet seen
            return None
        left = _still_to_drop(y, drops[-1], _SLOWEST_POWER)
        return Limit(latest, _GUESS_SAFETY * left, is_sound=False)
    left = _still_to_drop(y, drops[-1], min(seen_power, power or math.inf))
    if power is None:  # one or two drops may be small by chance
        return Limit(latest - left, max(_ROUGH_SAFETY * left, drops[-3:].max()), is_sound=True)

    # In a weak trap the drops fall steeply at first, and hide the slow tail that follows.
    is_steep = seen_power > power + _STEEP
    error = max(left, drops.max()) if is_steep else max(_ROUGH_SAFETY * left, drops[-2])
    rough = Limit(latest - left, error, is_sound=True)
    if seen_power < _ON_COURSE * power or y[-STEPS_TO_FIT] < _LEAST_ROOM_TO_FIT:
        return rough
    fitted = _fitted(y, energies, power, left)
    return fitted if fitted.error < rough.error else rough


def _still_to_drop(y: Reals, last_drop: float, power: float) -> float:
    return float(last_drop / math.expm1(min(power * math.log(y[-1] / y[-2]), 100)))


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
