"""The steps from a problem to a validated answer, as functions.

Heavy libraries load inside the functions that need them, so that importing this is quick.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from circuitgen.bundle.contents import read_bundle, write_files
from circuitgen.design.design import Design
from circuitgen.netlist.dialects import check_dialect
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets.idle_settings import checked_settings, refuse_idle
from circuitgen.problem.readers import ReadOptions, load
from circuitgen.support.errors import InputError, whole_number
from circuitgen.synthesis.synthesiser import synthesise
from parametron.engines import ENGINES, find_engine, idle_on_engine
from parametron.files import edited_bundle, output_folder
from parametron.files.lock import locked
from parametron.files.manifest import refuse_edited
from parametron.files.names import RAW_FILE, REPORT_FILE, STUDY_FILE
from parametron.files.staging import staging
from parametron.machines import check_engine
from parametron.running import run_length
from parametron.running.job import Job
from parametron.running.threads import Progress, check_workers

if TYPE_CHECKING:
    from parametron.result import Result

StrPath = str | os.PathLike[str]


def design(problem: object, **settings: object) -> Design:
    """Choose the value of every part of a machine for a problem.

    Args:
        problem: Anything that `load` takes, or a `Design`, which is given back as it is.
        **settings: Any setting, and the options of `load`. A value is a number in SI units, or text
            with a unit, such as `time="50us"`.

    Returns:
        The design, which `netlist`, `validate` and `solve` take.

    Examples:
        >>> parametron.design(networkx.cycle_graph(5), frequency="10MHz").f0
        10000000.0
    """
    if not isinstance(problem, Design):
        reading: Any = {
            key: settings.pop(key) for key in settings.keys() & ReadOptions.__annotations__
        }
        return synthesise(load(problem, **reading), checked_settings(settings))
    if settings:
        raise InputError(
            f"A finished design takes no settings ({', '.join(settings)}). Give them with the problem."
        )
    return problem


def netlist(
    problem: object,
    *,
    seed: int = 0,
    run: int = 0,
    dialect: str = "ngspice",
    output: StrPath | None = None,
    force: bool = False,
    kicad: bool = False,
    **settings: object,
) -> Netlist:
    """Make the circuit. This needs no simulator.

    Args:
        problem: Anything that `design` takes.
        seed: With `run`, it decides the testbench's initial state and noise.
        run: Which of the seed's runs the testbench holds.
        dialect: `ngspice`, `vacask`, `ltspice`, `xyce`, `spectre` or `hspice`.
        output: A folder for the bundle. Without one, nothing is written.
        force: Replace other work and edited files in that folder.
        kicad: Add a KiCad project to the bundle of a board.
        **settings: As for `design`.

    Returns:
        The netlist, which `validate` takes.

    Examples:
        >>> netlist = parametron.netlist(networkx.cycle_graph(3), output="triangle")
        >>> pathlib.Path("triangle/machine.sub").read_text() == netlist.files()["machine.sub"]
        True
    """
    if kicad and output is None:
        raise InputError("A KiCad project is files. Give `output` a folder for them.")
    check_dialect(dialect)
    run = whole_number("The run", run, 0, 2**31)
    circuit = Netlist(design(problem, **settings), _seed(seed), run, dialect)
    if output is not None:
        with locked(Path(output)):
            output_folder.write_bundle(circuit, Path(output), force, kicad=kicad)
    return circuit


def solve(
    problem: object,
    *,
    engine: str = "envelope",
    runs: int | None = None,
    seed: int = 0,
    baselines: bool = False,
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
    """Run the machine, and read its answer.

    Args:
        problem: Anything that `design` takes.
        engine: `envelope`, `native`, `fastspice`, `ngspice` or `vacask`.
        runs: The number of independent runs: by default 16; 8 in fastspice, and 2 in ngspice and VACASK.
        seed: With its number, it decides a run's initial state and noise.
        baselines: Add a bound, two digital solvers, and the same runs without couplers.
        output: A folder for the result and its report. Without one, nothing is written.
        force: Replace other work and edited files in that folder.
        keep_raw: Keep the simulator's first waveform there too.
        allow_long: Go on although it would take over an hour.
        workers: The cores to use; by default all.
        progress: Is called with the share that is done, from 0 to 1.
        warn: Is called with each warning; with those on the design, before the run starts.
        command: What the report gives as the way to repeat the run.
        **settings: As for `design`.

    Returns:
        The runs and their answers.

    Examples:
        >>> result = parametron.solve(networkx.petersen_graph(), preset="ideal", runs=8, seed=1)
        >>> result.best, result.final_median
        (12.0, 12.0)
    """
    find_engine(engine)
    machine = run_length.for_solving(design(problem, **settings), engine)
    circuit = Netlist(machine, _seed(seed), dialect=ENGINES[engine].dialect)
    _refuse_idle_settings(circuit.design, engine, settings)
    count = ENGINES[engine].runs if runs is None else runs
    job = _job(circuit, engine, count, workers, allow_long=allow_long, detailed=False)
    if baselines and not allow_long:
        run_length.refuse_long_run(machine, engine, 2 * count, workers)
    from parametron.running import pipeline

    _warn_all(warn, early_warnings := pipeline.job_warnings(job))
    with (
        locked(folder := _path(output)),
        output_folder.for_result(
            folder,
            circuit,
            force,
            warn,
            # The other engines' runs are long, so their testbenches would need long noise tables.
            with_netlist=ENGINES[engine].runs_netlist,
            keep_raw=keep_raw,
        ) as destination,
    ):
        _warn_all(warn, destination.warnings)
        run_fraction, report_progress = 0.5 if baselines else 1.0, progress or (lambda _: None)
        job_with_raw = _keeping_raw(job, destination.stage, keep_raw)
        result = pipeline.run_job(
            job_with_raw, workers, lambda fraction: report_progress(run_fraction * fraction)
        )
        if baselines:
            from parametron.baselines.comparison import with_baselines

            result = with_baselines(
                result,
                job,
                workers,
                lambda fraction: report_progress(run_fraction + run_fraction * fraction),
            )
        _warn_all(warn, result.warnings[len(early_warnings) :])
        extra_arguments = {"baselines": True} if baselines else {}
        return destination.store(
            replace(result, command=command or _call_text("solve", job, **extra_arguments))
        )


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
        A result with a `verdict` and a `validation`. A failed verdict raises no error.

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
    with locked(folder := _path(output) or bundle, bundle):
        resolved_target, stop = read_bundle(bundle) if bundle else target, None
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
        job = _job(circuit, engine, runs, workers, allow_long=allow_long, detailed=True)
        from parametron.running import pipeline

        _warn_all(warn, early_warnings := pipeline.job_warnings(job))
        waveform_path = Path(waveform) if isinstance(waveform, str | os.PathLike) else None
        with output_folder.for_result(
            folder, circuit, force, warn, source=bundle, keep_raw=keep_raw, waveform=waveform_path
        ) as destination:
            if waveform is None:
                job = _on_bundle(job, bundle, circuit) if bundle else job
                job = _keeping_raw(job, destination.stage, keep_raw)
                result = pipeline.run_job(job, workers, progress)
            else:
                stop = stop or edited_bundle.stop_time(bundle, circuit)
                result = pipeline.judge_waveform(job, waveform, stop, progress)
            _warn_all(warn, result.warnings[len(early_warnings) :])
            _warn_all(warn, result.validation.findings if result.validation else [])
            return destination.store(
                replace(result, command=command or _call_text("validate", job))
            )


def report(folder: StrPath, *, force: bool = False) -> Path:
    """Draw a report again from what is stored.

    Args:
        folder: The `output` of `solve`, `validate` or `study`.
        force: Replace a report that was edited.

    Returns:
        The path of `report.html`.

    Examples:
        >>> _ = parametron.solve(networkx.cycle_graph(5), runs=4, output="ring")
        >>> parametron.report("ring").name
        'report.html'
    """
    from parametron.files.stored_result import read_result
    from parametron.reports.page import report_html
    from parametron.studies.runner import redraw_study

    folder = Path(folder)
    # A missing folder is not made only to say that it holds no result.
    with locked(folder if folder.is_dir() else None):
        if (folder / STUDY_FILE).is_file():
            redraw_study(folder, force)
        else:
            html = report_html(read_result(folder))
            if not force:
                refuse_edited(folder, [REPORT_FILE])
            with staging(folder) as stage:
                write_files(stage, {REPORT_FILE: html})
    return folder / REPORT_FILE


def _circuit_to_validate(
    target: object, engine: str, seed: int | None, settings: dict[str, object]
) -> Netlist:
    if not isinstance(target, Netlist):
        machine = design(target, **settings)
        _refuse_idle_settings(machine, engine, settings)
        return netlist(machine, seed=seed or 0, dialect=ENGINES[engine].dialect)
    if settings or seed not in (None, target.seed):
        raise InputError(
            f"A finished netlist keeps its own {', '.join(settings) or 'seed'}. "
            "Leave that out, or validate the problem afresh."
        )
    return target


def _refuse_idle_settings(machine: Design, engine: str, given: dict[str, object]) -> None:
    """Raise if one of the `given` settings has no effect on this engine.

    A finished design may serve several engines, so its own settings only get a warning.
    """
    refuse_idle(
        {k: why for k, why in idle_on_engine(machine.settings, engine).items() if k in given}
    )


def _warn_all(warn: Callable[[str], None] | None, messages: Iterable[str]) -> None:
    if warn:
        for message in messages:
            warn(message)


def _path(output: StrPath | None) -> Path | None:
    return None if output is None else Path(output)


def _seed(seed: object) -> int:
    return whole_number("The seed", seed, 0, 2**63 - 1)


def _job(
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


def _on_bundle(job: Job, bundle: Path, circuit: Netlist) -> Job:
    """Return the job that runs the bundle's own text, if its engine can."""
    engine = ENGINES[job.engine]
    if not engine.runs_netlist or engine.dialect != circuit.dialect:
        return job
    if len(job.runs) > 1 and engine.carries_edits:
        from parametron.running.flat_decks import EditedDeck

        job = replace(job, edits=EditedDeck.read(bundle, circuit))
    return replace(job, folder=bundle)


def _keeping_raw(job: Job, stage: Path | None, keep_raw: bool) -> Job:
    if not keep_raw:
        return job
    if stage is None or not ENGINES[job.engine].runs_netlist:
        raise InputError(
            "--keep-raw needs the engine ngspice, fastspice or vacask, and an output folder (-o)."
        )
    return replace(job, keep_raw=stage / RAW_FILE)


def _call_text(function: str, job: Job, **more: object) -> str:
    """Return the text of the Python call that repeats the job."""
    arguments = {"engine": job.engine, "runs": len(job.runs), "seed": job.seed}
    arguments |= more | job.design.settings.changed()
    return (
        f"parametron.{function}(problem, {', '.join(f'{k}={v!r}' for k, v in arguments.items())})"
    )
