"""Times reduced weights, from the call to the result: `python -m benchmarks.reduced`."""

import time
import tracemalloc
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from pyscf import mcscf

import pyshapes
from benchmarks.harness import FOLDER
from benchmarks.molecules import (
    fullerene,
    molecule,
    naphthalene,
    ring,
    tilted_biphenyl,
    write_files,
)
from pyshapes.core.arrays import Array, Reals

_WAVES = np.array(list(product((-1, 0, 1), repeat=3))).T


def _gas(r: Reals) -> Array:
    return np.asarray(np.linalg.det(np.exp(1j * (r @ _WAVES))))


def _cases() -> Iterator[tuple[str, Any, float, dict[str, Any]]]:
    nitrogen = molecule("N 0 0 0; N 0 0 2.074", "cc-pvdz").run()
    yield "N₂, cc-pVDZ", nitrogen, 1e-8, {}
    yield "benzene, 6-31G", molecule(ring(), "6-31g").run(), 1e-6, {}
    yield "naphthalene, 6-31G", molecule(naphthalene(), "6-31g").run(), 1e-6, {}
    yield "N₂, CASCI(6, 6)", mcscf.CASCI(nitrogen, 6, 6).run(), 1e-6, {}
    yield "biphenyl, 6-31G, tilted", molecule(tilted_biphenyl(), "6-31g").run(), 1e-4, {}
    yield "C₆₀, STO-3G", fullerene(), 1e-3, {}
    write_files()
    yield "N₂, cc-pVTZ, 2,000 determinants", FOLDER / "nitrogen_ci.h5", 3e-3, {}
    yield "the gas of 27, in NumPy", _gas, 3e-3, {"particles": 27, "cell": 2 * np.pi}


def main() -> None:
    print("| state | target | method | error | seconds | peak MB |")
    print("|---|--:|---|--:|--:|--:|")
    for name, source, target, options in _cases():
        start = time.perf_counter()
        result = pyshapes.block_weights(source, reduced=3, target_error=target, **options)
        seconds = time.perf_counter() - start
        tracemalloc.start()  # in a second run, since it slows the first
        pyshapes.block_weights(source, reduced=3, target_error=target, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"| {name} | {target:.0e} | {result.method} | {result.errors.max():.1e} | "
            f"{seconds:.2f} | {peak / 1e6:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
