"""Runs a job's netlists on fastspice, several in one task."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from circuitgen.bundle.contents import unlike_ours
from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets import hardware_of
from parametron.running.demodulation import Measurement, Meter
from parametron.running.flat_decks import TESTBENCH, generated_deck
from parametron.running.job import Job, Part, Task, blocks
from parametron.running.threads import Progress, cores_for_task
from spice_runner.fastspice.adaptive.step_check import StepCheck
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.counters import Counters
from spice_runner.fastspice.reading.deck import read_deck
from spice_runner.fastspice.reading.equations import equations
from spice_runner.fastspice.reading.flattening import flatten
from spice_runner.fastspice.solving.batch import State
from spice_runner.fastspice.solving.transient import transients
from spice_runner.waveforms.columns import probe_columns
from spice_runner.waveforms.raw_writer import RawWriter

_SHORTER_STEP = "Raise the setting steps_per_cycle, or `simulate` a copy without the option trtol."


def _circuit(part: Part) -> Circuit:
    job = part.job
    if part.has_first_run and job.folder:
        return equations(flatten(read_deck(job.folder / TESTBENCH)))
    netlist = Netlist(job.design, job.seed, part.runs[0])
    return equations(job.edits.applied_to(netlist) if job.edits else generated_deck(netlist))


def _has_edits(part: Part) -> bool:
    """Return whether this is a job's first run, and its netlist is not the one that we would write."""
    job = part.job
    if not part.has_first_run:
        return False
    if not job.folder:
        return job.edits is not None
    return bool(unlike_ours(job.folder, Netlist(job.design, job.seed, part.runs[0])))


def _probed(circuit: Circuit, design: Design, *, keeps_raw: bool) -> Circuit:
    """Return the circuit with the probes' voltages as its last saved columns.

    A probe is a difference of two nodes, which is cheapest to take inside the simulator.
    """
    variables = [*(variable for variable, _ in circuit.saved), 0]
    columns = probe_columns("The waveform", circuit.labels, hardware_of(design).all_probes())
    pairs = [(variables[plus], variables[minus]) for plus, minus in columns.reshape(2, -1).T]
    return replace(circuit, saved=circuit.saved * keeps_raw + pairs)


def _run(block: list[Part], progress: Progress) -> list[tuple[Part, Measurement]]:
    parts = [Part(part.job, range(run, run + 1)) for part in block for run in part.runs]
    circuits, meters, fractions_done = list[Circuit](), list[Meter](), [0.0] * len(parts)
    checks: dict[int, StepCheck] = {}
    counters = [Counters()] * len(parts)

    def on_state(number: int, time: float, state: Callable[[], State]) -> None:
        if number in checks:
            checks[number].offer(time, state)

    with ExitStack() as stack:
        writers: dict[int, RawWriter] = {}
        for number, part in enumerate(parts):
            circuit, job = _circuit(part), part.job
            if job.checks_step and _has_edits(part):
                checks[number] = StepCheck(circuit, _SHORTER_STEP)
            if part.has_first_run and job.keep_raw:
                writers[number] = stack.enter_context(
                    RawWriter(job.keep_raw, circuit.title, circuit.labels)
                )
            circuits.append(_probed(circuit, job.design, keeps_raw=number in writers))
            meters.append(Meter(job.design, 1, detailed=part.detailed))
            progress(0.0)
        pieces = transients(circuits, cores_for_task, on_state=on_state)
        for number, times, values, error, work in pieces:
            if error:
                raise error
            counters[number] = work
            if writer := writers.get(number):
                writer.write(times, values[:, : writer.columns])
                values = values[:, writer.columns :]
            meters[number].feed(times, values)
            fractions_done[number] = times[-1] / circuits[number].analysis.stop
            progress(sum(fractions_done) / len(fractions_done))
    for number, check in checks.items():
        circuits[number].warnings += check.warnings()
    measured = [
        replace(meter.finish(), counters=[work])
        for meter, work in zip(meters, counters, strict=True)
    ]
    return [
        (part, replace(measurement, messages=measurement.messages + circuit.warnings))
        for part, measurement, circuit in zip(parts, measured, circuits, strict=True)
    ]


def fastspice_tasks(jobs: Sequence[Job], size: int) -> list[Task]:
    """Return tasks of at most `size` runs. While there are fewer than cores, each uses several threads."""
    return [partial(_run, block) for block in blocks(jobs, [None] * len(jobs), size)]
