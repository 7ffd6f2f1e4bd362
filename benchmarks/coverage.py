"""Whether sampled weights and matrices have errors that cover.

Run `python -m benchmarks.coverage [WORD ...]`. Each awkward function, or each whose name holds a
WORD, is run with many seeds, on every core. z is a number's deviation from the reference, in
errors. The benchmark fails unless the root mean square of z, over the runs that do not warn, is
near 1.
"""

import sys
import warnings

import numpy as np

import pyshapes
from benchmarks import awkward, awkward_matrices
from benchmarks.awkward_matrices import flattened
from pyshapes.core.arrays import Reals
from pyshapes.core.tasks import pool, results

CASES = awkward.CASES | awkward_matrices.CASES

_SEEDS = 30
_SPREADS = (0.7, 1.4)  # about three standard errors to either side of 1, with 30 seeds
_FEWEST_FOR_A_SPREAD = 15  # runs; with fewer, only the largest z is judged
_LARGEST_Z = 4.5
_LEAST_WEIGHT = 1e-3  # the errors of lighter blocks come from rare events
_LEAST_ELEMENT = 1e-3  # the same, as a share of the largest element


def _run(name: str, seed: int | None) -> tuple[Reals, Reals] | None:
    """Numbers and errors, which without a seed are the reference's; None after a warning."""
    case = CASES[name]
    if seed is None:
        return case.reference()
    with warnings.catch_warnings():
        warnings.simplefilter("error", pyshapes.AccuracyWarning)
        options = {"spins": case.spins, "seed": seed, "progress": False, **case.options}
        try:
            if name in awkward.CASES:
                result = pyshapes.block_weights(case.psi, **options)
                return result.weights, result.errors
            matrix = pyshapes.block_matrix(case.psi, **options)
        except pyshapes.AccuracyWarning:
            return None
    return flattened(matrix.values, matrix.total), flattened(matrix.errors, matrix.total_error)


def _scores(name: str) -> Reals:
    """(runs that did not warn, numbers)."""
    with pool(None, -1) as executor:
        tasks = ((name, seed) for seed in (None, *range(_SEEDS)))
        (truth, doubt), *runs = filter(None, results(executor, _run, tasks))
    least = _LEAST_WEIGHT if name in awkward.CASES else _LEAST_ELEMENT * abs(truth).max()
    kept = abs(truth) > least
    rows = [abs(values - truth)[kept] / np.hypot(errors, doubt)[kept] for values, errors in runs]
    return np.reshape(rows, (-1, kept.sum()))


def main(words: list[str]) -> int:
    print(f"| function | warned, of {_SEEDS} | spread of z | largest z | |\n|---|--:|--:|--:|---|")
    failures = 0
    for name in (name for name in CASES if any(word in name for word in words or [""])):
        z = _scores(name)
        spread, largest = np.sqrt(np.square(z).sum() / max(z.size, 1)), abs(z).max(initial=0)
        is_near_one = _SPREADS[0] < spread < _SPREADS[1] or len(z) < _FEWEST_FOR_A_SPREAD
        failures += (fails := not (is_near_one and largest < _LARGEST_Z))
        figures = f"{spread:.2f} | {largest:.2g}" if len(z) else " | "
        print(f"| {name} | {_SEEDS - len(z)} | {figures} | {'fails' * fails} |", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
