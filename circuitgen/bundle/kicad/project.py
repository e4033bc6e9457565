"""The files of a board's KiCad project."""

import json

from circuitgen.bundle.drawing.layout import draw
from circuitgen.bundle.kicad.canvas import show
from circuitgen.bundle.kicad.layout_names import LIBRARIES_FILE, RULES_FILE
from circuitgen.bundle.kicad.page import PROJECT, Page, sheet_path
from circuitgen.bundle.kicad.symbols import LIBRARY, library_text
from circuitgen.bundle.kicad.top_sheet import (
    PROGRAM_NAME,
    couplers_name,
    oscillator_name,
    spin_title,
    top_page,
)
from circuitgen.bundle.tables import assembly_csv
from circuitgen.design.design import Design
from circuitgen.hardware.assembly import Assembly, Sheet
from circuitgen.presets import hardware_of
from circuitgen.support.errors import InputError

FOLDER = "kicad"
USERS_FILES = frozenset(
    {f"{FOLDER}/{PROJECT}.kicad_pro", f"{FOLDER}/sym-lib-table", RULES_FILE, LIBRARIES_FILE}
)
"""The files in which KiCad keeps the user's rules and libraries. They are written only where missing."""
MAX_SPINS = 64
MAX_PARTS = 12_000
_LIBRARY_TABLE = (
    f'(sym_lib_table (version 7)\n  (lib (name "{LIBRARY}") (type "KiCad") '
    f'(uri "${{KIPRJMOD}}/{LIBRARY}.kicad_sym") (options "") (descr ""))\n)\n'
)


def project_files(design: Design) -> dict[str, str]:
    """Return the text of each file of the KiCad project, by its path in the bundle."""
    assembly = hardware_of(design).assembly()
    _check_size(assembly)
    pages = pages_of(assembly)
    settings = {"meta": {"filename": f"{PROJECT}.kicad_pro", "version": 3}}
    drawn = {name: symbol for page in pages for name, symbol in page.symbols.items()}
    files = {
        f"{PROJECT}.kicad_pro": json.dumps(settings) + "\n",
        **{f"{page.name}.kicad_sch": page.file_text() for page in pages},
        f"{LIBRARY}.kicad_sym": library_text(list(drawn.values())),
        "sym-lib-table": _LIBRARY_TABLE,
        "assembly.csv": assembly_csv(assembly.bought),
    }
    return {f"{FOLDER}/{name}": text for name, text in files.items()}


def pages_of(assembly: Assembly) -> list[Page]:
    pages = [top_page(assembly), _oscillator_page(assembly)]
    pages += [_coupler_page(assembly, spin) for spin in range(1, assembly.spins + 1)]
    if assembly.program:
        pages.append(_program_page(assembly.program))
    return pages


def _check_size(assembly: Assembly) -> None:
    if assembly.spins > MAX_SPINS:
        size = f"{assembly.spins:,} spins"
    elif len(assembly.bought) > MAX_PARTS:
        size = f"{len(assembly.bought):,} parts"
    else:
        return
    raise InputError(
        f"This board has {size}. A KiCad project is written for up to {MAX_SPINS} spins and "
        f"{MAX_PARTS:,} parts; beyond that no one board holds them within the strays that the "
        "tanks allow. Leave out --kicad, or use a smaller problem or fewer --bits."
    )


def _oscillator_page(assembly: Assembly) -> Page:
    def label_of(net: str) -> tuple[str, str]:
        if net in assembly.shared_ports:
            return "global_label", assembly.shared_ports[net]
        if net in assembly.own_ports:
            return "hierarchical_label", net
        return "label", net

    paths = [sheet_path(oscillator_name(spin + 1)) for spin in range(assembly.spins)]
    page = Page("oscillator", "Oscillator: one spin", paths)
    sheet = assembly.oscillator
    ports = (*assembly.own_ports, *assembly.shared_ports)
    show(page, sheet, draw(sheet.blocks, (14, 16), sheet.width, ports), label_of)
    return page


def _coupler_page(assembly: Assembly, spin: int) -> Page:
    """Return the page of one spin's couplers. `spin` counts from 1."""
    page = Page(f"couplers{spin}", f"Couplers of spin {spin}", [sheet_path(couplers_name(spin))])
    title = f"{spin_title(assembly, spin, 40)}: its couplers to later spins, and its field"
    page.text(title, (14, 15), 2.2)
    sheet = assembly.couplers[spin - 1]
    show(page, sheet, draw(sheet.blocks, (14, 22), sheet.width))
    return page


def _program_page(sheet: Sheet) -> Page:
    page = Page("program", "Program registers", [sheet_path(PROGRAM_NAME)])
    page.text(" ".join(sheet.notes), (14, 15), 1.6)
    show(page, sheet, draw(sheet.blocks, (14, 22), sheet.width))
    return page
