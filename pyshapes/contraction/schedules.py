"""Shares a bound out among the parts of a workload, prices the result, and runs it.

Each part may lose some norm by a cut. The cheaper parts are cut first, and the dearer ones get what
those leave of the target. The whole Ψ and reduced weights differ only in their `Workload`.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Protocol

from pyshapes.contraction.runs import Contractible, all_overlaps
from pyshapes.contraction.tensors import Sizes
from pyshapes.core.arrays import Array
from pyshapes.core.estimates import Estimate


class Part(Protocol):
    """Some networks that share one cut."""

    @property
    def claim(self) -> float:
        """On the bound, beside the other parts of its group. A dearer part claims more."""

    def cut(self, allowed: float) -> tuple[Sizes, float]:
        """The cheapest that adds no more than `allowed` to the bound, and what it does add."""

    def networks(self, sizes: Sizes) -> Contractible:
        """With orders of contraction that suit about these sizes, and serve for any."""


@dataclass(frozen=True)
class Group:
    """Parts whose losses add up to one bound."""

    parts: Sequence[Part]
    floor: float  # the bound before any cut, from rounding and from imposed symmetries


class Workload(Protocol):
    """All that is to be contracted for one result."""

    @property
    def groups(self) -> Sequence[Group]:
        """The result's bound is the largest of theirs."""

    @property
    def held_bytes(self) -> float:
        """What it holds beside the networks."""

    def estimate(self, overlaps: Mapping[Part, list[Array]]) -> Estimate:
        """The weights and their bounds, from the value of each part's every network."""


@dataclass(frozen=True)
class Schedule:
    """What a run will guarantee, and what it should cost on one core."""

    bound: float
    seconds: float
    bytes: float
    memory: float  # the limit for its networks
    workload: Workload
    work: dict[Part, tuple[Contractible, Sizes]]

    def run(
        self,
        executor: Executor | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> Estimate:
        overlaps = all_overlaps(list(self.work.values()), self.memory, executor, workers, progress)
        return self.workload.estimate(dict(zip(self.work, overlaps, strict=True)))


class Scheduler:
    """Prices any bound, with the orders of contraction that suit the first one, `target`."""

    def __init__(self, workload: Workload, target: float, memory: float) -> None:
        self._workload = workload
        self._memory = memory - workload.held_bytes
        cuts, _ = self._cuts(target)
        self._networks = {part: part.networks(sizes) for part, sizes in cuts.items()}

    def schedule(self, target: float) -> Schedule:
        cuts, bound = self._cuts(target)
        work = {part: (self._networks[part], sizes) for part, sizes in cuts.items()}
        costs = [networks.cost(sizes, self._memory) for networks, sizes in work.values()]
        seconds = float(sum(cost.seconds for cost in costs))
        held = self._workload.held_bytes + float(max((cost.bytes for cost in costs), default=0))
        return Schedule(bound, seconds, held, self._memory, self._workload, work)

    def _cuts(self, target: float) -> tuple[dict[Part, Sizes], float]:
        """The cut of each part, and the bound that they give."""
        cuts, bounds = {}, []
        for group in self._workload.groups:
            parts = sorted(group.parts, key=lambda part: part.claim)
            bound = group.floor
            for place, part in enumerate(parts):
                claims_left = sum(other.claim for other in parts[place:])
                cuts[part], lost = part.cut((target - bound) * part.claim / claims_left)
                bound += lost
            bounds.append(bound)
        return cuts, max(bounds)
