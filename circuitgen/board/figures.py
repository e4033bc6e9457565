"""A board's own lines of the datasheet: the supplies and signals that it needs."""

from circuitgen.board.model.loading import loading_of
from circuitgen.board.model.operating_point import BASE_DROP
from circuitgen.board.model.signal_load import buffer_current, detector_current
from circuitgen.board.model.sources import sources_of
from circuitgen.design.design import Design, board_of, loop_of
from circuitgen.design.figure import Figure
from circuitgen.physics.tanks import free_pump, operating_pump

_MIXER_EMITTER_DEPTH = 0.4
"""The mean volts by which the emitters of a readout's mixer lie below the ground."""


def supply_currents(design: Design) -> tuple[float, float]:
    """Return the positive and the negative supply's amperes, settled and with half of the pins high."""
    board = board_of(design)
    temperature = design.temperature
    values = board.values
    level = loop_of(design).level * float((operating_pump(design) / free_pump(design)).mean())
    detector = detector_current(board, design.amplitude, temperature)
    mixer = (values["vsupply"] - _MIXER_EMITTER_DEPTH) / values["rmix"]
    per_spin = level / values["rtail"] + (level + BASE_DROP) / values["rfollow"] + 2 * detector
    per_spin += buffer_current(board, temperature) + mixer
    pins = values["vsupply"] / (values["rhigh"] + values["rlow"]) / 2
    positive, negative = sources_of(board).supply_currents()
    spins = len(board.padding)
    stages = loading_of(board).supply_current()
    return spins * (per_spin + pins) + stages + positive, spins * per_spin + stages + negative


def board_figures(design: Design) -> list[Figure]:
    board = board_of(design)
    loop = loop_of(design)
    values = board.values
    positive, negative = supply_currents(design)
    reset = 2 * loop.level / float(loop.speed.min() * design.amplitude)
    figures = [
        Figure(
            "field reference",
            design.amplitude,
            "V",
            "differential, at -45 degrees; a board always has it",
        ),
        Figure("pump drive", float(design.drive.mean()), "A", "mean amplitude"),
        Figure("supply", values["vsupply"], "V", "two rails, at plus and minus this"),
        Figure("positive supply current", positive, "A", "settled, with half of the pins high"),
        Figure("negative supply current", negative, "A", "settled"),
        Figure(
            "power", (positive + negative) * values["vsupply"], "W", "from the supplies, settled"
        ),
        *sources_of(board).supply_figures(positive, negative),
        Figure(
            "logic level", values["vlogic"], "V", "of the logic inputs, and of the readout pins"
        ),
        *sources_of(board).figures(design),
    ]
    if board.trim:
        figures.append(
            Figure("trim", board.trim, "", "the share by which this draw's clock is moved")
        )
    return [
        *figures,
        Figure("reset time", reset, "s", "hold start low for this long, with the clock on"),
        Figure("stray", values["cstray"], "F", "on each tank node, give or take half"),
    ]
