"""The parts of one spin, the sources that the spins share, and their values in a design."""

import numpy as np

from circuitgen.circuit.block import Block, block, quantities_of, simulated_parts
from circuitgen.circuit.checks import check_blocks
from circuitgen.circuit.elements import GROUND, Role, Source
from circuitgen.circuit.part import (
    FIRST_REVISION,
    Facing,
    Part,
    capacitor,
    ideal_source,
    inductor,
    resistor,
)
from circuitgen.circuit.quantities import DescriptionError, Quantity, wrong_name
from circuitgen.design.design import Design
from circuitgen.design.sources import bias_sources, reference_sources
from circuitgen.hardware.spins import SpinValue
from circuitgen.support.arrays import Floats

LS = Quantity("ls", "H", "signal inductor")
CS = Quantity("cs", "F", "fixed signal capacitor", optional=True)
SIGNAL_LOSS = Quantity("rsloss", "ohm", "loss of the signal inductor, in parallel", optional=True)
LP = Quantity("lp", "H", "pump inductor, both halves together")
CP = Quantity("cp", "F", "fixed pump capacitor", optional=True)
PUMP_LOSS = Quantity("rploss", "ohm", "loss of the pump inductor, in parallel", optional=True)
DRIVE = Quantity("drive", "A", "amplitude of the pump current")
BLEEDER = Quantity("rbleed", "ohm", "a floating tank's path to ground", 1e9, inline=True)
MIXER_FACTOR = Quantity("kbridge", "", "mismatch of the varactors", optional=True)
LIMITER_FACTOR = Quantity("klimit", "", "mismatch of the nonlinear resistor", optional=True)

SIGNAL_TANK = block(
    "Signal tank",
    inductor("Ls", "t", "b", LS, at=(0, 7)),
    capacitor("Cs", "t", "b", CS, at=(12, 7)),
    resistor("Rs", "t", "b", SIGNAL_LOSS, role=Role.INDUCTOR_LOSS),
    resistor("Rbleedt", "t", GROUND, BLEEDER, at=(25, 4), role=Role.BLEEDER),
    resistor("Rbleedb", "b", GROUND, BLEEDER, at=(25, 18), role=Role.BLEEDER),
    comment="Signal tank. It floats; the bleeders only give it a path to ground.",
    role=Role.SIGNAL_TANK,
    wires={"t": 0, "b": 14},
)


def _pump_tank(low: str, high: str) -> Block:
    """Return the pump tank, whose inductors end on the varactors' two bias rails, or on the ground."""
    drive = Source("Idrive", ("q", "p"), DRIVE.name, Role.DRIVE, frequency="2*f0", phase=90)
    return block(
        "Pump tank",
        inductor("Lpp", "p", low, LP, divisor=2, at=(0, 4)),
        inductor("Lpq", "q", high, LP, divisor=2, at=(0, 20), facing=Facing.UP),
        capacitor("Cp", "p", "q", CP, at=(13, 12)),
        resistor("Rpp", "p", low, PUMP_LOSS, divisor=2, role=Role.INDUCTOR_LOSS),
        resistor("Rpq", "q", high, PUMP_LOSS, divisor=2, role=Role.INDUCTOR_LOSS),
        ideal_source(drive, at=(26, 12), facing=Facing.UP),
        comment="Pump tank at 2 f0, and its drive.",
        role=Role.PUMP_TANK,
        wires={"p": 0, "q": 24},
        quantities=[DRIVE],
    )


def _sized_values(design: Design) -> dict[Quantity, Floats]:
    """Return each spin's values in this draw, by quantity."""
    values = {LS: design.signal.inductance, LP: design.pump.inductance, DRIVE: design.drive}
    for tank, capacitance, loss in ((design.signal, CS, SIGNAL_LOSS), (design.pump, CP, PUMP_LOSS)):
        if tank.capacitance.any():
            values[capacitance] = tank.capacitance
        if tank.conductance.any():
            values[loss] = 1 / tank.conductance
    if np.any(design.mixer_scale != 1):
        values[MIXER_FACTOR] = design.mixer_scale
    if design.limiter and np.any(design.limiter_scale != 1):
        values[LIMITER_FACTOR] = design.limiter_scale
    return values


def ports(design: Design) -> tuple[str, ...]:
    return ("t", "b", "p", "q", *design.mixer.rails)


def oscillator_blocks(design: Design) -> list[Block]:
    values = _sized_values(design)

    def is_fitted(part: Part) -> bool:
        is_optional = isinstance(part.value, Quantity) and part.value.optional
        return not is_optional or part.value in values

    def factor(quantity: Quantity) -> str | None:
        return quantity.name if quantity in values else None

    low, high = design.mixer.rails or (GROUND, GROUND)
    blocks = [SIGNAL_TANK, _pump_tank(low, high), design.mixer.block(factor(MIXER_FACTOR))]
    if design.limiter:
        blocks.append(design.limiter.block(factor(LIMITER_FACTOR)))
    check_blocks(blocks, ports(design))
    for part in simulated_parts(blocks):
        if part.tolerance is not None or part.since != FIRST_REVISION or part.until is not None:
            raise DescriptionError(
                f"{part.name} has a tolerance or a revision, as only a board's may."
            )
    return [one.filtered(is_fitted) for one in blocks]


def spin_values(design: Design) -> list[SpinValue]:
    """Return every value that the oscillator's parts name."""
    values = _sized_values(design)
    for name, quantity in quantities_of(oscillator_blocks(design)).items():
        if quantity.fixed is not None:
            values[quantity] = np.full(design.n, quantity.fixed)
        elif quantity not in values:
            raise wrong_name("sized value", name, (sized.name for sized in values))
    return [SpinValue(quantity, spins) for quantity, spins in values.items()]


def shared_blocks(design: Design) -> list[Block]:
    def sources(heading: str, comment: str, pair: list[Source]) -> Block:
        parts = (ideal_source(source, at=(18 * column, 5)) for column, source in enumerate(pair))
        return block(heading, *parts, comment=comment, role=pair[0].role)

    blocks = []
    if design.mixer.rails:
        blocks.append(sources("Bias rails", "Bias rails.", bias_sources()))
    if design.weights.fields.any():
        comment = "Reference for the fields: a spin that is held at +1."
        blocks.append(sources("Reference for the fields", comment, reference_sources()))
    return blocks
