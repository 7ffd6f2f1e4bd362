"""What `benchmarks.release` times, through the public names alone, so that any release can run it.

Run as a script, it reads the name of a workload from each line of its input, and answers with the
cost of one run.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import lru_cache, partial
from inspect import signature
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import default_rng

import pyshapes

Run = Callable[[int], Any]  # from a seed to a result

_EXAMPLES = Path(__file__).parents[1] / "examples"
_LARGE_FILES = Path(__file__).parents[1] / "build" / "benchmarks"  # from `molecules.write_files`
_IN_CACHE = 2**16  # values of a kernel's result, in one call
_OUT_OF_CACHE = 2**24
_VALUES_IN_A_RUN = 20 * _IN_CACHE  # at least, to make it longer than the clock's jitter
_LONG_RUN = 1.0  # seconds, beside which imports and caches do not count

_WAVES = np.array([k for k in product((-1, 0, 1), repeat=3) if k > (0, 0, 0) and 0 in k])
_LEVELS = np.array([n for n in product(range(4), repeat=3) if sum(n) < 4])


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


def _gas_of_nineteen(r: Any) -> Any:
    phases = r @ _WAVES.T
    return np.linalg.det(np.dstack([np.ones(r.shape[:2]), np.cos(phases), np.sin(phases)]))


def _trap_of_twenty(r: Any) -> Any:
    powers = np.polynomial.polynomial.polyvander(r, _LEVELS.max())
    x, y, z = (powers[:, :, axis, _LEVELS[:, axis]] for axis in range(3))
    return np.linalg.det(x * y * z) * np.exp(-np.einsum("nij,nij->n", r, r) / 2)


def _reduced(name: str, **keywords: Any) -> Run:
    return _weights(pyshapes.load(_LARGE_FILES / name), reduced=3, **keywords)


def _loading(name: str) -> Run:
    return lambda _: pyshapes.load(_LARGE_FILES / name)


def _example(name: str, **keywords: Any) -> Any:
    return pyshapes.load(str(_EXAMPLES / name), **keywords)


def _kernel(
    name: str, particles: int, dimensions: int, spins: Any = None, in_a_call: int = _IN_CACHE
) -> Run:
    size = pyshapes.system(particles, dimensions, spins).shape_count
    count = max(8, in_a_call // size)
    r, values = (
        default_rng(0).normal(size=(count, *row)) for row in [(particles, dimensions), [size]]
    )
    inputs = {"orbit": [r], "shapes": [r], "block_fractions": [values]}.get(name, [r, values])
    call = partial(getattr(pyshapes, name), *inputs, spins=spins)
    out = call()
    return lambda _: [call(out=out) for _ in range(max(1, _VALUES_IN_A_RUN // in_a_call))]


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
        f"{name}, spins {spins}, out of cache": partial(
            _kernel, name, sum(spins), 3, spins, _OUT_OF_CACHE
        )
        for name in ("transform", "shapes")
        for spins in [(3, 1), (3, 2), (3, 3)]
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
    "reduced weights, naphthalene": partial(_reduced, "naphthalene.molden"),
    "reduced weights, quinoline": partial(_reduced, "quinoline.molden"),
    "sampled reduced weights, C₆₀": partial(_reduced, "fullerene.molden", samples=20_000),
    "sampled reduced weights, 150 waters": partial(_reduced, "waters_150.molden", samples=5000),
    "reduced weights, 2,000 determinants, to 1e-2": partial(
        _reduced, "nitrogen_ci.h5", target_error=1e-2
    ),
    "reduced weights, a gas of 19, to 3e-3": partial(
        _weights, _gas_of_nineteen, particles=19, cell=2 * np.pi, reduced=3, target_error=3e-3
    ),
    "reduced weights, a trap of 20, to 3e-3": partial(
        _weights, _trap_of_twenty, particles=20, reduced=3, target_error=3e-3
    ),
    "loading 150 waters": partial(_loading, "waters_150.molden"),
}


@lru_cache(maxsize=1)  # some hold large arrays
def _prepared(name: str) -> Run:
    return WORKLOADS[name]()


def cost(name: str, seed: int) -> float:
    """Seconds; where weights are sampled, times the square of their largest error."""
    run = _prepared(name)
    result, seconds = _timed(run, seed)
    if seed == 0 and seconds < _LONG_RUN:  # the first run also fills the caches
        result, seconds = _timed(run, seed)
    return float(seconds * result.errors.max() ** 2) if name.startswith("sampled") else seconds


def _timed(run: Run, seed: int) -> tuple[Any, float]:
    start = time.perf_counter()
    result = run(seed)
    return result, time.perf_counter() - start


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
