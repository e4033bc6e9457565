"""A board as it is built and run: with part errors, a trimmed clock, its temperature and source errors."""

from collections.abc import Mapping
from dataclasses import replace

from circuitgen.board.bring_up import settled_voltmeter, trimmed_offset
from circuitgen.board.reduction import with_board
from circuitgen.board.shared.own_sources import OWN_CLOCK
from circuitgen.board.sizing.hardware import PIN_FUNDAMENTAL
from circuitgen.board.tolerances import Draw
from circuitgen.board.wiring import Hardware
from circuitgen.design.design import Design
from circuitgen.design.settings import chosen
from circuitgen.parts.junction import NOMINAL_TEMPERATURE


def as_built(design: Design, limits: Mapping[str, int] | None = None) -> Design:
    """Return one draw of the nominal design. `limits` makes the draw a corner, as `Draw` explains.

    The sizing knows nothing of what is applied here. The clock is trimmed once, at room temperature.
    """
    settings = design.settings
    draw, trim = Draw(settings, design.weights, Hardware.of(design), limits or {}), 0.0
    if chosen(settings.trim, settings.tolerances):
        at_room_temperature = replace(
            design, settings=replace(settings, temperature=NOMINAL_TEMPERATURE)
        )
        trim = trimmed_offset(settled_voltmeter(_in_operation(at_room_temperature, draw, 0.0, 0.0)))
    return _in_operation(design, draw, trim, settings.clock_offset)


def _in_operation(design: Design, draw: Draw, trim: float, clock_error: float) -> Design:
    """Return the design with this draw's parts, at its settings' temperature and supply voltage.

    `trim` and `clock_error` are relative offsets of the clock's frequency.
    """
    settings, hardware = design.settings, Hardware.of(design)
    board, bridge, temperature = hardware.board, hardware.bridge, settings.temperature
    board = replace(
        board,
        values=board.values | {"vsupply": board.values["vsupply"] * settings.supply_scale},
        diode=board.diode.at(temperature),
        npn=board.npn.at(temperature),
        pnp=board.pnp.at(temperature),
        factors=draw.factors(temperature),
        mutual=draw.mutual(),
        trim=trim,
    )
    # SPICE's law for a junction's capacitance is wrong for a fitted card, so a factor gives its drift.
    varactor = replace(bridge.diode, grading=bridge.diode.grading * settings.varactor_slope)
    farads = varactor.zero_bias_capacitance * (
        bridge.diode.capacitance(bridge.bias) / varactor.capacitance(bridge.bias)
    )
    varactor = replace(varactor, zero_bias_capacitance=farads).at(temperature)
    peak = PIN_FUNDAMENTAL * board.values["vlogic"] / (2 * board.pin_resistance)
    running = replace(
        design,
        f0=design.f0 * (1 + trim) * (1 + clock_error),
        # A board's own reference is a fixed fraction of its supply.
        amplitude=design.amplitude * (settings.supply_scale if OWN_CLOCK in board.values else 1),
        mixer=replace(bridge, diode=varactor, bias=bridge.bias * settings.supply_scale),
        noise=replace(design.noise, peak=peak),
    )
    return with_board(running, board)
