"""Times weights with `axes="average"`: `python -m benchmarks.orientations`."""

import re
import time
from pathlib import Path

import pyshapes
from benchmarks.molecules import molecule
from benchmarks.orbitals import WATER


def main() -> None:
    lithium = pyshapes.load(Path(__file__).parents[1] / "examples" / "lithium.molden")
    hydride, water = (molecule(atoms, "cc-pvdz").run() for atoms in ("Li 0 0 0; H 0 0 3", WATER))
    print("| state | orientations | error | seconds |\n|---|--:|--:|--:|")
    for name, source, reduced in [
        ("Li quartet, ROHF/cc-pVTZ", lithium, None),
        ("LiH, RHF/cc-pVDZ", hydride, None),
        ("water, RHF/cc-pVDZ, `reduced=3`", water, 3),
    ]:
        start = time.perf_counter()
        result = pyshapes.block_weights(source, axes="average", reduced=reduced, progress=False)
        seconds, count = time.perf_counter() - start, re.search(r"(\d+) orientations", str(result))
        how = count[1] if count else "sampled"
        print(f"| {name} | {how} | {result.errors.max():.0e} | {seconds:.1f} |", flush=True)


if __name__ == "__main__":
    main()
