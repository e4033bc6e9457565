"""The driver and the amplitude loop in the envelope model, computed from their parts' parameters."""

from typing import NamedTuple

import numpy as np

from circuitgen.board.model import operating_point as op
from circuitgen.board.model.buses import fundamental
from circuitgen.board.model.loading import loading_of
from circuitgen.board.model.operating_point import LEVEL
from circuitgen.board.model.signal_load import buffer_current, detector_current
from circuitgen.board.model.sources import sources_of
from circuitgen.board.model.trim_output import tap_current
from circuitgen.board.values import PerSpin, built, factor, gain_factor, stopper
from circuitgen.design.board import Board, Loop
from circuitgen.design.design import Design
from circuitgen.parts.transistor import Transistor
from circuitgen.support.arrays import Floats

_MIN_LEVEL = 0.02
"""The fewest volts on the tail resistor, so that the tail's law, a logarithm, has a current."""
_LEVEL_ITERATIONS = 8


class _Biased(NamedTuple):
    """One of the board's transistors, with its own random errors, at its collector-base voltage."""

    board: Board
    card: Transistor
    name: str
    vcb: float
    temperature: float

    def vbe(self, current: PerSpin) -> PerSpin:
        """Return its base-emitter voltage at this collector current, with the drop on its stopper."""
        saturation = factor(self.board, self.name)
        junction = self.card.base_voltage(current / saturation, self.vcb, self.temperature)
        return junction + stopper(self.board, self.name) * self.ib(current)

    def ib(self, current: PerSpin) -> PerSpin:
        """Return its base current at this collector current."""
        gain = gain_factor(self.board, self.name)
        return self.card.base_current(current, self.vcb, self.temperature) / gain


class _Transistors:
    """The transistors that the loop's figures depend on."""

    def __init__(self, board: Board, temperature: float) -> None:
        def npn(name: str, vcb: float) -> _Biased:
            return _Biased(board, board.npn, name, vcb, temperature)

        def pnp(name: str, vcb: float) -> _Biased:
            return _Biased(board, board.pnp, name, vcb, temperature)

        self.signal_pair = [pnp(name, op.VCB_DETECTOR) for name in ("Qsig1", "Qsig2")]
        self.reference_pair = [pnp(name, op.VCB_DETECTOR_REFERENCE) for name in ("Qref1", "Qref2")]
        self.mirror_input = npn("Qmir1", op.VCB_MIRROR_INPUT)
        self.mirror_output = npn("Qmir2", op.VCB_MIRROR_OUTPUT)
        self.reset = pnp("Qlimit", op.VCB_RESET)
        self.shifter = pnp("Qshift", op.VCB_SHIFTER)
        self.follower = npn("Qfollow", op.VCB_FOLLOWER)
        self.tail = npn("Qtail", op.VCB_TAIL)
        self.steering_pair = [npn(name, op.VCB_STEERING) for name in ("Qp", "Qq")]
        self.readout_buffer = npn("Qbuffer", op.VCB_READOUT_BUFFER)


class DriverSide(NamedTuple):
    admittance: PerSpin
    """The admittance that it puts on its node of the pump tank."""
    arriving: PerSpin
    """The fraction of its collector's current that arrives there."""


def driver_side(board: Board, side: str, omega: float) -> DriverSide:
    """Return what the side `p` or `q` of the driver is to the pump tank."""
    values = board.values
    load_drop = LEVEL / values["rtail"] * values["rload"] / 2
    vcb = values["vsupply"] - sources_of(board).clock_middle() - load_drop
    collector = 1 / built(board, f"Rc{side}") + 1j * omega * board.npn.capacitance("C", -vcb)
    arriving = 1 / (1 + collector / (1j * omega * built(board, f"Cc{side}")))
    return DriverSide(collector * arriving, arriving)


def drive_current(board: Board, omega: float, temperature: float) -> PerSpin:
    """Return the driver's current phasor across the pump tank at U = LEVEL, for the pump's `omega`."""
    npn = board.npn
    transistors = _Transistors(board, temperature)
    emitter = LEVEL / built(board, "Rtail") - tap_current(board)
    tail = emitter - transistors.tail.ib(emitter)
    steered = tail - sum(one.ib(tail) for one in transistors.steering_pair) / 2
    clock = sources_of(board).pump_clock(omega, temperature)
    switching = fundamental(np.tanh(clock / npn.emission_voltage(temperature)))
    delay = steering_delay(board, tail, temperature)
    collector_farads = npn.capacitance("C", -op.VCB_STEERING_FEEDTHROUGH)
    feedthrough = -1j * omega * collector_farads * fundamental(clock)
    arriving = sum(driver_side(board, side, omega).arriving for side in "pq") / 2
    return (steered * switching / 2 * np.exp(-1j * omega * delay) + feedthrough) * arriving


def steering_delay(board: Board, tail: PerSpin, temperature: float) -> PerSpin:
    """Return the seconds by which the steering pair, on this tail current, lags the clock."""
    npn = board.npn
    thermal = npn.emission_voltage(temperature)
    balanced_vbe = npn.base_voltage(tail / 2, op.VCB_STEERING, temperature)
    base_farads = npn.capacitance("E", balanced_vbe) + npn["TF"] * tail / (2 * thermal)
    base_ohms = npn.base_resistance(npn.base_current(tail / 2, op.VCB_STEERING, temperature))
    own_delay = npn["TF"] * (1 + np.radians(npn["PTF"])) + base_ohms * base_farads
    # The transit charge moves only while the pair switches, and acts as 2/3 of its peak capacitance.
    transit_farads = npn["TF"] * tail / (3 * thermal)
    for name in ("Qp", "Qq"):
        behind = npn.capacitance("E", op.BASE_DROP) + transit_farads + stopper(board, name, "C")
        own_delay = own_delay + stopper(board, name) * behind / 2
    clock_ohms = sources_of(board).clock_resistance(temperature)
    return own_delay + clock_ohms * transit_farads


def control_voltage(board: Board, level: PerSpin, temperature: float) -> PerSpin:
    """Return the integrator's voltage, above vee, that puts `level` volts on the tail resistor."""
    transistors = _Transistors(board, temperature)
    current = level / built(board, "Rtail")
    tail_base = level + transistors.tail.vbe(current)
    follower_current = tail_base / built(board, "Rfollow") + transistors.tail.ib(current)
    return tail_base + transistors.follower.vbe(follower_current)


def _level_at(board: Board, control: PerSpin, temperature: float) -> PerSpin:
    """Return the tail resistor's voltage at the integrator's voltage `control`, by iteration."""
    level: PerSpin = LEVEL
    for _ in range(_LEVEL_ITERATIONS):
        level = np.maximum(level + control - control_voltage(board, level, temperature), _MIN_LEVEL)
    return level


def detector_slope(board: Board, amplitude: float, temperature: float) -> PerSpin:
    """Return the amperes into the integrator for each volt by which the amplitude is below its target."""
    current = detector_current(board, amplitude, temperature)
    emitters = board.pnp.emission_voltage(temperature) / current
    resistance = (built(board, "Rsig") + built(board, "Rref")) / 2
    return 1 / (np.pi * (resistance + emitters))


def start_drops(board: Board, amplitude: float, temperature: float) -> tuple[PerSpin, PerSpin]:
    """Return the base-emitter voltages of the reset transistor and of the level shifter."""
    transistors = _Transistors(board, temperature)
    zero_signal_current = amplitude * detector_slope(board, amplitude, temperature)
    shifter_current = sources_of(board).start_swing() / 2 / board.values["rstart"]
    return transistors.reset.vbe(zero_signal_current), transistors.shifter.vbe(shifter_current)


def integrator_capacitance(board: Board) -> PerSpin:
    """Return the farads from the integrator to vee."""
    rest = built(board, "Crest") if board.revision >= 3 else 0.0
    return built(board, "Cint") + rest


def amplitude_loop(design: Design, board: Board, kerr: Floats) -> Loop:
    temperature = design.temperature
    ones = np.ones(design.n)
    swing = sources_of(board).start_swing()
    cstart = built(board, "Cstart")
    cint = integrator_capacitance(board)
    reset_drop, shifter_drop = start_drops(board, design.amplitude, temperature)

    # The integrator's voltages: where the start edge leaves it, and where the reset transistor stops it.
    start = reset_drop + swing * cstart / (cstart + cint)
    limit = (swing - shifter_drop) * built(board, "Rlimit") / built(board, "Rstart")
    ceiling = limit + reset_drop
    levels = _level_at(board, np.array([start * ones, ceiling * ones]), temperature)

    # The integrator's volts for each volt on the tail resistor, over a step of 1%.
    raised = control_voltage(board, 1.01 * LEVEL, temperature)
    control_slope = (raised - control_voltage(board, LEVEL, temperature)) / (0.01 * LEVEL)
    slope = detector_slope(board, design.amplitude, temperature)
    return Loop(
        level=LEVEL,
        start=levels[0],
        ceiling=levels[1],
        speed=slope / (cstart + cint) / control_slope * ones,
        offset=_amplitude_offset(design, board, slope),
        drive_phase=np.angle(drive_current(board, 2 * design.omega, temperature)) * ones,
        kerr=kerr * ones,
        rise_time=board.values["trise"],
        recovery_time=sources_of(board).recovery_time(),
    )


def _amplitude_offset(design: Design, board: Board, slope: PerSpin) -> Floats:
    """Return the amplitude, above the reference's, at which no current flows into the integrator."""
    transistors = _Transistors(board, design.temperature)
    current = detector_current(board, design.amplitude, design.temperature)

    def drop(pair: list[_Biased], resistor: str) -> PerSpin:
        return sum(one.vbe(current) for one in pair) / 2 + current * built(board, resistor)

    def bases(pair: list[_Biased]) -> PerSpin:
        return sum(one.ib(current) for one in pair) / 2

    # The volts by which the detector's two sides differ at equal currents.
    signal_bases = bases(transistors.signal_pair)
    buffer_base = transistors.readout_buffer.ib(buffer_current(board, design.temperature))
    dc_level = loading_of(board).dc_level(design, signal_bases - buffer_base)
    volts = (
        drop(transistors.signal_pair, "Rsig") - drop(transistors.reference_pair, "Rref") + dc_level
    )

    # The current that the integrator gets even then, from the mirror's errors and the bases.
    input_ohms = built(board, "Rmir1")
    output_ohms = built(board, "Rmir2")
    vbe_mismatch = transistors.mirror_input.vbe(current) - transistors.mirror_output.vbe(current)
    mirror_error = (current * (input_ohms - output_ohms) + vbe_mismatch) / output_ohms
    mirror_bases = transistors.mirror_input.ib(current) + transistors.mirror_output.ib(current)
    follower_base = transistors.follower.ib(op.FOLLOWER_LEVEL / board.values["rfollow"])
    reference_bases = bases(transistors.reference_pair)
    surplus = signal_bases - reference_bases + mirror_bases - mirror_error - follower_base
    return np.asarray(np.pi * volts + surplus / slope)
