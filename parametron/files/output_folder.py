"""Where a command's files go. They are staged, and reach the output folder only on success."""

import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from circuitgen.bundle.contents import (
    BUNDLE_FILES,
    PROBLEM_FILE,
    bundle_files,
    problem_text,
    write_files,
)
from circuitgen.bundle.kicad.project import FOLDER, project_files
from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from parametron.files.edited_bundle import edited_deck
from parametron.files.names import RAW_FILE, REPORT_FILE, RESULT_FILES
from parametron.files.staging import check_replaceable, listed_files, refuse_edited, staging

if TYPE_CHECKING:
    from parametron.result import Result

Warn = Callable[[str], None] | None
_ALL_FILES = (*BUNDLE_FILES, *RESULT_FILES)


@contextmanager
def new_contents(
    output: Path | None,
    design: Design,
    force: bool,
    warn: Warn = None,
    *,
    users_own: Sequence[str] = (),
    kept: Sequence[str] = (),
    further: Collection[str] = (),
) -> Iterator[Path | None]:
    """Where to put the files that replace all of ours in `output`, but for those `kept`.

    `further` names files beyond those of a bundle and a result.
    """
    if output is None:
        yield None
        return
    if not force:
        check_replaceable(
            output, {PROBLEM_FILE: problem_text(design.problem)}, [*_ALL_FILES, *further]
        )
    stale = set(_ALL_FILES).difference(kept)
    with staging(output, stale=stale, users_own=users_own, warn=warn) as stage:
        yield stage
        # A KiCad project stays as long as it shows the machine that lies beside it.
        old, new = output / "machine.sub", stage / "machine.sub"
        if further or not (
            old.is_file() and new.is_file() and old.read_bytes() == new.read_bytes()
        ):
            stale.update(name for name in listed_files(output) if name.startswith(f"{FOLDER}/"))


def write_bundle(circuit: Netlist, output: Path, force: bool, *, kicad: bool = False) -> None:
    project = project_files(circuit.design) if kicad else {}
    with new_contents(output, circuit.design, force, further=project.keys()) as stage:
        if stage:
            write_files(stage, bundle_files(circuit) | project)


@contextmanager
def validation_folder(
    bundle: Path | None,
    output: Path | None,
    circuit: Netlist,
    force: bool,
    warn: Warn,
    waveform: Path | None,
) -> Iterator[Path | None]:
    """Where to put a validation's result; the bundle is already there, or will be.

    The last result goes, with its waveform, unless that is the `waveform` which is being judged.
    """
    target = output or bundle
    judged = target and waveform and waveform.resolve() == (target / RAW_FILE).resolve()
    kept = [RAW_FILE] if judged else []
    if bundle and (output is None or output.resolve() == bundle.resolve()):
        replaced = [name for name in RESULT_FILES if name not in kept]
        if not force:
            refuse_edited(bundle, replaced)
        with staging(bundle, stale=replaced, warn=warn) as in_place:
            yield in_place
        return
    edited = edited_deck(bundle, circuit) if bundle else []
    with new_contents(output, circuit.design, force, warn, users_own=edited, kept=kept) as stage:
        if stage and bundle:
            for name in BUNDLE_FILES:
                if (bundle / name).is_file():
                    shutil.copyfile(bundle / name, stage / name)
        elif stage:
            write_files(stage, bundle_files(circuit))
        yield stage


def store(result: "Result", stage: Path | None) -> "Result":
    """Write the result and its report, if there is a folder for them."""
    if stage:
        from parametron.files.stored_result import write_result
        from parametron.reports.page import report_html

        write_result(result, stage)
        write_files(stage, {REPORT_FILE: report_html(result)})
    return result
