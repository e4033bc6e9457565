"""What a simulation adds to a board."""

import math
from dataclasses import replace

import numpy as np

from circuitgen.board.model.sources import sources_of
from circuitgen.circuit.elements import (
    GROUND,
    Circuit,
    Comment,
    Element,
    Passive,
    Placement,
    PwmSource,
    RampSource,
    Role,
    Source,
)
from circuitgen.design.design import SIGNAL_PHASE, Design, board_of
from circuitgen.hardware.nodes import annealing_node, tank_nodes
from circuitgen.physics.stimulus import noise_tables
from circuitgen.pumped.noise import noise_sources
from circuitgen.pumped.step_correction import UNIFORM_STEP, WARPING_PARAMETERS, step_correction
from circuitgen.support.arrays import Floats

_STEPS_TO_GRID_CORNER = 10.5
"""The time steps from the start's last corner to the one that puts ngspice's steps back on their grid."""


def board_bench(design: Design, seed: int, run: int) -> Circuit:
    """Return a board's testbench for one seeded run.

    The annealing pins carry the injected noise. Johnson noise, if asked for, is added as currents.
    """
    spins = len(board_of(design).padding)
    injected = noise_tables(replace(design, noise=replace(design.noise, thermal=False)), seed, run)
    elements: list[Element] = [
        Comment("Annealing pins: pulses at 2 f0, whose widths carry seeded noise.")
    ]
    # The pin of a spin that the problem does not use stays low.
    currents = np.pad(injected[0].real.astype(float), ((0, 0), (0, spins - design.n)))
    for spin, current in enumerate(currents.T):
        elements += _annealing_pin(design, spin, current)
    if design.noise.thermal:
        tables = noise_tables(design, seed, run)
        tables[0] -= injected[0]
        elements += noise_sources(design, tables)
    correction = step_correction(pump_inductance="2*lp")
    for spin in range(spins):
        elements.append(Placement(f"Xcorrect{spin + 1}", tank_nodes(spin), correction.name))
    return Circuit(
        header=[UNIFORM_STEP, "The run starts from the operating point."],
        parameters=list(WARPING_PARAMETERS),
        models={},
        subcircuits=[correction],
        elements=elements + _grid_corner(design),
    )


def _annealing_pin(design: Design, spin: int, current: Floats) -> list[Element]:
    """Return the logic pin that puts this envelope of a current across the spin's tank."""
    board = board_of(design)
    net = annealing_node(spin)
    source = f"{net}_source" if board.logic_resistance else net
    # The pin feeds one node, so only half of its current acts across the tank.
    volts = 2 * board.pin_resistance * current
    pin: Element
    if volts.any():
        pin = PwmSource(
            name=f"Bpin{spin + 1}",
            nodes=(source, GROUND),
            omega=design.omega,
            phase=SIGNAL_PHASE,
            interval=design.noise_interval,
            envelope=volts,
            high=board.values["vlogic"],
        )
    else:
        pin = Source(f"Vpin{spin + 1}", (source, GROUND), 0.0, Role.TESTBENCH)
    if not board.logic_resistance:
        return [pin]
    return [pin, Passive(f"Rpin{spin + 1}", (source, net), "rlogic", Role.TESTBENCH)]


def _grid_corner(design: Design) -> list[Element]:
    # The logic's edges have harmonics that 48 steps a cycle do not resolve, so the steps' timing matters.
    board = board_of(design)
    last_corner = board.values[sources_of(board).start_edge]
    steps = math.ceil(last_corner * design.f0 * design.settings.steps_per_cycle)
    rise = f"{steps + _STEPS_TO_GRID_CORNER}*tstep"
    note = "ngspice shifts its steps at a corner. This one puts them back on multiples of tstep."
    return [Comment(note), RampSource("Vgrid", ("grid", GROUND), 0.0, Role.TESTBENCH, rise)]
