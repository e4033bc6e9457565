"""From a job or a stored waveform to a result."""

import platform
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib import metadata
from typing import Any

from circuitgen.presets import preset_of
from circuitgen.presets.idle_settings import idle_message
from circuitgen.synthesis.design_rules import design_warnings
from envelope.validation.ensemble import compare_ensembles
from envelope.validation.outcome import Validation
from parametron.engines import ENGINES, idle_on_engine
from parametron.machines import machine_of
from parametron.result import Result
from parametron.running import given_waveform
from parametron.running.backends import BACKENDS
from parametron.running.controls import Controls, recording, simulated_controls
from parametron.running.demodulation import Measurement
from parametron.running.job import Job, Task
from parametron.running.run_length import refuse_short_run
from parametron.running.threads import Progress, available_cores, run_tasks
from parametron.version import __version__


def simulate(
    jobs: Sequence[Job],
    workers: int | None = None,
    progress: Progress | None = None,
    beside: Sequence[Task] = (),
) -> list[Measurement]:
    """Return a measurement for each job. The tasks `beside` them share the cores and the progress.

    The jobs must have the same engine. Jobs with circuits of one layout share its SIMD lanes.
    """
    for job in jobs:
        # A deck in a folder has its own stop time.
        if ENGINES[job.engine].gives_waveform and not job.folder:
            refuse_short_run(job.design, job.design.duration)
    work = BACKENDS[jobs[0].engine].tasks(jobs, workers or available_cores())
    done = [pair for pairs in run_tasks([*work, *beside], workers, progress) for pair in pairs]
    return [_joined([measured for part, measured in done if part.job is job]) for job in jobs]


def _joined(parts: list[Measurement]) -> Measurement:
    length = min(len(part.times) for part in parts)
    messages = list(dict.fromkeys(message for part in parts for message in part.messages))
    runs = [
        replace(run, trace=run.trace[:length], live=run.live[:length])
        for part in parts
        for run in part.runs
    ]
    counters = [counted for part in parts for counted in part.counters]
    times = parts[0].times[:length]
    return replace(parts[0], times=times, runs=runs, messages=messages, counters=counters)


def run_jobs(jobs: Sequence[Job], workers: int | None, progress: Progress | None) -> list[Result]:
    started = time.perf_counter()
    engine = jobs[0].engine
    versions = {engine: version} if (version := BACKENDS[engine].version()) else {}
    controls = Controls(jobs)
    beside = controls.tasks(workers or available_cores())
    measured = zip(jobs, simulate(jobs, workers, progress, beside), strict=True)
    results = (result_of(job, measurement, started, controls) for job, measurement in measured)
    return [replace(result, versions=result.versions | versions) for result in results]


def run_job(job: Job, workers: int | None, progress: Progress | None) -> Result:
    """Return the job's result.

    Several full-waveform runs are also compared with as many runs of the model.
    """
    (result,) = run_jobs([job], workers, progress)
    if not ENGINES[job.engine].gives_waveform or len(job.runs) < 2:
        return result
    design = replace(job.design, settings=replace(job.design.settings, model="complex"))
    (model,) = simulate([Job(design, "envelope", job.seed, job.runs)], workers)
    return replace(result, ensemble=compare_ensembles(result.runs, model.runs))


@cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba")}
    return {"parametron": __version__} | libraries | {"python": platform.python_version()}


def judge_waveform(job: Job, waveform: object, stop: float, progress: Progress | None) -> Result:
    """Validate a waveform that was simulated elsewhere, and should reach the time `stop`."""
    started = time.perf_counter()
    job = replace(job, engine="external")
    return given_waveform.judge(
        job.design,
        waveform,
        stop,
        progress or (lambda _: None),
        lambda measurement: result_of(job, measurement, started, simulated_controls([job])),
    )


def result_of(job: Job, measurement: Measurement, started: float, controls: Controls) -> Result:
    design = job.design
    validation = _validation(job, measurement, controls)
    on_time = abs(measurement.end - design.duration) * design.f0 < 1
    return Result(
        design=design,
        engine=job.engine,
        seed=job.seed,
        times=measurement.times,
        runs=measurement.runs,
        circuit_time=design.duration if on_time else measurement.end,
        wall_time=time.perf_counter() - started,
        warnings=job_warnings(job) + measurement.messages + controls.warnings(job),
        versions=dict(_versions()),
        validation=validation,
        counters=[counted._asdict() for counted in measurement.counters],
    )


def job_warnings(job: Job) -> list[str]:
    design = job.design
    warnings = design_warnings(design)
    if job.engine in ENGINES:
        idle = idle_on_engine(design.settings, job.engine)
        warnings += [idle_message(key, reason) for key, reason in idle.items()]
        if ENGINES[job.engine].runs_netlist:
            warnings += machine_of(design).netlist_warnings(len(job.runs))
    if note := preset_of(design.settings).engine_notes.get(job.engine):
        warnings.append(note)
    return warnings


def _validation(
    job: Job, measurement: Measurement, controls: Controls
) -> Validation[Any, Any] | None:
    if measurement.envelopes is None or measurement.carrier is None:
        return None
    return machine_of(job.design).validate(
        measurement.runs[0],
        recording(job, measurement.envelopes),
        measurement.carrier,
        controls.of(job),
    )
