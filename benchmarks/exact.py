"""Times exact weights, planning included: `python -m benchmarks.exact [--workers N]`."""

import argparse
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from pyscf import fci, gto, scf

import pyshapes
from pyshapes.contraction.schedules import Scheduler
from pyshapes.contraction.whole import WholeWorkload
from pyshapes.core.options import DEFAULT_MEMORY
from pyshapes.wavefunctions.orbital_states.determinants import Determinants


def _atom(symbol: str, basis: str, occupied: dict[str, int]) -> Any:
    """All spins up."""
    spin = sum(occupied.values())
    calculation = scf.ROHF(gto.M(atom=symbol, basis=basis, spin=spin, symmetry="D2h", verbose=0))
    calculation.irrep_nelec = {name: (count, 0) for name, count in occupied.items()}
    return calculation.run()


def _molecule(atoms: Any, basis: str, spin: int = 0) -> Any:
    molecule = gto.M(atom=atoms, basis=basis, spin=spin, unit="bohr", verbose=0)
    return pyshapes.from_pyscf(scf.ROHF(molecule).run())


def _cases() -> Iterator[tuple[str, Determinants, tuple[float, ...]]]:
    quartet = {"Ag": 2, "B1u": 1}
    rohf = pyshapes.from_pyscf(_atom("Li", "cc-pvtz", quartet))
    yield "Li quartet, ROHF/cc-pVTZ", rohf, (1e-9, 1e-11)

    small = _atom("Li", "cc-pvdz", quartet)
    full = pyshapes.from_pyscf(fci.FCI(small).run(wfnsym="B1u"), mo_coeff=small.mo_coeff)
    yield "Li quartet, full CI/cc-pVDZ", full, (1e-6, 3e-8)

    quintet = _atom("Be", "cc-pvtz", dict.fromkeys(["Ag", "B1u", "B2u", "B3u"], 1))
    yield "Be quintet, ROHF/cc-pVTZ", pyshapes.from_pyscf(quintet), (1e-6, 5e-8)

    water = _molecule("O 0 0 0; H 0 1.43 1.11; H 0 -1.43 1.11", "cc-pvdz")
    yield "water, RHF/cc-pVDZ", water, (1e-4, 1e-6)
    tilt = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    yield "the same, tilted", water.turned(tilt), (1e-4,)

    corners = 1.19 * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    methane = _molecule([("C", (0, 0, 0)), *(("H", corner) for corner in corners)], "cc-pvdz")
    yield "methane, RHF/cc-pVDZ", methane, (1e-6,)

    places = np.random.default_rng(1).normal(0, 1.5, (6, 3))
    cluster = _molecule([("H", place) for place in places], "sto-3g", 6)
    yield "H₆ septet, STO-3G, no symmetry", cluster, (1e-3, 5e-5)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.exact")
    parser.add_argument("--workers", type=int, help="threads (default: as many as BLAS has)")
    workers = parser.parse_args().workers
    print("| state | bound | seconds | of them planning | estimate for one core | MB |")
    print("|---|--:|--:|--:|--:|--:|")
    for name, state, targets in _cases():
        for target in targets:
            start = time.perf_counter()
            planned = Scheduler(WholeWorkload(state, target), target, DEFAULT_MEMORY).schedule(
                target
            )
            planning = time.perf_counter() - start
            planned.run(workers=workers)
            print(
                f"| {name} | {target:.0e} | {time.perf_counter() - start:.2f} | {planning:.2f} | "
                f"{planned.seconds:.2f} | {planned.bytes / 1e6:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
