"""Splits each engine's jobs into tasks that can run in parallel, one to a core.

The envelope and native engines integrate a block of runs at once, each run in one lane of the
processor's vector registers. A block may hold runs of several jobs; one job's share is a part.
An outside simulator such as ngspice takes one run in each task.
"""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from circuitgen.bundle.contents import write_files
from circuitgen.netlist.netlist import Netlist
from circuitgen.support.arrays import Floats
from circuitgen.support.errors import SimulatorError
from envelope.measurement.readout import Run
from parametron.machines import machine_of
from parametron.machines.interface import ModelEngine
from parametron.running.demodulation import Measurement, Meter, measure
from parametron.running.job import Job, Part, Task, blocks
from parametron.running.threads import Progress
from spice_runner.native.transient import NativeEngine, waveforms
from spice_runner.simulators import Simulator, deck

Measured = list[tuple[Part, Measurement]]

_REFINEMENTS = (1, 2, 4, 16)
"""How many times shorter the envelope engine's time step is, in each attempt at a block."""


def _lanes_of(block: list[Part]) -> list[slice]:
    """Return the lanes of each part. The parts lie side by side."""
    lanes = []
    start = 0
    for part in block:
        lanes.append(slice(start, start + len(part.runs)))
        start += len(part.runs)
    return lanes


# The envelope engine


def envelope_tasks(jobs: Sequence[Job], size: int) -> list[Task]:
    """Return a task for each block of at most `size` runs."""
    engines = {job: machine_of(job.design).model_engine() for job in jobs}
    layouts = [engine.layout for engine in engines.values()]
    return [partial(_run_envelope_block, engines, block) for block in blocks(jobs, layouts, size)]


@dataclass(frozen=True, eq=False)
class _Attempt:
    """One integration of a block, with one time step."""

    runs: dict[int, Run]
    """The runs that it was asked for and that did not diverge, by lane."""
    readout_times: Floats
    end: float
    """The time at which it ended, or was given up."""


def _run_envelope_block(
    engines: Mapping[Job, ModelEngine], block: list[Part], progress: Progress
) -> Measured:
    """Integrate a block, and repeat it with a shorter step for as long as one of its runs diverges.

    Each run is taken from the first attempt that it survives, so it does not depend on its neighbours.
    """
    lanes = _lanes_of(block)
    lane_count = lanes[-1].stop
    finished: dict[int, Run] = {}
    work_done = 0.0
    for number, refine in enumerate(_REFINEMENTS):
        later = _REFINEMENTS[number + 1 :]
        attempt = _integrate(
            engines,
            block,
            wanted=[lane for lane in range(lane_count) if lane not in finished],
            refine=refine,
            next_refine=later[0] if later else None,
            work_before=work_done,
            progress=progress,
        )
        finished |= attempt.runs
        if len(finished) == lane_count:
            runs = [finished[lane] for lane in range(lane_count)]
            return [
                (part, Measurement(attempt.readout_times, runs[own], attempt.end))
                for part, own in zip(block, lanes, strict=True)
            ]
        work_done += refine * attempt.end / block[0].job.design.duration
    raise SimulatorError(
        "The envelope equations diverge, even with a much shorter step. "
        "Check the settings against the warnings of `parametron inspect`."
    )


def _integrate(
    engines: Mapping[Job, ModelEngine],
    block: list[Part],
    *,
    wanted: list[int],
    refine: int,
    next_refine: int | None,
    work_before: float,
    progress: Progress,
) -> _Attempt:
    """Integrate a block once, for the sake of the `wanted` lanes. Give up as soon as that is in vain.

    Work is counted in time steps: a whole run at the normal step is 1, and this attempt is `refine`.
    """
    first_job = block[0].job
    members = [(engines[part.job], part.job.seed, part.runs) for part in block]
    readouts = [machine_of(part.job.design).readout(len(part.runs)) for part in block]
    lanes = _lanes_of(block)

    for times, signals in engines[first_job].signals(members, refine):
        end = times[-1]
        is_finite = np.isfinite(signals[-1]).all(axis=(0, 1))
        survivors = [lane for lane in wanted if is_finite[lane]]
        total_work = work_before + refine
        if len(survivors) < len(wanted):
            if not survivors or next_refine is None:
                return _Attempt(runs={}, readout_times=np.empty(0), end=end)
            total_work += next_refine
        for readout, own in zip(readouts, lanes, strict=True):
            readout.feed(times, signals, own.start)
        progress((work_before + refine * end / first_job.design.duration) / total_work)

    read = [readout.finish() for readout in readouts]
    readout_times, _ = read[0]
    runs = [run for _, runs_of_part in read for run in runs_of_part]
    return _Attempt({lane: runs[lane] for lane in survivors}, readout_times, end)


# The native engine


def native_tasks(jobs: Sequence[Job], size: int) -> list[Task]:
    """Return a task for each block of at most `size` runs."""
    engines = {job: NativeEngine(job.design) for job in jobs}
    layouts = [engine.layout for engine in engines.values()]
    return [partial(_run_native_block, engines, block) for block in blocks(jobs, layouts, size)]


def _run_native_block(
    engines: Mapping[Job, NativeEngine], block: list[Part], progress: Progress
) -> Measured:
    members = [(engines[part.job], part.job.seed, part.runs) for part in block]
    meters = [Meter(part.job.design, len(part.runs), detailed=part.detailed) for part in block]
    lanes = _lanes_of(block)
    for times, volts in waveforms(members):
        for part, meter, own in zip(block, meters, lanes, strict=True):
            engines[part.job].check(volts[..., own], times[-1])
            meter.feed(times, volts[..., own])
        progress(times[-1] / block[0].job.design.duration)
    return [(part, meter.finish()) for part, meter in zip(block, meters, strict=True)]


# An outside simulator


def simulator_tasks(simulator: Simulator, jobs: Sequence[Job]) -> list[Task]:
    """Return a task for each run."""
    return [partial(_run_in_simulator, simulator, part) for (part,) in blocks(jobs, jobs, size=1)]


def _run_in_simulator(simulator: Simulator, part: Part, progress: Progress) -> Measured:
    """Simulate one run: from the job's own deck if that holds it, and else from a new deck."""
    job = part.job
    if job.folder and part.has_first_run:
        return [(part, _simulate_deck(simulator, job.folder, part, progress))]
    netlist = Netlist(job.design, seed=job.seed, run=part.runs[0], dialect=job.engine)
    with tempfile.TemporaryDirectory(prefix="parametron-") as scratch:
        write_files(Path(scratch), netlist.files())
        # A stored design may hold the user's text, and name libraries.
        simulator.refuse_commands(Path(scratch) / "testbench.cir")
        return [(part, _simulate_deck(simulator, Path(scratch), part, progress))]


def _simulate_deck(
    simulator: Simulator, folder: Path, part: Part, progress: Progress
) -> Measurement:
    design = part.job.design
    simulator_warnings: list[str] = []
    reached = 0.0

    def advance(fraction: float) -> None:
        nonlocal reached
        reached = fraction
        progress(reached)

    chunks = simulator.transient(
        folder,
        machine_of(design).hardware.all_probes(),
        deck.stop_time(folder / "testbench.cir") or design.duration,
        keep_raw=part.job.keep_raw if part.has_first_run else None,
        warn=simulator_warnings.append,
        # A task can be stopped only when it reports, so it does so while the simulator is silent too.
        waiting=lambda: progress(reached),
    )
    with closing(chunks):
        measured = measure(design, chunks, advance, detailed=part.detailed)
    return replace(measured, messages=measured.messages + simulator_warnings)
