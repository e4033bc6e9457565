"""A folder's layout, and the files that follow from it. One that is not as we wrote it is the user's."""

import logging
import zipfile
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

from circuitgen.bundle.kicad.layout_names import (
    CONTROLLER_FILE,
    FABRICATION_FILES,
    GERBERS_FILE,
    LAYOUT_FILE,
)
from circuitgen.bundle.kicad.project import USERS_FILES
from circuitgen.design.design import Design
from circuitgen.netlist.netlist import Netlist
from circuitgen.presets import hardware_of
from circuitgen.support.errors import InputError
from parametron.files.manifest import digest, listed_files, untouched_files

FOLLOWING_FILES = frozenset({CONTROLLER_FILE, *FABRICATION_FILES})
"""What `--pcb` makes besides the layout and the bundle."""
_log = logging.getLogger(__name__)


def check_can_lay_out(design: Design) -> None:
    hardware_of(design).check_can_lay_out()
    if not find_spec("shapely"):
        raise InputError('A layout needs Shapely. In the checkout, run `pip install ".[pcb]"`.')


def laid_out(circuit: Netlist, folder: Path) -> tuple[Netlist, dict[str, str | bytes]]:
    """Return the circuit with its layout's parasitics, and the files to add to its KiCad project."""
    from circuitgen.pcb.files import pcb_files

    names = set(USERS_FILES)
    if _has_users_layout(folder):
        names.add(LAYOUT_FILE)
        _log.info(f"{folder / LAYOUT_FILE} is yours, so it stays, and takes the place of ours.")
    else:
        _log.info("Laying out the board. That takes about a minute for 8 spins.")
    try:
        users = {name: (folder / name).read_bytes() for name in names if (folder / name).exists()}
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. Move it away.") from None
    outcome = pcb_files(circuit.design, users)
    for warning in outcome.warnings:
        _log.warning(warning)
    if LAYOUT_FILE in outcome.files and _has_users_layout(folder):
        raise InputError(f"{folder / LAYOUT_FILE} was saved meanwhile. Run the command again.")
    return replace(circuit, design=outcome.design), outcome.files


def our_files(folder: Path) -> set[str]:
    """Return the files that `--pcb` wrote, without a layout that has become the user's."""
    names = listed_files(folder) & {LAYOUT_FILE, *FOLLOWING_FILES}
    return names - {LAYOUT_FILE} if _has_users_layout(folder) else names


def outdated_fabrication(folder: Path) -> set[str]:
    """Return our fabrication files, if the folder now has another layout than the one that they show."""
    try:
        with zipfile.ZipFile(folder / GERBERS_FILE) as gerbers:
            if gerbers.comment == digest(folder / LAYOUT_FILE).encode():
                return set()
    except (OSError, zipfile.BadZipFile):
        return set()
    return listed_files(folder).intersection(FABRICATION_FILES)


def _has_users_layout(folder: Path) -> bool:
    return (folder / LAYOUT_FILE).exists() and LAYOUT_FILE not in untouched_files(folder)
