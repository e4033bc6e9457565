"""What `solve` and `validate` do alike with their arguments."""

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets import hardware_of
from circuitgen.presets.idle_settings import refuse_idle
from circuitgen.support.errors import InputError, whole_number
from parametron.engines import ENGINES, idle_on_engine
from parametron.files.names import RAW_FILE
from parametron.machines import check_engine
from parametron.running import run_length
from parametron.running.job import Job
from parametron.running.threads import check_workers

StrPath = str | os.PathLike[str]


def refuse_idle_settings(design: Design, engine: str, given: dict[str, object]) -> None:
    """Raise if one of the `given` settings has no effect on this engine.

    A finished design may serve several engines, so its own settings only get a warning.
    """
    refuse_idle(
        {k: why for k, why in idle_on_engine(design.settings, engine).items() if k in given}
    )


def warn_all(warn: Callable[[str], None] | None, messages: Iterable[str]) -> None:
    if warn:
        for message in messages:
            warn(message)


def optional_path(output: StrPath | None) -> Path | None:
    return None if output is None else Path(output)


def checked_seed(seed: object) -> int:
    return whole_number("The seed", seed, 0, 2**63 - 1)


def checked_job(
    circuit: Netlist,
    engine: str,
    runs: int,
    workers: int | None,
    *,
    allow_long: bool,
    detailed: bool,
) -> Job:
    runs = whole_number("The number of runs", runs, 1, run_length.MAX_RUNS)
    check_workers(workers)
    check_engine(circuit.design.settings, engine)
    if not allow_long:
        run_length.refuse_long_run(circuit.design, engine, runs, workers)

    return Job(
        circuit.design, engine, circuit.seed, range(circuit.run, circuit.run + runs), detailed
    )


def keeping_raw(job: Job, stage: Path | None, keep_raw: bool) -> Job:
    if not keep_raw:
        return job
    if stage is None or not ENGINES[job.engine].runs_netlist:
        raise InputError(
            "--keep-raw needs the engine ngspice, fastspice or vacask, and an output folder (-o)."
        )
    return replace(job, keep_raw=stage / RAW_FILE)


def call_text(function: str, job: Job, **more: object) -> str:
    """Return the text of the Python call that repeats the job."""
    arguments = {"engine": job.engine, "runs": len(job.runs), "seed": job.seed}
    arguments |= more | job.design.settings.changed()
    given = ["problem", *(f"{key}={value!r}" for key, value in arguments.items())]
    if hardware_of(job.design).is_laid_out:
        given.append("layout=layout")
    return f"parametron.{function}({', '.join(given)})"
