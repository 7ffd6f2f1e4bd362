"""Φ of a callable, with the limit taken where coordinates coincide."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import Any, Literal, overload

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.arrays import LARGEST_LOG, Array, Reals, evenly_spaced, slices
from pyshapes.core.errors import positive_number, warn
from pyshapes.core.options import Options
from pyshapes.core.tasks import pool, results
from pyshapes.kernels.arrays import positions
from pyshapes.kernels.functions import run
from pyshapes.kernels.systems import Spins
from pyshapes.problem import pose_for_shapes
from pyshapes.sources.choices import Choice, OrbitalChoice
from pyshapes.sources.source import Source
from pyshapes.wavefunctions.callables.caller import MOST_CONFIGURATIONS
from pyshapes.wavefunctions.checks.batches import require_separate_values
from pyshapes.wavefunctions.checks.examination import examined, require_antisymmetry
from pyshapes.wavefunctions.checks.noise import ROUNDING
from pyshapes.wavefunctions.wave import Wave

_MARGIN = 0.03  # of the tolerance: Ψ is often noisier than the error bound assumes
_BEST_PRECISION = 1000  # of the largest Φ, in units of the noise of Ψ
_SHARE = 0.3  # the kernel allows ten roundings of each value; noise needs three deviations
_DEVIATIONS = 3  # of the noise of Ψ, which reaches Φ undiminished
_DEPTH = 4  # of the Richardson tableau; a deeper one magnifies rounding more than it gains
_MOST_LEVELS = 80  # doublings of the step, which span any scale
_ORBIT_STRIDE = 7  # shares no factor with the size of an orbit
_DECAYED = 0.01  # of the peak along the way; beyond, Ψ says nothing of its value at r
_LARGEST_LOG_NOISE = 660  # it is divided by the rounding, and must stay finite
_NOISY = 1e3 * ROUNDING  # more noise than this is worth naming as the cause
_FIRST_STEP = 2.0**-15  # in sizes of the cloud; well below the best one
_BESIDE_DISTANCE = 2.0**-30  # the least step that still moves particles, over their distance from 0
_AT_A_POINT = 2.0**-45  # the least step where all particles coincide
_OF_COARSER = 100  # divides the change from the coarser limit, which errs 4^5 times as much
_OF_BOUND = 8  # divides the bound on rounding, which is a worst case
_FEWEST_IN_A_BATCH = 4096  # values that are worth a call of Ψ
_BATCHES = 8  # tasks for workers to share
_PROBES = 4  # configurations at which Ψ is examined
_SHAKE = 0.3  # a step off any node
# The displacement along each axis, for each attempt. A displaced configuration may come close to
# another coincidence; these odd numbers miss the points of a regular grid, and each other's misses.
_STRETCHES = np.array([[0.785, 0.652, 0.558], [0.41, 0.93, 1.37], [1.21, 0.47, 0.87]])


@overload
def decompose(
    psi: Any,
    r: ArrayLike,
    *,
    spins: Spins = ...,
    tolerance: float = ...,
    return_errors: Literal[False] = ...,
    precision: float | None = ...,
    orbitals: OrbitalChoice = ...,
    root: int | None = ...,
    reference: bool = ...,
    workers: int = ...,
    executor: Executor | None = ...,
) -> Array: ...
@overload
def decompose(
    psi: Any,
    r: ArrayLike,
    *,
    spins: Spins = ...,
    tolerance: float = ...,
    return_errors: Literal[True],
    precision: float | None = ...,
    orbitals: OrbitalChoice = ...,
    root: int | None = ...,
    reference: bool = ...,
    workers: int = ...,
    executor: Executor | None = ...,
) -> tuple[Array, Reals]: ...
def decompose(
    psi: Any,
    r: ArrayLike,
    *,
    spins: Spins = None,
    tolerance: float = 1e-7,
    return_errors: bool = False,
    precision: float | None = None,
    orbitals: OrbitalChoice = None,
    root: int | None = None,
    reference: bool = False,
    workers: int = 1,
    executor: Executor | None = None,
) -> Array | tuple[Array, Reals]:
    """The bosonic functions Φ_i of a wave function, at given configurations.

    It evaluates Ψ on each configuration's orbit, and transforms the values. Where two particles
    share a coordinate, or nearly do, it extrapolates from configurations on both sides.

    Parameters
    ----------
    psi : callable, path or calculation
        The wave function. A callable maps positions of shape (n, N, d) to n real or complex values,
        and need not be normalised. A path names an orbital file, a Gaussian expansion or
        "script.py:name". A finished PySCF calculation or a PyQMC function serves too.
    r : array_like, shape (..., N, d)
        The configurations, as `r[..., particle, axis]`.
    spins : (int, int), optional
        How many particles have spin up, which come first, and spin down. By default they are the
        source's own; those of a bare callable are all up.
    tolerance : float, default 1e-7
        The error to aim at, as a share of the largest Φ_i of each configuration.
    return_errors : bool, default False
        Whether to return estimates of the errors too.
    precision : float, optional
        The relative error of Ψ's values, such as 1e-7. By default it is measured.
    orbitals : str or sequence of int, optional
        A part of the source, such as `[3, 4, 5]` or "valence". See `load`.
    root, reference : optional
        Which of the source's states to take. See `load`.
    workers : int, default 1
        The number of local processes, or -1 for one on each core.
    executor : concurrent.futures.Executor, optional
        Runs the tasks instead, for example through MPI or Dask.

    Returns
    -------
    phi : ndarray, shape (..., shape_count)
        The Φ_i, for which Ψ(r) = Σ Φ_i S_i(r).
    errors : ndarray, shape (..., shape_count)
        Estimates of their absolute errors, if `return_errors` is true.

    Raises
    ------
    WaveFunctionError
        If the source is damaged, or Ψ fails or is not antisymmetric.
    ValueError
        If `r` has the wrong shape or is not finite, or the system is too large for the kernels.
    TypeError
        If `psi` is none of the kinds that are listed.
    OSError
        If a file cannot be opened.

    Warns
    -----
    AccuracyWarning
        If an estimated error exceeds the tolerance, as it does at a cusp or for a noisy Ψ.

    Examples
    --------
    >>> import numpy as np, pyshapes
    >>> r = np.array([[0.0, 1, 2], [1, 3, 0], [3, 0, 1]])
    >>> phi = pyshapes.decompose(np.linalg.det, r)  # the determinant of the orbitals x, y and z
    >>> print((phi @ pyshapes.shapes(r)).round(9), np.linalg.det(r).round(9))
    -19.0 -19.0
    """
    positive_number(tolerance, "tolerance")
    choice = Choice(orbitals=orbitals, spins=spins, root=root, reference=reference)
    chosen = Source(psi, choice)
    if chosen.determinants is not None:  # before r is read: this refusal has a way out
        chosen.determinants.system_with_kernels()
    array, system = positions(r, chosen.state.spins if spins is None else spins)
    source = chosen.changed(
        choice=Choice(spins=system.spins),
        particles=system.particles,
        dimensions=system.dimensions,
        precision=precision,
    )
    problem = pose_for_shapes(source, Options(executor=executor, workers=workers))
    wave = problem.require_ensemble().wave
    flat = array.reshape(-1, *array.shape[-2:])
    finite = np.isfinite(flat).all(axis=(1, 2))
    if not finite.all():
        raise ValueError(f"configuration {finite.argmin()} of r is not finite")
    if len(flat):
        probes = _probes(flat)
        require_separate_values(wave, probes[-1])
        if wave.precision is not None and executor is None and workers == 1:
            require_antisymmetry(wave, probes)
        else:  # workers check their copies of Ψ against what this finds
            wave = examined(wave, probes)
    with pool(executor, workers) as executor:
        phi, errors, poor = _phi_with_limits(wave, flat, tolerance, executor)

    if poor.any():
        cause = "coordinates are too close there for the precision of Ψ, or Ψ is not smooth"
        if wave.noise > _NOISY:
            cause = f"Ψ is precise to {wave.noise:.0e} only, which shapes of high degree magnify"
        warn(
            f"at {poor.sum()} of {len(flat)} configurations (first: number {poor.argmax()}), Φ may "
            f"be off by more than {tolerance:g} of its largest entry: {cause}. return_errors=True "
            "gives the estimates."
        )
    shape = (*array.shape[:-2], system.shape_count)
    return (phi.reshape(shape), errors.reshape(shape)) if return_errors else phi.reshape(shape)


def _phi_with_limits(
    wave: Wave, r: Reals, tolerance: float, executor: Executor | None
) -> tuple[Array, Reals, Array]:
    """Φ, its errors, and where they exceed the tolerance.

    Φ is taken directly, and then as a limit wherever that is not good enough.
    """
    goal = max(_MARGIN * tolerance, _BEST_PRECISION * wave.noise)  # no step makes Φ better than Ψ
    phi, errors = (np.empty((len(r), wave.system.shape_count)) for _ in range(2))
    floors, shares = np.empty(len(r)), np.empty(len(r))
    batches = _batches(wave, len(r), executor)
    directs = results(executor, _direct, ((wave, r[batch]) for batch in batches))
    for batch, (direct, bound, floor) in zip(batches, directs, strict=True):
        phi = phi.astype(np.result_type(phi, direct), copy=False)
        phi[batch], errors[batch], floors[batch] = direct, bound, floor
        shares[batch] = _error_shares(bound, direct)
    for stretch in _STRETCHES:
        doubtful = np.flatnonzero(shares > goal)
        if not len(doubtful):
            break
        groups = [doubtful[batch] for batch in _batches(wave, len(doubtful), executor)]
        tasks = ((wave, r[places], floors[places], stretch, goal) for places in groups)
        limits = results(executor, _extrapolate, tasks)
        for places, (limit, limit_errors) in zip(groups, limits, strict=True):
            with np.errstate(invalid="ignore"):
                old_errors = np.fmax(errors[places], abs(phi[places] - limit) - limit_errors)
                is_better = np.isfinite(limit_errors) & ~(old_errors <= limit_errors)
            phi[places] = np.where(is_better, limit, phi[places])
            errors[places] = np.where(is_better, limit_errors, old_errors)
            shares[places] = _error_shares(errors[places], phi[places])
    return phi, errors, shares > tolerance


def direct_phi(
    wave: Wave, r: Reals, log_unit: float = 0, *, strict: bool = True, floors: Reals | float = 0
) -> tuple[Array, Reals, Reals]:
    """Φ, its error bound and max|Ψ| on the orbit, all in units of exp(`log_unit`).

    `floors` is the absolute noise of Ψ at each configuration, where that is known.
    """
    values, scale = wave.on_orbit(r, strict=strict)
    if log_unit or scale.any():
        if strict and (scale - log_unit).max() > LARGEST_LOG:
            raise OverflowError("Ψ is too large for a double; subtract a constant from log|Ψ|")
        half = np.exp((scale - log_unit) / 2)[:, None]
        values = values * half * half
    largest = abs(values).max(axis=1)
    roundings = np.maximum(largest * (wave.noise / ROUNDING), floors / ROUNDING)
    bound = run("error_bound", wave.system, r, np.maximum(largest, _SHARE * roundings)[:, None])[0]
    return run("transform", wave.system, r, values)[0], bound, largest


def _direct(wave: Wave, r: Reals) -> tuple[Array, Reals, Reals]:
    floors = _floors(wave, r)
    phi, bound, _ = direct_phi(wave, r, floors=floors)
    return phi, bound, floors


def _floors(wave: Wave, r: Reals) -> Reals:
    """The absolute noise of Ψ, unless the user has said how precise it is."""
    if wave.precision is not None:
        return np.zeros(len(r))
    return np.asarray(np.exp(np.minimum(wave.log_noise_at(r), _LARGEST_LOG_NOISE)))


def _batches(wave: Wave, count: int, executor: Executor | None) -> list[slice]:
    """Several for workers to share, where that is worth a call of Ψ each."""
    shared = count * wave.system.shape_count // (_BATCHES if executor else 1)
    values = min(max(shared, _FEWEST_IN_A_BATCH), MOST_CONFIGURATIONS)
    return slices(count, values // wave.system.shape_count)


def _error_shares(errors: Reals, phi: Array) -> Reals:
    """Each configuration's largest error over its largest |Φ|; infinite if either is unknown."""
    worst, largest = errors.max(axis=1), abs(phi).max(axis=1)
    with np.errstate(all="ignore"):
        shares = np.where(worst == 0, 0 * largest, worst / largest)
    return np.where(np.isnan(shares), np.inf, shares)


def _probes(r: Reals) -> Reals:
    """Some of the configurations, and shaken copies in case those lie on nodes."""
    chosen = r[evenly_spaced(len(r), _PROBES)]
    shake = np.random.default_rng(0).normal(0, _SHAKE, chosen.shape)
    size = np.ptp(chosen, axis=1).max()
    return np.concatenate([chosen, chosen + size * shake, chosen + shake])


def _extrapolate(
    wave: Wave, r: Reals, floors: Reals, stretch: Reals, tolerance: float
) -> tuple[Array, Reals]:
    """Richardson's limit of the mean of Φ(r ± t·u), with t doubling until the result is good.

    The scale of Ψ is unknown, so each Φ_i keeps the level at which its neighbours agreed best.
    """
    ranks = r.argsort(axis=1).argsort(axis=1)
    spread = (ranks - ranks.mean(axis=1, keepdims=True)) * stretch[: r.shape[2]]
    size = np.ptp(r, axis=1).max(axis=1)
    first = _FIRST_STEP * 2.0 ** round(np.log2(wave.noise / ROUNDING) / 8)  # as the best one grows
    least = np.maximum(abs(r).max(axis=(1, 2)) * _BESIDE_DISTANCE, (size == 0) * _AT_A_POINT)
    step = np.maximum(size * first, least)
    shape = (len(r), wave.system.shape_count)
    best: Array = np.zeros(shape)
    best_errors, peak, seen = np.full(shape, np.inf), np.zeros(len(r)), floors
    active = np.arange(len(r))  # the tableau and the limits hold these rows alone
    row: list[tuple[Array, Reals]] = []
    limits: list[tuple[Array, Reals]] = []

    for level in range(_MOST_LEVELS):
        with np.errstate(all="ignore"):
            shift = step[active, None, None] * spread[active]
            sides = np.concatenate([r[active] + shift, r[active] - shift])
            # At round coordinates Ψ's terms may vanish or be exact, and so hide their noise. Each
            # level looks for it at another point of its orbit.
            order = wave.system.permutations[level * _ORBIT_STRIDE % wave.system.shape_count].T
            seen = np.maximum(seen, _floors(wave, sides[: len(active), order, range(r.shape[2])]))
            both = direct_phi(wave, sides, strict=False, floors=np.concatenate([seen, seen]))
            mean, noise, largest = ((x[: len(active)] + x[len(active) :]) / 2 for x in both)
            # Zeros are only rounding where Ψ is tiny.
            noise[~(largest > _DECAYED * peak[active])] = np.inf
            row = _next_row(row, mean, noise)
            limits = [*limits[-2:], row[-1]]
            goes_on = ~((step > size)[active] & (largest < peak[active]))
            if len(limits) == 3:
                (finer, _), (limit, rounding), (coarser, _) = limits
                old, old_errors = best[active], best_errors[active]
                errors = (
                    abs(limit - finer) + abs(limit - coarser) / _OF_COARSER + rounding / _OF_BOUND
                )
                errors += _DEVIATIONS * wave.noise * abs(limit)
                errors[~np.isfinite(noise)] = np.inf
                # Long steps pass over a narrow feature, and then agree on another limit.
                errors = np.maximum(errors, np.fmax(abs(limit - old) - old_errors, 0))
                best = best.astype(np.result_type(best, limit), copy=False)
                best[active] = new = np.where(errors < old_errors, limit, old)
                best_errors[active] = new_errors = np.fmin(errors, old_errors)
                goes_on &= _error_shares(new_errors, new) > tolerance
        step, peak[active] = 2 * step, np.fmax(peak[active], largest)
        if not goes_on.any():
            break
        if not goes_on.all():
            active, seen = active[goes_on], seen[goes_on]
            row, limits = ([(a[goes_on], b[goes_on]) for a, b in pairs] for pairs in (row, limits))
    # Where Ψ is zero all along the way, so is Φ, unless that is only for want of digits.
    best_errors[peak == 0] = np.where(floors[peak == 0, None], 1e300, 0)
    return best, best_errors


def _next_row(
    previous: list[tuple[Array, Reals]], mean: Array, noise: Reals
) -> list[tuple[Array, Reals]]:
    """Each entry removes one more power of t², and carries its rounding error."""
    row = [(mean, noise)]
    for order, (finer, finer_noise) in enumerate(previous[:_DEPTH], 1):
        (coarser, coarser_noise), gain = row[-1], 1 / (4**order - 1)
        row.append(
            (finer + gain * (finer - coarser), finer_noise + gain * (finer_noise + coarser_noise))
        )
    return row
