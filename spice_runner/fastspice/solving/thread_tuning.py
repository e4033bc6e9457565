"""Chooses between one thread and several, by timing both. The results are the same either way."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

_RETRY_FRACTION = 0.02
"""The largest fraction of the run time that is spent on timing the slower choice again."""
_MIN_RETRY_COST = 0.1
"""The least that a retry is taken to cost, as a fraction of its steps' time. It keeps retries rare."""


def run_on_threads(work: Callable[[int, int], int], threads: int) -> int:
    """Return the result of thread 0, after calling `work(thread, threads)` on every thread."""
    if threads == 1:
        return work(0, 1)

    def run_all() -> int:
        with ThreadPoolExecutor(threads - 1) as others:
            for thread in range(1, threads):
                others.submit(work, thread, threads)
            return work(0, threads)

    # Ctrl-C interrupts only the main thread. If the main thread were a worker, the other workers
    # would then wait for it for ever.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(run_all).result()


class ThreadTuner:
    """Chooses the number of threads from the measured time per step.

    Threads that synchronise at every step are slower than one thread if another program is using
    one of their cores.
    """

    def __init__(self) -> None:
        self._seconds_per_step = defaultdict[int, float](float)
        self._retry_budget = 0.0

    @contextmanager
    def threads(self, steps: int, max_threads: int) -> Iterator[int]:
        """Yield the number of threads to use for this many steps, and time the `with` block."""
        # A choice that has not been timed yet has the time 0, so it is tried first.
        timings = self._seconds_per_step
        fast, slow = sorted((max_threads, 1), key=lambda threads: timings[threads])
        retry_cost = steps * max(timings[slow] - timings[fast], _MIN_RETRY_COST * timings[fast])
        chosen = slow if self._retry_budget > retry_cost else fast
        started = time.perf_counter()
        yield chosen
        seconds = time.perf_counter() - started
        timings[chosen] = seconds / steps
        if chosen == fast:
            self._retry_budget += _RETRY_FRACTION * seconds
        else:
            self._retry_budget = 0.0
