"""A board's own lines of the datasheet: the supplies and signals that it needs."""

from collections.abc import Iterator

from circuitgen.board.buses import follower_current, follower_level, start_swing
from circuitgen.board.crossbar_model.stages import stage_currents
from circuitgen.board.operating_point import BASE_DROP
from circuitgen.board.shared.own_sources import CLOCK_BUS, REFERENCE_BUS
from circuitgen.board.signal_load import buffer_current, detector_current
from circuitgen.design.board import Board
from circuitgen.design.design import Design, board_of, loop_of
from circuitgen.design.figure import Figure
from circuitgen.physics.tanks import free_pump, operating_pump

CLOCK_CYCLES = 4
"""The cycles of the logic clock in one cycle of the carrier."""
_MIXER_EMITTER_DEPTH = 0.4
"""The mean volts by which the emitters of a readout's mixer lie below the ground."""


def printed_clock(design: Design) -> float:
    """Return the logic clock's frequency before it is trimmed, in Hz."""
    frequency_factor = (1 + board_of(design).trim) * (1 + design.settings.clock_offset)
    return CLOCK_CYCLES * design.f0 / frequency_factor


def _shared_currents(board: Board) -> tuple[float, float]:
    """Return the amperes that the shared blocks draw from the positive and from the negative supply."""
    values = board.values
    supply = values["vsupply"]
    shifter = (start_swing(board) - BASE_DROP) / values["rstart"]
    if not board.own_sources:
        return 0.0, shifter
    positive = shifter + supply / (values["rpush"] + values["rsense"])
    negative = shifter
    for bus in (CLOCK_BUS, REFERENCE_BUS):
        base = follower_level(board, bus) + BASE_DROP
        positive += (supply - base) / values[bus.series.name]
        negative += 2 * (
            follower_current(board, bus) + (base + supply) / values[bus.pull_down.name]
        )
    return positive, negative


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
    positive, negative = _shared_currents(board)
    spins = len(board.padding)
    stages = stage_currents(board) if board.switched_bits else 0.0
    return spins * (per_spin + pins) + stages + positive, spins * per_spin + stages + negative


def _source_figures(design: Design, board: Board) -> Iterator[Figure]:
    values = board.values
    if board.own_sources:
        yield Figure(
            "logic clock", printed_clock(design), "Hz", "as printed; the bring-up trims it"
        )
        yield Figure(
            "start rise time", values["trise"], "s", "until the start buffer has lifted the loops"
        )
        return
    series = 1 / (1 / values["cstart"] + 1 / values["cint"])
    reference = float(abs(design.field_conductance).sum() * 2 * design.amplitude)
    yield Figure("pump clock", values["vclock"], "V", "amplitude of each of two opposite phases")
    yield Figure("pump clock's middle", values["vclockmid"], "V", "the DC level of both phases")
    yield Figure("reference current", reference, "A", "at most, into the fields")
    yield Figure("start rise time", values["trise"], "s", "of the straight edge that starts a run")
    yield Figure(
        "start current",
        design.n * series * values["vlogic"] / values["trise"],
        "A",
        "while it rises",
    )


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
        Figure(
            "logic level", values["vlogic"], "V", "of the logic inputs, and of the readout pins"
        ),
        *_source_figures(design, board),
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
