"""Statistics of columns of numbers."""

from math import isqrt

import numpy as np

from pyshapes.core.arrays import Reals

CONSTANT = 1e-24  # a variance, beside the mean square, that is only rounding
CERTAIN = 6  # standard errors, which chance does not reach even among many quantities


def standard_errors(rows: Reals) -> Reals:
    """Of the means of the columns, from independent rows such as `Estimate.replicas`."""
    return np.asarray(rows.std(axis=0, ddof=1) / np.sqrt(len(rows)))


def correlations(first: Reals, second: Reals) -> Reals:
    """Pearson's, column by column; 0 for a column that is constant but for rounding."""
    a = first - first.mean(axis=0)
    b = second - second.mean(axis=0)
    spread = np.sqrt((a * a).mean(axis=0) * (b * b).mean(axis=0))
    varies = spread > CONSTANT * (first * first).mean(axis=0)
    return np.asarray((a * b).mean(axis=0) / np.where(varies, spread, np.inf))


def tail_index(terms: Reals) -> Reals:
    """Hill's estimate, along the first axis, of k in a Pareto tail P(term > t) ~ t^(−1/k).

    It is the mean logarithm of the √n/2 largest terms, each over the next largest of all.
    """
    count = isqrt(len(terms)) // 2
    largest = np.sort(terms, axis=0)[-(count + 1) :]
    ratios = np.divide(largest, largest[0], out=np.ones_like(largest), where=largest[0] > 0)
    return np.asarray(np.log(ratios[1:]).mean(axis=0))
