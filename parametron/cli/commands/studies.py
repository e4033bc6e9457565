"""The commands `study` and `report`."""

from pathlib import Path
from typing import Annotated

import typer

import parametron
from circuitgen.support.errors import SimulatorError
from parametron.cli.options import (
    AllowLong,
    Force,
    Json,
    Workers,
)
from parametron.cli.terminal import print_json, print_stderr, print_stdout, progress_bar, warn


def study(
    file: Annotated[
        str, typer.Argument(metavar="STUDY", help="A TOML file, or a built-in study's name.")
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Folder for the files. A study there is resumed."
        ),
    ],
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    instances: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Problem files to use in place of the study's own."),
    ] = None,
    engine: Annotated[
        str | None, typer.Option(help="The engine to use in place of the study's own.")
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Run failed cases again.")
    ] = False,
    export: Annotated[
        int | None,
        typer.Option(metavar="CASE", help="Only write the bundle of this row of runs.csv."),
    ] = None,
    allow_long: AllowLong = False,
    workers: Workers = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Solve over a grid of settings and random part errors, and write a table and a report."""
    from parametron.studies.runner import export_case, run_study

    tell = print_stderr if json else print_stdout
    if export is not None:
        export_case(file, export, output, instances=instances, engine=engine, force=force)
        tell(f"Wrote the bundle of case {export} to {output}")
        return
    with progress_bar("Study") as progress:
        summary = run_study(
            file,
            output,
            instances=instances,
            engine=engine,
            scheduler=scheduler,
            workers=workers,
            retry_failed=retry_failed,
            allow_long=allow_long,
            force=force,
            progress=progress,
            tell=tell,
        ).summary()
    for warning in summary["warnings"]:
        warn(warning)
    if json:
        print_json(summary)
    else:
        print_stdout(
            "{runs} runs: {resumed} were already stored, {failed} failed to simulate.\n"
            "Table: {table}\nReport: {report}".format(**summary)
        )
    if summary["failed"] == summary["runs"]:
        print_stderr(f"Error: every run failed. The first said: {summary['first_error']}")
        raise typer.Exit(SimulatorError.exit_status)


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a result or a study.")
    ],
    force: Force = False,
) -> None:
    """Draw the report again from stored results."""
    print_stdout(f"Report: {parametron.report(folder, force=force)}")
