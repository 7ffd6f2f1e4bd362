"""Integrals over the unit cube by Sobol points, with errors from independent scrambles."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import product
from math import isqrt
from typing import Any

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.tasks import results

FEWEST_SCRAMBLES = 16  # whose scatter gives errors that are right to a fifth
_MOST_IN_A_SCRAMBLE = 2**13  # points, which bounds the memory of a task
_BITS = 30  # of a Sobol point; a random number fills the rest, so that none lies on an edge

Part = tuple[tuple[slice, ...], Any]  # where some of the integrals belong, and what defines them


@dataclass(frozen=True)
class IntegralEstimates:
    """Estimates of many integrals, from the same draws."""

    means: Reals
    variances: Reals  # of the means
    samples: int

    def joined(self, other: "IntegralEstimates") -> "IntegralEstimates":
        """With an independent one. Weights that followed the variances would favour low means."""
        samples = self.samples + other.samples
        a, b = self.samples / samples, other.samples / samples
        variances = a * a * self.variances + b * b * other.variances
        return IntegralEstimates(a * self.means + b * other.means, variances, samples)


def power_of_two(wanted: float, least: int, most: int) -> int:
    """The largest up to `wanted`, within the limits. Only such numbers of Sobol points balance."""
    return 1 << int(np.clip(wanted, least, most)).bit_length() - 1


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


def tail_index(terms: Reals) -> Reals:
    """Hill's estimate, along the first axis, of k in P(term > t) ~ t^(−1/k)."""
    largest = np.sort(terms, axis=0)[-(isqrt(len(terms)) // 2 + 1) :]
    ratios = np.divide(largest, largest[0], out=np.ones_like(largest), where=largest[0] > 0)
    return np.asarray(np.log(ratios[1:]).mean(axis=0))


def integrate(
    sums: Callable[[Any, Reals], Reals],
    dimensions: int,
    parts: Sequence[Part],
    shape: tuple[int, ...],
    samples: int,
    seed: np.random.SeedSequence,
    executor: Executor | None,
    advance: Callable[[float], None],
) -> IntegralEstimates:
    """`sums(what, points)` adds the integrands of one part over some points.

    `advance` is told each share of the work as it ends. Memory does not depend on `samples`.
    """
    size = scramble_size(samples)
    starts, entropy = range(0, samples, size), seed.generate_state(4).tolist()
    tasks = (
        (sums, what, min(size, samples - start), dimensions, [*entropy, start])
        for (_, what), start in product(parts, starts)
    )
    means, scatter = np.zeros(shape), np.zeros(shape)
    for ((place, _), start), total in zip(
        product(parts, starts), results(executor, _sum_over_scramble, tasks), strict=True
    ):
        count = min(size, samples - start)
        deviation = total / count - means[place]
        means[place] += deviation * (count / (start + count))
        scatter[place] += deviation**2 * (count * start / (start + count))
        advance(count / samples * total.size / means.size)
    return IntegralEstimates(means, scatter / ((len(starts) - 1) * samples), samples)


def _sum_over_scramble(
    sums: Callable[[Any, Reals], Reals], what: Any, count: int, dimensions: int, entropy: list[int]
) -> Reals:
    return sums(what, sobol(count, dimensions, np.random.SeedSequence(entropy)))
