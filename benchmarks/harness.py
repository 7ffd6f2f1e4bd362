"""Compiles the rivals, and times contestants in turn so that drift touches all alike."""

import ctypes
import os
import subprocess
import time
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import paper_formulas
from generator.version import LINK_NAME

BUILD = Path(__file__).resolve().parents[1] / "build"
FOLDER = BUILD / "benchmarks"

Contestant = tuple[Callable[[], object], int]  # something to run, and its configurations


@cache
def library() -> ctypes.CDLL:
    return ctypes.CDLL(str(BUILD / "native" / "lib" / LINK_NAME))


def compiled(name: str, *arguments: str | Path) -> ctypes.CDLL:
    FOLDER.mkdir(exist_ok=True)
    flags = ["-O3", "-march=native", "-shared", "-fPIC", "-o", str(FOLDER / f"{name}.so")]
    subprocess.run([os.environ.get("CC", "cc"), *flags, *map(str, arguments), "-lm"], check=True)
    return ctypes.CDLL(str(FOLDER / f"{name}.so"))


@cache
def rivals() -> ctypes.CDLL:
    FOLDER.mkdir(exist_ok=True)
    (FOLDER / "paper.c").write_text(paper_formulas.source())
    return compiled("rivals", FOLDER / "paper.c", Path(__file__).with_name("callers.c"))


@cache
def streaming_loop(first: int, second: int, width: int) -> Any:
    """For rows of these widths: the positions, the other input, and the output."""
    widths = f"-DFIRST={first}", f"-DSECOND={second}", f"-DWIDTH={width}"
    source = Path(__file__).with_name("stream.c")
    return compiled(f"stream_{first}_{second}_{width}", *widths, source).stream


def c_call(function: Any, *arguments: Any) -> Callable[[], object]:
    def converted(x: Any) -> Any:
        if isinstance(x, np.ndarray):
            return x.ctypes.data_as(ctypes.c_void_p)
        return ctypes.c_size_t(x) if isinstance(x, int) else x

    return partial(function, *map(converted, arguments))


def race(contestants: Mapping[str, Contestant], seconds: float) -> dict[str, float]:
    """Each one's best time, in nanoseconds for a configuration."""
    best = dict.fromkeys(contestants, float("inf"))
    rounds, end = 0, time.perf_counter() + seconds
    while rounds < 5 or time.perf_counter() < end:
        for name, (run, count) in contestants.items():
            start = time.perf_counter()
            run()
            best[name] = min(best[name], 1e9 * (time.perf_counter() - start) / count)
        rounds += 1
    return best
