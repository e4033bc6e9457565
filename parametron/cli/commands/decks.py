"""The command `simulate`, which runs the user's own SPICE deck."""

from pathlib import Path
from typing import Annotated

import typer

import parametron
from parametron.cli.options import AllowLong, Force, Json, Workers
from parametron.cli.terminal import print_json, print_stdout, progress_bar, warn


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
