"""What a simulation adds to a machine without loops: initial state, noise and step correction.

With the step's correction, every reactive current is k times too large. So the drive and the losses
are raised by k to match.
"""

import numpy as np

from circuitgen.circuit.elements import (
    Circuit,
    Conductance,
    Element,
    Placement,
    Role,
    Source,
    Value,
)
from circuitgen.circuit.quantities import Quantity
from circuitgen.design.design import Design
from circuitgen.hardware.interface import Start
from circuitgen.hardware.nodes import tank_nodes
from circuitgen.hardware.spins import (
    SpinValue,
    global_parameters,
    instance_parameters,
    subcircuit_parameters,
)
from circuitgen.open_loop.oscillator import DRIVE, LP, LS, spin_values
from circuitgen.parts.mixers import RAILS
from circuitgen.physics.stimulus import initial_voltage, noise_tables
from circuitgen.physics.tanks import carrier_tanks, operating_pump
from circuitgen.pumped.noise import noise_sources
from circuitgen.pumped.step_correction import UNIFORM_STEP, WARPING_PARAMETERS, step_correction

_JUNCTION_RELTOL = 1e-5
"""For ngspice's junction behind a series resistance, where its default errs by some percent."""


def open_loop_bench(design: Design, seed: int, run: int) -> Circuit:
    tanks = carrier_tanks(design)
    # A series resistance's loss goes as the frequency squared, so the rule overstates it.
    signal_loss = np.abs(tanks.gain) * operating_pump(design) - 2 * tanks.signal.series_loss
    pump_loss = tanks.pump.conductance - 2 * tanks.pump.series_loss
    losses = [
        SpinValue(Quantity("gsignal", "S", "net loss of a settled signal tank"), signal_loss),
        SpinValue(Quantity("gpump", "S", "loss of a pump tank"), pump_loss),
    ]
    table = [entry for entry in spin_values(design) if entry.quantity in (LS, LP, DRIVE)] + losses
    correction = step_correction(
        pump_inductance=LP.name,
        extra_elements=[
            Conductance("Gsignal", ("t", "b"), "(ks-1)*gsignal"),
            Conductance("Gpump", ("p", "q"), "(kp-1)*gpump"),
            Source("Ipump", ("q", "p"), "(kp-1)*drive", Role.TESTBENCH, frequency="2*f0", phase=90),
        ],
        parameters=subcircuit_parameters(table),
    )
    elements: list[Element] = [
        Placement(f"Xcorrect{spin + 1}", tank_nodes(spin), correction.name, values)
        for spin, values in enumerate(instance_parameters(table))
    ]
    if design.noise.present:
        elements += noise_sources(design, noise_tables(design, seed, run))
    return Circuit(
        header=[UNIFORM_STEP],
        parameters=[*WARPING_PARAMETERS, *global_parameters(losses)],
        models={},
        subcircuits=[correction],
        elements=elements,
    )


def open_loop_start(design: Design, seed: int, run: int) -> Start:
    voltages: dict[str, Value] = {}
    if design.mixer.rails:
        voltages[RAILS[0]] = "-vbias"
        voltages[RAILS[1]] = "vbias"
    signals = initial_voltage(design, seed, run).tolist()
    for spin, (signal, pump) in enumerate(zip(signals, design.initial_pump.tolist(), strict=True)):
        t, b, p, q = tank_nodes(spin)
        voltages[t] = signal / 2
        voltages[b] = -signal / 2
        if design.mixer.rails:
            voltages[p] = f"{pump / 2:.9g}-vbias"
            voltages[q] = f"vbias-{pump / 2:.9g}"
        else:
            voltages[p] = pump / 2
            voltages[q] = -pump / 2
    diode = design.mixer.diode
    if diode and diode.series_resistance and not diode.clamped:
        return Start(voltages, _JUNCTION_RELTOL)
    return Start(voltages)
