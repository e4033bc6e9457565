"""Finds what an output folder already holds, and whether those files are still valid for a new design."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from circuitgen.bundle.contents import design_record, design_version, problem_text, read_bundle
from circuitgen.bundle.kicad.project import FOLDER, USERS_FILES, project_files
from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import InputError
from circuitgen.support.records import read_versioned, to_record, versioned_json
from parametron.files.edited_bundle import edited_deck
from parametron.files.names import DESIGN_KEY, RESULT_FILE
from parametron.files.staging import listed_files, untouched_files

# The fields of a design that may differ between two runs of one machine. The settings are among
# them because they act only through the other fields.
_RUN_FIELDS = ("settings", "duration", "noise")


def stored_netlist(folder: Path) -> Netlist | None:
    """Return the netlist of the folder's stored design, or None if no design can be read."""
    with suppress(InputError):
        return read_bundle(folder)
    return None


def same_machine(first: Netlist, second: Netlist) -> bool:
    """Return whether two netlists have the same problem and parts, whatever their duration and noise."""
    return _record(first.design, _RUN_FIELDS) == _record(second.design, _RUN_FIELDS)


def same_run(first: Netlist, second: Netlist) -> bool:
    """Return whether two netlists describe the same run, and so the same waveform, in any dialect."""
    same_start = (first.seed, first.run) == (second.seed, second.run)
    return same_start and _record(first.design) == _record(second.design)


def _record(design: Design, without: tuple[str, ...] = ()) -> dict[str, Any]:
    return {key: value for key, value in to_record(design).items() if key not in without}


def has_bundle_of(folder: Path, stored: Netlist, problem: Problem) -> bool:
    """Return whether the folder holds a netlist for this problem."""
    same_problem = problem_text(stored.design.problem) == problem_text(problem)
    return same_problem and (folder / "machine.sub").is_file()


def bundle_came_with_result(folder: Path) -> bool:
    """Return whether the last run wrote the bundle itself, so the next run may replace bundle and result."""
    with suppress(InputError):
        return DESIGN_KEY not in read_versioned(folder / RESULT_FILE, "") and not _kicad_files(
            folder
        )
    return False


def files_to_keep_result(folder: Path, stored: Netlist, new: Netlist) -> dict[str, str] | None:
    """Return the files to rewrite so that the folder's result can stay beside the `new` bundle.

    Return None if the result cannot stay: it is missing or edited, or is not of the new bundle's
    machine.
    """
    if RESULT_FILE not in untouched_files(folder):
        return None
    from parametron.files.stored_result import read_result

    with suppress(InputError):
        result, record = read_result(folder), read_versioned(folder / RESULT_FILE, "")
        ran_edited_netlist = result.netlist_run and edited_deck(folder, stored)
        if same_machine(Netlist(result.design), new) and not ran_edited_netlist:
            with_design = record | {DESIGN_KEY: design_record(result.design)}
            with_design["format_version"] = design_version(result.design)
            return {} if DESIGN_KEY in record else {RESULT_FILE: versioned_json(with_design)}
    return None


def outdated_kicad_files(folder: Path, stored: Netlist | None, design: Design | None) -> set[str]:
    """Return the KiCad files that we wrote, or an empty set if `design` would give the same files."""
    kicad_files = _kicad_files(folder)
    with suppress(InputError):
        if (
            kicad_files
            and stored
            and design
            and project_files(stored.design) == project_files(design)
        ):
            return set()
    return kicad_files


def _kicad_files(folder: Path) -> set[str]:
    return {name for name in listed_files(folder) if name.startswith(f"{FOLDER}/")} - USERS_FILES
