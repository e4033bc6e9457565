"""Sharing the cores between tasks, and between the threads of one run."""

import threading
from types import SimpleNamespace

import pytest

from parametron.running.threads import cores_for_task, run_tasks
from spice_runner.fastspice.solving import thread_tuning


def test_a_task_gets_the_cores_that_the_others_leave():
    has_looked = threading.Event()

    def long_task(_):
        first = cores_for_task()
        has_looked.set()
        for _ in range(3000):
            if cores_for_task() == 6:
                break
            threading.Event().wait(0.01)
        return first, cores_for_task()

    def short_task(_):
        return has_looked.wait(30)

    assert run_tasks([long_task, short_task, short_task], 6, None)[0] == (2, 6)
    assert run_tasks([lambda _: cores_for_task()] * 3, 1, None) == [1, 1, 1]
    assert cores_for_task() == 1


@pytest.mark.parametrize(("seconds_on_two", "best"), [(0.55, 2), (3.0, 1)])
def test_the_faster_number_of_threads_is_found_once_there_is_a_choice(
    seconds_on_two, best, monkeypatch
):
    """The first piece on two threads is slow, as a run's start is. The clock is the test's own."""
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(thread_tuning, "time", SimpleNamespace(perf_counter=lambda: clock.now))
    tuner = thread_tuning.ThreadTuner()
    chosen = []
    for piece in range(1000):
        with tuner.threads(100, max_threads=1 if piece < 10 else 2) as threads:
            chosen.append(threads)
            clock.now += 1.0 if threads == 1 else seconds_on_two + (piece == 10)
    assert chosen[:11] == [1] * 10 + [2]
    assert chosen.count(best) > 900
