"""The command `characterise`, which measures the user's own oscillator."""

from typing import Annotated

import typer

import parametron
from parametron.cli.options import Force, Json, Output
from parametron.cli.terminal import print_json, print_stdout
from parametron.files.names import REPORT_FILE


def characterise(
    oscillator: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A file with .subckt oscillator t b sync, or lc, ring or relaxation.",
        ),
    ],
    output: Output = None,
    temperature: Annotated[
        str | None, typer.Option(help="In kelvin; default 300.15.", show_default=False)
    ] = None,
    force: Force = False,
    json: Json = False,
) -> None:
    """Measure your own oscillator, and say whether it will make a good machine."""
    from circuitgen.support.units import format_quantity
    from parametron.machines.custom.characterisation import figures

    found = parametron.characterise(oscillator, output=output, force=force, temperature=temperature)
    summary = found.summary()
    if json:
        print_json(summary)
        return
    for figure in figures(found):
        value = (
            format_quantity(figure.value, figure.unit, 4) if figure.unit else f"{figure.value:.3g}"
        )
        print_stdout(f"  {figure.name:<24} {value}")
    print_stdout(f"\n{summary['assessment']}")
    for concern in found.concerns:
        print_stdout(f"  {concern}")
    if output:
        print_stdout(f"Report: {output / REPORT_FILE}")
