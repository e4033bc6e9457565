"""The board's oscillators behind a crossbar of switches, so that one board holds every problem."""

from dataclasses import replace

from circuitgen.board.hardware.boards import ProgrammableBoard
from circuitgen.board.programming import as_built_and_programmed, programmed_board
from circuitgen.board.rules import programmable_warnings
from circuitgen.presets.board import BOARD, board_part_warnings

_RUN = 300.0

PROGRAMMABLE = replace(
    BOARD,
    name="programmable",
    assemble=programmed_board,
    hardware=ProgrammableBoard,
    draw=as_built_and_programmed,
    own_settings=(*BOARD.own_settings, "spins"),
    warnings=lambda design: [*board_part_warnings(design), *programmable_warnings(design)],
    compared_with=BOARD,
    anneal=False,
    run_spin_times=lambda _: _RUN,
    solve_spin_times=dict.fromkeys(("envelope", *BOARD.solve_spin_times), _RUN),
)
