"""Times spectra of traps, on every core: `python -m benchmarks.trap`.

Each case has a process of its own, whose imports are not timed. Its first call makes the tables of
the system, which a later call at any ω or strength finds. Quick cases give the median of several.
"""

import multiprocessing
import resource
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse  # noqa: F401

from pyshapes import trap
from pyshapes.core.arrays import Reals

_REPEATS = 5
_QUICK = 5  # seconds, below which a run is repeated
_OMEGA = 0.5
_LIMIT = 4.3106903  # for three fermions of one spin at that frequency, from 42 quanta
_SHELLS = 6  # of the oscillator, which hold 56 orbitals

_GROUND = {"omega": _OMEGA, "count": 1}
CASES: dict[str, dict[str, Any]] = {
    "the same to 7e-4, told its parity": _GROUND | {"target_error": 7e-4, "parity": (-1, -1, 1)},
    "the same to 7e-4, of all parities": _GROUND | {"target_error": 7e-4},
    "the same to 2e-6": _GROUND | {"target_error": 2e-6},
    "30 states at ω = (0.4, 0.53, 0.71)": {"omega": (0.4, 0.53, 0.71), "count": 30, "quanta": 20},
    "4 of one spin, 3D, ω = 0.5, to 2e-4": _GROUND | {"particles": 4, "target_error": 2e-4},
    "5 of one spin, 2D, ω = 1, strength 2, to 2e-3": _GROUND
    | {"omega": (1, 1), "particles": 5, "strength": 2, "target_error": 2e-3},
    "3 of each spin, 2D, ω = 1, to 0.02": _GROUND
    | {"omega": (1, 1), "spins": (3, 3), "target_error": 0.02},
}


@dataclass(frozen=True)
class Run:
    basis: str
    energy: float  # the lowest
    error: float  # the largest
    seconds: float


def _spectrum(keywords: dict[str, Any]) -> Run:
    start = time.perf_counter()
    result = trap.spectrum(**keywords, progress=False)
    seconds = time.perf_counter() - start
    return Run(f"{result.quanta} quanta", result.energies[0], result.errors.max(), seconds)


def _full_ci() -> Run:
    """At its best: it is told the state's symmetry, and its integrals are not timed.

    Cartesian Gaussians of one exponent span the oscillator's shells.
    """
    from pyscf import ao2mo, fci, gto

    basis = {"ghost-H": [[momentum, [_OMEGA / 2, 1]] for momentum in range(_SHELLS)]}
    ghost = gto.M(atom="ghost-H 0 0 0", basis=basis, cart=True, symmetry="D2h", verbose=0)
    core = ghost.intor("int1e_kin") + _OMEGA**2 / 2 * ghost.intor("int1e_r2")
    overlap = ghost.intor("int1e_ovlp")
    by_irrep = []
    for adapted, irrep in zip(ghost.symm_orb, ghost.irrep_id, strict=True):
        energies, mixtures = scipy.linalg.eigh(
            adapted.T @ core @ adapted, adapted.T @ overlap @ adapted
        )
        by_irrep.append((energies, np.full(len(energies), irrep), adapted @ mixtures))
    energies, irreps, orbitals = map(np.hstack, zip(*by_irrep, strict=True))
    order = np.argsort(energies)
    integrals = np.diag(energies[order]), ao2mo.kernel(ghost, orbitals[:, order])
    solver = fci.direct_spin1_symm.FCI(ghost)
    start = time.perf_counter()
    energy, _ = solver.kernel(
        *integrals, len(order), (0, 3), orbsym=irreps[order], wfnsym="B1g", tol=1e-6
    )
    return Run(f"{len(order)} orbitals", energy, energy - _LIMIT, time.perf_counter() - start)


def _twice(run: Callable[[], Run]) -> tuple[Run, float, float]:
    """The first run, the megabytes at its peak, and the seconds of a second run."""
    first = run()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return first, megabytes, run().seconds


def _measure(name: str, run: Callable[[], Run]) -> Reals:
    """Prints a row, and gives the seconds of a first call and of a later one."""
    times: list[tuple[float, float]] = []
    while not times or (len(times) < _REPEATS and times[0][0] < _QUICK):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            first, megabytes, later = process.submit(_twice, run).result()
        times.append((first.seconds, later))
    medians: Reals = np.median(times, axis=0)
    figures = f"{first.energy:.7f} | {first.error:.1e} | {medians[0]:.2g} | {medians[1]:.2g}"
    print(f"| {name} | {first.basis} | {figures} | {megabytes:.0f} |", flush=True)
    return medians


def main() -> None:
    print("| case | basis | lowest energy | error | seconds, first call | later | MB |")
    print("|---|---|--:|--:|--:|--:|--:|")
    rival = _measure("3 of one spin, 3D, ω = 0.5, by PySCF's full CI", _full_ci).min()
    times = {name: _measure(name, partial(_spectrum, CASES[name])) for name in CASES}
    for name in list(CASES)[:2]:
        first, later = rival / times[name]
        print(f"\n{name}: 1/{first:.0f} of PySCF's time at first, and later 1/{later:.0f}")


if __name__ == "__main__":
    main()
