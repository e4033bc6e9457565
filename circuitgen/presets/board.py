"""Transistors, standard values and tanks of low Q, with a loop as each spin's multiplier."""

from circuitgen.board.assembly import as_built
from circuitgen.board.hardware.boards import SolderedBoard
from circuitgen.board.rules import soldered_warnings
from circuitgen.board.sizing.soldering import nominal_board
from circuitgen.design.design import Design
from circuitgen.physics.tanks import loop_peak_swings
from circuitgen.presets.preset import Preset
from circuitgen.presets.pumped import MAX_MODULATION_DEPTH, PUMPED_SETTINGS, part_warnings


def board_part_warnings(design: Design) -> list[str]:
    # A board's limit on the window error is wider, so its varactors may be driven twice as hard.
    return part_warnings(design, loop_peak_swings(design), 2 * MAX_MODULATION_DEPTH)


BOARD = Preset(
    name="board",
    assemble=nominal_board,
    hardware=SolderedBoard,
    draw=as_built,
    own_settings=(
        *PUMPED_SETTINGS,
        *("bias", "varactor", "schottky", "varactor_count", "npn", "pnp", "loop_speed"),
        *("tolerances", "tolerance_scale", "tolerance_parts"),
        *("supply_scale", "clock_offset", "varactor_slope"),
        *("trim", "inductor", "pump_inductor"),
    ),
    window_limit=0.05,
    has_pins=True,
    min_cycles=10,
    quadrature_noise=False,
    annealing=(0.35, 0.07),
    validation_noise=(1.0, 0.05),
    noise_rate=2.0,
    # The loops need this long to settle at the nominal amplitude.
    validation_spin_times=500.0,
    # The loops need this long to raise a weak spin's amplitude until its pin can be read.
    solve_spin_times=dict.fromkeys(("fastspice", "ngspice", "vacask"), 220.0),
    warnings=lambda design: [*board_part_warnings(design), *soldered_warnings(design)],
)
