"""The commands that design a machine and simulate nothing: `inspect` and `netlist`."""

from pathlib import Path
from typing import Annotated

import typer

import parametron
from parametron.cli.commands.problems import load_problem
from parametron.cli.options import (
    DesignFlags,
    Force,
    Json,
    ProblemPath,
    ReadFlags,
    Seed,
    with_groups,
)
from parametron.cli.terminal import print_json, print_stdout, warn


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
    from parametron.cli.printing import print_inspection

    settings = designing.settings()
    design = parametron.design(load_problem(problem, reading, json), **settings)
    record = inspection(design)
    if json:
        print_json(record)
    else:
        print_inspection(design, record)
    for warning in record["design_warnings"]:
        warn(warning)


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
    pcb: Annotated[
        bool,
        typer.Option(
            "--pcb", help="Add that, and a programmable board's layout and the files to order it."
        ),
    ] = False,
    force: Force = False,
    json: Json = False,
) -> None:
    """Write the hardware bundle. This needs no simulator."""
    from circuitgen.bundle.kicad.layout_names import GERBERS_FILE
    from parametron.cli.inspection import inspection
    from parametron.cli.printing import describe_weights
    from parametron.files.manifest import listed_files

    settings = designing.settings()
    design = parametron.design(load_problem(problem, reading, json), **settings)
    circuit = parametron.netlist(
        design,
        seed=seed or 0,
        run=run,
        dialect=dialect,
        output=output,
        force=force,
        kicad=kicad,
        pcb=pcb,
    )
    record = inspection(circuit.design) | {"dialect": dialect, "folder": str(output)}
    if pcb:
        record["fabrication"] = GERBERS_FILE in listed_files(output)
    for warning in record["design_warnings"]:
        warn(warning)
    if json:
        print_json(record)
    else:
        print_stdout(f"{describe_weights(design)}\nWrote the {dialect} bundle to {output}")
