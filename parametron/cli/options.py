"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from circuitgen.support.errors import InputError


def _option(about: str, panel: str | None = None, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(
        *names, help=about, rich_help_panel=panel, metavar=metavar, show_default=False
    )


_READING = "Reading the file"
_DESIGN = "Design"
ProblemPath = Annotated[
    str, typer.Argument(metavar="PROBLEM", help="A file, or - for standard input.")
]
Output = Annotated[
    Path | None, _option("Folder for the files.", None, "--output", "-o", metavar="DIR")
]
Json = Annotated[bool, _option("Print one JSON object.", None, "--json")]
Force = Annotated[bool, _option("Overwrite other work and edited files.", None, "--force")]
Seed = Annotated[int | None, _option("Decides the initial state and the noise; default 0.")]
Workers = Annotated[int | None, _option("Cores to use; default all.")]
AllowLong = Annotated[bool, _option("Go on with a run of over eight hours.", None, "--allow-long")]
KeepRaw = Annotated[bool, _option("Keep the simulator's first waveform.", None, "--keep-raw")]


@dataclass(frozen=True)
class ReadFlags:
    format: Annotated[
        str | None, _option("The file's format, if its content does not tell it.", _READING)
    ] = None
    kind: Annotated[str | None, _option("maxcut, qubo or ising.", _READING)] = None
    sense: Annotated[str | None, _option("min or max.", _READING)] = None
    convention: Annotated[
        str | None, _option("plus or minus: the sign of an Ising energy.", _READING)
    ] = None
    pairs: Annotated[
        str | None, _option("once or twice: how an off-diagonal entry counts.", _READING)
    ] = None
    duplicates: Annotated[
        str | None, _option("sum, mean, first or last, for a repeated pair.", _READING)
    ] = None
    select: Annotated[str | None, _option("A problem's number, or an array's name.", _READING)] = (
        None
    )
    encoding: Annotated[str | None, _option("The text's encoding, such as cp1250.", _READING)] = (
        None
    )
    header: Annotated[
        str | None, _option("yes or no: whether a table's first row is a header.", _READING)
    ] = None

    def given(self) -> dict[str, Any]:
        return {key: value for key, value in asdict(self).items() if value is not None}


@dataclass(frozen=True)
class DesignFlags:
    preset: Annotated[
        str | None,
        _option(
            "device (default), board, programmable or custom. References: paper, ideal, practical.",
            _DESIGN,
        ),
    ] = None
    design: Annotated[Path | None, _option("A TOML file of settings.", _DESIGN, metavar="FILE")] = (
        None
    )
    assignments: Annotated[
        list[str] | None,
        _option("One setting; may be repeated.", _DESIGN, "--set", metavar="KEY=VALUE"),
    ] = None
    bits: Annotated[
        int | None,
        _option(
            "Round the weights to this many bits; default exact, or 3 if programmable.", _DESIGN
        ),
    ] = None
    time: Annotated[str | None, _option("Length of a run, such as 50us.", _DESIGN)] = None
    anneal: Annotated[
        bool | None, _option("Inject noise that ramps down.", _DESIGN, "--anneal/--no-anneal")
    ] = None

    def settings(self) -> dict[str, Any]:
        """Return the settings. Flags win over `--set`, which wins over the file."""
        from circuitgen.design.settings import overridden, read_toml, with_part_paths
        from circuitgen.presets.idle_settings import checked_settings

        values: dict[str, Any] = {}
        if self.design:
            values = with_part_paths(read_toml(self.design), self.design.parent)
        assigned = {}
        for assignment in self.assignments or []:
            key, equals, value = assignment.partition("=")
            if not equals:
                raise InputError(
                    f"--set {assignment} has no value. Write it as --set loaded_q=800."
                )
            assigned[key.strip()] = value
        flags = {"preset": self.preset, "bits": self.bits, "time": self.time, "anneal": self.anneal}
        flagged = {key: value for key, value in flags.items() if value is not None}
        values = overridden(overridden(values, assigned), flagged)
        checked_settings(values)
        return values


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command with each dataclass parameter flattened into options, as Typer needs."""
    groups: dict[str, Any] = {}
    own: list[inspect.Parameter] = []
    grouped: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            grouped += inspect.signature(groups[name]).parameters.values()
        else:
            own.append(parameter)

    @functools.wraps(command)
    def flattened(**values: Any) -> None:
        for name, group in groups.items():
            members = {field.name: values.pop(field.name) for field in fields(group)}
            values[name] = group(**members)
        command(**values)

    options = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own + grouped]
    flattened.__dict__["__signature__"] = inspect.Signature(options)
    flattened.__annotations__ = {option.name: option.annotation for option in options}
    return flattened
