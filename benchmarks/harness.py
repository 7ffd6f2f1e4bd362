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

Contestant = tuple[Callable[[], object], int]  # something to run, and its configurations


@cache
def library() -> ctypes.CDLL:
    return ctypes.CDLL(str(BUILD / "native" / "lib" / LINK_NAME))


@cache
def rivals() -> ctypes.CDLL:
    folder = BUILD / "benchmarks"
    folder.mkdir(exist_ok=True)
    (folder / "paper.c").write_text(paper_formulas.source())
    sources = [folder / "paper.c", Path(__file__).with_name("rivals.c")]
    flags = ["-O3", "-march=native", "-shared", "-fPIC", "-o", str(folder / "rivals.so")]
    subprocess.run([os.environ.get("CC", "cc"), *flags, *map(str, sources), "-lm"], check=True)
    return ctypes.CDLL(str(folder / "rivals.so"))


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
