"""Finds what an output folder already holds, and whether those files are still valid for a new design."""

from collections.abc import Iterable
from pathlib import Path

from circuitgen.bundle.contents import design_record, design_version, problem_text, read_bundle
from circuitgen.bundle.kicad.layout_names import LAYOUT_FILE
from circuitgen.bundle.kicad.project import FOLDER, USERS_FILES, project_files
from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import InputError
from circuitgen.support.records import read_versioned, to_record, versioned_json
from parametron.files import board_layout
from parametron.files.edited_bundle import edited_deck
from parametron.files.manifest import listed_files, untouched_files
from parametron.files.names import DESIGN_KEY, RESULT_FILE

# The fields of a design that may differ between two runs of one machine. The settings are among
# them because they act only through the other fields.
_RUN_FIELDS = ("settings", "duration", "noise")


def stored_netlist(folder: Path) -> Netlist | None:
    """Return the netlist of the folder's stored design, or None if no design can be read."""
    try:
        return read_bundle(folder)
    except InputError:
        return None


def same_machine(first: Design, second: Design) -> bool:
    """Return whether two designs have the same problem and parts, whatever their duration and noise."""
    return _machine_record(first) == _machine_record(second)


def _machine_record(design: Design) -> dict[str, object]:
    return {key: value for key, value in to_record(design).items() if key not in _RUN_FIELDS}


def same_run(first: Netlist, second: Netlist) -> bool:
    """Return whether two netlists describe the same run, and so the same waveform, in any dialect."""
    same_start = first.seed == second.seed and first.run == second.run
    return same_start and to_record(first.design) == to_record(second.design)


def has_bundle_of(folder: Path, stored: Netlist, problem: Problem) -> bool:
    """Return whether the folder holds a netlist for this problem."""
    same_problem = problem_text(stored.design.problem) == problem_text(problem)
    return same_problem and (folder / "machine.sub").is_file()


def any_edited(folder: Path, names: Iterable[str]) -> bool:
    """Return whether one of these files is there, and is not as we wrote it."""
    present = {name for name in names if (folder / name).is_file()}
    return bool(present - untouched_files(folder))


def has_result_of(folder: Path, stored: Netlist, new: Netlist) -> bool:
    """Return whether the folder holds an unedited result of the `new` netlist's machine."""
    if RESULT_FILE not in untouched_files(folder):
        return False
    from parametron.files.stored_result import read_result

    try:
        result = read_result(folder)
        if result.netlist_run and edited_deck(folder, stored):
            return False
    except InputError:
        return False
    return same_machine(result.design, new.design)


def result_with_its_design(folder: Path) -> dict[str, str]:
    """Return the files to rewrite so that the folder's result no longer needs the design file."""
    record = read_versioned(folder / RESULT_FILE, "")
    if DESIGN_KEY in record:
        return {}
    design = read_bundle(folder).design
    record[DESIGN_KEY] = design_record(design)
    record["format_version"] = design_version(design)
    return {RESULT_FILE: versioned_json(record)}


def kicad_files(folder: Path) -> set[str]:
    """Return the KiCad files that we wrote, without the layout and those that have become the user's."""
    ours = {name for name in listed_files(folder) if name.startswith(f"{FOLDER}/")}
    return ours - USERS_FILES - {LAYOUT_FILE}


def outdated_kicad_files(folder: Path, stored: Netlist | None, design: Design) -> set[str]:
    """Return the KiCad files that we wrote, and what follows from them, unless they suit `design` too."""
    files = kicad_files(folder) | board_layout.our_files(folder)
    if files and stored and _same_schematic(stored.design, design):
        return board_layout.outdated_fabrication(folder)
    return files


def _same_schematic(first: Design, second: Design) -> bool:
    if same_machine(first, second):
        return True
    # Two draws of one board are different machines with the same nominal parts.
    try:
        return project_files(first) == project_files(second)
    except InputError:
        return False
