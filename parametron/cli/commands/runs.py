"""The commands that run a machine: `demo`, `validate` and `solve`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import parametron
from circuitgen.support.errors import InputError
from parametron.cli.commands.problems import announce, load_problem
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
    progress_bar,
    warn,
)

if TYPE_CHECKING:
    from parametron.result import Result

DEMO_PROBLEM = Path(parametron.__file__).parent / "examples" / "frustrated10.txt"
_FAILED = 1
"""The exit status of a failed validation, and of a run without an answer."""


def demo(
    context: typer.Context,
    preset: Annotated[str, typer.Option(help="Kind of circuit, such as board.")] = "device",
    output: Output = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Validate a bundled problem in ngspice, and say where the report is."""
    folder = output or Path("parametron-demo")
    problem = load_problem(str(DEMO_PROBLEM), ReadFlags(), json)
    _run(
        context,
        parametron.validate,
        problem,
        json=json,
        folder=folder,
        output=folder,
        force=force,
        preset=preset,
    )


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
    strict: Annotated[
        bool,
        typer.Option("--strict", help="Exit with 1 if a pass leaves a coupler or field unchecked."),
    ] = False,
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
        flag = next(iter(reading.given()))
        raise InputError(f"A bundle holds its problem, already read. Leave out --{flag}.")
    if bundle:
        announce(read_bundle(bundle).design.problem, json)
    settings = designing.settings()
    target = bundle or load_problem(str(problem), reading, json)
    _run(
        context,
        parametron.validate,
        target,
        json=json,
        folder=output or bundle,
        strict=strict,
        waveform=raw,
        engine=engine,
        runs=runs,
        seed=seed,
        output=output,
        force=force,
        keep_raw=keep_raw,
        allow_long=allow_long,
        workers=workers,
        **settings,
    )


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
    _run(
        context,
        parametron.solve,
        load_problem(problem, reading, json),
        json=json,
        folder=output,
        engine=engine,
        runs=runs,
        seed=seed or 0,
        baselines=baselines,
        output=output,
        force=force,
        keep_raw=keep_raw,
        allow_long=allow_long,
        workers=workers,
        **settings,
    )


def _run(
    context: typer.Context,
    step: Callable[..., "Result"],
    target: object,
    *,
    json: bool,
    folder: Path | None,
    strict: bool = False,
    **options: object,
) -> None:
    """Call `solve` or `validate`, print the result, and exit with its status."""
    from parametron.cli.printing import print_result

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
    if result.best is None or result.verdict == "fail":
        raise typer.Exit(_FAILED)
    if strict and not result.complete:
        print_stderr("The pass is incomplete, and --strict asks for every coupler and field.")
        raise typer.Exit(_FAILED)
