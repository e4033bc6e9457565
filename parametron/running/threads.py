"""Runs independent tasks on all cores, with one progress figure and one way to stop."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextvars import ContextVar
from functools import partial
from typing import TypeAlias, TypeVar

from circuitgen.support.errors import whole_number

Progress: TypeAlias = Callable[[float], None]
"""A callback that gets the fraction of the work that is done. The fraction falls if runs are repeated."""

WAKE_SECONDS = 0.5
"""The timeout of each wait for tasks. Without one, a signal just before the wait would never be handled."""

T = TypeVar("T")
_cores_per_task: ContextVar[Callable[[], int]] = ContextVar("cores_per_task", default=lambda: 1)


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_workers(workers: int | None) -> None:
    if workers is not None:
        whole_number("The number of workers", workers, 1, 4096)


def cores_for_task() -> int:
    """Return how many cores the calling task of `run_tasks` may use now. It rises as the others end."""
    return _cores_per_task.get()()


def run_tasks(
    tasks: Sequence[Callable[[Progress], T]], workers: int | None, progress: Progress | None
) -> list[T]:
    """Run the tasks on threads, and return their results in order.

    Each task gets a progress callback, which raises once another task has failed or Ctrl-C was pressed.

    Threads suffice: the kernels release the interpreter's lock, and ngspice is a process.
    """
    fractions_done = [0.0] * len(tasks)
    stopping = threading.Event()

    def report(index: int, fraction: float) -> None:
        if stopping.is_set():
            raise CancelledError
        fractions_done[index] = min(fraction, 1.0)
        if progress:
            progress(sum(fractions_done) / len(fractions_done))

    cores = workers or available_cores()
    unfinished = set(range(len(tasks)))

    def run(index: int) -> T:
        _cores_per_task.set(lambda: max(1, cores // len(unfinished)))
        result = tasks[index](partial(report, index))
        unfinished.remove(index)
        return result

    pool = ThreadPoolExecutor(cores)
    try:
        futures = [pool.submit(run, index) for index in range(len(tasks))]
        pending = set(futures)
        while pending:
            done, pending = wait(pending, WAKE_SECONDS, FIRST_EXCEPTION)
            for future in done:
                future.result()
        return [future.result() for future in futures]
    finally:
        stopping.set()
        pool.shutdown(cancel_futures=True)
