"""Times matrices between blocks, with their defaults: `python -m benchmarks.matrices`."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.awkward_matrices import two_bands
from pyshapes import BlockMatrix, block_matrix, ecg, trap

_REPEATS = 3
_QUICK = 5  # seconds, below which a run is repeated
_UNEVEN = (0.4, 0.53, 0.71)
_LITHIUM = Path(__file__).resolve().parents[1] / "examples" / "lithium.molden"


def cases() -> dict[str, Callable[[], BlockMatrix]]:
    three = trap.spectrum(_UNEVEN, count=3, quanta=20)
    five = trap.spectrum(_UNEVEN, particles=5, count=1, quanta=11)
    return {
        "H of lithium, 41 terms": partial(block_matrix, ecg.lithium(41), "hamiltonian"),
        "H of lithium, 500 terms": partial(block_matrix, ecg.lithium(500), "hamiltonian"),
        "H of three in a trap, 20 quanta": partial(block_matrix, three[0], "hamiltonian"),
        "yz between two such states": partial(block_matrix, three[2], "yz", three[0]),
        "H of five in a trap, 11 quanta": partial(block_matrix, five[0], "hamiltonian"),
        "H of lithium's ROHF, sampled": partial(block_matrix, _LITHIUM, "hamiltonian"),
        "T of a NumPy function of three": partial(block_matrix, two_bands, "kinetic"),
        "an overlap of 1e-4 between two such": partial(
            block_matrix, two_bands, "overlap", partial(two_bands, shift=3.5)
        ),
    }


def main() -> None:
    print("| matrix | blocks | error of the total | seconds |\n|---|--:|--:|--:|")
    for name, call in cases().items():
        times: list[float] = []
        while len(times) < _REPEATS and sum(times) < _QUICK:
            start = time.perf_counter()
            matrix = call()
            times.append(time.perf_counter() - start)
        figures = f"{len(matrix.values)} | {matrix.total_error:.0e} | {min(times):.2g}"
        print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
