"""Decides what a command writes, keeps and removes in its output folder.

A folder holds up to three things, all of one problem: a bundle, a result and a KiCad project.

1. A command replaces what it makes, whichever release or settings wrote the old one.
2. What it does not make stays, unless it would now mislead: then it is removed.
3. If either would cost a file that the user made or edited, the command needs `force`.

The caller holds the folder's lock. New files are staged, and reach the folder only on success.
"""

import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from circuitgen.bundle.contents import (
    OPTIONAL_FILES,
    PROBLEM_FILE,
    bundle_files,
    bundle_names,
    design_files,
    problem_text,
    write_files,
)
from circuitgen.bundle.kicad.project import USERS_FILES, project_files
from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from parametron.files import board_layout, earlier_work
from parametron.files.edited_bundle import edited_deck
from parametron.files.manifest import check_replaceable, listed_files, refuse_edited
from parametron.files.names import RAW_FILE, REPORT_FILE, RESULT_FILES
from parametron.files.staging import staging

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


def write_bundle(
    circuit: Netlist, output: Path, force: bool, *, kicad: bool = False, pcb: bool = False
) -> Netlist:
    """Replace the bundle. A result and a KiCad project stay if they are of the same machine.

    Return the circuit that is written: with `pcb` it has the layout's parasitics.
    """
    design = circuit.design
    earlier = earlier_work.stored_netlist(output)
    files: dict[str, str | bytes] = {}
    stale = _bundle_names(output, design)
    stale |= earlier_work.outdated_kicad_files(output, earlier, design)

    if kicad or pcb:
        files |= _new_kicad_files(output, design)
        stale |= earlier_work.kicad_files(output)
    if pcb:
        stale |= board_layout.our_files(output)
        if not force:  # A refusal should not wait for the layout.
            _protect_users_work(output, design, [*files, *stale, *board_layout.FOLLOWING_FILES])
        circuit, layout_files = board_layout.laid_out(circuit, output)
        files |= layout_files

    if earlier and earlier_work.has_result_of(output, earlier, circuit):
        files |= earlier_work.result_with_its_design(output)
        if not earlier_work.same_run(earlier, circuit):
            stale.add(RAW_FILE)
    else:
        stale.update(RESULT_FILES)

    files |= bundle_files(circuit)
    if not force:
        _protect_users_work(output, design, [*files, *stale])
    with staging(output, stale=stale) as stage:
        write_files(stage, files)
    return circuit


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
        keep_raw: Whether the run's waveform will be kept.
        waveform: The file that is validated, which is kept. Any other old waveform is removed with
            the old result.
    """
    if output is None:
        yield Destination()
        return

    stale = set(RESULT_FILES)
    if waveform and waveform.resolve() == (output / RAW_FILE).resolve():
        stale.remove(RAW_FILE)

    # The folder's own bundle is run, so only the result changes.
    if source and source.samefile(output):
        if not force:
            refuse_edited(output, sorted(stale))
        with staging(output, stale=stale, warn=warn) as stage:
            yield Destination(stage)
        return

    edits = edited_deck(source, circuit) if source else []
    earlier = earlier_work.stored_netlist(output)
    bundle_stays = False
    warnings: tuple[str, ...] = ()
    if earlier and earlier_work.has_bundle_of(output, earlier, circuit.design.problem):
        is_this_machine = not edits and _bundle_fits(output, earlier, circuit, keep_raw)
        bundle_stays = _bundle_stays(output, circuit.design, is_this_machine, with_netlist)
        if bundle_stays and not is_this_machine:
            warnings = (_OTHER_MACHINE_WARNING,)

    if not bundle_stays:
        stale |= _bundle_names(output, circuit.design)
        stale |= earlier_work.outdated_kicad_files(output, earlier, circuit.design)
    if not force:
        _protect_users_work(output, circuit.design, stale)
    with staging(output, stale=stale, user_files=edits, warn=warn) as stage:
        if not bundle_stays:
            _stage_bundle(stage, circuit, source, with_netlist)
        yield Destination(stage, warnings)


def _bundle_stays(folder: Path, design: Design, is_this_machine: bool, with_netlist: bool) -> bool:
    """Return whether a run leaves the folder's bundle of the same problem in place."""
    if not with_netlist:
        return True  # The run has no bundle to put there.
    if not is_this_machine:
        return False
    # A new copy would only cost the user's notes, in the parts list for example.
    return earlier_work.any_edited(folder, _bundle_names(folder, design))


def _bundle_fits(folder: Path, stored: Netlist, circuit: Netlist, keep_raw: bool) -> bool:
    """Return whether the folder's netlist is that of the machine which is about to run."""
    if edited_deck(folder, stored):
        return False
    if keep_raw:
        # A waveform that is kept must be that of the testbench beside it.
        return earlier_work.same_run(stored, circuit)
    return earlier_work.same_machine(stored.design, circuit.design)


def _bundle_names(folder: Path, design: Design) -> set[str]:
    """Return the names of the files of this design's bundle, and of the bundle that it replaces."""
    return bundle_names(design) | set(OPTIONAL_FILES).intersection(listed_files(folder))


def _new_kicad_files(folder: Path, design: Design) -> dict[str, str]:
    """Return the KiCad project, without the files that become the user's once they exist."""
    files = project_files(design)
    users = {name for name in USERS_FILES if (folder / name).exists()}
    return {name: text for name, text in files.items() if name not in users}


def _stage_bundle(stage: Path, circuit: Netlist, source: Path | None, with_netlist: bool) -> None:
    if source:
        for name in bundle_names(circuit.design):
            if (source / name).is_file():
                shutil.copyfile(source / name, stage / name)
    elif with_netlist:
        write_files(stage, bundle_files(circuit))
    else:
        write_files(stage, design_files(circuit))


def _protect_users_work(folder: Path, design: Design, names: Collection[str]) -> None:
    """Raise if the folder is of another problem, or the user made or edited one of these files."""
    check_replaceable(folder, {PROBLEM_FILE: problem_text(design.problem)}, names)
