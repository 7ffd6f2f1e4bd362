"""The noise in a function's values, measured from the values themselves.

Along a short line, the high differences of a smooth function vanish, and those of noise do not
(Moré and Wild, SIAM J. Sci. Comput. 33, 1292, 2011).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import comb, sqrt

import numpy as np

from pyshapes.core.arrays import LARGEST_LOG, TINY, Array, Reals, evenly_spaced, median
from pyshapes.wavefunctions.callables.caller import Scaled

ROUNDING = 2.0**-53  # of a double
_LINES = 8  # their median forgives a few that cross a cusp or a node
_RUNGS = 4.0 ** np.arange(-11, 3)  # lengths to try, in sizes of a configuration
_TICKS = 97  # in a step; a prime, so that uneven steps share no period
_SHORT_STEPS = 1000  # in the length over which Ψ changes: too short to see its curvature
_LONG_STEP = 1 / 32  # of that length
_IN_NOISES = 1000  # the step for local noise, as a multiple of the relative noise
_SHORTEST_STEP = 1e-7  # a shorter step leaves values equal, as if they were exact
_SHORT_LINE = 12  # points, for short steps
_LONG_LINE = 32  # points, for long steps
_ORDER = 6  # of the differences, in which a smooth function has vanished
_HIGH_ORDER = 8  # for comparison: curvature falls with the order, and noise does not
_COARSE = 1e4 * ROUNDING  # noise beyond this is not the rounding of doubles
_MEDIAN_OF_NORMAL = 0.6745  # of its modulus

Evaluate = Callable[[Reals], Scaled]


@dataclass(frozen=True)
class Noise:
    """What was measured where Ψ is large."""

    relative: float = ROUNDING  # a standard deviation, where |Ψ| is not unusually small
    length: float = 1.0  # over which Ψ changes by a fair part of itself
    log_absolute: float = -np.inf
    needs_long_steps: bool = False  # to be seen, as with an interpolation


def measure(evaluate: Evaluate, r: Reals) -> Noise:
    """`r` holds configurations where Ψ is not zero."""
    r = r[evenly_spaced(len(r), _LINES)]
    directions = _directions(r.shape)
    length = _length(evaluate, r, directions)
    fine, logs = _along(evaluate, r, directions * length / _SHORT_STEPS, np.arange(_SHORT_LINE))
    # Longer steps cross the cells of an interpolation, and the last of a few printed digits. They
    # also see curvature, which unlike noise falls with the order.
    coarse, _ = _along(evaluate, r, directions * length * _LONG_STEP, np.arange(_LONG_LINE))
    lower, higher = _scatter(coarse, _ORDER), _scatter(coarse, _HIGH_ORDER)
    rounding = _scatter(fine, _ORDER)
    levels = np.fmax(rounding, np.where(higher > lower / 3, higher, 0))
    usable = np.isfinite(levels + logs)
    if not usable.any():
        return Noise(length=length)
    relative = float(np.clip(median(levels[usable]), ROUNDING, 1))
    log_absolute = float(median(logs[usable]) + np.log(relative))
    needs_long_steps = relative > 10 * median(rounding[usable]) + _COARSE / 10
    return Noise(relative, length, log_absolute, bool(needs_long_steps))


def log_noise_at(evaluate: Evaluate, r: Reals, typical: Noise) -> Reals:
    """The absolute noise at each configuration. Where terms cancel, it does not shrink with Ψ."""
    share, order = np.clip(_IN_NOISES * typical.relative, _SHORTEST_STEP, _LONG_STEP), 3
    if typical.needs_long_steps:
        share, order = _LONG_STEP, _HIGH_ORDER
    ticks, complement = _uneven_line(order)
    step = _directions((1, *r.shape[1:])) * typical.length * share / _TICKS
    values, logs = _along(evaluate, r, step, ticks)
    residuals = (values - values[:, :1]) @ complement
    variances = abs(residuals) ** 2 @ np.full(residuals.shape[1], 1 / residuals.shape[1])
    levels = np.fmax(logs + np.log(variances) / 2, -np.inf)  # which replaces NaN
    # A fixed number of decimals makes the tails flat, though no more exact than the rest.
    if typical.relative > _COARSE:
        is_flat = (np.diff(values) == 0).mean(axis=1) > 0.5
        levels[is_flat & (logs < typical.log_absolute + 10)] = typical.log_absolute
    return np.asarray(levels)


def _in_common_units(scaled: Scaled, rows: int) -> tuple[Array, Reals]:
    """Each row over its largest entry, and the logarithm of that."""
    values, scale = scaled
    values, unit = values.reshape(rows, -1), 0.0
    if not isinstance(scale, float):
        scale = scale.reshape(rows, -1)
        logs = np.nan_to_num((np.log(abs(values)) + scale).max(axis=1), nan=np.nan, neginf=0)
        values, unit = values * np.exp(np.minimum(scale - logs[:, None], LARGEST_LOG)), logs
    largest = abs(values).T.copy().max(axis=0)  # NumPy is slow along short rows
    return values / np.where(largest > TINY, largest, np.inf)[:, None], np.log(largest) + unit


@cache
def _uneven_line(order: int) -> tuple[Reals, Reals]:
    """Its ticks, and an orthonormal basis of what polynomials below this order leave on them."""
    # With even steps, rounded values may well advance by the same number of units each time.
    counts = np.arange(2 * order + 2)
    ticks = np.round(_TICKS * (counts + np.sin(counts**2) / 3))
    polynomials = np.polynomial.legendre.legvander(2 * ticks / ticks[-1] - 1, order - 1)
    return ticks, np.linalg.qr(polynomials, "complete")[0][:, order:]


@cache
def _directions(shape: tuple[int, ...]) -> Reals:
    return np.random.default_rng(1).normal(size=shape)


def _length(evaluate: Evaluate, r: Reals, directions: Reals) -> float:
    sizes = np.ptp(r, axis=1).max(axis=1)
    steps = np.outer(np.where(sizes > 0, sizes, 1), [0, *_RUNGS])
    points = r[:, None] + steps[..., None, None] * directions[:, None]
    values, scale = evaluate(points.reshape(-1, *r.shape[1:]))
    logs = np.broadcast_to(scale, values.shape).reshape(len(r), -1)
    values = values.reshape(len(r), -1)
    # Each against the first alone, since the farthest may overflow or be NaN.
    is_near = abs(values * np.exp(logs - logs[:, :1]) - values[:, :1]) <= abs(values[:, :1]) / 2
    last = np.logical_and.accumulate(is_near, axis=1).sum(axis=1) - 1
    return float(median(steps[np.arange(len(r)), last.clip(1)]))


def _along(evaluate: Evaluate, r: Reals, steps: Reals, ticks: Array) -> tuple[Array, Reals]:
    """At exact multiples of the steps, lest the rounding of the points pass for noise."""
    reach = (abs(r) + ticks[-1] * abs(steps)).reshape(len(r), -1).T.copy().max(axis=0)
    unit = np.spacing(2 * reach)[:, None, None]
    start, steps = np.rint(r / unit) * unit, np.rint(steps / unit) * unit
    points = (start + ticks[:, None, None, None] * steps).swapaxes(0, 1)
    return _in_common_units(evaluate(points.reshape(-1, *r.shape[1:])), len(r))


def _scatter(values: Array, order: int) -> Reals:
    """A median, since a line may cross a cusp."""
    spread = median(abs(np.diff(values, order))) / _MEDIAN_OF_NORMAL
    return np.asarray(spread / sqrt(comb(2 * order, order)))
