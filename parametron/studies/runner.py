"""Runs a study into a folder, or resumes it there."""

import logging
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext, suppress
from dataclasses import replace
from pathlib import Path

from circuitgen.bundle.contents import write_files
from circuitgen.netlist.netlist import Netlist
from circuitgen.support.csv_text import write_csv
from circuitgen.support.display import counted
from circuitgen.support.errors import InputError, whole_number
from circuitgen.support.units import format_duration
from parametron.engines import ENGINES
from parametron.files.lock import locked
from parametron.files.manifest import check_replaceable, refuse_edited
from parametron.files.names import RANKING_TABLE, REPORT_FILE, RUNS_TABLE, STUDY_FILE, SUMMARY_TABLE
from parametron.files.output_folder import write_bundle
from parametron.files.staging import staging
from parametron.running import run_length
from parametron.running.backends import BACKENDS
from parametron.running.threads import Progress, available_cores, check_workers
from parametron.studies.database import RunDatabase, open_database
from parametron.studies.definition import Outline, Source, Study, read_study
from parametron.studies.execution import on_dask, on_threads
from parametron.studies.measures import Row, groups, run_rows, study_warnings, summary_row
from parametron.studies.ranking import tolerance_costs
from parametron.studies.study_page import study_html
from parametron.studies.study_result import StudyResult
from parametron.version import __version__

_SHOWN_PROBLEMS = 20
_OUTPUTS = (RUNS_TABLE, SUMMARY_TABLE, RANKING_TABLE, REPORT_FILE)
_log = logging.getLogger(__name__)


def study(
    source: Source,
    *,
    output: str | os.PathLike[str] | None = None,
    instances: str | os.PathLike[str] | None = None,
    engine: str | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    retry_failed: bool = False,
    allow_long: bool = False,
    force: bool = False,
    progress: Progress | None = None,
) -> StudyResult:
    """Run a study: instances, times swept values, times draws, times seeds.

    Args:
        source: A TOML file, a built-in study's name, or a dictionary with the keys of such a file.
            A dictionary's `instances` may also hold anything that `load` takes.
        output: A folder for the tables and the report. A study that is already there is resumed.
            Without one, nothing is kept on disk.
        instances: A folder of problem files, in place of the study's own instances.
        engine: An engine, in place of the study's own.
        scheduler: The address of a Dask cluster, in place of this machine's cores.
        workers: The cores to use; by default all.
        retry_failed: Repeat the stored runs that failed.
        allow_long: Go on although a simulator would take over eight hours.
        force: Replace another study and edited files in `output`.
        progress: Is called with the share that is done, from 0 to 1.

    Returns:
        The tables. A run that fails is a row of them, and raises no error.

    Examples:
        >>> ring = networkx.cycle_graph(5)
        >>> found = parametron.study({"instances": [ring], "sweep": {"drive_scale": [0, 1]}})
        >>> [point["success"] for point in found.points]
        [0.0, 1.0]
    """
    with nullcontext(output) if output is not None else tempfile.TemporaryDirectory() as folder:
        return run_study(
            source,
            Path(folder),
            instances=None if instances is None else Path(instances),
            engine=engine,
            scheduler=scheduler,
            workers=workers,
            retry_failed=retry_failed,
            allow_long=allow_long,
            force=force,
            progress=progress or (lambda _: None),
            write=output is not None,
            with_runs=True,
        )


def run_study(
    source: Source,
    output: Path,
    *,
    instances: Path | None = None,
    engine: str | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    retry_failed: bool = False,
    allow_long: bool = False,
    force: bool = False,
    progress: Progress = lambda _: None,
    tell: Callable[[str], None] = lambda _: None,
    write: bool = True,
    with_runs: bool = False,
) -> StudyResult:
    """Run or resume a study, and return its tables.

    `write` also writes the tables and the report. The table of runs is returned only if `with_runs` is
    set, since its memory grows with the study.
    """
    plan = read_study(source, instances, engine)
    outline = plan.outline
    for problem in plan.problems[:_SHOWN_PROBLEMS]:
        tell("\n  ".join([problem.describe(), *(problem.reading.notes if problem.reading else ())]))
    for instance in plan.instances:
        if instance.bundle and (added := instance.bundle.deck.added):
            tell(
                f"In {instance.problem.name} you have added {counted(len(added), 'element')}, such as "
                f"{added[0]}. What you add keeps its value in every draw."
            )
    check_workers(workers)
    if ENGINES[outline.engine].runs_netlist and not scheduler:
        BACKENDS[outline.engine].version()
        if not allow_long:
            _refuse_long_study(plan, workers)
    with locked(output), _opened(output, force) as database:
        earlier = database.outline()
        changed = earlier is not None and earlier.fingerprint != outline.fingerprint
        if changed and not force:
            raise InputError(
                f"The study or one of its instances has changed since it was begun in {output}. "
                "Choose another folder, or add --force to discard the stored runs."
            )
        if changed:
            _log.warning(f"In {output}, --force discarded the other study's runs in {STUDY_FILE}.")
        elif earlier:
            outline = _resumed(outline, earlier, database, retry_failed, tell)
        database.begin(outline, afresh=changed, retry_failed=retry_failed)
        resumed = done = database.count()
        # A cluster's size and processors are not known here.
        size = (
            ENGINES[outline.engine].runs_per_task
            if scheduler
            else BACKENDS[outline.engine].task_size(
                outline.runs - done, workers or available_cores()
            )
        )
        batches = plan.batches(lambda case: not database.has(case.first), size)
        with closing(
            on_dask(batches, scheduler, tell) if scheduler else on_threads(batches, workers)
        ) as work:
            for records in work:
                database.add(records)
                done += len(records)
                progress((done - resumed) / (outline.runs - resumed))
        result = replace(
            _tables(outline, database), resumed=resumed, folder=output if write else None
        )
        if write:
            _write_outputs(result, database, output)
        return replace(result, runs=list(run_rows(outline, database))) if with_runs else result


def _opened(output: Path, force: bool) -> AbstractContextManager[RunDatabase]:
    """Return the folder's database.

    Without `force`, raise if the folder holds other work or edited tables.
    """
    if not force:
        if not (output / STUDY_FILE).exists():
            check_replaceable(output, {STUDY_FILE: ""}, ())
        refuse_edited(output, _OUTPUTS)
    return open_database(output)


def _resumed(
    outline: Outline,
    earlier: Outline,
    database: RunDatabase,
    retry_failed: bool,
    tell: Callable[[str], None],
) -> Outline:
    """Return the outline with `versions` listing every release that made, or will make, some of its runs."""
    if __version__ in earlier.versions:
        return replace(outline, versions=earlier.versions)
    tell(f"This study was begun with parametron {earlier.versions[0]}, and this is {__version__}.")
    if retry_failed or database.count() < outline.runs:
        return replace(outline, versions=[*earlier.versions, __version__])
    return replace(outline, versions=earlier.versions)


def _refuse_long_study(plan: Study, workers: int | None) -> None:
    seconds = 0.0
    outline = plan.outline
    for case in plan.cases():
        if case.runs[0] == 0:
            # A design that cannot be made is recorded as failed later.
            with suppress(InputError):
                seconds += run_length.estimate_seconds(
                    case.design(), outline.engine, outline.runs_per_point, 1
                )
    seconds /= workers or available_cores()
    if seconds > run_length.LONG_RUN_SECONDS:
        raise InputError(
            f"This study would take {outline.engine} about {format_duration(seconds)}. Use a faster "
            "engine, fewer runs, or --scheduler; or add --allow-long to go on."
        )


def _write_table(path: Path, rows: Iterator[Row]) -> None:
    first = next(rows, {})
    with path.open("w", encoding="utf-8", newline="") as file:
        write_csv(file, list(first), (row.values() for part in ([first], rows) for row in part))


def _tables(outline: Outline, database: RunDatabase) -> StudyResult:
    return StudyResult(
        outline,
        runs=[],
        points=[summary_row(outline, database, group) for group in groups(outline, database)],
        ranking=tolerance_costs(outline, database),
        failures=database.failures(),
        warnings=study_warnings(outline, database),
    )


def _write_outputs(result: StudyResult, database: RunDatabase, folder: Path) -> None:
    with staging(folder, stale=[RANKING_TABLE]) as stage:
        if result.ranking:
            _write_table(stage / RANKING_TABLE, iter(result.ranking))
        _write_table(stage / RUNS_TABLE, run_rows(result.outline, database))
        _write_table(stage / SUMMARY_TABLE, iter(result.points))
        write_files(stage, {REPORT_FILE: study_html(result)})


def redraw_study(folder: Path, force: bool) -> None:
    """Write a study's tables and report again from its stored runs, even if the study is not finished."""
    if not force:
        refuse_edited(folder, _OUTPUTS)
    with open_database(folder) as database:
        outline = database.outline()
        if outline is None:
            raise InputError(f"The study in {folder} has not begun. Run `parametron study` again.")
        _write_outputs(_tables(outline, database), database, folder)


def export_case(
    source: str | Path,
    number: int,
    output: Path,
    *,
    instances: Path | None,
    engine: str | None,
    force: bool,
) -> None:
    """Write the bundle of one row of the table: its circuit, initial state and noise."""
    plan = read_study(source, instances, engine)
    whole_number("The case", number, 0, plan.outline.runs - 1)
    case = next(case for case in plan.cases() if number < case.first + len(case.runs))
    if case.edits:
        raise InputError(
            "That case is of an edited bundle, which cannot be written again with a draw. "
            "Export a case of its problem, and repeat your edits."
        )
    design = run_length.for_solving(case.design(), case.engine, as_netlist=True)
    circuit = Netlist(design, case.seed, case.runs[number - case.first])
    with locked(output):
        write_bundle(circuit, output, force)
