"""Measures the user's oscillator, and writes its report."""

import os
import shlex
from pathlib import Path

from circuitgen.bundle.contents import write_files
from circuitgen.design.settings import Settings
from circuitgen.support.errors import InputError
from circuitgen.support.records import versioned_json
from parametron.api.arguments import StrPath
from parametron.files.lock import locked
from parametron.files.manifest import check_replaceable, listed_files
from parametron.files.names import OSCILLATOR_FILE, REPORT_FILE
from parametron.files.staging import staging
from parametron.machines.custom.characterisation import Characterisation, figures
from parametron.machines.custom.machine import TEMPLATES

_FILES = (OSCILLATOR_FILE, REPORT_FILE)


def characterise(
    oscillator: StrPath,
    *,
    output: StrPath | None = None,
    force: bool = False,
    temperature: float | str | None = None,
    steps_per_cycle: int | None = None,
) -> Characterisation:
    """Measure one oscillator in ngspice, and say whether it will make a good machine.

    Args:
        oscillator: A file with `.subckt oscillator t b sync`, or `lc`, `ring` or `relaxation`.
        output: A folder for the report. Without one, nothing is written but the cache.
        force: Replace other work and edited files in that folder.
        temperature: The setting of that name.
        steps_per_cycle: The fewest time steps in a cycle. An oscillator gets more if it needs them.

    Returns:
        The measurement, from which the preset `custom` sizes a machine.

    Examples:
        >>> parametron.characterise("lc", output="lc").grade
        'good'
    """
    from parametron.machines.custom.measuring.measurement import measured

    choice = os.fspath(oscillator)
    settings = Settings.parse({"temperature": temperature, "steps_per_cycle": steps_per_cycle})
    folder = None if output is None else Path(output)
    with locked(folder):
        if folder and not force:
            _refuse_other_work(folder)
        found = Characterisation(measured(choice, settings.temperature, settings.steps_per_cycle))
        if folder:
            with staging(folder) as stage:
                write_files(stage, _files(found, choice))
    return found


def _refuse_other_work(folder: Path) -> None:
    check_replaceable(folder, {}, _FILES)
    if listed_files(folder) - set(_FILES):
        raise InputError(
            f"{folder} holds a machine or a study. Choose another folder, or add --force to "
            "overwrite its report."
        )


def _files(found: Characterisation, choice: str) -> dict[str, str]:
    from parametron.reports.rendering import render

    summary = found.summary()
    report = render(
        TEMPLATES / "oscillator.html.j2",
        summary=summary,
        figures=figures(found),
        plots=found.plots(),
        setting=shlex.quote(f"oscillator={choice}"),
    )
    return {OSCILLATOR_FILE: versioned_json(summary), REPORT_FILE: report}
