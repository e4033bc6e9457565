"""A board as it is built and run: with part errors, a trimmed clock, its temperature and source errors."""

from collections.abc import Mapping
from dataclasses import replace

from circuitgen.board.bring_up import settled_voltmeter, trimmed_offset
from circuitgen.board.model.reduction import with_board
from circuitgen.board.model.sources import sources_of
from circuitgen.board.sizing.hardware import PIN_FUNDAMENTAL
from circuitgen.board.tolerances import Draw
from circuitgen.board.wiring import BoardParts
from circuitgen.design.design import Design, board_of
from circuitgen.design.settings import chosen
from circuitgen.parts.diode import Diode
from circuitgen.parts.mixers import VaractorBridge
from circuitgen.spice.junction import NOMINAL_TEMPERATURE


def as_built(design: Design, limits: Mapping[str, int] | None = None) -> Design:
    """Return one draw of the nominal design. `limits` makes the draw a corner, as `Draw` explains.

    The sizing knows nothing of what is applied here. The clock is trimmed once, at room temperature.
    """
    settings = design.settings
    draw = Draw(settings, design.weights, BoardParts.of(design), limits or {})
    trim = 0.0
    if chosen(settings.trim, settings.tolerances):
        at_room_temperature = replace(
            design, settings=replace(settings, temperature=NOMINAL_TEMPERATURE)
        )
        untrimmed = _in_operation(at_room_temperature, draw, trim=0.0, clock_error=0.0)
        trim = trimmed_offset(board_of(untrimmed), settled_voltmeter(untrimmed))
    return _in_operation(design, draw, trim=trim, clock_error=settings.clock_offset)


def _in_operation(design: Design, draw: Draw, *, trim: float, clock_error: float) -> Design:
    """Return the design with this draw's parts, at its settings' temperature and supply voltage.

    `trim` and `clock_error` are relative offsets of the clock's frequency.
    """
    settings = design.settings
    temperature = settings.temperature
    parts = BoardParts.of(design)
    board = parts.board
    bridge = parts.bridge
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
    varactor = _with_slope(bridge, settings.varactor_slope).at(temperature)
    amplitude = design.amplitude
    if sources_of(board).reference_follows_supply:
        amplitude *= settings.supply_scale
    peak = PIN_FUNDAMENTAL * board.values["vlogic"] / (2 * board.pin_resistance)
    running = replace(
        design,
        f0=design.f0 * (1 + trim) * (1 + clock_error),
        amplitude=amplitude,
        mixer=replace(bridge, diode=varactor, bias=bridge.bias * settings.supply_scale),
        noise=replace(design.noise, peak=peak),
    )
    return with_board(running, board)


def _with_slope(bridge: VaractorBridge, slope: float) -> Diode:
    """Return the varactor with its grading scaled by `slope`, and the same capacitance at its bias.

    SPICE's law for a junction's capacitance is wrong for a fitted card, so a draw's factor gives its drift.
    """
    steeper = replace(bridge.diode, grading=bridge.diode.grading * slope)
    ratio = bridge.diode.capacitance(bridge.bias) / steeper.capacitance(bridge.bias)
    return replace(steeper, zero_bias_capacitance=steeper.zero_bias_capacitance * ratio)
