"""The interface that all engines share, and each one's backend. Compiled code loads only when a job runs."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from circuitgen.design.design import Design
from circuitgen.support.lane_width import LANES, WIDE_LANES, has_wide_registers
from parametron.machines import machine_of
from parametron.running import costs
from parametron.running.job import Job, Task
from spice_runner.simulators import SIMULATORS, Simulator

_CACHED_SPINS = 96


class Backend(ABC):
    """An engine's way to split jobs into tasks and to estimate their time.

    In every method, `workers` is the total number of cores that the work may use.
    """

    @abstractmethod
    def tasks(self, jobs: Sequence[Job], workers: int) -> list[Task]:
        """Return tasks that together do each run once. `workers` of them are run at a time.

        A task may take runs of several jobs, and the cores that too few tasks would leave idle.
        A job's runs must come in order, and their results must not depend on the split.
        """

    @abstractmethod
    def task_size(self, runs: int, workers: int) -> int:
        """Return the maximum number of runs in one task, given `runs` in total."""

    @abstractmethod
    def seconds(self, design: Design, runs: int, workers: int) -> float:
        """Return the estimated wall time of the runs, without compilation, to within a factor of three."""

    def version(self) -> str | None:
        """Return an external simulator's version, or None for our own engines.

        Raise if it is not installed.
        """
        return None

    def check(self, design: Design) -> None:
        """Raise if this engine would refuse the design even with no limit on the run's time."""
        return


def _rounds(runs: int, size: int, workers: int) -> int:
    """Return how many tasks of `size` runs the busiest core takes."""
    return math.ceil(runs / (size * workers))


class _LaneBackend(Backend):
    """A backend whose task is a block of runs, one in each SIMD lane."""

    max_wide_spins = math.inf
    """The largest number of spins at which a wide block is faster."""

    @abstractmethod
    def narrow_seconds(self, design: Design, runs: int) -> float:
        """Return the wall time of one block of at most LANES runs."""

    def task_size(self, runs: int, workers: int) -> int:
        """Return the block width that finishes sooner.

        Wide blocks cost less per run, but may leave cores idle.
        """
        wide = costs.WIDE_BLOCK_TIME_RATIO * _rounds(runs, WIDE_LANES, workers)
        wide_is_faster = wide < _rounds(runs, LANES, workers) and has_wide_registers()
        return WIDE_LANES if wide_is_faster else LANES

    def width(self, jobs: Sequence[Job], workers: int) -> int:
        return self._width(
            max(job.design.n for job in jobs), sum(len(job.runs) for job in jobs), workers
        )

    def _width(self, spins: int, runs: int, workers: int) -> int:
        return self.task_size(runs, workers) if spins <= self.max_wide_spins else LANES

    def seconds(self, design: Design, runs: int, workers: int) -> float:
        size = self._width(design.n, runs, workers)
        blocks = _rounds(runs, size, workers) * (costs.WIDE_BLOCK_TIME_RATIO if size > LANES else 1)
        return blocks * self.narrow_seconds(design, min(runs, LANES))


class _Envelope(_LaneBackend):
    def tasks(self, jobs: Sequence[Job], workers: int) -> list[Task]:
        from parametron.running.tasks import envelope_tasks

        return envelope_tasks(jobs, self.width(jobs, workers))

    def narrow_seconds(self, design: Design, runs: int) -> float:
        return machine_of(design).model_seconds(runs)

    def check(self, design: Design) -> None:
        machine_of(design).check_model()


class _Native(_LaneBackend):
    max_wide_spins = 400  # With more spins, a wide block's state outgrows a core's cache.

    def tasks(self, jobs: Sequence[Job], workers: int) -> list[Task]:
        from parametron.running.tasks import native_tasks

        return native_tasks(jobs, self.width(jobs, workers))

    def narrow_seconds(self, design: Design, runs: int) -> float:
        return costs.native_seconds(design, runs)


class _Fastspice(Backend):
    """A backend whose task puts the spins of several runs into SIMD lanes, as many as fit a core's cache."""

    def tasks(self, jobs: Sequence[Job], workers: int) -> list[Task]:
        from parametron.running.fastspice_tasks import fastspice_tasks

        size = self.task_size(sum(len(job.runs) for job in jobs), workers)
        cached_runs = _CACHED_SPINS // max(job.design.n for job in jobs)
        return fastspice_tasks(jobs, max(1, min(size, cached_runs)))

    def task_size(self, runs: int, workers: int) -> int:
        return min(math.ceil(runs / workers), LANES)

    def seconds(self, design: Design, runs: int, workers: int) -> float:
        return costs.fastspice_seconds(design, runs, workers)


@dataclass(frozen=True)
class _External(Backend):
    simulator: Simulator

    def tasks(self, jobs: Sequence[Job], workers: int) -> list[Task]:
        from parametron.running.tasks import simulator_tasks

        return simulator_tasks(self.simulator, jobs)

    def task_size(self, runs: int, workers: int) -> int:
        return 1

    def seconds(self, design: Design, runs: int, workers: int) -> float:
        return _rounds(runs, 1, workers) * costs.simulator_seconds(design)

    def version(self) -> str:
        return self.simulator.version()


BACKENDS: dict[str, Backend] = {
    "envelope": _Envelope(),
    "native": _Native(),
    "fastspice": _Fastspice(),
    **{name: _External(simulator) for name, simulator in SIMULATORS.items()},
}
"""The backend of each engine, by its name in `ENGINES`."""
