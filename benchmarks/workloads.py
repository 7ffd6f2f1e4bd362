"""What `benchmarks.release` times, through the public names alone, so that any release can run it.

Run as a script, it reads the name of a workload from each line of its input, and answers with the
cost of one run.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import cache, partial
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import default_rng

import pyshapes

Run = Callable[[int], Any]  # from a seed to a result

_EXAMPLES = Path(__file__).parents[1] / "examples"
_VALUES_IN_A_CALL = 2**16  # of a kernel's result, which then stays in the cache
_KERNEL_CALLS = 20  # in a run, to make it longer than the clock's jitter


def _trapped(r: Any) -> Any:
    """About as cheap as a function can be, so that the time is that of pyshapes itself."""
    a, b = r[:, 1] - r[:, 0], r[:, 2] - r[:, 0]
    return (a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) * np.exp(-np.einsum("nij,nij->n", r, r) / 2)


def _stretched(r: Any) -> Any:
    """As cheap, but with weight in several blocks."""
    return _trapped(r) * np.exp(-np.einsum("ni,ni->n", r[..., 0], r[..., 2]) / 2)


def _correlated(r: Any) -> Any:
    gaps = r - np.roll(r, 1, axis=1)
    return _trapped(r) * np.exp(np.sqrt(1 + np.einsum("nij,nij->ni", gaps, gaps)).sum(axis=1) / 4)


def _example(name: str, **keywords: Any) -> Any:
    return pyshapes.load(str(_EXAMPLES / name), **keywords)


def _kernel(name: str, particles: int, dimensions: int, spins: Any = None) -> Run:
    size = pyshapes.system(particles, dimensions, spins).shape_count
    count = max(8, _VALUES_IN_A_CALL // size)
    r, values = (
        default_rng(0).normal(size=(count, *row)) for row in [(particles, dimensions), [size]]
    )
    inputs = {"orbit": [r], "shapes": [r], "block_fractions": [values]}.get(name, [r, values])
    call = partial(getattr(pyshapes, name), *inputs, spins=spins)
    out = call()
    return lambda _: [call(out=out) for _ in range(_KERNEL_CALLS)]


def _decomposition(count: int, needs_limits: bool, precision: float | None) -> Run:
    r = default_rng(0).normal(size=(count, 3, 3))
    if needs_limits:
        r[:, 0, 0] = r[:, 1, 0]
    has_keyword = "precision" in signature(pyshapes.decompose).parameters  # 0.1.0 assumes doubles
    keywords: dict[str, Any] = {"precision": precision} if has_keyword else {}
    return lambda _: pyshapes.decompose(_correlated, r, **keywords)


def _weights(psi: Any, **keywords: Any) -> Run:
    return lambda seed: pyshapes.block_weights(psi, seed=seed, **keywords)


def _values(psi: Any, particles: int) -> Run:
    r = default_rng(0).normal(size=(10_000, particles, 3))
    return lambda _: psi(r)


def _density() -> Run:
    psi, on = _example("water.molden", orbitals=[2, 3, 4]), pyshapes.grid(2, [9, 1, 9])
    return lambda seed: pyshapes.bosonic_density(psi, 33, on, samples=1024, seed=seed).values


WORKLOADS: dict[str, Callable[[], Run]] = {
    **{
        f"{name}, N = {n}, d = {d}": partial(_kernel, name, n, d)
        for name, n, d in [
            *((name, 3, 3) for name in ("orbit", "shapes", "inverse_transform", "block_fractions")),
            *(("transform", n, d) for n, d in [(3, 3), (4, 2), (4, 3), (5, 2), (5, 3)]),
        ]
    },
    **{
        f"{name}, spins {spins}, d = {d}": partial(_kernel, name, sum(spins), d, spins)
        for name, dimensions in [("orbit", (1, 2, 3)), ("transform", (3,))]
        for spins in [(2, 1), (2, 2), (3, 2)]
        for d in dimensions
    },
    **{
        f"decompose, {points}{given}": partial(_decomposition, count, "limits" in points, precision)
        for points, count in {
            "1 point": 1,
            "100 points": 100,
            "10,000 points": 10_000,
            "300 limits": 300,
        }.items()
        for given, precision in {"": None, ", with precision=": 1e-16}.items()
    },
    "sampled weights, a tilted trap": partial(_weights, _stretched),
    "sampled weights, a trap with correlation": partial(_weights, _correlated),
    "sampled weights, lithium.py": lambda: _weights(_example("lithium.py:psi")),
    "sampled weights, three orbitals of water": lambda: _weights(
        _example("water.molden", orbitals=[2, 3, 4]), method="sample"
    ),
    "exact weights, water": lambda: _weights(_example("water.molden"), target_error=1e-4),
    "values of water's determinant": lambda: _values(_example("water.molden"), 10),
    "a bosonic density of water": _density,
}


@cache
def _prepared(name: str) -> Run:
    run = WORKLOADS[name]()
    run(0)  # imports and caches
    return run


def cost(name: str, seed: int) -> float:
    """Seconds; where weights are sampled, times the square of their largest error."""
    run, start = _prepared(name), time.perf_counter()
    result = run(seed)
    seconds = time.perf_counter() - start
    return float(seconds * result.errors.max() ** 2) if name.startswith("sampled") else seconds


def _serve() -> None:
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        seed, name = line.rstrip("\n").split(" ", 1)
        try:
            print(cost(name, int(seed)), flush=True)
        except (AttributeError, TypeError, ValueError) as error:  # a release may lack the feature
            print(f"{name}: {error}", file=sys.stderr)
            print("nan", flush=True)


if __name__ == "__main__":
    _serve()
