"""Signs that the chains of a run have not mixed.

Several chains begin at each starting point. If they still resemble each other more than the rest,
they remember where they began. That is the idea of the nested R̂ of Margossian and others, as the
R package posterior describes it under `rhat_nested`. Two more tests compare the halves of the run.
"""

from math import comb

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.sampling.statistics.errors import CERTAIN, CONSTANT, correlations, standard_errors

RARE = 0.01  # a measure with a smaller mean is made of rare events, and says nothing of mixing

_MOST_WITHIN_ORIGIN = 0.25  # correlation, between chains that began at one point
_ORIGIN_MARGIN = 3  # standard errors that are added to it for chance
_MOST_BETWEEN_HALVES = 0.5  # correlation, between a chain's means in the two halves
_HALVES_MARGIN = 2  # standard errors that are added to it for chance


def symptom(early: Reals, late: Reals, origins: int, is_long: bool) -> str | None:
    """From the chains' means in the two halves of a run. Row k began at point k % `origins`.

    Halves that are not much longer than the correlation time are correlated in any case, so they
    are compared only if the run `is_long`.
    """
    chance = 1 / np.sqrt(len(early))  # the standard error of a correlation
    within_origin = _correlation_within_origins((early + late) / 2, origins)
    pairs = origins * comb(len(early) // origins, 2)  # with two in a family, fewer than the chains
    if within_origin.max() > _MOST_WITHIN_ORIGIN + _ORIGIN_MARGIN * max(chance, pairs**-0.5):
        return "those that began in different places disagree"
    if is_long and correlations(early, late).max() > _MOST_BETWEEN_HALVES + _HALVES_MARGIN * chance:
        return "they remember the first half of the run in the second"
    change = late - early
    noise = standard_errors(change) + CONSTANT**0.5 * abs(early).mean(axis=0)
    if (abs(change.mean(axis=0)) > CERTAIN * noise).any():
        return "they were still drifting"
    return None


def _correlation_within_origins(rows: Reals, origins: int) -> Reals:
    """The intraclass correlation of each column. A lone outlier among the chains adds nothing."""
    deviations = rows - rows.mean(axis=0)
    in_each = len(rows) // origins
    by_origin = deviations[: in_each * origins].reshape(in_each, origins, rows.shape[1])
    squares = np.square(by_origin).sum(axis=(0, 1))
    cross_products = np.square(by_origin.sum(axis=0)).sum(axis=0) - squares
    varies = squares > CONSTANT * np.square(rows).sum(axis=0)
    return np.asarray(cross_products / (in_each - 1) / np.where(varies, squares, np.inf))
