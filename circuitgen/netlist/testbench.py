"""What a simulation adds to the machine: initial state, noise, analysis and step correction.

The trapezoidal rule sees a frequency w as k w, with k = tan(w h / 2) / (w h / 2). A negative
capacitor across each tank restores its resonance. Every reactive current is then k times too
large, so the drive and the losses are raised by k to match. The machine itself is not touched.
"""

import math

import numpy as np

from circuitgen.circuit.elements import (
    Circuit,
    Comment,
    Conductance,
    Element,
    NoiseSource,
    Parameter,
    Passive,
    Placement,
    Role,
    Source,
    Subcircuit,
    Transient,
    Value,
    comment_text,
)
from circuitgen.design.design import SIGNAL_PHASE, Design
from circuitgen.netlist.oscillator import SpinValue, own_values, spin_values, tank_nodes
from circuitgen.parts.mixers import RAILS
from circuitgen.physics.stimulus import initial_voltage, noise_tables
from circuitgen.physics.tanks import carrier_tanks, operating_pump
from circuitgen.support.units import ZERO_CELSIUS


def bench_circuit(design: Design, seed: int, run: int) -> Circuit:
    """The testbench's own elements. It uses the machine's parameters and nodes."""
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
            f"Parametron testbench for {comment_text(design.problem.name)}, seed {seed}, run {run}",
            "Keep the step uniform and the rule trapezoidal: the correction assumes both.",
        ],
        parameters=[
            Parameter(
                "steps", float(design.settings.steps_per_cycle), "time steps a carrier cycle"
            ),
            Parameter("tstep", "1/(f0*steps)", "s"),
            Parameter("tstop", design.duration, "s"),
            Parameter("w0", f"{2 * math.pi!r}*f0", "rad/s"),
            Parameter("ks", "tan(w0*tstep/2)/(w0*tstep/2)", "the rule's error at f0"),
            Parameter("kp", "tan(w0*tstep)/(w0*tstep)", "and at 2 f0"),
            *(entry.parameter for entry in losses if entry.shared),
        ],
        models={},
        subcircuits=[correction],
        elements=elements + _noise_sources(design, seed, run),
    )


def _noise_sources(design: Design, seed: int, run: int) -> list[Element]:
    if not design.noise.present:
        return []
    tables = noise_tables(design, seed, run)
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
    biased = bool(design.mixer.rails)
    voltages: dict[str, Value] = {RAILS[0]: "-vbias", RAILS[1]: "vbias"} if biased else {}
    signals = initial_voltage(design, seed, run).tolist()
    for spin, (signal, pump) in enumerate(zip(signals, design.initial_pump.tolist(), strict=True)):
        t, b, p, q = tank_nodes(spin)
        voltages[t], voltages[b] = signal / 2, -signal / 2
        voltages[p] = f"{pump / 2:.9g}-vbias" if biased else pump / 2
        voltages[q] = f"vbias-{pump / 2:.9g}" if biased else -pump / 2
    saved = [node for spin in range(design.n) for node in tank_nodes(spin)]
    return Transient("tstep", "tstop", round(design.temperature - ZERO_CELSIUS, 9), voltages, saved)
