"""The list of commands. Each imports what it needs when it runs, so that `--help` is instant."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import parametron
from parametron.cli.commands.decks import simulate
from parametron.cli.commands.designs import inspect, netlist
from parametron.cli.commands.installation import doctor
from parametron.cli.commands.oscillators import characterise
from parametron.cli.commands.runs import demo, solve, validate
from parametron.cli.commands.studies import report, study
from parametron.cli.terminal import print_stdout


def _with_bare_flags(parameters: list[Any]) -> list[Any]:
    """Keep Typer's help from showing `<bool>` after a flag, as if it took a value."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_bare_flags(super().get_params(ctx))


app = typer.Typer(
    cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
for _command in (
    demo,
    inspect,
    netlist,
    validate,
    solve,
    characterise,
    simulate,
    study,
    report,
    doctor,
):
    app.command(cls=_Command)(_command)
app.command("characterize", cls=_Command, hidden=True)(characterise)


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
