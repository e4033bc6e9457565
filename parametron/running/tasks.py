"""How each engine splits a job into tasks that can run side by side."""

import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from circuitgen.bundle.contents import write_files
from circuitgen.netlist.netlist import Netlist
from circuitgen.support.errors import SimulatorError
from circuitgen.support.lanes import LANES
from envelope.measurement.readout import Readout, Run
from envelope.model.integration import EnvelopeEngine
from parametron.running.demodulation import Measurement, measure
from parametron.running.job import Job
from parametron.running.threads import Progress
from spice_runner.native.transient import NativeEngine
from spice_runner.simulators import deck, ngspice

Task = Callable[[Progress], Measurement]
_REFINEMENTS = (1, 2, 4, 16)


def envelope_tasks(job: Job) -> list[Task]:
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

    return [partial(block, runs) for runs in job.blocks(LANES)]


def native_tasks(job: Job) -> list[Task]:
    engine = NativeEngine(job.design)

    def block(runs: range, progress: Progress) -> Measurement:
        chunks = engine.waveforms(job.seed, runs)
        return measure(job.design, chunks, len(runs), progress, detailed=job.detailed)

    return [partial(block, runs) for runs in job.blocks(LANES)]


def ngspice_tasks(job: Job) -> list[Task]:
    def one(run: int, progress: Progress) -> Measurement:
        first, messages = run == job.runs[0], list[str]()
        with tempfile.TemporaryDirectory(prefix="parametron-") as scratch:
            folder = job.folder if first and job.folder else Path(scratch)
            if folder != job.folder:
                write_files(folder, Netlist(job.design, job.seed, run).files())
            chunks = ngspice.transient(
                folder,
                job.design.n,
                deck.stop_time(folder / "testbench.cir") or job.design.duration,
                keep_raw=job.keep_raw if first else None,
                board=bool(job.design.board),
                warn=messages.append,
                waiting=lambda: progress(0.0),
            )
            with closing(chunks):
                measured = measure(job.design, chunks, 1, progress, detailed=job.detailed)
        return replace(measured, messages=measured.messages + messages)

    return [partial(one, run) for run in job.runs]
