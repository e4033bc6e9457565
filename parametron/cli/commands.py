"""The commands. Each imports what it needs when it runs, so that `--help` is instant."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import parametron
from circuitgen.support.errors import InputError
from parametron.cli.options import (
    AllowLong,
    DesignFlags,
    Force,
    Json,
    KeepRaw,
    Output,
    ProblemPath,
    ReadFlags,
    Seed,
    Workers,
    with_groups,
)
from parametron.cli.terminal import (
    command_line,
    print_json,
    print_stderr,
    print_stdout,
    progress_bar,
)

if TYPE_CHECKING:
    from circuitgen.problem.problem import Problem

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
DEMO_PROBLEM = Path(parametron.__file__).parent / "examples" / "frustrated10.txt"


def _print_version(wanted: bool) -> None:
    if wanted:
        print_stdout(f"parametron {parametron.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Ising machines of coupled parametric oscillators: netlists, simulation and validation."""


def _announce(problem: "Problem", json: bool) -> "Problem":
    (print_stderr if json else print_stdout)(problem.describe())
    for note in problem.reading.notes if problem.reading else ():
        print_stderr(f"Note: {note}")
    return problem


def _load(path: str, reading: ReadFlags, json: bool) -> "Problem":
    return _announce(parametron.load(path, **reading.given()), json)


def _run(
    context: typer.Context,
    step: Any,
    target: object,
    json: bool,
    folder: Path | None,
    **options: Any,
) -> None:
    """Call `solve` or `validate`, print the result, and exit with its status."""
    from parametron.cli.printing import print_result, warn

    with progress_bar("Simulating") as progress:
        result = step(
            target,
            progress=progress,
            warn=warn,
            command=command_line(["parametron", *context.obj]),
            **options,
        )
    if json:
        print_json(result.summary())
    else:
        print_result(result, folder)
    if result.best is None:
        print_stderr(
            "The circuit did not oscillate, so there is no answer. See the warnings of `parametron inspect`."
        )
    raise typer.Exit(int(result.best is None or result.verdict == "fail"))


@app.command()
def demo(
    context: typer.Context,
    preset: Annotated[str, typer.Option(help="Kind of circuit, such as board.")] = "device",
    output: Output = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Validate a bundled problem in ngspice, and say where the report is."""
    folder = output or Path("parametron-demo")
    problem = _load(str(DEMO_PROBLEM), ReadFlags(), json)
    _run(
        context,
        parametron.validate,
        problem,
        json,
        folder,
        output=folder,
        force=force,
        preset=preset,
    )


@app.command()
@with_groups
def inspect(
    problem: ProblemPath,
    reading: ReadFlags,
    designing: DesignFlags,
    seed: Seed = None,
    json: Json = False,
) -> None:
    """Say how a file is read, and the design and cost that it would get."""
    from parametron.cli.inspection import inspection
    from parametron.cli.printing import print_inspection, warn

    settings = designing.settings()
    design = parametron.design(_load(problem, reading, json), **settings)
    record = inspection(design)
    if json:
        print_json(record)
    else:
        print_inspection(design, record)
    for warning in record["design_warnings"]:
        warn(warning)


@app.command()
@with_groups
def netlist(
    problem: ProblemPath,
    reading: ReadFlags,
    designing: DesignFlags,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="Folder for the bundle.")
    ],
    dialect: Annotated[
        str, typer.Option(help="ngspice, ltspice, xyce, spectre, hspice or vacask.")
    ] = "ngspice",
    seed: Seed = None,
    run: Annotated[int, typer.Option(help="Which of the seed's runs the testbench holds.")] = 0,
    kicad: Annotated[bool, typer.Option("--kicad", help="Add a board's KiCad project.")] = False,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write the hardware bundle. This needs no simulator."""
    from parametron.cli.inspection import inspection
    from parametron.cli.printing import describe_weights, warn

    settings = designing.settings()
    design = parametron.design(_load(problem, reading, json), **settings)
    parametron.netlist(
        design, seed=seed or 0, run=run, dialect=dialect, output=output, force=force, kicad=kicad
    )
    record = inspection(design) | {"dialect": dialect, "folder": str(output)}
    for warning in record["design_warnings"]:
        warn(warning)
    if json:
        print_json(record)
    else:
        print_stdout(f"{describe_weights(design)}\nWrote the {dialect} bundle to {output}")


@app.command()
@with_groups
def validate(
    context: typer.Context,
    reading: ReadFlags,
    designing: DesignFlags,
    problem: Annotated[
        str | None, typer.Argument(metavar="[PROBLEM]", help="A file, or - for standard input.")
    ] = None,
    bundle: Annotated[
        Path | None,
        typer.Option(
            "--from", metavar="DIR", help="A bundle to run in place of a problem, with your edits."
        ),
    ] = None,
    raw: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="That bundle's waveform, simulated elsewhere."),
    ] = None,
    output: Output = None,
    engine: Annotated[
        str, typer.Option(help="ngspice or fastspice. Second opinions: vacask, native.")
    ] = "ngspice",
    runs: Annotated[
        int,
        typer.Option(help="More than one also compares the circuit's answers with the model's."),
    ] = 1,
    seed: Seed = None,
    keep_raw: KeepRaw = False,
    allow_long: AllowLong = False,
    workers: Workers = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Simulate the full waveform, and compare it with the envelope model."""
    from circuitgen.bundle.contents import read_bundle

    if (problem is None) == (bundle is None) or (raw and not bundle):
        raise InputError("Give either a PROBLEM or --from DIR. --raw FILE goes with --from DIR.")
    if bundle and reading.given():
        raise InputError(
            f"A bundle holds its problem, already read. Leave out --{next(iter(reading.given()))}."
        )
    if bundle:
        _announce(read_bundle(bundle).design.problem, json)
    settings = designing.settings()
    options: dict[str, object] = {
        "engine": engine,
        "runs": runs,
        "seed": seed,
        "keep_raw": keep_raw,
        "waveform": raw,
    }
    options |= {"output": output, "force": force, "allow_long": allow_long, "workers": workers}
    target = bundle or _load(str(problem), reading, json)
    _run(context, parametron.validate, target, json, output or bundle, **options, **settings)


@app.command()
@with_groups
def solve(
    context: typer.Context,
    problem: ProblemPath,
    reading: ReadFlags,
    designing: DesignFlags,
    engine: Annotated[
        str, typer.Option(help="envelope, fastspice or ngspice. Second opinions: native, vacask.")
    ] = "envelope",
    runs: Annotated[
        int | None,
        typer.Option(help="Independent runs; default 16, 8 in fastspice, or 2 in ngspice."),
    ] = None,
    seed: Seed = None,
    baselines: Annotated[
        bool, typer.Option("--baselines", help="Add a bound, two digital solvers and a control.")
    ] = False,
    output: Output = None,
    keep_raw: KeepRaw = False,
    allow_long: AllowLong = False,
    workers: Workers = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Run the machine, and print its answer."""
    settings = designing.settings()
    options: dict[str, object] = {
        "engine": engine,
        "runs": runs,
        "seed": seed or 0,
        "baselines": baselines,
        "keep_raw": keep_raw,
    }
    options |= {"output": output, "force": force, "allow_long": allow_long, "workers": workers}
    _run(
        context,
        parametron.solve,
        _load(problem, reading, json),
        json,
        output,
        **options,
        **settings,
    )


@app.command()
def simulate(
    deck: Annotated[Path, typer.Argument(metavar="DECK", help="A SPICE deck with one .tran.")],
    output: Annotated[
        Path,
        typer.Option("--output", "-o", metavar="FILE", help="The raw file for the saved nodes."),
    ],
    allow_long: AllowLong = False,
    workers: Workers = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Run your own testbench on fastspice, and write its waveform."""
    from circuitgen.support.display import counted
    from circuitgen.support.units import format_duration, format_quantity
    from parametron.cli.printing import warn

    with progress_bar("Simulating") as progress:
        done = parametron.simulate(
            deck,
            output,
            force=force,
            allow_long=allow_long,
            workers=workers,
            progress=progress,
            warn=warn,
        )
    if json:
        print_json(done.summary())
    else:
        steps = "steps of" if done.is_uniform else "steps of up to"
        print_stdout(
            f"Simulated {format_quantity(done.circuit_time, 's')} in {steps} "
            f"{format_quantity(done.step, 's')}, which took {format_duration(done.wall_time)}.\n"
            f"Wrote {counted(len(done.saved), 'waveform')} of {done.points:,} points to {output}"
        )


@app.command()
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
        print_stderr(f"Warning: {warning}")
    if json:
        print_json(summary)
    else:
        print_stdout(
            "{runs} runs: {resumed} were already stored, {failed} failed to simulate.\n"
            "Table: {table}\nReport: {report}".format(**summary)
        )
    if summary["failed"] == summary["runs"]:
        print_stderr(f"Error: every run failed. The first said: {summary['first_error']}")
        raise typer.Exit(3)


@app.command()
def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a result or a study.")
    ],
    force: Force = False,
) -> None:
    """Draw the report again from stored results."""
    print_stdout(f"Report: {parametron.report(folder, force=force)}")


@app.command()
def doctor(json: Json = False) -> None:
    """Say which simulators work, and how to get the missing ones."""
    from parametron.cli.doctor import examine

    findings = examine()
    if json:
        print_json(
            {
                finding.name: {"works": finding.works, "detail": finding.detail}
                for finding in findings
            }
        )
    else:
        for finding in findings:
            print_stdout(
                f"{finding.name:<10} {'ok' if finding.works else 'missing':<8} {finding.detail}"
            )
    raise typer.Exit(0 if findings[0].works else 3)
