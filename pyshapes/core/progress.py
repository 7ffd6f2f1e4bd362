"""Progress bars for long runs, and forecasts of how long they will take."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

LONG_SECONDS = 15.0  # a user wants to be told of a longer wait
SECONDS_TO_JUDGE = 1.0  # of work, from which the pace is taken


def progress_bar(shown: bool | None, description: str, total: float, initial: float = 0) -> Any:
    """With `shown=None`, a bar appears on a terminal once the run has taken a second."""
    return tqdm(
        desc=description,
        total=total,
        initial=initial,
        disable=None if shown is None else not shown,
        delay=0 if shown else 1,
        leave=False,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}{postfix}",
    )


@contextmanager
def forecasting(
    shown: bool | None, description: str, total: float
) -> Iterator[Callable[[float], None]]:
    """A bar that says early how long a long run will take, also where no bar is shown.

    It yields the function that reports work done. With `shown=False`, nothing is printed.
    """
    start = time.monotonic()
    done, done_before, is_said = 0.0, 0.0, shown is False

    def advance(work: float) -> None:
        nonlocal start, done, done_before, is_said
        bar.update(work)
        done += work
        elapsed = time.monotonic() - start
        if done == work and elapsed < LONG_SECONDS:
            # The first result has waited for workers to start, so the pace is taken after it.
            start, done_before = start + elapsed, done
        elif not is_said and elapsed >= SECONDS_TO_JUDGE:
            is_said = True
            if (left := elapsed * (total - done) / (done - done_before)) > LONG_SECONDS:
                bar.write(
                    f"{description}: expect about {duration_in_words(round(left, -1))}",
                    file=sys.stderr,
                )

    with progress_bar(shown, description, total) as bar:
        yield advance


def duration_in_words(seconds: float) -> str:
    for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.2g} seconds" if seconds < 10 else f"{seconds:.0f} seconds"
