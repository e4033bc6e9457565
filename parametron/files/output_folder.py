"""Decides which files a command replaces in its output folder, and which stay because they are valid.

The caller holds the folder's lock. The files are staged, and reach the folder only on success.
"""

import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from circuitgen.bundle.contents import (
    BUNDLE_FILES,
    PROBLEM_FILE,
    PROGRAM_FILE,
    bundle_files,
    design_files,
    problem_text,
    write_files,
)
from circuitgen.bundle.kicad.project import USERS_FILES, project_files
from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from circuitgen.support.errors import InputError
from parametron.files import earlier_work
from parametron.files.edited_bundle import edited_deck
from parametron.files.names import RAW_FILE, REPORT_FILE, RESULT_FILES
from parametron.files.staging import check_replaceable, listed_files, refuse_edited, staging

if TYPE_CHECKING:
    from parametron.result import Result

Warn = Callable[[str], None] | None
_OTHER_MACHINE_WARNING = (
    "The bundle in the output folder stays, but this result is not of its netlist, which has other "
    "settings or edits. To run that netlist, use `validate --from`."
)


@dataclass(frozen=True)
class Destination:
    """Where a run's result goes."""

    stage: Path | None = None
    """The staging folder, or None if nothing is to be written."""
    warnings: tuple[str, ...] = ()
    """Warnings about the files that lie beside the result."""

    def store(self, result: "Result") -> "Result":
        """Return the result with `warnings` added, after writing it and its report to the stage, if any."""
        result = replace(result, warnings=[*result.warnings, *self.warnings])
        if self.stage:
            from parametron.files.stored_result import write_result
            from parametron.reports.page import report_html

            write_result(result, self.stage)
            write_files(self.stage, {REPORT_FILE: report_html(result)})
        return result


def write_bundle(circuit: Netlist, output: Path, force: bool, *, kicad: bool = False) -> None:
    """Replace the bundle. A result and a KiCad project stay if they are of the same machine."""
    project = project_files(circuit.design) if kicad else {}
    files = bundle_files(circuit) | {
        name: text
        for name, text in project.items()
        if not (name in USERS_FILES and (output / name).exists())
    }
    earlier = earlier_work.stored_netlist(output)
    stale = earlier_work.outdated_kicad_files(output, earlier, None if kicad else circuit.design)
    stale |= listed_files(output) & {PROGRAM_FILE}
    if (
        earlier
        and (result := earlier_work.files_to_keep_result(output, earlier, circuit)) is not None
    ):
        files |= result
        stale |= set() if earlier_work.same_run(earlier, circuit) else {RAW_FILE}
    else:
        stale |= set(RESULT_FILES)
    _check_unless_forced(output, circuit.design, force, [*files, *stale])
    with staging(output, stale=stale) as stage:
        write_files(stage, files)


@contextmanager
def for_result(
    output: Path | None,
    circuit: Netlist,
    force: bool,
    warn: Warn,
    *,
    with_netlist: bool = True,
    source: Path | None = None,
    keep_raw: bool = False,
    waveform: Path | None = None,
) -> Iterator[Destination]:
    """Yield the destination for the result of running `circuit`, and stage its bundle if that is needed.

    Args:
        with_netlist: Whether the run has a bundle of its own, and not only a design.
        source: The bundle that is run as it stands.
        waveform: The file that is validated, which is kept. Any other old waveform is removed with
            the old result.
    """
    if output is None:
        yield Destination()
        return
    validates_stored_raw = waveform and waveform.resolve() == (output / RAW_FILE).resolve()
    stale = set(RESULT_FILES) - ({RAW_FILE} if validates_stored_raw else set())
    if source and source.samefile(output):
        if not force:
            refuse_edited(output, sorted(stale))
        with staging(output, stale=stale, warn=warn) as stage:
            yield Destination(stage)
        return
    edited = edited_deck(source, circuit) if source else []
    earlier = earlier_work.stored_netlist(output)
    keep_bundle = matches_bundle = False
    if earlier and earlier_work.has_bundle_of(output, earlier, circuit.design.problem):
        # A waveform that is kept must be that of the testbench beside it.
        same = earlier_work.same_run if keep_raw else earlier_work.same_machine
        matches_bundle = same(earlier, circuit) and not (edited or edited_deck(output, earlier))
        replaceable = earlier_work.bundle_came_with_result(output)
        keep_bundle = not with_netlist or (matches_bundle and not replaceable)
        if not (keep_bundle or replaceable or force):
            _check_unless_forced(output, circuit.design, force, BUNDLE_FILES)
            raise InputError(
                f"{output} holds a bundle with other settings, which this run would replace. To run "
                "that bundle, use `validate --from`. Choose another folder, or add --force to "
                "overwrite it."
            )
    if not keep_bundle:
        stale |= {
            *BUNDLE_FILES,
            *earlier_work.outdated_kicad_files(output, earlier, circuit.design),
        }
        if circuit.design.crossbar or PROGRAM_FILE in listed_files(output):
            stale.add(PROGRAM_FILE)
    _check_unless_forced(output, circuit.design, force, stale)
    with staging(output, stale=stale, user_files=edited, warn=warn) as stage:
        if not keep_bundle:
            _stage_bundle(stage, circuit, source, with_netlist)
        yield Destination(
            stage, (_OTHER_MACHINE_WARNING,) if keep_bundle and not matches_bundle else ()
        )


def _stage_bundle(stage: Path, circuit: Netlist, source: Path | None, with_netlist: bool) -> None:
    if source is None:
        write_files(stage, bundle_files(circuit) if with_netlist else design_files(circuit))
        return
    for name in BUNDLE_FILES + (PROGRAM_FILE,) * bool(circuit.design.crossbar):
        if (source / name).is_file():
            shutil.copyfile(source / name, stage / name)


def _check_unless_forced(output: Path, design: Design, force: bool, names: Collection[str]) -> None:
    if not force:
        check_replaceable(output, {PROBLEM_FILE: problem_text(design.problem)}, names)
