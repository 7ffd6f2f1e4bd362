"""Orders of steps that suit 32 registers, which `benchmarks/search.py` finds.

The arithmetic is unchanged, and so is every bit of the result. With 16 registers, the order of the
stages is as fast as any that the search has found.
"""

import json
from dataclasses import replace
from pathlib import Path

from generator.ir.schedule import Routine
from generator.toolchain.files import digest

STORED = Path(__file__).with_suffix(".json")


def fingerprint(routine: Routine) -> str:
    return digest([repr((routine.nodes, routine.steps))])


def reordered(system: str, routines: dict[str, Routine]) -> dict[str, Routine]:
    """Those that have a stored order, and have not changed since the search."""
    stored, variants = json.loads(STORED.read_text(encoding="utf-8")), {}
    for name, routine in routines.items():
        if (entry := stored.get(f"{system}_{name}")) and entry["fingerprint"] == fingerprint(
            routine
        ):
            steps = [routine.steps[number] for number in entry["order"]]
            variants[name] = replace(routine, steps=steps)
    return variants
