"""All that `netlist --pcb` adds to a bundle, from our layout or from the user's."""

import tempfile
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from circuitgen.board.wiring import BoardParts
from circuitgen.bundle.contents import write_files
from circuitgen.bundle.kicad.layout_names import LAYOUT_FILE, LIBRARIES_FILE, RULES_FILE
from circuitgen.bundle.kicad.project import project_files
from circuitgen.design.design import Design, board_of
from circuitgen.pcb.board import laid_out
from circuitgen.pcb.controller import controller_files
from circuitgen.pcb.extraction import with_layout
from circuitgen.pcb.parts import Circuit, circuit_of
from circuitgen.pcb.writing.board_file import board_text, library_table, rules_text
from circuitgen.pcb.writing.fabrication import fabrication_files
from circuitgen.pcb.writing.kicad_cli import KicadError, faults
from circuitgen.presets import hardware_of
from circuitgen.support.errors import InputError
from circuitgen.synthesis.synthesiser import synthesise


@dataclass(frozen=True)
class Outcome:
    design: Design
    """With the layout's parasitics, unless they are withheld."""
    files: dict[str, str | bytes]
    warnings: list[str]
    """Each tells what is withheld, and why."""


def board_circuit(design: Design) -> Circuit:
    parts = BoardParts.of(design)
    volts = parts.board.values["vinput"]
    bias = parts.bridge.bias / design.settings.supply_scale
    supplies = {"vccin": volts, "veein": -volts, "vpos": bias, "vneg": -bias}
    return circuit_of(hardware_of(design).assembly(), supplies)


def layout_files(design: Design) -> dict[str, str]:
    """Return the text of the layout, and of the files that KiCad needs beside it, by their paths."""
    board = board_of(design)
    spins = len(board.padding)
    title = f"Parametron: {spins} spins, {board.switched_bits}-bit weights, rev. {board.revision}"
    layout = laid_out(board_circuit(design), title)
    return {
        LAYOUT_FILE: board_text(layout, title),
        RULES_FILE: rules_text(),
        LIBRARIES_FILE: library_table(layout),
    }


def pcb_files(design: Design, users_files: Mapping[str, bytes]) -> Outcome:
    """Return the files, but for `users_files`: those of the KiCad project that stay as they are."""
    files: dict[str, str | bytes] = dict(controller_files(design))
    is_ours = LAYOUT_FILE not in users_files
    if is_ours:
        files |= layout_files(design)
    project = {**project_files(design), **files, **users_files}
    files = {name: content for name, content in files.items() if name not in users_files}

    warnings = []
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(1) as pool:
        write_files(Path(scratch), project)
        path = Path(scratch) / LAYOUT_FILE
        # KiCad works in a process of its own, while the parasitics are extracted.
        exports = pool.submit(_checked_exports, path)
        extracted = None
        try:
            # Nothing but KiCad's check says that the user's layout is of this design.
            if is_ours or not exports.exception():
                extracted = with_layout(design, path.read_text(encoding="utf-8", errors="replace"))
        except InputError as error:
            warnings.append(f"{error} The netlist has the assumed strays.")
        try:
            files |= exports.result()
        except KicadError as error:
            withheld = "fabrication/ is" if is_ours else "fabrication/ and the parasitics are"
            warnings.append(f"{withheld} not written: {error}, and run the command again.")
    return Outcome(extracted or _without_parasitics(design), files, warnings)


def _without_parasitics(design: Design) -> Design:
    if hardware_of(design).is_laid_out:
        return synthesise(design.problem, design.settings)
    return design


def _checked_exports(layout: Path) -> dict[str, str | bytes]:
    if found := faults(layout):
        more = f", and {len(found) - 1} more" if len(found) > 1 else ""
        raise KicadError(
            f"KiCad's check finds a fault in {LAYOUT_FILE} ({found[0]}){more}. In KiCad, update it "
            "from the schematic, fill its zones and run the design rules check, or else move it "
            "away to get a new one"
        )
    return fabrication_files(layout)
