"""Whether the errors of a trap's spectrum cover: `python -m benchmarks.trap_errors [-v]`.

Two particles in a round trap are checked against their radial equation. More particles, and other
traps, are checked against a run with a far smaller error. Each case has several targets. z is a
level's deviation over its error, and the benchmark fails if too many exceed 1, or one is far out.
With -v it also prints the largest z of each case.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import numpy as np
from scipy.linalg import eigh
from scipy.special import eval_jacobi, roots_legendre

import pyshapes
from pyshapes import trap
from pyshapes.core.arrays import Reals
from pyshapes.core.tasks import pool, results

Case = dict[str, Any]  # keywords of `spectrum`

_FREQUENCIES = (0.01, 0.1, 1, 10)
_TARGETS = (3e-2, 3e-3, 3e-4)  # in units of the lowest frequency
_TIGHTEST = 1e-7  # the same, for a reference, which the memory stops long before
_COUNT = 6
_SPARE = 3  # more states in a reference, so that it has whichever a run puts last
_MEMORY = 2e7  # bytes for a run, which keeps it short
_MEMORY_OF_REFERENCE = 1e8
_BETTER = 3  # times, by which a reference's error must be the smaller
_MOST_MISSES = 0.02  # the share of z above 1
_LARGEST_Z = 3
_ROUNDING = 1e-12  # of a weight
_RADIAL_FUNCTIONS = 150
_RADIAL_REACH = 14  # oscillator lengths
_RADIAL_ERROR = 1e-9  # in units of the frequency


def radial_energies(
    omega: float, dimensions: int, potential: Callable[[Reals], Reals], momenta: range
) -> Reals:
    """All low energies of two particles in a round trap, by Galerkin's method in polynomials."""
    reach = _RADIAL_REACH * np.sqrt(2 / omega)
    x, weights = roots_legendre(4 * _RADIAL_FUNCTIONS)
    r = reach * (x + 1) / 2
    n = np.arange(_RADIAL_FUNCTIONS)[:, None]
    energies = []
    for momentum in momenta[: 2 // momenta.step if dimensions == 1 else None]:
        power = 2 * momentum + dimensions - 1
        roots = np.sqrt(weights * (r / reach) ** power)
        values = eval_jacobi(n, 0, power, x) * roots
        slopes = eval_jacobi((n - 1).clip(0), 1, power + 1, x) * (n > 0) * (n + power + 1) / reach
        slopes *= roots
        hamiltonian = slopes @ slopes.T + (values * (omega**2 * r**2 / 4 + potential(r))) @ values.T
        lowest = eigh(hamiltonian, values @ values.T, eigvals_only=True)[: 2 * _COUNT]
        degeneracy = {1: 1, 2: 2 if momentum else 1, 3: 2 * momentum + 1}[dimensions]
        energies += list(lowest) * degeneracy
    return np.asarray(np.sort(energies) + dimensions * omega / 2)


def _pairs() -> Iterator[Case]:
    for omega, d, spins in product(_FREQUENCIES, (1, 2, 3), [(2, 0), (1, 1)]):
        case = {"omega": [omega] * d, "spins": spins}
        if (d, spins) != (1, (1, 1)):
            yield from (case | {"strength": strength} for strength in (1, -0.2))
        for width, strength in [(0.3, 4), (1, -4), (0.5, 40 * omega**0.5)]:
            gaussian = trap.gaussian(width / np.sqrt(omega))
            yield case | {"interaction": gaussian, "strength": strength * omega}


def _larger() -> Iterator[Case]:
    shapes = [(1,), (1, 1), (1, 1.4), (1, 5), (1, 1, 1), (1, 1.3, 1.8)]
    for omega, shape, spins in product(_FREQUENCIES, shapes, [(3, 0), (2, 1), (4, 0)]):
        is_too_slow = spins == (4, 0) and len(shape) == 3 and omega < 1
        if not is_too_slow and (len(shape) > 1 or not spins[1]):
            yield {"omega": np.multiply(shape, omega).tolist(), "spins": spins}
    for omega, blocks in product(_FREQUENCIES, [[2], [3, 5, 8]]):
        yield {"omega": [omega] * 3, "blocks": blocks}
    for strength, spins in product((-0.5, -2), [(3, 0), (2, 1)]):
        yield {"omega": [1, 1.4], "spins": spins, "strength": strength}


def _run(case: Case, target: float, count: int, memory: float) -> trap.Spectrum:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pyshapes.AccuracyWarning)
        target *= min(case["omega"])
        return trap.spectrum(
            **case, count=count, target_error=target, memory=memory, progress=False
        )


def _levels(case: Case) -> list[trap.Level]:
    """For every target. A run that misses it counts, but not one that doubts its own errors."""
    runs = [_run(case, target, _COUNT, _MEMORY) for target in _TARGETS]
    trusted = [run for run in runs if "Warning: with" not in " ".join(run.provenance.notes)]
    return [level for run in trusted for level in run.levels]


def _scores_of_pair(case: Case) -> tuple[list[float], list[float]]:
    """z of the energies; a pair's weights follow from its parities."""
    width = getattr(case.get("interaction"), "width", None)

    def potential(r: Reals) -> Reals:
        return np.asarray(case["strength"] * (np.exp(-r * r / 2 / width**2) if width else 1 / r))

    momenta = range(0, 9) if case["spins"][1] else range(1, 9, 2)
    omega = case["omega"][0]
    truth = radial_energies(omega, len(case["omega"]), potential, momenta)
    doubt = _RADIAL_ERROR * omega
    return [abs(v.energy - truth[v.states[0]]) / (v.error + doubt) for v in _levels(case)], []


def _scores_of_larger(case: Case) -> tuple[list[float], list[float]]:
    """z of the energies, and the largest z of each level's weights."""
    reference = _run(case, _TIGHTEST, _COUNT + _SPARE, _MEMORY_OF_REFERENCE)
    of_energies, of_weights = [], []
    for level in _levels(case):
        place = level.states[0]
        if _BETTER * reference.errors[place] >= level.error:
            continue
        of_energies.append(abs(level.energy - reference.energies[place]) / level.error)
        symmetry = level.parities, level.symmetries
        alike = [
            other for other in reference.levels if (other.parities, other.symmetries) == symmetry
        ]
        if alike:
            same = min(alike, key=lambda other: abs(other.energy - level.energy))
            deviations = abs(same.weights - level.weights)
            of_weights.append((deviations / (level.weight_errors + _ROUNDING)).max())
    return of_energies, of_weights


def main(is_verbose: bool) -> int:
    """Prints a table, and gives the exit status."""
    print("| | levels | median z | z above 1 | largest z |\n|---|--:|--:|--:|--:|")
    failures = 0
    groups = [
        ("two particles", _scores_of_pair, _pairs),
        ("three and four", _scores_of_larger, _larger),
    ]
    for name, scores, cases in groups:
        by_case = []
        with pool(None, -1) as executor:
            outcomes = results(executor, scores, ((case,) for case in cases()))
            for case, of_case in zip(cases(), outcomes, strict=True):
                by_case.append(of_case)
                if is_verbose:
                    print(case, *(f"{max(z, default=0):.2f}" for z in of_case), flush=True)
        for number, quantity in enumerate(["energies", "weights"]):
            z = np.concatenate([of_case[number] for of_case in by_case])
            if not len(z):
                continue
            figures = f"{np.median(z):.2f} | {(z > 1).sum()} | {z.max():.2f}"
            print(f"| {name}, {quantity} | {len(z)} | {figures} |", flush=True)
            failures += (z > 1).mean() > _MOST_MISSES or z.max() > _LARGEST_Z
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main("-v" in sys.argv[1:]))
