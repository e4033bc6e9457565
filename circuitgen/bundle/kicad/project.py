"""The files of a board's KiCad project."""

import json

from circuitgen.board.oscillator import SHARED_PORTS
from circuitgen.board.wiring import Hardware
from circuitgen.bundle.drawing.layout import draw
from circuitgen.bundle.kicad.canvas import show
from circuitgen.bundle.kicad.page import PROJECT, Page, sheet_path
from circuitgen.bundle.kicad.symbols import LIBRARY, library_text
from circuitgen.bundle.kicad.top_sheet import (
    PROGRAM_NAME,
    couplers_name,
    oscillator_name,
    spin_title,
    top_page,
)
from circuitgen.bundle.ordering import Sheet, Sheets, board_sheets
from circuitgen.bundle.tables import assembly_csv
from circuitgen.design.design import Design
from circuitgen.support.errors import InputError

FOLDER = "kicad"
USERS_FILES = frozenset({f"{FOLDER}/{PROJECT}.kicad_pro", f"{FOLDER}/sym-lib-table"})
"""The files in which KiCad keeps the user's rules and libraries. They are written only where missing."""
MAX_SPINS = 64
MAX_PARTS = 12_000
_LIBRARY_TABLE = (
    f'(sym_lib_table (version 7)\n  (lib (name "{LIBRARY}") (type "KiCad") '
    f'(uri "${{KIPRJMOD}}/{LIBRARY}.kicad_sym") (options "") (descr ""))\n)\n'
)


def project_files(design: Design) -> dict[str, str]:
    """Return the text of each file of the KiCad project, by its path in the bundle."""
    sheets = _sheets(design)
    pages = [
        top_page(design, sheets.shared),
        _oscillator_page(Hardware.of(design), sheets.oscillator),
        *(_coupler_page(design, spin, sheet) for spin, sheet in enumerate(sheets.couplers, 1)),
        *map(_program_page, sheets.registers),
    ]
    drawn = {name: symbol for page in pages for name, symbol in page.symbols.items()}
    files = {
        f"{PROJECT}.kicad_pro": json.dumps(
            {"meta": {"filename": f"{PROJECT}.kicad_pro", "version": 3}}
        )
        + "\n",
        **{f"{page.name}.kicad_sch": page.file_text() for page in pages},
        f"{LIBRARY}.kicad_sym": library_text(list(drawn.values())),
        "sym-lib-table": _LIBRARY_TABLE,
        "assembly.csv": assembly_csv(sheets.bought),
    }
    return {f"{FOLDER}/{name}": text for name, text in files.items()}


def _sheets(design: Design) -> Sheets:
    if not design.board:
        raise InputError(
            f"The preset {design.settings.preset} has ideal elements that cannot be soldered. "
            "For a KiCad project, use --preset board or programmable."
        )
    sheets = board_sheets(design) if design.n <= MAX_SPINS else None
    if not sheets or len(sheets.bought) > MAX_PARTS:
        size = f"{len(sheets.bought):,} parts" if sheets else f"{design.n:,} spins"
        raise InputError(
            f"This board has {size}. A KiCad project is written for up to {MAX_SPINS} spins and "
            f"{MAX_PARTS:,} parts; beyond that no one board holds them within the strays that the "
            "tanks allow. Leave out --kicad, or use a smaller problem or fewer --bits."
        )
    return sheets


def _oscillator_page(hardware: Hardware, sheet: Sheet) -> Page:
    def label_of(net: str) -> tuple[str, str]:
        if net in SHARED_PORTS:
            return "global_label", hardware.renamed_ports.get(net, net)
        return "hierarchical_label" if net in hardware.drawn_ports else "label", net

    paths = [sheet_path(oscillator_name(spin + 1)) for spin in range(hardware.spins)]
    page = Page("oscillator", "Oscillator: one spin", paths)
    width = 300 if hardware.is_programmable else 250
    show(
        page,
        sheet,
        draw(sheet.blocks, (14, 16), width, hardware.drawn_ports + SHARED_PORTS),
        label_of,
    )
    return page


def _coupler_page(design: Design, spin: int, sheet: Sheet) -> Page:
    """Return the page of one spin's couplers. `spin` counts from 1."""
    page = Page(f"couplers{spin}", f"Couplers of spin {spin}", [sheet_path(couplers_name(spin))])
    page.text(
        f"{spin_title(design, spin, 40)}: its couplers to later spins, and its field", (14, 15), 2.2
    )
    narrow = len(sheet.blocks) < 16 and not design.crossbar
    show(page, sheet, draw(sheet.blocks, (14, 22), 200 if narrow else 300))
    return page


def _program_page(sheet: Sheet) -> Page:
    page = Page("program", "Program registers", [sheet_path(PROGRAM_NAME)])
    page.text(
        "Shift program.bin in, each byte from its highest bit, and pulse latch. "
        "j1_2s is the sign of the weight between spins 1 and 2, j1_2b0 its lowest bit, and h1 a field.",
        (14, 15),
        1.6,
    )
    show(page, sheet, draw(sheet.blocks, (14, 22), 300))
    return page
