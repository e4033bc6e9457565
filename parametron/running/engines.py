"""The three engines behind one call."""

import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from circuitgen.bundle.contents import write_files
from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from circuitgen.support.errors import SimulatorError
from circuitgen.support.lanes import LANES
from envelope.measurement.readout import Readout, Run
from envelope.model.integration import EnvelopeEngine
from parametron.running.demodulation import Measurement, measure
from parametron.running.threads import Progress, run_tasks
from spice_runner.native.transient import NativeEngine
from spice_runner.simulators import deck, ngspice

Task = Callable[[Progress], Measurement]
_REFINEMENTS = (1, 2, 4, 16)


@dataclass(frozen=True, eq=False)
class Job:
    """Runs of one design. A run's result depends on the seed and its number, and on nothing else."""

    design: Design
    engine: str
    seed: int
    runs: range
    detailed: bool = False
    """Keep the first run's envelopes."""
    folder: Path | None = None
    """A deck for ngspice to run as the first run, in place of a generated one."""
    keep_raw: Path | None = None
    """Where the first run's waveform goes."""

    def blocks(self) -> list[range]:
        return [self.runs[start : start + LANES] for start in range(0, len(self.runs), LANES)]


def simulate(job: Job, workers: int | None = None, progress: Progress | None = None) -> Measurement:
    parts = run_tasks(_TASKS[job.engine](job), workers, progress)
    length = min(len(part.times) for part in parts)
    runs = [
        replace(run, trace=run.trace[:length], live=run.live[:length])
        for part in parts
        for run in part.runs
    ]
    return replace(parts[0], times=parts[0].times[:length], runs=runs)


def _envelope_tasks(job: Job) -> list[Task]:
    engine = EnvelopeEngine(job.design)

    def block(runs: range, progress: Progress) -> Measurement:
        """A run that the step cannot hold is taken from a repeat with a shorter one."""
        finished: dict[int, Run] = {}
        for refine in _REFINEMENTS:
            readout = Readout(job.design, len(runs))
            for times, signals in engine.signals(job.seed, runs, refine):
                readout.feed(times, signals)
                progress(times[-1] / job.design.duration)
            times, results = readout.finish()
            sound = np.isfinite(signals[-1]).all(axis=(0, 1))
            finished = {lane: run for lane, run in enumerate(results) if sound[lane]} | finished
            if len(finished) == len(runs):
                return Measurement(times, [finished[lane] for lane in sorted(finished)], times[-1])
        raise SimulatorError(
            "The envelope equations diverge, even with a much shorter step. "
            "Check the settings against the warnings of `parametron inspect`."
        )

    return [partial(block, runs) for runs in job.blocks()]


def _native_tasks(job: Job) -> list[Task]:
    engine = NativeEngine(job.design)

    def block(runs: range, progress: Progress) -> Measurement:
        chunks = engine.waveforms(job.seed, runs)
        return measure(job.design, chunks, len(runs), progress, detailed=job.detailed)

    return [partial(block, runs) for runs in job.blocks()]


def _ngspice_tasks(job: Job) -> list[Task]:
    def one(run: int, progress: Progress) -> Measurement:
        first = run == job.runs[0]
        with tempfile.TemporaryDirectory(prefix="parametron-") as scratch:
            folder = job.folder if first and job.folder else Path(scratch)
            if folder != job.folder:
                write_files(folder, Netlist(job.design, job.seed, run).files())
            chunks = ngspice.transient(
                folder,
                job.design.n,
                deck.stop_time(folder / "testbench.cir") or job.design.duration,
                keep_raw=job.keep_raw if first else None,
                waiting=lambda: progress(0.0),
            )
            with closing(chunks):
                return measure(job.design, chunks, 1, progress, detailed=job.detailed)

    return [partial(one, run) for run in job.runs]


_TASKS = {"envelope": _envelope_tasks, "native": _native_tasks, "ngspice": _ngspice_tasks}
