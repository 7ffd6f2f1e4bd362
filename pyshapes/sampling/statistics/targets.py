"""Extends a run until its error meets a target: the one loop for every way of sampling.

A standard error falls as 1/√samples. So an error that is k times too large calls for k² times the
samples. The run goes a little further than that, and is then judged again.
"""

import math
from dataclasses import dataclass
from typing import Protocol

_LARGEST_EXCESS = 1e6  # keeps the goal finite, however small the target is


class Run(Protocol):
    """A Monte Carlo run that can be continued."""

    samples: int  # so far, in any unit that its error falls with

    def extend_to(self, goal: int) -> None:
        """Samples until there are about so many in all."""

    def excess(self, target: float) -> float:
        """By what factor the statistical error must still fall."""

    def is_worth_extending(self, needed: float) -> bool:
        """False if the run knows that so many samples in all would not help, or cannot be had."""


@dataclass(frozen=True)
class Growth:
    """By what factor the samples of a run grow in one extension."""

    overshoot: float  # on what the target seems to need, so that one extension mostly suffices
    least: float = 1
    most: float = math.inf


def run_to_target(run: Run, first: int, most: float, target: float | None, growth: Growth) -> None:
    """Takes `first` samples; and with a target, more until it is met or there are `most`."""
    run.extend_to(first)
    while target is not None and run.samples < most:
        excess = min(run.excess(target), _LARGEST_EXCESS)
        if not (excess > 1 and run.is_worth_extending(run.samples * excess**2)):
            return
        factor = min(max(growth.overshoot * excess**2, growth.least), growth.most)
        run.extend_to(math.ceil(min(run.samples * factor, most)))


def shortfall_in_words(samples: int, error: float, target: float) -> str:
    return f"{samples:,} samples gave ±{error:.1e}, short of the target of ±{target:g}"
