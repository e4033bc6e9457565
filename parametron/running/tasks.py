"""Splits each engine's jobs into tasks that can run in parallel."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import accumulate, chain, compress, zip_longest
from pathlib import Path

import numpy as np

from circuitgen.bundle.contents import write_files
from circuitgen.netlist.netlist import Netlist
from circuitgen.support.errors import SimulatorError
from envelope.measurement.readout import Run
from parametron.machines import machine_of
from parametron.machines.interface import ModelEngine
from parametron.running.demodulation import Measurement, Meter, measure
from parametron.running.job import Job, Part, Task, blocks
from parametron.running.threads import Progress
from spice_runner.native.transient import NativeEngine, waveforms
from spice_runner.simulators import Simulator, deck

_REFINEMENTS = (1, 2, 4, 16)


def _lanes_of(block: list[Part]) -> list[slice]:
    ends = accumulate(len(part.runs) for part in block)
    return [slice(end - len(part.runs), end) for part, end in zip(block, ends, strict=True)]


def _envelope_block(
    engines: Mapping[Job, ModelEngine], block: list[Part], progress: Progress
) -> list[tuple[Part, Measurement]]:
    """Return the measurement of each part of a block, on the envelope engine.

    If a run diverges, the block is repeated with a shorter step, and that run is taken from the repeat.
    Progress counts steps, and includes the repeat's steps from the moment at which a run diverges.
    """
    members = [(engines[part.job], part.job.seed, part.runs) for part in block]
    lane_slices, finished, spent = _lanes_of(block), dict[int, Run](), 0.0
    pending = np.ones(lane_slices[-1].stop, bool)
    for refine, next_refine in zip_longest(_REFINEMENTS, _REFINEMENTS[1:], fillvalue=0):
        readouts = [machine_of(part.job.design).readout(len(part.runs)) for part in block]
        for times, x in engines[block[0].job].signals(members, refine):
            finite = np.isfinite(x[-1]).all(axis=(0, 1))[: len(pending)]
            done = spent + refine * times[-1] / block[0].job.design.duration
            all_finite = finite[pending].all()
            if not (all_finite or (next_refine and finite[pending].any())):
                break
            for readout, lane_slice in zip(readouts, lane_slices, strict=True):
                readout.feed(times, x, lane_slice.start)
            progress(done / (spent + refine + (0 if all_finite else next_refine)))
        else:
            readout_times, runs = zip(*(readout.finish() for readout in readouts), strict=True)
            finished = dict(compress(enumerate(chain(*runs)), finite)) | finished
            pending &= ~finite
        if not pending.any():
            ordered = [finished[lane] for lane in sorted(finished)]
            return [
                (part, Measurement(readout_times[0], ordered[lane_slice], times[-1]))
                for part, lane_slice in zip(block, lane_slices, strict=True)
            ]
        spent = done
    raise SimulatorError(
        "The envelope equations diverge, even with a much shorter step. "
        "Check the settings against the warnings of `parametron inspect`."
    )


def envelope_tasks(jobs: Sequence[Job], size: int) -> list[Task]:
    engines = {job: machine_of(job.design).model_engine() for job in jobs}
    layouts = [engine.layout for engine in engines.values()]
    return [partial(_envelope_block, engines, block) for block in blocks(jobs, layouts, size)]


def native_tasks(jobs: Sequence[Job], size: int) -> list[Task]:
    engines = {job: NativeEngine(job.design) for job in jobs}

    def run(block: list[Part], progress: Progress) -> list[tuple[Part, Measurement]]:
        members = [(engines[part.job], part.job.seed, part.runs) for part in block]
        meters = [
            Meter(
                part.job.design, len(part.runs), detailed=part.job.detailed and part.has_first_run
            )
            for part in block
        ]
        for times, volts in waveforms(members):
            for part, meter, lane_slice in zip(block, meters, _lanes_of(block), strict=True):
                engines[part.job].check(volts[..., lane_slice], times[-1])
                meter.feed(times, volts[..., lane_slice])
            progress(times[-1] / block[0].job.design.duration)
        return [(part, meter.finish()) for part, meter in zip(block, meters, strict=True)]

    layouts = [engine.layout for engine in engines.values()]
    return [partial(run, block) for block in blocks(jobs, layouts, size)]


def simulator_tasks(simulator: Simulator, jobs: Sequence[Job]) -> list[Task]:
    def run(part: Part, progress: Progress) -> list[tuple[Part, Measurement]]:
        job, messages, reached = part.job, list[str](), 0.0

        def advance(fraction: float) -> None:
            nonlocal reached
            progress(reached := fraction)

        with tempfile.TemporaryDirectory(prefix="parametron-") as scratch:
            folder = job.folder if part.has_first_run and job.folder else Path(scratch)
            if folder != job.folder:
                write_files(folder, Netlist(job.design, job.seed, part.runs[0], job.engine).files())
            chunks = simulator.transient(
                folder,
                machine_of(job.design).hardware.all_probes(),
                deck.stop_time(folder / "testbench.cir") or job.design.duration,
                keep_raw=job.keep_raw if part.has_first_run else None,
                warn=messages.append,
                waiting=lambda: progress(reached),
            )
            with closing(chunks):
                measured = measure(
                    job.design, chunks, advance, detailed=job.detailed and part.has_first_run
                )
        return [(part, replace(measured, messages=measured.messages + messages))]

    return [partial(run, part) for (part,) in blocks(jobs, jobs, 1)]
