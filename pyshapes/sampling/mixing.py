"""Signs that the chains of a run have not mixed."""

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.sampling.chains import CONSTANT, correlations
from pyshapes.sampling.estimates import standard_errors

# A correlation that is too high, and the standard errors that are added to it for chance.
_OF_ORIGIN, _OF_HALVES = (0.25, 3), (0.5, 2)
RARE = 0.01  # a measure with a smaller mean is made of rare events, and says nothing of mixing
CERTAIN = 6  # standard errors, which chance does not reach even among many quantities


def symptom(early: Reals, late: Reals, origins: int, is_long: bool) -> str | None:
    """From the chains' means in the two halves of a run. Row k began at scout k % `origins`.

    Halves that are not much longer than the correlation time are correlated in any case.
    """
    chance = 1, 1 / np.sqrt(len(early))
    if _share_of_origin((early + late) / 2, origins).max() > np.dot(_OF_ORIGIN, chance):
        return "those that began in different places disagree"
    if is_long and correlations(early, late).max() > np.dot(_OF_HALVES, chance):
        return "they remember the first half of the run in the second"
    change = late - early
    noise = standard_errors(change) + CONSTANT**0.5 * abs(early).mean(axis=0)
    is_drifting = (abs(change.mean(axis=0)) > CERTAIN * noise).any()
    return "they were still drifting" if is_drifting else None


def _share_of_origin(rows: Reals, origins: int) -> Reals:
    """The correlation between chains of one origin. A lone outlier among them adds nothing."""
    families = (rows - rows.mean(axis=0))[: len(rows) // origins * origins]
    families = families.reshape(-1, origins, rows.shape[1])
    squares = np.square(families).sum(axis=(0, 1))
    products = np.square(families.sum(axis=0)).sum(axis=0) - squares
    varies = squares > CONSTANT * np.square(rows).sum(axis=0)
    return np.asarray(products / (len(families) - 1) / np.where(varies, squares, np.inf))
