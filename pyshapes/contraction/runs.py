"""Runs a plan's tasks, on an executor or in threads; NumPy releases the interpreter for each batch.

The division of the work changes no sum, so neither the workers nor the executor change a result.
"""

import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import Protocol

from threadpoolctl import threadpool_info, threadpool_limits

from pyshapes.contraction.blocks import alone
from pyshapes.contraction.costs import Cost
from pyshapes.contraction.programs import Task
from pyshapes.contraction.tensors import Sizes
from pyshapes.core.arrays import Array
from pyshapes.core.progress import progress_bar
from pyshapes.core.tasks import pool, results, size_of, worker_count

_MOST_BY_DEFAULT = 8  # threads; more would mostly wait for the interpreter
_LEAST_ENTRIES = 2**18  # for which waking a thread pays
_MOST_ENTRIES = 2**24  # in one piece of a product, which an interrupt has to wait for
_SHORT_TASK = 2.0  # seconds; a longer one is not left to a thread that no interrupt can reach


class Contractible(Protocol):
    """Some networks, for any cut of their edges."""

    def cost(self, sizes: Sizes, memory: float) -> Cost:
        """On one core, laid out to hold no more than `memory` bytes if it can."""

    def tasks(self, sizes: Sizes, memory: float, least: int) -> Iterator[Task]:
        """Independent runs, whose results add up; at least so many, where that is possible."""

    def overlap(self, number: int, result: Array) -> Array:
        """The value of one network, from the sum of what the tasks gave for it."""


def all_overlaps(
    work: Sequence[tuple[Contractible, Sizes]],
    memory: float,
    executor: Executor | None,
    workers: int | None,
    progress: bool | None,
) -> list[list[Array]]:
    """For each item of the work, the value of each of its networks.

    Small tasks run side by side. Large ones run in turn, and the threads share each product.
    """
    if executor is None:
        threads = _default_threads() if workers is None else worker_count(workers)
    else:
        with pool(executor, 1 if workers is None else workers):  # checks the two
            threads = 1
    task_lists = []
    for networks, sizes in work:
        least = 1
        if executor is not None:
            least = min(2 * size_of(executor), 1 + int(networks.cost(sizes, memory).seconds))
        task_lists.append(list(networks.tasks(sizes, memory, least)))
    seconds = sum(task.seconds.sum() for tasks in task_lists for task in tasks)

    by_item = []
    with (
        progress_bar(progress, "Contracting", float(seconds) * (1 + 1e-9)) as bar,
        threadpool_limits(1, "blas"),  # its threads gain little here, and would compete with ours
        ThreadPoolExecutor(threads) as local,
    ):
        for (networks, _), tasks in zip(work, task_lists, strict=True):
            side_by_side = len(tasks) > threads > 1 and all(
                task.bytes * threads <= memory and task.seconds.sum() < _SHORT_TASK
                for task in tasks
            )
            if executor is not None or side_by_side:
                by_task = _in_parallel(tasks, executor or local, bar.update)
            else:
                spread = partial(_spread, local, threads) if threads > 1 else alone
                by_task = (task.run(spread, bar.update) for task in tasks)
            totals: dict[int, Array] = {}
            try:
                for task, of_task in zip(tasks, by_task, strict=True):
                    for number, result in zip(task.overlaps, of_task, strict=True):
                        totals[number] = totals.get(number, 0) + result
            finally:
                by_task.close()  # cancels what has not begun
            by_item.append([networks.overlap(number, totals[number]) for number in sorted(totals)])
    return by_item


def _default_threads() -> int:
    """As many as BLAS may use, which heeds OMP_NUM_THREADS and the cores given to this process."""
    counts = [
        library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"
    ]
    return int(min(max(counts, default=os.cpu_count() or 1), _MOST_BY_DEFAULT))


def _in_parallel(
    tasks: Sequence[Task], executor: Executor, advance: Callable[[float], object]
) -> Generator[list[Array], None, None]:
    by_task = results(executor, Task.run, [(task,) for task in tasks])
    for task, of_task in zip(tasks, by_task, strict=True):
        advance(task.seconds.sum())
        yield of_task


def _spread(
    local: Executor, threads: int, work: Callable[[int, int], None], count: int, entries: int
) -> None:
    """Shares the batches of one product."""
    rounds = 1 + entries // (threads * _MOST_ENTRIES)
    pieces = min(count, entries // _LEAST_ENTRIES, threads * rounds)
    if pieces <= 1:
        work(0, count)
    else:
        ends = [count * piece // pieces for piece in range(pieces + 1)]
        list(local.map(work, ends[:-1], ends[1:]))  # an interrupt cancels what has not begun
