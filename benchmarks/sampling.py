"""How far the sampler's search reaches, and what its tuning costs: `python -m benchmarks.sampling`.

These are counts, which do not depend on the machine.
"""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pyshapes
from pyshapes.core.options import Options
from pyshapes.sampling.ensembles import Ensemble
from pyshapes.sampling.tuning import tune
from pyshapes.sources.source import Source

_TRIALS = 20
_LOBES = ((8, 1), (30, 1), (100, 1), (300, 1), (8, 0.25), (30, 0.25))  # distance and width


def _trapped(r: Any) -> Any:
    return np.linalg.det(r[:, 1:, :2] - r[:, :1, :2]) * np.exp(-(r * r).sum(axis=(1, 2)) / 2)


def _with_a_copy(r: Any, centre: Any, width: float) -> Any:
    return _trapped(r) + _trapped((r - centre) / width) / width**4.5


def _finds(distance: float, width: float, seed: int) -> bool:
    direction = np.random.default_rng(seed).normal(size=3)
    centre = distance * direction / np.linalg.norm(direction)
    wave = Source(partial(_with_a_copy, centre=centre, width=width)).wave
    centres = Ensemble(wave, Options(seed=seed)).sampler.chains.r.mean(axis=1)
    return bool(0.3 < np.mean(np.linalg.norm(centres - centre, axis=1) < 3) < 0.7)


def main() -> None:
    print(f"| distance of a second lobe | its width | found, of {_TRIALS} |\n|--:|--:|--:|")
    for distance, width in _LOBES:
        found = sum(_finds(distance, width, seed) for seed in range(_TRIALS))
        print(f"| {distance} | {width} | {found} |", flush=True)

    psi = pyshapes.load(f"{Path(__file__).parents[1] / 'examples' / 'lithium.py'}:psi")
    sizes: list[int] = []

    def counted(r: Any) -> Any:
        sizes.append(len(r))
        return psi(r)

    tune(Source(counted).wave, Options().seeds()[0], None, lambda: None)
    print(f"\nTuning on examples/lithium.py: {sum(sizes):,} values in {len(sizes)} calls")


if __name__ == "__main__":
    main()
