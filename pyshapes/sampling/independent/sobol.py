"""Integrals over the unit cube by randomised quasi-Monte Carlo.

Sobol points cover the cube more evenly than random ones. Each random scrambling of them gives an
unbiased estimate, and the scatter among several gives the error (Owen, J. Complexity 14, 466, 1998;
see SciPy's `qmc.Sobol`, which makes the points).
"""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.estimates import Estimate
from pyshapes.core.tasks import results

FEWEST_SCRAMBLES = 16  # whose scatter gives errors that are right to a fifth
_MOST_IN_A_SCRAMBLE = 2**13  # points, which bounds the memory of a task
_BITS = 30  # of a Sobol point; a random number fills the rest, so that none lies on an edge

Part = tuple[tuple[slice, ...], Any]  # where some of the integrals belong, and what defines them


@dataclass(frozen=True)
class Integral:
    """Many integrals over one unit cube, which share their points, so that a picture is smooth."""

    sums: Callable[[Any, Reals], Reals]  # of the integrands of one part, over some points
    dimensions: int
    parts: Callable[[int], list[Part]]  # for a number of samples
    layout: tuple[int, ...]  # of all the integrals


def pooled(first: Estimate, second: Estimate) -> Estimate:
    """Of two independent runs. Weights that followed the variances would favour low means."""
    samples = first.samples + second.samples
    a, b = first.samples / samples, second.samples / samples
    errors = np.hypot(a * first.errors, b * second.errors)
    return Estimate(a * first.values + b * second.values, errors, samples)


def power_of_two(wanted: float, least: int, most: int) -> int:
    """The largest up to `wanted`, within the limits. Only such numbers of Sobol points balance."""
    exponent = int(np.clip(wanted, least, most)).bit_length() - 1
    return 1 << exponent


def scramble_size(samples: int) -> int:
    return power_of_two(samples // FEWEST_SCRAMBLES, 1, _MOST_IN_A_SCRAMBLE)


def sobol(count: int, dimensions: int, seed: np.random.SeedSequence) -> Reals:
    """(count, dimensions), each point uniform in the open cube."""
    from scipy.stats import qmc

    # SciPy spawns from the seed that it is given, and every part must see the same points.
    random = np.random.default_rng(seed.generate_state(4))
    engine = qmc.Sobol(max(dimensions, 1), bits=_BITS, seed=random)
    points = engine.random_base2((count - 1).bit_length())[:count, :dimensions]
    return np.asarray(points + random.uniform(0.001, 0.999, points.shape) * 2.0**-_BITS)


def integrate(
    integral: Integral,
    samples: int,
    seed: np.random.SeedSequence,
    executor: Executor | None,
    advance: Callable[[float], None],
) -> Estimate:
    """A task takes one part and one scramble, so memory does not depend on `samples`.

    `advance` is told each share of the work as it ends.
    """
    size = scramble_size(samples)
    starts = range(0, samples, size)
    parts = integral.parts(samples)
    entropy = seed.generate_state(4).tolist()
    tasks = (
        (integral.sums, what, min(size, samples - start), integral.dimensions, [*entropy, start])
        for (_, what), start in product(parts, starts)
    )
    totals = results(executor, _sum_over_scramble, tasks)
    means, scatter = np.zeros(integral.layout), np.zeros(integral.layout)
    for ((place, _), start), total in zip(product(parts, starts), totals, strict=True):
        # Welford's update, with the mean of a scramble weighted by its points.
        count = min(size, samples - start)
        deviation = total / count - means[place]
        means[place] += deviation * (count / (start + count))
        scatter[place] += deviation**2 * (count * start / (start + count))
        advance(count / samples * total.size / means.size)
    return Estimate(means, np.sqrt(scatter / ((len(starts) - 1) * samples)), samples)


def _sum_over_scramble(
    sums: Callable[[Any, Reals], Reals], what: Any, count: int, dimensions: int, entropy: list[int]
) -> Reals:
    return sums(what, sobol(count, dimensions, np.random.SeedSequence(entropy)))
