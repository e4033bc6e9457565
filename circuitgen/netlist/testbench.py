"""What a simulation adds to the machine: initial state, noise, analysis and step correction.

The trapezoidal rule sees a frequency w as k w, with k = tan(w h / 2) / (w h / 2). A negative
capacitor across each tank restores its resonance. Every reactive current is then k times too
large, so the drive and the losses are raised by k to match. The machine itself is not touched.
"""

import math
from dataclasses import replace

import numpy as np

from circuitgen.circuit.elements import (
    GROUND,
    Circuit,
    Comment,
    Conductance,
    Element,
    NoiseSource,
    Parameter,
    Passive,
    Placement,
    PulseWidths,
    Role,
    Source,
    Subcircuit,
    Transient,
    Value,
    comment_text,
)
from circuitgen.design.board import Board
from circuitgen.design.design import SIGNAL_PHASE, Design
from circuitgen.netlist.nodes import annealing_node, saved_nodes, tank_nodes
from circuitgen.netlist.oscillator import SpinValue, own_values, spin_values
from circuitgen.parts.mixers import RAILS
from circuitgen.physics.stimulus import initial_voltage, noise_tables
from circuitgen.physics.tanks import carrier_tanks, operating_pump
from circuitgen.support.arrays import Complexes
from circuitgen.support.units import ZERO_CELSIUS


def bench_circuit(design: Design, seed: int, run: int) -> Circuit:
    """The testbench's own elements. It uses the machine's parameters and nodes."""
    header = f"Parametron testbench for {comment_text(design.problem.name)}, seed {seed}, run {run}"
    timing = [
        Parameter("steps", float(design.settings.steps_per_cycle), "time steps a carrier cycle"),
        Parameter("tstep", "1/(f0*steps)", "s"),
        Parameter("tstop", design.duration, "s"),
    ]
    if design.board:
        note = (
            "At this low Q the step needs no correction. The run starts from the operating point."
        )
        return Circuit(
            [header, note], timing, {}, [], _board_stimulus(design, design.board, seed, run)
        )
    tanks = carrier_tanks(design)
    # A series resistance's loss goes as the frequency squared, so the rule overstates it.
    signal_loss = np.abs(tanks.gain) * operating_pump(design) - 2 * tanks.signal.series_loss
    pump_loss = tanks.pump.conductance - 2 * tanks.pump.series_loss
    losses = [
        SpinValue("gsignal", signal_loss, "net loss of a settled signal tank, S"),
        SpinValue("gpump", pump_loss, "loss of a pump tank, S"),
    ]
    table = [entry for entry in spin_values(design) if entry.name in ("ls", "lp", "drive")] + losses
    correction = Subcircuit(
        "correction",
        ("t", "b", "p", "q"),
        "Undoes the trapezoidal rule's detuning of one oscillator. It is no part of the hardware.",
        [
            Passive("Csignal", ("t", "b"), "(1/(ks*ks)-1)/(w0*w0*ls)", Role.TESTBENCH),
            Conductance("Gsignal", ("t", "b"), "(ks-1)*gsignal"),
            Passive("Cpump", ("p", "q"), "(1/(kp*kp)-1)/(4*w0*w0*lp)", Role.TESTBENCH),
            Conductance("Gpump", ("p", "q"), "(kp-1)*gpump"),
            Source("Ipump", ("q", "p"), "(kp-1)*drive", Role.TESTBENCH, "2*f0", 90),
        ],
        [entry.parameter for entry in table if not entry.shared],
    )
    elements: list[Element] = [
        Placement(f"Xcorrect{spin + 1}", tank_nodes(spin), correction.name, values)
        for spin, values in enumerate(own_values(table))
    ]
    return Circuit(
        header=[
            header,
            "Keep the step uniform and the rule trapezoidal: the correction assumes both.",
        ],
        parameters=[
            *timing,
            Parameter("w0", f"{2 * math.pi!r}*f0", "rad/s"),
            Parameter("ks", "tan(w0*tstep/2)/(w0*tstep/2)", "the rule's error at f0"),
            Parameter("kp", "tan(w0*tstep)/(w0*tstep)", "and at 2 f0"),
            *(entry.parameter for entry in losses if entry.shared),
        ],
        models={},
        subcircuits=[correction],
        elements=elements
        + (_noise_sources(design, noise_tables(design, seed, run)) if design.noise.present else []),
    )


def _board_stimulus(design: Design, board: Board, seed: int, run: int) -> list[Element]:
    """The annealing pins carry the injected noise. Johnson noise, if asked for, is added as currents."""
    injected = noise_tables(replace(design, noise=replace(design.noise, thermal=False)), seed, run)
    elements: list[Element] = [
        Comment("Annealing pins: pulses at 2 f0, whose widths carry seeded noise.")
    ]
    for spin in range(design.n):
        nodes = (annealing_node(spin), GROUND)
        # Fed into one node, half of a current is across the tank.
        volts = 2 * board.values["rnoise"] * injected[0, :, spin].real.astype(float)
        timing = (design.omega, SIGNAL_PHASE, design.noise_interval)
        pin = PulseWidths(f"Bpin{spin + 1}", nodes, *timing, volts, board.values["vlogic"])
        elements.append(
            pin if volts.any() else Source(f"Vpin{spin + 1}", nodes, 0.0, Role.TESTBENCH)
        )
    if design.noise.thermal:
        tables = noise_tables(design, seed, run)
        tables[0] -= injected[0]
        elements += _noise_sources(design, tables)
    return elements


def _noise_sources(design: Design, tables: Complexes) -> list[Element]:
    elements: list[Element] = [Comment("Seeded noise currents, as tables that set no breakpoints.")]
    for spin in range(design.n):
        t, b, p, q = tank_nodes(spin)
        signal = tables[0, :, spin] * np.exp(1j * SIGNAL_PHASE)
        elements.append(
            NoiseSource(f"Bnoise{spin + 1}", (b, t), design.omega, design.noise_interval, signal)
        )
        if tables[1:, :, spin].any():
            name, pump = f"Bpumpnoise{spin + 1}", tables[1, :, spin]
            elements.append(
                NoiseSource(name, (q, p), 2 * design.omega, design.noise_interval, pump)
            )
    return elements


def transient(design: Design, seed: int, run: int) -> Transient:
    celsius = round(design.temperature - ZERO_CELSIUS, 9)
    if design.board:
        return Transient("tstep", "tstop", celsius, {}, saved_nodes(design))
    biased = bool(design.mixer.rails)
    voltages: dict[str, Value] = {RAILS[0]: "-vbias", RAILS[1]: "vbias"} if biased else {}
    signals = initial_voltage(design, seed, run).tolist()
    for spin, (signal, pump) in enumerate(zip(signals, design.initial_pump.tolist(), strict=True)):
        t, b, p, q = tank_nodes(spin)
        voltages[t], voltages[b] = signal / 2, -signal / 2
        voltages[p] = f"{pump / 2:.9g}-vbias" if biased else pump / 2
        voltages[q] = f"vbias-{pump / 2:.9g}" if biased else -pump / 2
    # With its own junction behind a series resistance, ngspice's default costs some percent.
    diode = design.mixer.diode
    reltol = 1e-5 if diode and diode.series_resistance and not diode.clamped else None
    return Transient("tstep", "tstop", celsius, voltages, saved_nodes(design), reltol)
