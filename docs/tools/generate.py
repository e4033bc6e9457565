"""Writes the pages on commands and settings from the code. A test checks that they are current."""

import dataclasses
from collections import Counter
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
[preset](index.md#which-preset-and-engine).

A setting that would have no effect is refused. Give only one of each pair: {exclusive_pairs}.

"""
COMMANDS = """# Commands

Each begins with `parametron`, and `--help` prints the same as this page. [Outputs](reference.md)
gives the exit statuses and the JSON keys.
"""
COMMON = "Common arguments"
GROUPS = {
    COMMON: "Each command above names those that it takes.",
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
    return [f"`{spec.name}`", about, values, "" if spec.default is None else default]


def settings_page() -> str:
    pairs = "; ".join(f"`{value}` and `{rule}`" for value, rule in EXCLUSIVE_PAIRS)
    by_owners: dict[str, list[list[str]]] = {}
    for spec in dataclasses.fields(Settings):
        takers = (*PRESETS.values(), *ENGINES.values())
        names = [taker.name for taker in takers if spec.name in taker.own_settings]
        owners = "" if names == list(PRESETS) else quoted(names)
        by_owners.setdefault(owners, []).append(setting_row(spec))
    rows = by_owners.pop("")
    for owners, own in sorted(by_owners.items(), key=lambda group: -len(group[1])):
        rows += [["", f"**Only for {owners}:**", "", ""], *own]
    return SETTINGS.format(exclusive_pairs=pairs) + table(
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
    every_command = typer.main.get_command(app).commands
    commands = {name: command for name, command in every_command.items() if not command.hidden}
    header = ["Argument", "Meaning"]
    uses = Counter(tuple(option_row(o)) for command in commands.values() for o in command.params)
    parts, shared = [COMMANDS], {group: {} for group in GROUPS}
    for name, command in commands.items():
        own, also = [], {}
        for option in command.params:
            row, group = option_row(option), option.rich_help_panel
            if group:
                also[f"[{group.lower()}](#{group.lower().replace(' ', '-')})"] = None
            elif uses[tuple(row)] > 1:
                group, also[row[0].split(",")[0]] = COMMON, None
            if group:
                shared[group][row[0]] = row
            else:
                own.append(row)
        parts.append(
            f"## {name}\n\n{command.help} It takes {', '.join(also)}{', and:' if own else '.'}\n"
        )
        parts += [table(header, own)] if own else []
    parts += [
        f"## {group}\n\n{GROUPS[group]}\n\n{table(header, list(rows.values()))}"
        for group, rows in shared.items()
    ]
    return "\n".join(parts)


def pages() -> dict[str, str]:
    return {
        "settings.md": settings_page() + "\n" + NOTICE,
        "commands.md": commands_page() + "\n" + NOTICE,
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (Path(__file__).parent.parent / name).write_text(text)
