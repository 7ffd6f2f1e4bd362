"""Examines a wave function near some configurations: how noisy it is, and whether antisymmetric."""

from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from pyshapes.core.arrays import Reals, median
from pyshapes.core.errors import WaveFunctionError
from pyshapes.wavefunctions.callables.parcels import Witness
from pyshapes.wavefunctions.cells import Cell, cell_in_words
from pyshapes.wavefunctions.checks import noise
from pyshapes.wavefunctions.wave import Wave

_TOLERATED_ASYMMETRY = 1e-4  # of the largest value; less than this counts as noise
_BEYOND_NOISE = 10  # standard deviations, which chance does not reach
_BEYOND_LOCAL_NOISE = 30  # the same for a measurement at one place, which may come out low
_WITNESSES = 5  # configurations; their median forgives one that lies near a node
_LEAST_TOLERANCE = 1e-9  # of a copy's log|Ψ|, since another process may round otherwise


def with_noise_measured(wave: Wave, r: Reals) -> Wave:
    """Near the half of these configurations where |Ψ| is largest."""
    with np.errstate(all="ignore"):
        logs = wave.log_density(r, strict=False) / 2
        usable = np.flatnonzero(np.isfinite(logs))
        best = usable[np.argsort(logs[usable])[len(usable) // 2 :]]
        if not len(best):
            return wave
        measured = noise.measure(partial(wave.values, strict=False), r[best])
    tolerance = max(
        _LEAST_TOLERANCE, _BEYOND_NOISE**2 * max(wave.precision or 0, measured.relative)
    )
    witness = Witness(r[best[-_WITNESSES:]], logs[best[-_WITNESSES:]], tolerance)
    return replace(wave, measured=measured, witness=witness)


def examined(wave: Wave, r: Reals) -> Wave:
    """With its noise measured. It refuses a function that is not antisymmetric, or not
    periodic in its cell."""
    wave = with_noise_measured(wave, r)
    for defects, sizes in require_antisymmetry(wave, r):
        is_large = sizes >= median(sizes[sizes > 0])
        asymmetry = float(median(defects[is_large] / sizes[is_large]))
        if asymmetry > _BEYOND_NOISE * wave.measured.relative:
            wave = replace(wave, measured=replace(wave.measured, relative=min(asymmetry, 1)))
    if wave.cell is not None:
        with np.errstate(all="ignore"):
            _require_periodic(wave, wave.cell, r)
    return wave


def _require_periodic(wave: Wave, cell: Cell, r: Reals) -> None:
    """A particle that crosses the cell must multiply Ψ by one phase, wherever the others are."""
    here, scale = wave.values(r, strict=False)
    tolerance = max(_TOLERATED_ASYMMETRY, _BEYOND_NOISE**2 * wave.noise)
    for particle, (axis, edge) in product((0, -1), enumerate(np.diag(cell))):
        moved = r.copy()
        moved[:, particle] += edge
        there, its_scale = wave.values(moved, strict=False)
        ratios = np.nan_to_num(there / here * np.exp(its_scale - scale), posinf=0, neginf=0)
        phase = np.median(ratios.real) + 1j * np.median(ratios.imag)
        if abs(abs(phase) - 1) + np.median(abs(ratios - phase)) > tolerance:
            raise WaveFunctionError(
                f"the wave function is not periodic in {cell_in_words(cell)}: moving a particle by "
                f"{cell[axis]:.8g} along {'xyz'[axis]} changes it by more than a fixed phase. "
                "If it is written for positions within the cell alone, have it wrap them first"
            )


def neighbours_exchanged(r: Reals, spins: tuple[int, int]) -> dict[int, Reals]:
    """For each particle that follows one of its own spin, a copy of `r` with the two exchanged."""
    copies = {}
    for second in range(1, sum(spins)):
        if second != spins[0]:
            copies[second] = r.copy()
            copies[second][:, [second - 1, second]] = r[:, [second, second - 1]]
    return copies


def require_antisymmetry(wave: Wave, r: Reals) -> list[tuple[Reals, Reals]]:
    """For each exchange of neighbours: by how much Ψ fails to change sign at each configuration,
    and its size there. Exchanges at which Ψ is zero throughout are left out.

    A refusal is judged against the largest value and the local noise: nodes and tails are rounding.
    """
    exchanged = neighbours_exchanged(r, wave.system.spins)
    copies = np.array([r, *exchanged.values()])
    by_exchange = []
    with np.errstate(all="ignore"):
        values, scale = wave.values(copies.reshape(-1, *r.shape[1:]), strict=False)
        values = np.where(np.isfinite(values + np.maximum(scale, 0)), values, np.nan)
        log_unit = np.max(scale, initial=-np.inf, where=np.isfinite(scale))
        before, *afters = np.reshape(values * np.exp(scale - log_unit), (len(copies), -1))
        for (i, copy), after in zip(exchanged.items(), afters, strict=True):
            defects, sizes = abs(before + after), np.maximum(abs(before), abs(after))
            defects, sizes = np.where(np.isfinite(defects), [defects, sizes], 0)
            allowed = max(_TOLERATED_ASYMMETRY, _BEYOND_NOISE * wave.noise) * sizes.max()
            if defects.max() > allowed:
                measured = wave if wave.witness else with_noise_measured(wave, r)
                logs = np.maximum(measured.log_noise_at(r), measured.log_noise_at(copy))
                excess = defects - allowed - _BEYOND_LOCAL_NOISE * np.exp(logs - log_unit)
                if excess.max() > 0:
                    raise _not_antisymmetric(i, before[excess.argmax()], after[excess.argmax()])
            if sizes.any():
                by_exchange.append((defects, sizes))
    return by_exchange


def _not_antisymmetric(i: int, before: complex, after: complex) -> WaveFunctionError:
    return WaveFunctionError(
        f"the wave function is not antisymmetric: exchanging particles {i - 1} and {i} "
        f"turns {before:.6g} into {after:.6g}. Positions are r[..., particle, axis]; "
        "for two spins, give spins=(up, down) and put the up particles first. If its "
        "values are only that precise, say so with precision=; if they are logarithms, "
        "wrap it in pyshapes.from_log."
    )
