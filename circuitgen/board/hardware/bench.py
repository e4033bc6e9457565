"""What a simulation adds to a board."""

import math
from dataclasses import replace

import numpy as np

from circuitgen.board.hardware.crossbar import program_parameters
from circuitgen.board.shared.own_sources import OWN_CLOCK
from circuitgen.board.wiring import Hardware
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
from circuitgen.design.design import SIGNAL_PHASE, Design
from circuitgen.hardware.nodes import annealing_node, tank_nodes
from circuitgen.hardware.noise import noise_sources
from circuitgen.open_loop.bench import UNIFORM_STEP, WARPING_PARAMETERS, step_correction
from circuitgen.physics.stimulus import noise_tables


def board_bench(design: Design, seed: int, run: int) -> Circuit:
    """Return a board's testbench for one seeded run.

    The annealing pins carry the injected noise. Johnson noise, if asked for, is added as currents.
    """
    board = Hardware.of(design).board
    injected = noise_tables(replace(design, noise=replace(design.noise, thermal=False)), seed, run)
    elements: list[Element] = [
        Comment("Annealing pins: pulses at 2 f0, whose widths carry seeded noise.")
    ]
    # The pin of a spin that the problem does not use stays low.
    currents = np.pad(injected[0].real.astype(float), ((0, 0), (0, len(board.padding) - design.n)))
    for spin, current in enumerate(currents.T):
        node = annealing_node(spin)
        nodes = (f"{node}_source" if OWN_CLOCK in board.values else node, GROUND)
        # The pin feeds one node, so only half of its current acts across the tank.
        volts = 2 * board.pin_resistance * current
        timing = (design.omega, SIGNAL_PHASE, design.noise_interval)
        pin = PwmSource(f"Bpin{spin + 1}", nodes, *timing, volts, board.values["vlogic"])
        elements.append(
            pin if volts.any() else Source(f"Vpin{spin + 1}", nodes, 0.0, Role.TESTBENCH)
        )
        if OWN_CLOCK in board.values:
            elements.append(Passive(f"Rpin{spin + 1}", (nodes[0], node), "rlogic", Role.TESTBENCH))
    if design.noise.thermal:
        tables = noise_tables(design, seed, run)
        tables[0] -= injected[0]
        elements += noise_sources(design, tables)
    correction = step_correction("2*lp")
    elements += [
        Placement(f"Xcorrect{spin + 1}", tank_nodes(spin), correction.name, {})
        for spin in range(len(board.padding))
    ]
    # The logic's edges have harmonics that 48 steps a cycle do not resolve, so the steps' timing matters.
    last_corner = board.values.get("tedge", board.values["trise"])
    steps = math.ceil(last_corner * design.f0 * design.settings.steps_per_cycle) + 10.5
    elements += [
        Comment(
            "ngspice shifts its steps at a corner. This one puts them back on multiples of tstep."
        ),
        RampSource("Vgrid", ("grid", GROUND), 0.0, Role.TESTBENCH, f"{steps}*tstep"),
    ]
    notes = [UNIFORM_STEP, "The run starts from the operating point."]
    program = program_parameters(design) if design.crossbar else []
    return Circuit(notes, [*WARPING_PARAMETERS, *program], {}, [correction], elements)
