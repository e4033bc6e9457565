"""Simulates the control of a validation: runs of the design's untouched netlist. They are cached."""

import hashlib
import io
from collections.abc import Sequence
from functools import partial

import numpy as np

from circuitgen.netlist.netlist import Netlist
from circuitgen.physics.stimulus import noise_tables
from circuitgen.support.errors import ParametronError
from envelope.measurement.demodulator import Envelopes
from envelope.validation.control.runs import Recording
from parametron.engines import control_engine
from parametron.machines import machine_of
from parametron.running.backends import BACKENDS
from parametron.running.demodulation import Measurement
from parametron.running.job import Job, Part, Task
from parametron.running.threads import Progress, available_cores, run_tasks
from parametron.version import __version__
from spice_runner.disk_cache import read_cache, trim_cache, write_cache

_SEED = 2_000_000_011
"""Far from the seeds that people choose, so that a control does not share the noise of the run."""
_PREFIX = "control_"
_MAX_CACHED_BYTES = 500_000_000


def recording(job: Job, envelopes: Envelopes) -> Recording:
    """Return a job's first run, with its noise."""
    design = job.design
    noise = noise_tables(design, job.seed, job.runs[0]) if design.noise.present else None
    return Recording(design, envelopes, noise)


def _jobs(job: Job) -> list[Job]:
    own_engine = control_engine(job.engine)
    return [
        Job(
            one,
            own_engine,
            _SEED,
            range(run, run + 1),
            detailed=True,
            edits=job.control_edits,
            checks_step=False,  # A control's warnings are never shown.
        )
        for run, one in enumerate(machine_of(job.design).control_designs())
    ]


def _cache_name(job: Job) -> str:
    edits = job.edits.digest if job.edits else ""
    digest = hashlib.sha256(f"{__version__} {job.engine} {edits}".encode())
    for text in Netlist(job.design, job.seed, job.runs[0]).files().values():
        digest.update(text.encode(errors="replace"))
    return _PREFIX + digest.hexdigest()


def _cached(name: str) -> Envelopes | None:
    data = read_cache(name)
    if data is None:
        return None
    return Envelopes(**np.load(io.BytesIO(data), allow_pickle=False))


def _keep(name: str, envelopes: Envelopes) -> None:
    file = io.BytesIO()
    np.savez(file, **{key: array for key, array in vars(envelopes).items() if array is not None})
    write_cache(name, file.getvalue())
    trim_cache(_PREFIX, _MAX_CACHED_BYTES)


class Controls:
    """The controls of some jobs. Those that are not cached are simulated by `tasks`."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self._runs = {job: _jobs(job) for job in jobs if job.detailed and job.has_control}
        self._names = {run: _cache_name(run) for runs in self._runs.values() for run in runs}
        self._envelopes = {name: _cached(name) for name in self._names.values()}
        self._failure = ""

    def tasks(self, workers: int) -> list[Task]:
        missing = {name: run for run, name in self._names.items() if self._envelopes[name] is None}
        if not missing:
            return []
        runs = list(missing.values())
        return [partial(self._run, task) for task in BACKENDS[runs[0].engine].tasks(runs, workers)]

    def _run(self, task: Task, progress: Progress) -> list[tuple[Part, Measurement]]:
        """Keep what the task simulates. If it fails, the run under test is still worth having."""
        try:
            for part, measurement in task(progress):
                assert measurement.envelopes
                name = self._names[part.job]
                self._envelopes[name] = measurement.envelopes
                _keep(name, measurement.envelopes)
        except ParametronError as error:
            self._failure = str(error)
        return []

    def of(self, job: Job) -> list[Recording]:
        """Return the runs of a job's control, or none if one of them failed."""
        recordings = []
        for run in self._runs.get(job, ()):
            envelopes = self._envelopes[self._names[run]]
            if envelopes is None:
                return []
            recordings.append(recording(run, envelopes))
        return recordings

    def warnings(self, job: Job) -> list[str]:
        if all(self._envelopes[self._names[run]] for run in self._runs.get(job, ())):
            return []
        return [f"No element was checked, since the untouched netlist did not run: {self._failure}"]


def simulated_controls(jobs: Sequence[Job], workers: int | None = None) -> Controls:
    """Return the jobs' controls, simulated now and not beside the jobs."""
    controls = Controls(jobs)
    run_tasks(controls.tasks(workers or available_cores()), workers, None)
    return controls
