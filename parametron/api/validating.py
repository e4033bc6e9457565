"""Runs a machine, or takes its waveform, for a verdict."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from circuitgen.bundle.contents import read_bundle, unlike_ours
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets.idle_settings import checked_settings
from circuitgen.support.errors import InputError
from parametron.api.arguments import (
    StrPath,
    call_text,
    checked_job,
    keeping_raw,
    optional_path,
    refuse_idle_settings,
    warn_all,
)
from parametron.api.designing import design, netlist
from parametron.engines import ENGINES, find_engine
from parametron.files import edited_bundle, output_folder
from parametron.files.lock import locked
from parametron.running import run_length
from parametron.running.job import Job
from parametron.running.threads import Progress

if TYPE_CHECKING:
    from parametron.result import Result


def validate(
    target: object,
    waveform: object = None,
    *,
    engine: str = "ngspice",
    runs: int = 1,
    seed: int | None = None,
    output: StrPath | None = None,
    force: bool = False,
    keep_raw: bool = False,
    allow_long: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
    warn: Callable[[str], None] | None = None,
    command: str | None = None,
    **settings: object,
) -> Result:
    """Simulate the full waveform, and compare it with the envelope model.

    Args:
        target: Anything that `design` takes, a `Netlist`, or a bundle's folder. A bundle is run as it
            stands, with your edits, and gets the result unless `output` is given.
        waveform: A raw or CSV file, or a PySpice analysis, to judge in place of a run. If it is
            shorter than the testbench, give its length in seconds as `time`.
        engine: `ngspice`, `fastspice`, `vacask` or `native`.
        runs: The first decides the verdict. More add a comparison of answers with the model's.
        seed: By default 0, or that of the netlist.
        output: As for `solve`.
        force: As for `solve`.
        keep_raw: As for `solve`.
        allow_long: As for `solve`.
        workers: As for `solve`.
        progress: As for `solve`.
        warn: As for `solve`.
        command: As for `solve`.
        **settings: As for `design`.

    Returns:
        A result with a `verdict` and a `validation`. A failed verdict raises no error. A pass
            vouches for every coupler and field only if the result is also `complete`.

    Examples:
        >>> result = parametron.validate(networkx.cycle_graph(3), spin_times=4)
        >>> result.verdict, result.validation.readback.faults
        ('pass', [])
    """
    if not find_engine(engine).gives_waveform:
        raise InputError(
            "The envelope engine is the model itself. Use the engine ngspice, fastspice, vacask or native."
        )
    bundle = (
        Path(target) if isinstance(target, str | os.PathLike) and Path(target).is_dir() else None
    )
    if waveform is not None and (runs != 1 or keep_raw or engine != "ngspice"):
        raise InputError(
            "A given waveform is not simulated. Leave out --runs, --engine and --keep-raw."
        )
    with locked(folder := optional_path(output) or bundle, bundle):
        resolved_target = read_bundle(bundle) if bundle else target
        stop = None
        if isinstance(resolved_target, Netlist) and waveform is not None:
            stop = checked_settings({"time": settings.pop("time", None)}).time
        circuit = _circuit_to_validate(resolved_target, engine, seed, settings)
        if bundle and waveform is None:
            edited_bundle.check_runnable(bundle, circuit, engine, runs)
            run_length.refuse_short_validation(
                circuit.design, edited_bundle.stop_time(bundle, circuit)
            )
        else:
            run_length.refuse_short_validation(circuit.design, circuit.design.duration)
        allow_long = allow_long or waveform is not None
        job = checked_job(circuit, engine, runs, workers, allow_long=allow_long, detailed=True)
        if bundle:
            job = _with_released_control(job, bundle, circuit)
        from parametron.files.bundle_edits import list_edits
        from parametron.running import pipeline

        edits = list_edits(bundle, circuit) if bundle else None
        warn_all(warn, early_warnings := pipeline.job_warnings(job))
        waveform_path = Path(waveform) if isinstance(waveform, str | os.PathLike) else None
        with output_folder.for_result(
            folder, circuit, force, warn, source=bundle, keep_raw=keep_raw, waveform=waveform_path
        ) as destination:
            if waveform is None:
                job = _on_bundle(job, bundle, circuit) if bundle else job
                job = keeping_raw(job, destination.stage, keep_raw)
                result = pipeline.run_job(job, workers, progress)
            else:
                stop = stop or edited_bundle.stop_time(bundle, circuit)
                result = pipeline.judge_waveform(job, waveform, stop, progress)
            warn_all(warn, result.warnings[len(early_warnings) :])
            warn_all(warn, result.validation.findings if result.validation else [])
            command = command or call_text("validate", job)
            return destination.store(replace(result, command=command, edits=edits))


def _circuit_to_validate(
    target: object, engine: str, seed: int | None, settings: dict[str, object]
) -> Netlist:
    if not isinstance(target, Netlist):
        designed = design(target, **settings)
        refuse_idle_settings(designed, engine, settings)
        return netlist(designed, seed=seed or 0, dialect=ENGINES[engine].dialect)
    if settings or seed not in (None, target.seed):
        raise InputError(
            f"A finished netlist keeps its own {', '.join(settings) or 'seed'}. "
            "Leave that out, or validate the problem afresh."
        )
    return target


def _with_released_control(job: Job, bundle: Path, circuit: Netlist) -> Job:
    """Return the job with the bundle's text as its control, if an earlier release wrote that otherwise.

    The boards of 0.2.0, for one, have no step correction, which is no fault of their parts.
    """
    from parametron.files.manifest import untouched_files
    from parametron.running.flat_decks import EditedDeck

    is_untouched = circuit.files().keys() <= untouched_files(bundle)
    if not is_untouched or circuit.dialect != ENGINES["fastspice"].dialect:
        return job
    if not unlike_ours(bundle, circuit):
        return job
    try:
        return replace(job, control_edits=EditedDeck.read(bundle, circuit))
    except InputError:
        return job


def _on_bundle(job: Job, bundle: Path, circuit: Netlist) -> Job:
    """Return the job that runs the bundle's own text, if its engine can."""
    engine = ENGINES[job.engine]
    if not engine.runs_netlist or engine.dialect != circuit.dialect:
        return job
    if len(job.runs) > 1 and engine.carries_edits:
        from parametron.running.flat_decks import EditedDeck

        job = replace(job, edits=EditedDeck.read(bundle, circuit))
    return replace(job, folder=bundle)
