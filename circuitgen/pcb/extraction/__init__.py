"""The parasitics of a layout, from its copper. docs/parasitics.md describes the method."""

from dataclasses import replace

from circuitgen.design.design import Design, board_of
from circuitgen.pcb.extraction.reading import read_copper
from circuitgen.pcb.extraction.record import extracted
from circuitgen.synthesis.synthesiser import synthesise


def with_layout(design: Design, layout: str) -> Design:
    """Return the design drawn and trimmed anew, with the parasitics of a .kicad_pcb file's text."""
    board = replace(board_of(design), parasitics=extracted(design, read_copper(layout)))
    return synthesise(design.problem, design.settings, replace(design, board=board))
