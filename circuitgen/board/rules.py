"""The board's design rules: warnings where a problem or a chosen part exceeds what a board can do."""

from collections.abc import Iterator

import numpy as np

from circuitgen.board.crossbar.program import programmed_levels
from circuitgen.board.model.operating_point import VCB_STEERING
from circuitgen.board.model.sources import sources_of
from circuitgen.board.oscillator import PUMP_COIL, SIGNAL_COIL
from circuitgen.board.parasitics.budgets import budget_warnings
from circuitgen.design.board import Board
from circuitgen.design.design import Design, board_of, crossbar_of, incident_sum, loop_of
from circuitgen.physics.tanks import (
    carrier_tanks,
    free_pump,
    kerr_capacitances,
    loop_peak_swings,
    operating_pump,
)
from circuitgen.spice.parameters import MAX_ROLL_OFF
from circuitgen.support.units import format_quantity

_MAX_WEIGHT = 50
"""The weight, in units of the lowest bit, at which a 1% error in its coupler is half a unit."""
_BODY_CAPACITANCE = 0.05e-12
"""The capacitance across a chip resistor, in farads."""
_PAD_CAPACITANCE = 0.1e-12
"""The capacitance that each resistor's pad and trace add to a tank node, in farads."""
_MAX_BODY_SUSCEPTANCE = 0.3
"""The largest susceptance of a resistor's own capacitance, over its conductance."""
_MAX_STRAY_RATIO = 1.5
"""The largest stray on a tank node, over the designed one: the upper end of its tolerance."""
_REVERSE_MARGIN = 0.5
"""The volts that are added to the signal's peak, for the reverse stress on a base."""
_MAX_DETUNING = 0.02
_MAX_TRANSIT_PHASE = 0.15
_MIN_HEADROOM = 1.5
_MAX_SWITCH_SUPPLY = 10.0
"""The largest voltage from vee to vcc at which a 74HC4052 is specified."""
_MAX_COUPLER_LAG = 0.4


def soldered_warnings(design: Design) -> Iterator[str]:
    return _warnings(design, _weight_warnings(design, board_of(design)))


def programmable_warnings(design: Design) -> Iterator[str]:
    yield from _warnings(design, _switch_warnings(design, board_of(design)))
    yield from budget_warnings(design)


def _warnings(design: Design, of_couplers: Iterator[str]) -> Iterator[str]:
    board = board_of(design)
    yield from sources_of(board).warnings()
    yield from _inductor_warnings(design, board)
    yield from of_couplers
    yield from _tank_warnings(design)
    yield from _transistor_warnings(design, board)


def _inductor_warnings(design: Design, board: Board) -> Iterator[str]:
    coils = (("signal", SIGNAL_COIL, "inductor"), ("pump", PUMP_COIL, "pump_inductor"))
    for tank, coil, key in coils:
        series = board.series.get(coil.stock)
        if series and not series.sizes[0].code and not getattr(design.settings, key):
            value = format_quantity(board.values[coil.inductance.name], "H")
            yield (
                f"The catalogue has no {tank} inductor near {value}, "
                f"so its figures are assumed. Give a real one with `{key}`, or change `frequency`."
            )


def _weight_warnings(design: Design, board: Board) -> Iterator[str]:
    couplings = np.abs(design.weights.couplings)
    fields = np.abs(design.weights.fields)
    if (max_weight := max(couplings.max(initial=0), fields.max())) > _MAX_WEIGHT:
        yield (
            f"The weights reach {max_weight} units, so 1% resistors cannot tell the finest steps apart. "
            "Use 0.1% resistors, or round the weights with --bits 5."
        )
    if design.omega * design.resistance * _BODY_CAPACITANCE > _MAX_BODY_SUSCEPTANCE:
        yield (
            f"The unit resistor is {format_quantity(design.resistance, 'ohm')}, so large that its own "
            "capacitance, which the netlist lacks, matters. Lower --bits, or `frequency`."
        )
    resistors = incident_sum(design.problem.pairs, np.bitwise_count(couplings), design.n)
    max_count = int((resistors + np.bitwise_count(fields)).max())
    if max_count * _PAD_CAPACITANCE > _MAX_STRAY_RATIO * board.values["cstray"]:
        yield (
            f"{max_count} coupling resistors meet at one tank node, and their pads will add more than the "
            f"{format_quantity(board.values['cstray'], 'F')} of stray that the design expects. Take "
            "what the layout adds off Cs, or raise `varactor_count`."
        )


def _switch_warnings(design: Design, board: Board) -> Iterator[str]:
    crossbar = crossbar_of(design)
    if 2 * board.values["vsupply"] > _MAX_SWITCH_SUPPLY:
        yield (
            f"The switches are specified for up to {_MAX_SWITCH_SUPPLY:g} V between the supplies, and "
            f"get {2 * board.values['vsupply']:.3g} V. Lower `supply_scale`."
        )
    coupled = crossbar.conductance - np.diag(crossbar.conductance.diagonal())
    if np.linalg.eigvals(coupled).real.max() > design.signal.conductance.mean():
        yield (
            "Even at the lowest gain these weights feed the tanks more than they lose, so the board "
            "may oscillate in reset. Raise --bits by one."
        )
    used = programmed_levels(design)[: design.n, : design.n] != 0
    quadrature = np.linalg.norm(crossbar.susceptance[used])
    in_phase = np.linalg.norm(crossbar.conductance[used])
    if quadrature > _MAX_COUPLER_LAG * in_phase:
        yield (
            f"The couplers lag by {np.degrees(np.arctan2(quadrature, in_phase)):.0f} degrees, which turns "
            "the spins off their phases. Lower `frequency`, or --bits."
        )


def _tank_warnings(design: Design) -> Iterator[str]:
    tanks = carrier_tanks(design)
    swing = (design.amplitude, float(operating_pump(design).mean()))
    shifts = np.einsum(
        "ijn,j->in", kerr_capacitances(design, loop_of(design).kerr), np.square(swing)
    )
    for index, (name, tank) in enumerate((("signal", tanks.signal), ("pump", tanks.pump))):
        farads = tank.susceptance / ((index + 1) * design.omega) + shifts[index]
        offset = float(np.mean(farads / tank.capacitance)) / 2
        if abs(offset) > (index + 1) * _MAX_DETUNING + abs(design.settings.clock_offset):
            remedy = "Leave `frequency` and the detunings to the preset"
            if design.settings.tolerances:
                untrimmed = design.settings.trim is False
                remedy = "Set trim=true" if untrimmed else "Use parts of a tighter tolerance"
            elif not (design.settings.frequency or design.settings.detuned):
                remedy = "Set a slightly different `frequency`"
            yield f"This board's {name} tanks are on average {abs(offset):.1%} off their frequency. {remedy}."


def _transistor_warnings(design: Design, board: Board) -> Iterator[str]:
    values = board.values
    npn = board.npn
    loop = loop_of(design)
    free = free_pump(design)
    tail = loop.level / values["rtail"]
    pump = float(free.mean())
    headroom = (values["vsupply"] - sources_of(board).clock_middle()) / (
        tail * values["rload"] / 2 + pump / 2
    )
    needed = float((operating_pump(design) / free).mean())
    if min(headroom, float(loop.ceiling.min()) / loop.level) < max(needed, _MIN_HEADROOM):
        yield (
            f"The varactors need a pump of {format_quantity(needed * pump, 'V')}, which leaves the "
            "driver too little room. Use a steeper varactor or a lower `bias`, or raise `loaded_q`."
        )
    ohms = npn.base_resistance(npn.base_current(tail / 2, VCB_STEERING, design.temperature))
    if 2 * design.omega * (npn["TF"] + ohms * npn["CJE"]) > _MAX_TRANSIT_PHASE:
        yield f"{npn.name} is too slow for the pump's frequency. Lower `frequency`, or choose another `npn`."
    for card in (npn, board.pnp):
        if card["NKF"] > MAX_ROLL_OFF:
            yield (
                f"NK of the card {card.name} is lowered from {card['NKF']:g} to {MAX_ROLL_OFF:g}, as "
                "ngspice would lower it. It matters only near the current IKF."
            )
        if substrate := [key for key in ("CJS", "ISS") if card[key]]:
            yield (
                f"{' and '.join(substrate)} of the card {card.name} is in the netlist, but not in the "
                "sizing or the model. A discrete transistor has no substrate: remove it, or validate."
            )
        stress = {
            "collector voltage": (2 * values["vsupply"], card.max_collector_voltage),
            "reverse base voltage": (
                loop_peak_swings(design)[0] + _REVERSE_MARGIN,
                card.max_reverse_base_voltage,
            ),
            "current": (2 * tail, card.max_current),
        }
        for what, (value, rating) in stress.items():
            if value > rating:
                yield f"{card.name} may pass its rated {what} of {rating:g}. Choose a sturdier transistor."
