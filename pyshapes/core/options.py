"""What a user may say about how an analysis runs, as one value."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from pyshapes.core.errors import nearest, positive_number, whole_number
from pyshapes.core.tasks import worker_count

MethodChoice = Literal["auto", "exact", "sample"]

DEFAULT_MEMORY = 4e9  # bytes, which a laptop can spare
_CHAINS = (32, 2**20)  # the fewest that give error bars, and the most that are of any use


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of a run, checked. None leaves the choice to the method."""

    method: MethodChoice = "auto"
    samples: int | None = None
    target_error: float | None = None
    seed: int | None = 0
    start: ArrayLike | None = None
    executor: Executor | None = None
    workers: int = 1
    progress: bool | None = None
    memory: float = DEFAULT_MEMORY
    chains: int | None = None
    walkers: Any = None
    walker_weights: ArrayLike | None = None
    nearby: Any = None

    def __post_init__(self) -> None:
        for name, span in {"samples": (1,), "seed": (0,), "chains": _CHAINS}.items():
            value = getattr(self, name)
            if value is not None:
                object.__setattr__(self, name, whole_number(value, name, *span))
        if self.target_error is not None:
            positive_number(self.target_error, "target_error")
        positive_number(self.memory, "memory")
        worker_count(self.workers)
        if self.method not in get_args(MethodChoice):
            raise ValueError(
                f'method must be "auto", "exact" or "sample"; got {self.method!r}'
                + nearest(self.method, get_args(MethodChoice))
            )
        if self.method == "exact" and self.for_sampling:
            raise ValueError(
                f'method="exact" takes no {self.for_sampling[0]}, which is for sampling; '
                "target_error sets its bound"
            )

    @property
    def for_sampling(self) -> list[str]:
        """The keywords that were given, of those that only sampling takes."""
        names = "samples", "start", "chains", "walkers", "nearby"
        return [name for name in names if getattr(self, name) is not None]

    @property
    def threads(self) -> int | None:
        """For a contraction, which by default (None) takes as many as BLAS has."""
        return None if self.workers == 1 else self.workers

    def seeds(self) -> list[np.random.SeedSequence]:
        """One for the tuning, and one for the run."""
        return np.random.SeedSequence(self.seed).spawn(2)

    def side_seed(self, purpose: str) -> np.random.SeedSequence:
        """A stream that is independent of the run's, and of every other purpose's."""
        return np.random.SeedSequence(self.seed, spawn_key=(2, *purpose.encode()))
