"""The integrals that make up a sampled density, as a method hands them to `rounds.py`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pyshapes.core.arrays import Reals
from pyshapes.core.estimates import Estimate
from pyshapes.sampling.independent.sobol import Integral


class Reading(NamedTuple):
    """What an integral says of the densities, in arrays of (points, densities)."""

    values: Reals
    scatter: Reals  # the standard errors, which more samples lower
    noise: Reals  # the errors from the noise of Ψ and from rounding, which they do not


def read_plainly(sums: Estimate) -> Reading:
    """For an integral that is laid out as (points, densities), and has no noise."""
    return Reading(sums.values, sums.errors, np.zeros_like(sums.values))


@dataclass(frozen=True)
class Term:
    """An integral, with the function that knows its layout."""

    integral: Integral
    read: Callable[[Estimate], Reading] = read_plainly
    multiplicity: int = 1


@dataclass(frozen=True, kw_only=True)
class Risks:
    """What is known before the run that may spoil its errors. `doubts.py` weighs it."""

    psi_noise: float = 0  # relative, where it reaches Φ
    tails: Reals | float = 0  # the Pareto indices that cusps cause, for each point and density
    seen_tails: Reals | float = 0  # those of the pilot run, for each density
    odds: Reals | float = 0  # for draws from |Ψ|², the samples that it takes to meet one like them
    pair_mass: float = 0  # of |Ψ|², in peaks where particles meet, if the draws do not seek them


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """Densities that are the sum of the terms, over the norm if that is not 1."""

    names: list[str]
    terms: list[Term]
    risks: Risks
    default_samples: int  # with a `default_target`, the most
    default_target: float | None = None
    norm: Integral | None = None
    evaluations: int = 0  # of Ψ for one sample, if there is a norm
    notes: tuple[str, ...] = ()
