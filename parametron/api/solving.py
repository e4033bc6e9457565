"""Runs a machine for its answer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from circuitgen.netlist.netlist import Netlist
from parametron.api.arguments import (
    StrPath,
    call_text,
    checked_job,
    checked_seed,
    keeping_raw,
    optional_path,
    refuse_idle_settings,
    warn_all,
)
from parametron.api.designing import design
from parametron.engines import ENGINES, find_engine
from parametron.files import output_folder
from parametron.files.lock import locked
from parametron.running import run_length
from parametron.running.threads import Progress

if TYPE_CHECKING:
    from parametron.result import Result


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
        allow_long: Go on although it would take over eight hours.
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
    scheduled = run_length.for_solving(design(problem, **settings), engine)
    circuit = Netlist(scheduled, checked_seed(seed), dialect=ENGINES[engine].dialect)
    refuse_idle_settings(circuit.design, engine, settings)
    count = ENGINES[engine].runs if runs is None else runs
    job = checked_job(circuit, engine, count, workers, allow_long=allow_long, detailed=False)
    if baselines and not allow_long:
        run_length.refuse_long_run(scheduled, engine, 2 * count, workers)
    from parametron.running import pipeline

    warn_all(warn, early_warnings := pipeline.job_warnings(job))
    with (
        locked(folder := optional_path(output)),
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
        warn_all(warn, destination.warnings)
        run_fraction = 0.5 if baselines else 1.0
        report_progress = progress or (lambda _: None)
        job_with_raw = keeping_raw(job, destination.stage, keep_raw)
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
        warn_all(warn, result.warnings[len(early_warnings) :])
        extra_arguments = {"baselines": True} if baselines else {}
        return destination.store(
            replace(result, command=command or call_text("solve", job, **extra_arguments))
        )
