"""Times reduced weights, from the call to the result: `python -m benchmarks.reduced`."""

import time
import tracemalloc
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
from pyscf import gto, mcscf, scf

import pyshapes
from pyshapes.core.arrays import Array, Reals
from pyshapes.frames.rotations import random_axes, turn

Atoms = list[tuple[str, Any]]

_WAVES = np.array(list(product((-1, 0, 1), repeat=3))).T


def molecule(atoms: Any, basis: str) -> Any:
    return scf.RHF(gto.M(atom=atoms, basis=basis, unit="bohr", verbose=0))


def ring() -> Atoms:
    """Benzene, with the hydrogen on the positive x axis last."""
    directions = [turn(0, 1, k * np.pi / 3)[0] for k in range(1, 7)]
    return [(name, radius * d) for name, radius in (("C", 2.63), ("H", 4.69)) for d in directions]


def _tilted_biphenyl() -> Atoms:
    phenyl = [(name, place - [4.04, 0, 0]) for name, place in ring()[:-1]]
    other = [(name, -place @ turn(1, 2, np.radians(44))) for name, place in phenyl]
    tilt = random_axes(1, 3, np.random.default_rng(0))[0]
    return [(name, place @ tilt) for name, place in phenyl + other]


def _fullerene() -> Any:
    """With Hückel orbitals, which cost what an SCF's would, and take seconds to make."""
    golden = (1 + 5**0.5) / 2
    corners = (0, 1, 3 * golden), (1, 2 + golden, 2 * golden), (golden, 2, 2 * golden + 1)
    moves = product(corners, product((1, -1), repeat=3), range(3))
    places = np.unique([np.roll(np.multiply(c, signs), k) + 0.0 for c, signs, k in moves], axis=0)
    done = molecule([("C", 1.35 * place) for place in places], "sto-3g")
    done.mo_energy, done.mo_coeff = scf.hf._init_guess_huckel_orbitals(done.mol)
    done.mo_occ, done.converged = done.get_occ(), True
    return done


def _gas(r: Reals) -> Array:
    return np.asarray(np.linalg.det(np.exp(1j * (r @ _WAVES))))


def _cases() -> Iterator[tuple[str, Any, float, dict[str, Any]]]:
    nitrogen = molecule("N 0 0 0; N 0 0 2.074", "cc-pvdz").run()
    yield "N₂, cc-pVDZ", nitrogen, 1e-8, {}
    yield "benzene, 6-31G", molecule(ring(), "6-31g").run(), 1e-6, {}
    yield "N₂, CASCI(6, 6)", mcscf.CASCI(nitrogen, 6, 6).run(), 1e-6, {}
    yield "biphenyl, 6-31G, tilted", molecule(_tilted_biphenyl(), "6-31g").run(), 1e-4, {}
    yield "C₆₀, STO-3G", _fullerene(), 1e-3, {}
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
