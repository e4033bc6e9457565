"""Writes the pages on commands and settings from the code. A test checks that they are current."""

import dataclasses
from pathlib import Path

import typer

from circuitgen.design.settings import EXCLUSIVE_PAIRS, Settings
from circuitgen.presets import PRESETS
from parametron.cli.commands import app
from parametron.engines import ENGINES

NOTICE = (
    "<!-- `make generated` writes this page, with docs/tools/generate.py. Do not edit it. -->\n"
)
SETTINGS = """# Settings

A setting changes the design. Give it with `--set KEY=VALUE`, in a TOML file with `--design FILE`,
as a keyword in Python, or in a [study](studies.md). A flag such as `--preset` wins over `--set`,
which wins over the file.

A value is a number in SI units, or text with a unit, such as `50us`, `1GHz` or `4.7pF`; `m` is
milli and `M` is mega. A pure number may be a percentage. A setting with no default is left to the
[preset](circuit.md#presets). The [glossary](glossary.md) has the terms and symbols.

A setting acts, or it is refused: one that the preset or the engine does not have, or that another
setting undoes. Each of these pairs sets one thing, so give one of the two: {exclusive_pairs}. If a flag,
`--set` and the file name different ones, the stronger source wins.

"""
COMMANDS = """# Commands

Each begins with `parametron`, and `--help` prints the same as this page. [Outputs](reference.md)
gives the exit statuses and the JSON keys.
"""
GROUPS = {
    "Reading the file": "For where [a file cannot tell](formats.md#where-a-file-cannot-tell).",
    "Design": "These choose the machine. `--set` and `--design` take any [setting](settings.md).",
}


def table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def quoted(names) -> str:
    return ", ".join(f"`{name}`" for name in names)


def setting_row(spec: dataclasses.Field) -> list[str]:
    about, unit = spec.metadata["about"], spec.metadata.get("unit", "")
    choices = PRESETS if spec.name == "preset" else spec.metadata.get("choices")
    if "low" in spec.metadata:
        values = f"{spec.metadata['low']:g} to {spec.metadata['high']:.4g} {unit}".strip()
    else:
        values = quoted(choices or ("true", "false") * (spec.metadata["type"] is bool)) or "text"
    default = f"{spec.default:g}" if isinstance(spec.default, float) else str(spec.default).lower()
    owners = [o.name for o in (*PRESETS.values(), *ENGINES.values()) if spec.name in o.own_settings]
    only = f". Only for {quoted(owners)}" if owners else ""
    if len(others := PRESETS.keys() - owners) == 1:
        only = f". Not for {quoted(others)}"
    return [f"`{spec.name}`", about + only, values, "" if spec.default is None else default]


def settings_page() -> str:
    exclusive_pairs = "; ".join(f"`{value}` and `{rule}`" for value, rule in EXCLUSIVE_PAIRS)
    rows = [setting_row(spec) for spec in dataclasses.fields(Settings)]
    return SETTINGS.format(exclusive_pairs=exclusive_pairs) + table(
        ["Key", "Meaning", "Values", "Default"], rows
    )


def option_row(option) -> list[str]:
    if option.param_type_name == "argument":
        return [f"`{option.metavar or option.name.upper()}`", option.help or ""]
    value = "" if option.is_flag else f" {option.metavar or option.name.upper()}"
    remark = " Required." * option.required
    if not option.is_flag and option.default is not None:
        remark = f" Default: `{option.default}`."
    names = [*option.opts, *option.secondary_opts]
    return [quoted([names[0] + value, *names[1:]]), option.help + remark]


def commands_page() -> str:
    parts, shared, header = [COMMANDS], {}, ["Argument", "Meaning"]
    for name, command in typer.main.get_command(app).commands.items():
        groups: dict[str | None, list[list[str]]] = {}
        for option in command.params:
            groups.setdefault(option.rich_help_panel, []).append(option_row(option))
        parts.append(f"## {name}\n\n{command.help}\n\n{table(header, groups.pop(None))}")
        if links := [f"[{g.lower()}](#{g.lower().replace(' ', '-')})" for g in groups]:
            parts.append(f"It also takes the options for {' and '.join(links)}.\n")
        shared |= groups
    parts += [f"## {g}\n\n{GROUPS[g]}\n\n{table(header, rows)}" for g, rows in shared.items()]
    return "\n".join(parts)


def pages() -> dict[str, str]:
    return {
        "settings.md": settings_page() + "\n" + NOTICE,
        "commands.md": commands_page() + "\n" + NOTICE,
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent.parent / name).write_text(text)
