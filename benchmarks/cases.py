"""The measurements. A row is a name, nanoseconds for a configuration, and a comparison."""

import tracemalloc
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import pyshapes
from benchmarks.harness import Contestant, c_call, library, race, rivals

Row = tuple[str, float, str]


def _arrays(count: int, particles: int = 3, dimensions: int = 3) -> tuple[Any, Any, Any]:
    random = np.random.default_rng(0)
    values = random.random((count, pyshapes.system(particles, dimensions).shape_count))
    return random.normal(size=(count, particles, dimensions)), values, np.ones_like(values)


def _solve(r: Any, values: Any) -> Contestant:
    """With the shape matrices ready."""
    return partial(np.linalg.solve, pyshapes.shapes(pyshapes.orbit(r)), values[..., None]), len(r)


def in_cache() -> Iterator[Row]:
    """1024 configurations, from C"""
    r, values, phi = arrays = _arrays(1024)
    ours, paper = library().pyshapes_n3d3_transform, rivals().paper_transform
    c_call(paper, 1024, *arrays)()
    np.testing.assert_allclose(phi, pyshapes.transform(r, values), rtol=1e-4)

    def repeated(function: Any, times: int, instruction_set: str = "") -> Contestant:
        call = c_call(rivals().repeat, function, times, 1024, *arrays)

        def run() -> None:
            library().pyshapes_set_instruction_set(instruction_set.encode())
            call()

        return run, times * 1024

    sets = pyshapes.instruction_sets()
    contestants = {"the paper's formulas": repeated(paper, 4)}
    contestants |= {name: repeated(ours, 32, name) for name in reversed(sets)}
    contestants["streaming loop"] = repeated(rivals().stream_9_36_36, 32)
    contestants["numpy.linalg.solve"] = _solve(r[:32], values[:32])
    times = race(contestants, 6)
    for name, time in times.items():
        yield (
            name,
            time,
            f"{next(iter(times.values())) / time:.3g}× the speed of the paper's formulas",
        )


def one_configuration() -> Iterator[Row]:
    """One configuration a call"""
    r, values, _ = arrays = _arrays(256)
    pairs = list(zip(r, values, strict=True))
    functions = {
        "the paper's formulas": rivals().paper_transform,
        "from C": library().pyshapes_n3d3_transform,
    }
    contestants = {
        name: (c_call(rivals().one_at_a_time, f, 256, *arrays), 256)
        for name, f in functions.items()
    }
    contestants["from Python"] = (lambda: [pyshapes.transform(a, b) for a, b in pairs]), 256
    times = race(contestants, 3)
    for name, time in times.items():
        yield (
            name,
            time,
            f"{time / next(iter(times.values())):.3g}× the time of the paper's formulas",
        )


def from_memory() -> Iterator[Row]:
    """2^20 configurations, from Python with out= (2^16 for the matrix)"""
    count = 2**20
    r, values, phi = _arrays(count)
    both = values + 1j * values[::-1]
    cases: dict[str, tuple[Any, list[Any], Any, str]] = {
        "transform": (pyshapes.transform, [r, values], phi, "9_36_36"),
        "transform, 2 workers": (
            partial(pyshapes.transform, workers=2),
            [r, values],
            phi,
            "9_36_36",
        ),
        "transform, complex": (pyshapes.transform, [r, both], np.ones_like(both), "9_72_72"),
        "inverse_transform": (pyshapes.inverse_transform, [r, values], phi, "9_36_36"),
        "shapes": (pyshapes.shapes, [r], phi, "9_0_36"),
        "block_components": (pyshapes.block_components, [values], np.ones((count, 11)), "0_36_11"),
        "block_fractions": (pyshapes.block_fractions, [values], np.ones((count, 11)), "0_36_11"),
        "transform_matrix": (
            pyshapes.transform_matrix,
            [r[: 2**16]],
            np.ones((2**16, 36, 36)),
            "9_0_1296",
        ),
    }
    for name, (function, inputs, out, widths) in cases.items():
        stream = c_call(getattr(rivals(), f"stream_{widths}"), len(out), inputs[0], inputs[-1], out)
        times = race(
            {"ours": (partial(function, *inputs, out=out), len(out)), "stream": (stream, len(out))},
            2,
        )
        yield (
            name,
            times["ours"],
            f"{times['ours'] / times['stream']:.2f}× the time of its streaming loop",
        )


def larger_systems() -> Iterator[Row]:
    """The transform of other systems, from Python with out="""
    contestants: dict[str, Contestant] = {}
    for n, d, count in (
        (3, 3, 1024),
        (2, 3, 8192),
        (3, 2, 8192),
        (4, 2, 1024),
        (4, 3, 64),
        (5, 2, 256),
        (5, 3, 8),
    ):
        r, values, phi = _arrays(count, n, d)
        call = partial(pyshapes.transform, r, values, out=phi)
        contestants[f"N = {n}, d = {d}"] = (
            partial(lambda f: [f() for _ in range(32)], call),
            32 * count,
        )
    contestants["N = 4, d = 3, numpy.linalg.solve"] = _solve(*_arrays(1, 4)[:2])
    times = race(contestants, 6)
    for name, time in times.items():
        yield (
            name,
            time,
            f"{time / times['N = 3, d = 3']:,.{1 if time < 1e4 else 0}f}× the time of N = d = 3",
        )


def scaling() -> Iterator[Row]:
    """Growing batches, from Python with out="""
    r, values, phi = _arrays(10**7)
    for count in (10**6, 3 * 10**6, 10**7):
        call = partial(pyshapes.transform, r[:count], values[:count], out=phi[:count])
        tracemalloc.start()
        call()
        extra = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield f"{count:,}", race({"": (call, count)}, 1)[""], f"{extra:,} bytes beyond the arrays"


CASES = {
    case.__name__: case
    for case in (in_cache, one_configuration, from_memory, larger_systems, scaling)
}
