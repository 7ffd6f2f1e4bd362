"""Searches for AVX-512's orders of steps: `python -m benchmarks.search`, for a few minutes.

It rewrites generator/lower/searched.json. Run it after a change to those kernels, and keep the
result if `python -m benchmarks.release HEAD --only transform` likes it.
"""

import ctypes
import json
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.harness import compiled
from generator.ir.schedule import Routine, Transfer
from generator.lower import searched
from generator.lower.program import lower
from generator.systems import derive_system
from generator.toolchain import files
from pyshapes.core.tasks import pool, results

_KERNELS = "transform", "inverse_transform"
_MOVES, _SEEDS = 2_000_000, (1, 2)
_SLOTS = 4  # nodes that a step may read, or write
# Instructions, cycles of latency, whether an argument is overwritten, and temporary registers.
_TILE, _DIVISION, _FUSED, _PLAIN = (12, 14, 0, 1), (8, 17, 0, 0), (1, 4, 1, 0), (1, 3, 0, 0)


def _described(routine: Routine, step: int | Transfer) -> list[int]:
    """As `struct step`."""

    def padded(nodes: Any) -> list[int]:
        return [*(n for n in dict.fromkeys(nodes) if n is not None), *[-1] * _SLOTS][:_SLOTS]

    if isinstance(step, Transfer):
        reads, writes = (step.nodes, ()) if step.is_store else ((), step.nodes)
        return [*padded(reads), *padded(writes), *_TILE]
    op, arguments, _ = routine.nodes[step]
    kind = _DIVISION if op == "reciprocal" else _FUSED if len(arguments) == 3 else _PLAIN
    return [*padded(arguments), *padded([step]), *kind]


def _annealed(path: str, routine: Routine, seed: int) -> tuple[float, list[int]]:
    """An order, after its cost."""
    anneal = ctypes.CDLL(path).anneal
    anneal.restype = ctypes.c_double
    steps = np.array([_described(routine, step) for step in routine.steps], np.intc)
    order = (ctypes.c_int * len(steps))(*range(len(steps)))
    return anneal(steps.ctypes, len(steps), order, _MOVES, seed), list(order)


def main() -> None:
    path = compiled("search", "-ffinite-math-only", Path(__file__).with_suffix(".c"))._name
    program, stored = lower(derive_system(3, 3)), {}
    with pool(None, -1) as executor:
        for name in _KERNELS:
            routine = program.routines[name]
            cost, order = min(results(executor, _annealed, [(path, routine, s) for s in _SEEDS]))
            print(f"{name}: the time of about {cost:.0f} instructions", flush=True)
            stored[f"n3d3_{name}"] = {"fingerprint": searched.fingerprint(routine), "order": order}
    files.write(searched.STORED, f"{json.dumps(stored)}\n".encode())


if __name__ == "__main__":
    main()
