"""How each engine splits its jobs into tasks that can run side by side."""

import tempfile
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain
from pathlib import Path

import numpy as np

from circuitgen.bundle.contents import write_files
from circuitgen.netlist.netlist import Netlist
from circuitgen.support.errors import SimulatorError
from circuitgen.support.lanes import LANES
from envelope.measurement.readout import Readout, Run
from envelope.model.integration import EnvelopeEngine, signals
from parametron.running.demodulation import Measurement, Meter, measure
from parametron.running.job import Job, Part, blocks
from parametron.running.threads import Progress
from spice_runner.native.transient import NativeEngine, waveforms
from spice_runner.simulators import SIMULATORS, deck

Task = Callable[[Progress], list[tuple[Part, Measurement]]]
_REFINEMENTS = (1, 2, 4, 16)


def _lanes_of(block: list[Part]) -> list[slice]:
    ends = accumulate(len(part.runs) for part in block)
    return [slice(end - len(part.runs), end) for part, end in zip(block, ends, strict=True)]


def envelope_tasks(jobs: Sequence[Job]) -> list[Task]:
    engines = {job: EnvelopeEngine(job.design) for job in jobs}

    def run(block: list[Part], progress: Progress) -> list[tuple[Part, Measurement]]:
        """A run that the step cannot hold is taken from a repeat with a shorter one."""
        members = [(engines[part.job], part.job.seed, part.runs) for part in block]
        places, finished = _lanes_of(block), dict[int, Run]()
        for refine in _REFINEMENTS:
            readouts = [Readout(part.job.design, len(part.runs)) for part in block]
            for times, x in signals(members, refine):
                for readout, place in zip(readouts, places, strict=True):
                    readout.feed(times, x, place.start)
                progress(times[-1] / block[0].job.design.duration)
            clocks, runs = zip(*(readout.finish() for readout in readouts), strict=True)
            sound = np.isfinite(x[-1]).all(axis=(0, 1))
            finished = {
                lane: run for lane, run in enumerate(chain(*runs)) if sound[lane]
            } | finished
            if len(finished) == places[-1].stop:
                ordered = [finished[lane] for lane in sorted(finished)]
                return [
                    (part, Measurement(clocks[0], ordered[place], times[-1]))
                    for part, place in zip(block, places, strict=True)
                ]
        raise SimulatorError(
            "The envelope equations diverge, even with a much shorter step. "
            "Check the settings against the warnings of `parametron inspect`."
        )

    layouts = [engine.layout for engine in engines.values()]
    return [partial(run, block) for block in blocks(jobs, layouts, LANES)]


def native_tasks(jobs: Sequence[Job]) -> list[Task]:
    engines = {job: NativeEngine(job.design) for job in jobs}

    def run(block: list[Part], progress: Progress) -> list[tuple[Part, Measurement]]:
        members = [(engines[part.job], part.job.seed, part.runs) for part in block]
        meters = [
            Meter(part.job.design, len(part.runs), detailed=part.job.detailed and part.leads)
            for part in block
        ]
        for times, volts in waveforms(members):
            for part, meter, place in zip(block, meters, _lanes_of(block), strict=True):
                engines[part.job].check(volts[..., place], times[-1])
                meter.feed(times, volts[..., place])
            progress(times[-1] / block[0].job.design.duration)
        return [(part, meter.finish()) for part, meter in zip(block, meters, strict=True)]

    layouts = [engine.layout for engine in engines.values()]
    return [partial(run, block) for block in blocks(jobs, layouts, LANES)]


def simulator_tasks(jobs: Sequence[Job]) -> list[Task]:
    def run(part: Part, progress: Progress) -> list[tuple[Part, Measurement]]:
        job, messages = part.job, list[str]()
        with tempfile.TemporaryDirectory(prefix="parametron-") as scratch:
            folder = job.folder if part.leads and job.folder else Path(scratch)
            if folder != job.folder:
                write_files(folder, Netlist(job.design, job.seed, part.runs[0], job.engine).files())
            chunks = SIMULATORS[job.engine].transient(
                folder,
                job.design.n,
                deck.stop_time(folder / "testbench.cir") or job.design.duration,
                keep_raw=job.keep_raw if part.leads else None,
                board=bool(job.design.board),
                warn=messages.append,
                waiting=lambda: progress(0.0),
            )
            with closing(chunks):
                measured = measure(
                    job.design, chunks, progress, detailed=job.detailed and part.leads
                )
        return [(part, replace(measured, messages=measured.messages + messages))]

    return [partial(run, part) for (part,) in blocks(jobs, jobs, 1)]
