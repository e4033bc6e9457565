"""The rules that give a board's hardware its standard values. docs/board.md lists the main ones."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from circuitgen.board.figures import supply_currents
from circuitgen.board.model.loop import (
    control_voltage,
    detector_slope,
    drive_current,
    integrator_capacitance,
    start_drops,
)
from circuitgen.board.model.operating_point import LEVEL
from circuitgen.board.model.reduction import pump_tank, signal_tank, with_board
from circuitgen.board.model.signal_load import loaded_pair, pair_with_resistor
from circuitgen.board.model.sources import sources_of
from circuitgen.board.oscillator import PUMP_COIL, SIGNAL_COIL, Coil
from circuitgen.board.shared.common import SUPPLY
from circuitgen.board.shared.own_sources import MAX_BUFFERED_SPINS
from circuitgen.board.sizing.sources import (
    MAX_AMPLITUDE,
    with_sources,
)
from circuitgen.board.sizing.tuning import (
    MIN_CAPACITOR,
    MIN_PUMP_CAPACITOR,
    carrier,
    fitting_inductor,
)
from circuitgen.board.values import built
from circuitgen.board.wiring import LATEST_REVISION, MAGNETIC_COUPLING, BoardParts
from circuitgen.design.board import Board
from circuitgen.design.design import Design, Tank, board_of
from circuitgen.design.initial_design import initial_design
from circuitgen.design.settings import Settings, chosen
from circuitgen.design.weights import best_ladder_resistance, quantise, resistor_ladder
from circuitgen.parts.catalogue import find_limiter_diode, find_transistor, find_varactor
from circuitgen.parts.diode import Diode
from circuitgen.parts.inductors import Inductor
from circuitgen.parts.limiters import carrier_conductance
from circuitgen.parts.mixers import MAX_VARACTORS, VaractorBridge
from circuitgen.parts.series import catalogue_series
from circuitgen.parts.standard_values import E12, E24, E96, WELL_STOCKED, at_most, nearest
from circuitgen.physics.tanks import (
    Resonator,
    carrier_tanks,
    gain_expansion,
    kerr_capacitances,
    operating_pump,
)
from circuitgen.problem.problem import Problem
from circuitgen.spice.junction import NOMINAL_TEMPERATURE
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity, thermal_voltage

SIGNAL_Q = 10.0
PUMP_Q = 4.0
"""The loaded Q of each tank. It is so low that part errors of a few percent only shift a phase by degrees."""
MAX_COUPLER_LOSS_FRACTION = 0.75
"""The fraction of a tank's loss that the couplers of the most loaded spin may make up."""
_SPIN_BREAKPOINTS = (64, 640)
"""The numbers of spins between which the next two defaults go from their first value to their second.

A large machine always has some weak spins, which a fast loop and a weak limiter would keep flipping.
"""
_AUGMENTATIONS = (1.0, 1.6)
"""The default `augmentation` at each breakpoint: the limiter's conductance over the typical input."""
_LOOP_SPEEDS = (0.004, 0.001)
"""The default `loop_speed` at each breakpoint: the drive's relative rise per spin time at zero signal."""
_START_RATIO = 0.85
_CEILING_RATIO = 2.0
"""The drive at the start and at its ceiling, as multiples of the operating drive."""
NOISE_PEAK = 2.2
"""The annealing pins' largest current, as the change of A / Asat that it causes in one spin time."""
PIN_FUNDAMENTAL = 0.8 * 2 / math.pi
"""The largest amplitude of a pin's pulses at the carrier, as a fraction of the pin's high level."""
MIN_PADDING = 0.06
"""The smallest fraction of a tank's loss that its padding resistors give."""
_ARM_CAPACITANCE = 100e-12
_KNEE_RATIO = 0.8
"""The limiter diodes' forward drop, as a fraction of Asat.

A knee this near to Asat keeps the amplitudes equal, and still does so when the board is warm.
"""
_MIN_AMPLITUDE = 0.3
_LADDER_MARGIN = 1.15
"""The factor by which the search for standard coupling resistors starts below the wanted value."""
_READOUT_CURRENT = 85e-6
"""The amplitude of the signal current into a readout's mixer, in amperes."""
_TRIM_RATIO = 0.825
"""Rraise over all the trim taps in parallel. It puts `trim` between 0.4 and 1.3 V, in an ADC's range."""
_MAX_INTEGRATOR_ERROR = 0.12
_MAX_SHARE_ERROR = 0.03
"""The relative errors of the integrator's capacitance, and of its ratio to Cstart, that stock may cause."""
_TRIAL_TAIL_OHMS = 150.0
_FIRST_EXTRA_FARADS = (15e-12, 5e-12)
"""A first guess of the capacitance that junctions and strays add to the signal and the pump tank."""


@dataclass(frozen=True, kw_only=True)
class Requirements:
    """The requirements for which the hardware is sized. Weights are in units of the lowest bit."""

    spins: int
    bits: int
    typical_input: float
    """The scale s: a spin's typical input from its neighbours."""
    max_degree: float
    """The largest sum of the magnitudes of one spin's weights."""
    switched_bits: int = 0
    """The bits of the crossbar, if the board has one."""
    values: Mapping[str, float] = field(default_factory=dict)
    """The values of further parts that load the tanks, by their parameters in the netlist."""


def sized_hardware(settings: Settings, requirements: Requirements) -> Design:
    """Return a blank board, which has no couplers, at room temperature.

    Its padding, the resistors from each tank node to ground, gives the tanks their whole loss.
    """
    settings = replace(settings, temperature=NOMINAL_TEMPERATURE)
    bridge = _bridge(settings)
    board = Board(
        values={"vsupply": SUPPLY},
        padding=np.ones(requirements.spins),
        diode=find_limiter_diode(chosen(settings.schottky, "BAV99"), "switching diode"),
        npn=find_transistor(chosen(settings.npn, "MMBT3904"), "NPN"),
        pnp=find_transistor(chosen(settings.pnp, "MMBT3906"), "PNP"),
        factors={},
        series=catalogue_series("named"),
        revision=LATEST_REVISION,
        own_sources=requirements.spins <= MAX_BUFFERED_SPINS,
        switched_bits=requirements.switched_bits,
    )
    values = {**BoardParts(board, bridge).fixed_values, **requirements.values}
    values["rraise"] = nearest(E96, _TRIM_RATIO * values["rtrim"] / requirements.spins)
    board = replace(board, values=values)
    # The junctions' capacitance and the Kerr shift follow from the values, so the sizing iterates.
    signal_extra, pump_extra = _FIRST_EXTRA_FARADS
    for _ in range(4):
        design = _size_signal_tank(settings, requirements, bridge, board, signal_extra)
        design = _size_pump(design, pump_extra)
        signal_extra, pump_extra = _extra_capacitances(design)
    return _size_loop(design)


def with_fuses(design: Design) -> Design:
    """Return the design with fuses that suit its currents."""
    board = board_of(design)
    fuses = sources_of(board).fuse_values(max(supply_currents(design)))
    return replace(design, board=replace(board, values=board.values | fuses))


def _extra_capacitances(design: Design) -> tuple[float, float]:
    """Return the farads that the strays, the junctions and the Kerr shift add to each of the two tanks."""
    board = board_of(design)
    tanks = carrier_tanks(design)
    kerr = kerr_capacitances(design)
    shifts = kerr[:, 0] * design.amplitude**2 + kerr[:, 1] * _needed_pump(design) ** 2
    signal_shift, pump_shift = shifts.mean(axis=1).tolist()

    def extra(tank: Resonator, omega: float, henries: float, known_farads: float) -> float:
        total = float(tank.susceptance.mean()) / omega + 1 / (omega**2 * henries)
        return total - design.mixer.admittance(omega).imag / omega - known_farads

    signal_farads = built(board, "Cs") + built(board, "Cws")
    pump_farads = built(board, "Cpq") + built(board, "Cwp") / 2
    signal = extra(tanks.signal, design.omega, built(board, "Ls"), signal_farads)
    pump = extra(tanks.pump, 2 * design.omega, 2 * built(board, "Lp"), pump_farads)
    return signal_shift + signal, pump_shift + pump


def _with_inductor(
    board: Board, coil: Coil, part: Inductor, omega: float, q: float | None
) -> Board:
    """Return the board with this part as a tank's coil. `q` overrides the part's Q."""
    typical_q = part.min_q * (1 + board.series_of("winding").tolerance)
    loss = omega * part.inductance / chosen(q, typical_q)
    values = {coil.inductance.name: part.inductance, coil.loss.name: float(f"{loss:.3g}")}
    if part.capacitance:
        values[coil.capacitance.name] = part.capacitance
    return replace(
        board, values=board.values | values, series=board.series | {coil.stock: part.series}
    )


def _bridge(settings: Settings) -> VaractorBridge:
    varactor = find_varactor(chosen(settings.varactor, "BB814"))
    bias = chosen(settings.bias, varactor.safe_bias(SUPPLY))
    packages = round(_ARM_CAPACITANCE / varactor.capacitance(bias) / varactor.junctions)
    count = min(max(packages, 1) * varactor.junctions, MAX_VARACTORS)
    count = chosen(settings.varactor_count, count)
    if count % varactor.junctions:
        raise InputError(f"A {varactor.name} holds two varactors. Give an even varactor_count.")
    return VaractorBridge(varactor, bias, count)


def _size_signal_tank(
    settings: Settings,
    requirements: Requirements,
    bridge: VaractorBridge,
    board: Board,
    extra: float,
) -> Design:
    """Return a design with its carrier, signal tanks, limiter and shared sources sized, but no pump.

    `extra` is the capacitance that strays and junctions add to the tank.
    """
    existing_farads = bridge.admittance(1e7).imag / 1e7 + extra
    f0 = carrier(settings, existing_farads)
    omega = 2 * math.pi * f0
    coil = fitting_inductor(settings, "inductor", omega, existing_farads + MIN_CAPACITOR)
    board = _with_inductor(board, SIGNAL_COIL, coil, omega, settings.signal_q)
    cs = 1 / (omega**2 * coil.inductance)
    loss = omega * cs / chosen(settings.loaded_q, SIGNAL_Q)
    resistance = best_ladder_resistance(
        requirements.max_degree / (2 * MAX_COUPLER_LOSS_FRACTION * loss) / _LADDER_MARGIN,
        requirements.bits,
    )
    input_conductance = requirements.typical_input / (2 * resistance)
    spin_time = 2 * cs / input_conductance
    augmentation = chosen(
        settings.augmentation, _interpolated_by_spins(_AUGMENTATIONS, requirements.spins)
    )
    amplitude, limiter_ohms = _size_limiter(
        board.diode, augmentation * input_conductance, settings.amplitude
    )
    pin_volts = PIN_FUNDAMENTAL * board.values["vlogic"] * board.pin_share
    noise_ohms = nearest(E96, pin_volts / (2 * NOISE_PEAK * input_conductance * amplitude))
    readout_ohms = nearest(E96, amplitude / 2 / _READOUT_CURRENT)
    # Cnoise and Ccopy have their corners 25 and 15 times below the carrier. Clevel averages 3 cycles.
    values = board.values | {
        MAGNETIC_COUPLING: coil.coupling,
        "cs": nearest(E24, cs - existing_farads - coil.capacitance),
        "rlim": limiter_ohms,
        "rnoise": noise_ohms,
        "cnoise": nearest(E12, 25 / (omega * noise_ohms)),
        "rcopy": readout_ohms,
        "ccopy": nearest(E12, 15 / (omega * readout_ohms)),
        "clevel": nearest(E12, 3 / (f0 * board.values["rlevel"])),
    }
    problem = Problem.from_terms("ising", requirements.spins)
    unset = Tank(*np.zeros((3, problem.n)))
    design = initial_design(
        problem=problem,
        settings=settings,
        f0=f0,
        amplitude=amplitude,
        resistance=resistance,
        signal_capacitance=cs,
        spin_time=spin_time,
        weights=quantise(problem),
        ladder=resistor_ladder(resistance, requirements.bits, e96=True),
        signal=unset,
        pump=unset,
        mixer=bridge,
        limiter=pair_with_resistor(board.diode, limiter_ohms),
    )
    board = replace(board, values=values, padding=np.full(problem.n, np.inf))
    if board.own_sources:
        board = with_sources(board, amplitude, omega)
    missing_loss = loss - signal_tank(design, board)[0].conductance
    board = replace(board, padding=1 / (2 * np.maximum(missing_loss, MIN_PADDING * loss)))
    return replace(
        design,
        board=board,
        signal=signal_tank(design, board)[0],
        limiter=loaded_pair(board, amplitude, NOMINAL_TEMPERATURE),
    )


@lru_cache(maxsize=256)  # A study sizes the same board for each of its points.
def _size_limiter(diode: Diode, siemens: float, amplitude: float | None) -> tuple[float, float]:
    """Return Asat, and the series resistor with which the diode pair conducts `siemens` at Asat."""
    slope = diode.emission * thermal_voltage(NOMINAL_TEMPERATURE)
    volts = 0.5  # A first guess.
    for _ in range(5):
        # The pair conducts near the peaks only, where its current is over twice the fundamental's.
        drop = slope * math.log1p(2.2 * siemens * volts / diode.saturation_current)
        volts = chosen(amplitude, round(max(drop / _KNEE_RATIO, _MIN_AMPLITUDE), 2))
    if volts > MAX_AMPLITUDE:
        raise InputError(
            f"{diode.name} would limit the signal only at {volts:g} V, beyond what the reference can give. "
            "Check its N and IS, or choose another `schottky`."
        )
    resistances = np.geomspace(10, 1e-3, 25) / siemens
    conductances = [
        float(
            carrier_conductance(pair_with_resistor(diode, r), np.array(volts), NOMINAL_TEMPERATURE)
        )
        for r in resistances
    ]
    if conductances[-1] < siemens:
        raise InputError(
            f"At {format_quantity(volts, 'V')} the diode {diode.name} conducts too little to steady the "
            "amplitude. Raise `amplitude`, or choose a Schottky diode with `schottky`."
        )
    return volts, nearest(
        E96, math.exp(np.interp(math.log(siemens), np.log(conductances), np.log(resistances)))
    )


def _needed_pump(design: Design) -> float:
    """Return the median operating pump, in volts, lowered for the bridge's gain expansion."""
    pump = float(np.median(operating_pump(design)))
    return pump / (1 + float(gain_expansion(design).mean()) * pump**2)


def _size_pump(design: Design, extra: float) -> Design:
    """Return the design with its pump tanks and driver sized. `extra` is the tank's added capacitance."""
    omega = 2 * design.omega
    settings = design.settings
    existing_farads = design.mixer.admittance(omega).imag / omega + extra
    # Each of the two inductors resonates with twice the tank's capacitance.
    coil = fitting_inductor(
        settings, "pump_inductor", omega, 2 * (existing_farads + MIN_PUMP_CAPACITOR)
    )
    board = _with_inductor(board_of(design), PUMP_COIL, coil, omega, settings.pump_q)
    reactance = omega * coil.inductance
    load = nearest(E96, reactance / max(1 / PUMP_Q - board.values["rwp"] / reactance, 0.1 / PUMP_Q))
    values = board.values | {
        "cp": nearest(E24, 1 / (2 * omega * reactance) - existing_farads - coil.capacitance / 2),
        "rload": load,
        "cblock": nearest(E12, 20 / (omega * load)),
        "rtail": _TRIAL_TAIL_OHMS,
    }
    board = replace(board, values=values)
    design = replace(design, pump=pump_tank(design, board))
    tanks = carrier_tanks(design)
    needed_current = np.mean(
        tanks.pump.conductance * _needed_pump(design)
        + np.abs(tanks.depletion) * design.amplitude**2
    )
    trial_current = abs(drive_current(board, omega, NOMINAL_TEMPERATURE))
    tail_ohms = nearest(E96, values["rtail"] * float(trial_current / needed_current))
    board = replace(board, values=values | {"rtail": tail_ohms})
    return replace(design, board=board, pump=pump_tank(design, board))


def _size_loop(design: Design) -> Design:
    """Return the design with its integrator, level shifter and start time sized."""
    board = board_of(design)
    room = NOMINAL_TEMPERATURE
    # The values are completed in place, each from those before it.
    values = dict(board.values)
    board = replace(board, values=values)
    # The reset transistors' bases all draw on the one level shifter.
    values["rlimit"] = values["rstart"] = nearest(E96, min(1e3, 2e4 / design.n))
    for _ in range(2):
        reset_drop, shifter_drop = map(float, start_drops(board, design.amplitude, room))
        start, ceiling = (
            float(control_voltage(board, ratio * LEVEL, room)) - reset_drop
            for ratio in (_START_RATIO, _CEILING_RATIO)
        )
        swing = sources_of(board).start_swing()
        values["rstart"] = nearest(E96, values["rlimit"] * (swing - shifter_drop) / ceiling)
    zero_signal_current = design.amplitude * float(detector_slope(board, design.amplitude, room))
    speed = chosen(design.settings.loop_speed, _interpolated_by_spins(_LOOP_SPEEDS, design.n))
    total_farads = zero_signal_current * design.spin_time / (speed * LEVEL)
    values |= _integrator(total_farads, start / swing)
    charge = design.n * swing / (1 / values["cstart"] + 1 / integrator_capacitance(board))
    rise = max(design.spin_time, sources_of(board).precharge_time(charge))
    values["trise"] = float(f"{rise:.2g}")
    return with_board(design, board)


def _integrator(total_farads: float, start_share: float) -> dict[str, float]:
    """Return the integrator's capacitors, of which Cstart has `start_share`.

    That share matters more than their sum. Large C0G capacitors are stocked in few values, so a small
    one beside Cint makes up the rest.
    """
    wanted = total_farads * start_share
    cstart = nearest(WELL_STOCKED, wanted)
    if abs(math.log(cstart / wanted)) > _MAX_INTEGRATOR_ERROR:
        cstart = nearest(E12, wanted)
    to_vee = cstart * (1 / start_share - 1)
    cint = at_most(WELL_STOCKED, to_vee * (1 + _MAX_SHARE_ERROR))
    values = {"cstart": cstart, "cint": cint}
    if to_vee - cint > _MAX_SHARE_ERROR * to_vee:
        values["crest"] = min(
            (nearest(series, to_vee - cint) for series in (WELL_STOCKED, E12)),
            key=lambda rest: max(abs(cint + rest - to_vee), _MAX_SHARE_ERROR * to_vee),
        )
    return values


def _interpolated_by_spins(ends: tuple[float, float], spins: int) -> float:
    """Return the log-log interpolation of `ends` between `_SPIN_BREAKPOINTS`, constant outside them."""
    low, high = _SPIN_BREAKPOINTS
    fraction = min(max(math.log(spins / low) / math.log(high / low), 0), 1)
    return ends[0] * math.pow(ends[1] / ends[0], fraction)
