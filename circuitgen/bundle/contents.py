"""The hardware bundle: the files that describe a machine and stand alone."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from circuitgen.board.parasitics.budgets import BUDGETS_FILE
from circuitgen.bundle.tables import bom_csv, couplers_csv, datasheet_csv
from circuitgen.design.design import Design
from circuitgen.netlist.dialects import PARASITICS_FILE
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets import hardware_of, restored_design
from circuitgen.problem.problem import Problem
from circuitgen.support.display import valid_text
from circuitgen.support.records import (
    damaged,
    from_record,
    read_versioned,
    to_record,
    versioned_json,
)

PROBLEM_FILE = "problem.json"
DESIGN_FILE = "design.json"
PROGRAM_FILE = "program.bin"
"""The file of the switches' states, which a programmable board's bundle has besides `BUNDLE_FILES`."""
BUNDLE_FILES = (
    PROBLEM_FILE,
    DESIGN_FILE,
    "machine.sub",
    "testbench.cir",
    "bom.csv",
    "couplers.csv",
    "datasheet.csv",
    "schematic.svg",
)
OPTIONAL_FILES = (PROGRAM_FILE, PARASITICS_FILE, BUDGETS_FILE)
"""The files that only some machines' bundles have."""
_REMEDY = "Give a folder that `parametron netlist`, `validate` or `solve` wrote."


def problem_text(problem: Problem) -> str:
    return versioned_json(to_record(problem))


def design_record(design: Design) -> dict[str, Any]:
    """Return the design's JSON data, without the problem, which has a file of its own."""
    record: dict[str, Any] = to_record(design)
    del record["problem"]
    return record


def design_version(design: Design) -> int:
    """Return the oldest format version that holds the design."""
    return hardware_of(design).format_version


def design_files(netlist: Netlist) -> dict[str, str]:
    """Return the text, by file name, from which `read_bundle` restores the netlist."""
    design = netlist.design
    hardware = hardware_of(design)
    record = design_record(design)
    spins = [
        {"label": label, **hardware.stored_nodes(spin)}
        for spin, label in enumerate(design.problem.labels)
    ]
    record |= {"seed": netlist.seed, "run": netlist.run, "dialect": netlist.dialect, "spins": spins}
    return {
        PROBLEM_FILE: problem_text(design.problem),
        DESIGN_FILE: versioned_json(record, design_version(design)),
    }


def bundle_files(netlist: Netlist) -> dict[str, str | bytes]:
    from circuitgen.bundle.schematic import schematic_svg

    for_builders = {
        "bom.csv": bom_csv(netlist.design),
        "couplers.csv": couplers_csv(netlist.design),
        "datasheet.csv": datasheet_csv(netlist.design),
        "schematic.svg": schematic_svg(netlist.design),
    }
    extra = hardware_of(netlist.design).extra_files()
    return {**design_files(netlist), **netlist.files(), **for_builders, **extra}


def bundle_names(design: Design) -> set[str]:
    hardware = hardware_of(design)
    names = {*BUNDLE_FILES, *hardware.extra_files()}
    if hardware.is_laid_out:
        names.add(PARASITICS_FILE)
    return names


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(
            content if isinstance(content, bytes) else valid_text(content).encode()
        )


def unlike_ours(bundle: Path, circuit: Netlist) -> list[str]:
    """Return the names of the netlist's files that are missing, or not as we would write them now."""
    return [
        name
        for name, text in circuit.files().items()
        if not (bundle / name).is_file() or (bundle / name).read_bytes() != text.encode()
    ]


def read_bundle(folder: Path) -> Netlist:
    """Return the netlist of the stored design. It is not synthesised again, so new rules do not change it."""
    path = folder / DESIGN_FILE
    record = read_versioned(path, _REMEDY)
    problem_record = read_versioned(folder / PROBLEM_FILE, _REMEDY)
    try:
        problem = from_record(Problem, problem_record)
        design = restored_design(record, replace(problem, pairs=problem.pairs.reshape(-1, 2)))
        if design.load.shape != design.weights.fields.shape:
            raise ValueError(f"it does not belong to {PROBLEM_FILE}")
        return Netlist(design, int(record["seed"]), int(record["run"]), str(record["dialect"]))
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise damaged(path, error, _REMEDY) from None
