"""Solves a trap in ever larger bases, until its lowest states are known well enough.

All parities climb together, two quanta at a time. A sector is closed once the basis is large
enough to hold every low state, and its guard is safely above those that are wanted. From then on
it follows only the states that may be wanted, or drops out.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from pyshapes.core.arrays import Reals
from pyshapes.core.progress import duration_in_words, progress_bar
from pyshapes.oscillators.basis import MOST_QUANTA
from pyshapes.oscillators.hamiltonian import KeptPairMatrices
from pyshapes.oscillators.model import Trap
from pyshapes.trap.costs import Cost, cost_of_step
from pyshapes.trap.extrapolation import STEPS_TO_FIT, Limit
from pyshapes.trap.sectors import Sector

# The limits are on the estimated time, so that no result depends on the machine or its load.
_USUAL_ERROR = 1e-4  # of the lowest frequency, if no target is given
_USUAL_SECONDS = 10.0  # that a run without a target may take, once its errors are sound
_PATIENT_SECONDS = 120.0  # until they are
_TARGET_SECONDS = 600.0  # the wait that a stated target justifies
_MOST_SECONDS = 86_400.0  # more is surely a mistake, even for a basis that the user chose

_GROWTH = 1.5  # of a sector's states, when its guard turns out to be wanted
_UNSHARED_REPULSION = 0.5  # of a wanted state's repulsion, which a more spread-out one may lack
_GUARD_MARGIN = 2  # times the most that a state of the sector has still to drop
_TIE = 1e-7  # of the lowest frequency; wider than a degenerate level


@dataclass(frozen=True, kw_only=True)
class Goal:
    """What the user asks of a run."""

    count: int
    quanta: int | None
    target: float | None
    memory: float
    threads: int
    progress: bool | None


class Ladder:
    """One run. After `climb`, its sectors hold the states."""

    def __init__(self, trap: Trap, sectors: list[Sector], goal: Goal) -> None:
        self.sectors = sectors
        self.quanta = 0  # of the largest basis so far
        self.obstacle = ""  # what ended the run before its target was met
        self._trap = trap
        self._goal = goal
        self._matrices = KeptPairMatrices(trap)
        self._target = goal.target or _USUAL_ERROR * min(trap.omega)
        self._tie = _TIE * min(trap.basis_omega)
        parities = sum(len(sector.images) for sector in sectors)
        for sector in sectors:
            sector.count = math.ceil(goal.count / parities)

    def climb(self) -> None:
        """Refuses at once what cannot fit, and otherwise goes as far as the goal allows."""
        goal = self._goal
        first = self._first_quanta()
        least = first + 2 * (STEPS_TO_FIT - 1) if goal.quanta is None else goal.quanta
        self._require_room(least)
        spent = 0.0
        with self._threads() as executor, progress_bar(goal.progress, "spectrum", 1) as bar:
            for quanta in range(first, MOST_QUANTA + 1, 2):
                cost = self._cost(quanta)
                self.obstacle = "" if quanta <= least else self._obstacle(cost, spent)
                if self.obstacle:
                    return
                bar.total = spent + self._seconds_between(quanta, self._likely_last(quanta, least))
                bar.set_postfix_str(self._outlook(quanta), refresh=False)
                bar.update(spent - bar.n)
                self._take_step(quanta, executor)
                spent += cost.seconds
                if self._is_done():
                    return
        self.obstacle = f"the limit is {MOST_QUANTA} quanta"

    @property
    def is_sound(self) -> bool:
        """Whether no state is missing, and every error has enough bases behind it."""
        limits = self._limits_in_question()
        unsound = [limit for limit in limits if not limit.is_sound]
        are_harmless = all(limit.is_bound and limit.error <= self._target for limit in unsound)
        return are_harmless and self.holds_every_low_state

    @property
    def holds_every_low_state(self) -> bool:
        """Whether whatever has more quanta than the basis, or nearly as many, is too high.

        Without its interaction, such a state has at least the energy of a block's simplest state,
        with the other quanta along the softest axis. Repulsion lifts it, though less than it lifts
        a compact state.
        """
        trap = self._trap
        cut = self._cut([sector.energies for sector in self.sectors])
        if cut == math.inf:
            return False
        heads = np.vstack([sector.heads for sector in self.sectors])
        extra = (self.quanta - 1 - heads.sum(axis=1)).clip(0)
        energies = (
            trap.oscillator_energies(heads, trap.frequencies) + extra * trap.frequencies.min()
        )
        free = self._cut([sector.free_energies for sector in self.sectors])
        unlifted = _UNSHARED_REPULSION * max(cut - free, 0)
        return bool(energies.min() > free + unlifted + self._tie)

    def _first_quanta(self) -> int:
        """The smallest basis that tells anything of the limit."""
        first = min(int(sector.heads.sum(axis=1).min()) for sector in self.sectors) + 2
        fixed = self._goal.quanta
        if fixed is None:
            return first
        return min(fixed, first + (fixed - first) % 2)

    def _take_step(self, quanta: int, executor: Executor | None) -> None:
        """Solves each sector, widens those whose guard is wanted, and closes what it can."""
        is_final = quanta == self._goal.quanta
        self.quanta = quanta

        def for_each(action: Callable[[Sector], None], sectors: list[Sector]) -> None:
            list(executor.map(action, sectors) if executor else map(action, sectors))

        def widen(sector: Sector) -> None:
            sector.widen(int(_GROWTH * sector.count) + 1, self._matrices, is_final)

        for_each(lambda sector: sector.climb(quanta, self._matrices, is_final), self.sectors)
        while unguarded := self._unguarded():
            for_each(widen, unguarded)
        if self.holds_every_low_state:
            self._close_sectors()

    def _unguarded(self) -> list[Sector]:
        """The open sectors whose highest state is wanted, and which have more."""
        cut = self._cut([self._results(sector) for sector in self.sectors]) + self._tie
        return [
            sector
            for sector in self.sectors
            if sector.is_open
            and sector.steps
            and sector.count < sector.steps[-1].basis.size
            and self._results(sector)[-1] <= cut
        ]

    def _close_sectors(self) -> None:
        ceiling = self._ceiling()
        for sector in self.sectors:
            if not sector.limits:
                continue
            lowest = np.array([limit.lowest for limit in sector.limits])
            margin = _GUARD_MARGIN * (sector.energies - lowest).max()
            if not sector.is_open or sector.energies[-1] - margin > ceiling:
                in_question = np.flatnonzero(lowest <= ceiling)
                sector.close(int(in_question.max(initial=-1)) + 1)
        self.sectors = [sector for sector in self.sectors if sector.count]

    def _is_done(self) -> bool:
        if self._goal.quanta is not None:
            return self.quanta == self._goal.quanta
        return self.is_sound and self._largest_error() <= self._target

    def _largest_error(self) -> float:
        return max((limit.error for limit in self._limits_in_question()), default=math.inf)

    def _limits_in_question(self) -> list[Limit]:
        """Of the states that are wanted, or may turn out to be."""
        ceiling = self._ceiling()
        limits = (limit for sector in self.sectors for limit in sector.limits)
        return [limit for limit in limits if limit.lowest <= ceiling]

    def _results(self, sector: Sector) -> Reals:
        """The energies that the run would give, if it ended now."""
        if self._goal.quanta is not None:
            return sector.energies
        return np.array([limit.energy for limit in sector.limits])

    def _ceiling(self) -> float:
        """No wanted state ends above this, if the errors hold. Energies can only fall."""
        highest = []
        for sector in self.sectors:
            bounds = [limit.energy + limit.error for limit in sector.limits]
            is_fixed = self._goal.quanta is not None
            highest.append(sector.energies if is_fixed else np.minimum(sector.energies, bounds))
        return self._cut(highest) + self._tie

    def _cut(self, by_sector: Sequence[Reals]) -> float:
        """The highest of the `count` lowest; infinity if there are too few."""
        pairs = zip(by_sector, self.sectors, strict=True)
        energies = sorted(e for listed, sector in pairs for e in listed for _ in sector.images)
        count = self._goal.count
        return float(energies[count - 1]) if len(energies) >= count else math.inf

    def _cost(self, quanta: int) -> Cost:
        return cost_of_step(self._trap, self.sectors, quanta, self._goal.threads)

    def _seconds_between(self, first: int, last: int) -> float:
        return sum(self._cost(quanta).seconds for quanta in range(last, first - 1, -2))

    def _obstacle(self, cost: Cost, spent: float) -> str:
        """Why the next step is not taken, if it is not."""
        if cost.bytes > self._goal.memory:
            return f"a larger basis needs about {cost.bytes / 1e9:.2g} GB; see memory (--memory)"
        allowed = _TARGET_SECONDS
        if self._goal.target is None:
            allowed = _USUAL_SECONDS if self.is_sound else _PATIENT_SECONDS
        if spent + cost.seconds > allowed:
            duration = duration_in_words(cost.seconds)
            return f"a larger basis takes about {duration}; quanta (--quanta) can ask for it"
        return ""

    def _require_room(self, quanta: int) -> None:
        """The error names the largest basis that would fit."""
        reason = self._reason_against(quanta)
        if not reason:
            return
        smaller = (n for n in range(quanta - 1, -1, -1) if not self._reason_against(n))
        fitting = next(smaller, None)
        advice = "ask for fewer states, or allow more memory (memory= in bytes, --memory in GB)"
        if fitting is not None and self.states_within(fitting) >= self._goal.count:
            advice = f"quanta={fitting} (--quanta {fitting}) would fit"
        raise ValueError(
            f"a basis of {quanta} quanta has {self.states_within(quanta):,} states, and {reason}; "
            f"{advice}"
        )

    def _reason_against(self, quanta: int) -> str:
        needed, memory = self._cost(quanta).bytes, self._goal.memory
        if needed > memory:
            return f"needs about {needed / 1e9:,.3g} GB, where memory allows {memory / 1e9:,.3g}"
        seconds = self._seconds_between(self._first_quanta(), quanta)
        if seconds > _MOST_SECONDS:
            return f"would take about {duration_in_words(seconds)}, where the limit is a day"
        return ""

    def states_within(self, quanta: int) -> int:
        return sum(len(s.images) * s.basis_for(quanta).size for s in self.sectors)

    def _likely_last(self, quanta: int, least: int) -> int:
        """For the progress bar: a basis that grows is taken to have one more step ahead."""
        return least if self._goal.quanta is not None else max(least, min(quanta + 2, MOST_QUANTA))

    def _outlook(self, quanta: int) -> str:
        error = self._largest_error()
        return f"{quanta} quanta" + (f", ±{error:.0e} so far" if error < math.inf else "")

    @contextmanager
    def _threads(self) -> Iterator[Executor | None]:
        """Several threads take a sector each. A single one leaves the cores to BLAS."""
        if self._goal.threads == 1:
            yield None
            return
        with threadpool_limits(1), ThreadPoolExecutor(self._goal.threads) as executor:
            yield executor
