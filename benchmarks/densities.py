"""Times densities: `python -m benchmarks.densities`. It needs PySCF."""

import argparse
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from pyscf import dft, gto, mcscf, scf

import pyshapes
from benchmarks.orbitals import WATER
from pyshapes.densities.integration.accuracy import typical_error

Row = tuple[str, float, str]  # the task, its seconds, and how good the result is


def _timed(run: Callable[[], Any]) -> tuple[float, Any]:
    start = time.perf_counter()
    result = run()
    return time.perf_counter() - start, result


def _quality(density: pyshapes.Density) -> str:
    errors = [typical_error(one.values, one.errors) for one in density.split()]
    samples = f", {density.samples:,} samples" if density.samples else ""
    return f"median error {max(errors):.2g}{samples}"


def _solved(atoms: str, spin: int, basis: str, active: int = 0, irreps: str = "") -> Any:
    """`irreps` names one irrep of D2h for each electron of a high-spin state."""
    symmetry = bool(irreps) and "D2h"
    molecule = gto.M(atom=atoms, unit="bohr", spin=spin, basis=basis, symmetry=symmetry, verbose=0)
    field = scf.RHF(molecule)
    if irreps:
        field.irrep_nelec = {name: (irreps.split().count(name), 0) for name in irreps.split()}
    field.run()
    return mcscf.CASSCF(field, active, molecule.nelec).run() if active else field


def _rho() -> Iterator[Row]:
    water, on = _solved(WATER, 0, "cc-pvtz"), pyshapes.grid(4, 81)
    seconds, rho = _timed(partial(pyshapes.electron_density, water, on))

    def by_pyscf(points: Any) -> Any:
        return dft.numint.eval_rho(
            water.mol, water.mol.eval_gto("GTOval", points), water.make_rdm1()
        )

    rival, expected = _timed(lambda: [by_pyscf(slab.reshape(-1, 3)) for slab in on.points])
    miss = abs(rho.values.ravel() - np.ravel(expected)).max()
    yield (
        "ρ of water, cc-pVTZ, 81³ points",
        seconds,
        f"{miss:.0e} from PySCF's, which takes {rival:.1f} s",
    )


def _orbitals(workers: int) -> Iterator[Row]:
    quartet = partial(_solved, "Li 0 0 0", 3, "cc-pvtz", irreps="Ag Ag B1u")
    quintet = _solved("Be 0 0 0", 4, "cc-pvtz", irreps="Ag B1u B2u B3u")
    cases = [
        ("D23 of the Li quartet, ROHF/cc-pVTZ", quartet(), 23, [41] * 3),
        ("D34 of the same", quartet(), 34, [41] * 3),
        ("D23 of the same by CASSCF(3, 9)", quartet(9), 23, [41] * 3),
        ("D3 of Li, spins (2, 1)", _solved("Li 0 0 0", 1, "cc-pvtz"), 3, [41] * 3),
        (
            "D15 of Be, spins (2, 2), CASSCF(4, 5)",
            _solved("Be 0 0 0", 0, "cc-pvdz", 5),
            15,
            [41] * 3,
        ),
        ("D34 of LiH, spins (3, 1)", _solved("Li 0 0 0; H 0 0 3", 2, "cc-pvdz"), 34, [41] * 3),
        ("D575 of the Be quintet, ROHF/cc-pVTZ", quintet, 575, [41, 1, 41]),
    ]
    for name, source, shape, counts in cases:
        psi, on = pyshapes.from_pyscf(source), pyshapes.grid(2, counts)
        seconds, density = _timed(
            partial(pyshapes.bosonic_density, psi, shape, on, workers=workers)
        )
        yield f"{name}, {' × '.join(map(str, counts))} points", seconds, _quality(density)

    psi, on = pyshapes.from_pyscf(quartet()), pyshapes.grid(2, 5)
    seconds, density = _timed(
        partial(pyshapes.bosonic_density, lambda r: psi(r), 23, on, samples=2048, workers=workers)
    )
    yield "D23 of the Li quartet as a bare callable, 5³ points", seconds, _quality(density)
    valence = pyshapes.from_pyscf(_solved(WATER, 0, "cc-pvdz"), orbitals=[2, 3, 4])
    seconds, sheet = _timed(partial(pyshapes.density_sheet, valence, workers=workers))
    yield "a sheet of three orbitals of water", seconds, _quality(sheet.bosonic)
    manganese = scf.ROHF(gto.M(atom="Mn", charge=2, spin=5, basis="def2-svp", verbose=0)).run()
    shell = pyshapes.from_pyscf(manganese, orbitals="open")
    seconds, sheet = _timed(partial(pyshapes.density_sheet, shell, workers=workers))
    yield "a sheet of the five d electrons of Mn²⁺", seconds, _quality(sheet.bosonic)


def _expansion() -> Iterator[Row]:
    psi, on = pyshapes.ecg.lithium(129), pyshapes.grid(0.5, 41)
    seconds, _ = _timed(partial(pyshapes.electron_density, psi, on))
    yield "ρ of 129 correlated Gaussians, 41³ points", seconds, "in closed form"
    for name, shapes in {"D23": [23], "D7": [7], "all 36 D": list(range(36))}.items():
        seconds, density = _timed(partial(pyshapes.bosonic_density, psi, shapes, on))
        worst = (density.errors / density.values.max(axis=(0, 1, 2))).max()
        yield (
            f"{name} of 129 correlated Gaussians, 41³ points",
            seconds,
            f"largest error {worst:.0e} of the peak",
        )


def _memory() -> Iterator[Row]:
    psi = pyshapes.from_pyscf(_solved("H 0 0 0; H 2 0 0; H 1 2 0", 3, "sto-3g"))
    cases: dict[str, tuple[Any, Any]] = {
        "a callable, one point": (lambda r: psi(r), np.zeros(3)),
        "orbitals, 21³ points": (psi, pyshapes.grid_around(psi, 21)),
    }
    for name, (source, points) in cases.items():
        run = partial(pyshapes.bosonic_density, source, 35, points)
        default, peaks = run().samples, []
        for samples in (default, 10 * default):
            tracemalloc.start()
            seconds, _ = _timed(partial(run, samples=samples))
            peaks.append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
        task = f"{name}, at ten times the default {default:,} samples"
        yield task, seconds, f"{peaks[1]:.0f} MB at most, against {peaks[0]:.0f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.densities")
    parser.add_argument(
        "groups", nargs="*", help="rho, orbitals, expansion or memory (default: all)"
    )
    parser.add_argument("--workers", type=int, default=2, help="for orbitals (default: 2)")
    options = parser.parse_args()
    groups: dict[str, Callable[[], Iterator[Row]]] = {
        "rho": _rho,
        "orbitals": partial(_orbitals, options.workers),
        "expansion": _expansion,
        "memory": _memory,
    }
    if unknown := set(options.groups) - set(groups):
        parser.error(f"unknown group: {', '.join(sorted(unknown))}")
    print("| density | seconds | result |\n|---|--:|---|")
    for name in options.groups or groups:
        for task, seconds, result in groups[name]():
            print(f"| {task} | {seconds:.1f} | {result} |", flush=True)


if __name__ == "__main__":
    main()
