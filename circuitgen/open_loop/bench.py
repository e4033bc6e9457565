"""What a simulation adds to a machine without loops: initial state, noise and step correction.

The trapezoidal rule sees a frequency w as k w, with k = tan(w h / 2) / (w h / 2). A negative
capacitor across each tank restores its resonance. Every reactive current is then k times too
large, so the drive and the losses are raised by k to match. The machine itself is not touched.
"""

import math
from collections.abc import Sequence

import numpy as np

from circuitgen.circuit.elements import (
    Circuit,
    Conductance,
    Element,
    Parameter,
    Passive,
    Placement,
    Role,
    Source,
    Subcircuit,
    Value,
)
from circuitgen.design.design import Design
from circuitgen.hardware.nodes import tank_nodes
from circuitgen.hardware.noise import noise_sources
from circuitgen.open_loop.oscillator import SpinValue, instance_parameters, spin_values
from circuitgen.parts.mixers import RAILS
from circuitgen.physics.stimulus import initial_voltage, noise_tables
from circuitgen.physics.tanks import carrier_tanks, operating_pump

UNIFORM_STEP = "Keep the step uniform and the rule trapezoidal: the correction assumes both."
WARPING_PARAMETERS = (
    Parameter("w0", f"{2 * math.pi!r}*f0", "rad/s"),
    Parameter("ks", "tan(w0*tstep/2)/(w0*tstep/2)", "the rule's error at f0"),
    Parameter("kp", "tan(w0*tstep)/(w0*tstep)", "and at 2 f0"),
)
"""The netlist's parameters for the trapezoidal rule's factor k, at f0 and at 2 f0."""


def step_correction(
    pump_inductance: str,
    extra_elements: Sequence[Element] = (),
    parameters: Sequence[Parameter] = (),
) -> Subcircuit:
    """Return the subcircuit that goes across each spin's tanks. It needs `WARPING_PARAMETERS`."""
    return Subcircuit(
        "correction",
        ("t", "b", "p", "q"),
        "Undoes the trapezoidal rule's detuning of one oscillator. It is no part of the hardware.",
        [
            Passive("Csignal", ("t", "b"), "(1/(ks*ks)-1)/(w0*w0*ls)", Role.TESTBENCH),
            Passive(
                "Cpump", ("p", "q"), f"(1/(kp*kp)-1)/(4*w0*w0*{pump_inductance})", Role.TESTBENCH
            ),
            *extra_elements,
        ],
        list(parameters),
    )


def open_loop_bench(design: Design, seed: int, run: int) -> Circuit:
    tanks = carrier_tanks(design)
    # A series resistance's loss goes as the frequency squared, so the rule overstates it.
    signal_loss = np.abs(tanks.gain) * operating_pump(design) - 2 * tanks.signal.series_loss
    pump_loss = tanks.pump.conductance - 2 * tanks.pump.series_loss
    losses = [
        SpinValue("gsignal", signal_loss, "net loss of a settled signal tank, S"),
        SpinValue("gpump", pump_loss, "loss of a pump tank, S"),
    ]
    table = [entry for entry in spin_values(design) if entry.name in ("ls", "lp", "drive")] + losses
    correction = step_correction(
        "lp",
        [
            Conductance("Gsignal", ("t", "b"), "(ks-1)*gsignal"),
            Conductance("Gpump", ("p", "q"), "(kp-1)*gpump"),
            Source("Ipump", ("q", "p"), "(kp-1)*drive", Role.TESTBENCH, "2*f0", 90),
        ],
        [entry.parameter for entry in table if not entry.shared],
    )
    elements: list[Element] = [
        Placement(f"Xcorrect{spin + 1}", tank_nodes(spin), correction.name, values)
        for spin, values in enumerate(instance_parameters(table))
    ]
    return Circuit(
        header=[UNIFORM_STEP],
        parameters=[
            *WARPING_PARAMETERS,
            *(entry.parameter for entry in losses if entry.shared),
        ],
        models={},
        subcircuits=[correction],
        elements=elements
        + (noise_sources(design, noise_tables(design, seed, run)) if design.noise.present else []),
    )


def open_loop_start(design: Design, seed: int, run: int) -> tuple[dict[str, Value], float | None]:
    """Return the initial voltages, and ngspice's `reltol`, or None where its default is enough."""
    biased = bool(design.mixer.rails)
    voltages: dict[str, Value] = {RAILS[0]: "-vbias", RAILS[1]: "vbias"} if biased else {}
    signals = initial_voltage(design, seed, run).tolist()
    for spin, (signal, pump) in enumerate(zip(signals, design.initial_pump.tolist(), strict=True)):
        t, b, p, q = tank_nodes(spin)
        voltages[t], voltages[b] = signal / 2, -signal / 2
        voltages[p] = f"{pump / 2:.9g}-vbias" if biased else pump / 2
        voltages[q] = f"vbias-{pump / 2:.9g}" if biased else -pump / 2
    # For ngspice's built-in junction behind a series resistance, the default reltol errs by some percent.
    diode = design.mixer.diode
    reltol = 1e-5 if diode and diode.series_resistance and not diode.clamped else None
    return voltages, reltol
