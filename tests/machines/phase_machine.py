"""A whole machine of another kind: LC oscillators that run by themselves, locked at twice their frequency.

It has no pump tank, and its model's state is one phase for each spin. With time in spin times,

    dphi_i/dt = sum_j K_ij sin(phi_j - phi_i) - lock sin(2 phi_i) + noise

It holds no fields.
"""

from dataclasses import dataclass

import numpy as np

from circuitgen.circuit.elements import (
    GROUND,
    Behavioural,
    Circuit,
    NoiseSource,
    Passive,
    Placement,
    Role,
    Source,
    Subcircuit,
)
from circuitgen.design.design import SIGNAL_PHASE, Noise
from circuitgen.design.figure import Figure
from circuitgen.design.pumpless import PumplessDesign
from circuitgen.design.weights import resistor_ladder
from circuitgen.hardware.couplers import example_couplers
from circuitgen.hardware.interface import Figures, Hardware, Picture, Start
from circuitgen.hardware.machine import with_soldered_couplers
from circuitgen.hardware.nodes import oscillator_name, signal_nodes
from circuitgen.physics.stimulus import noise_tables
from circuitgen.presets.preset import Preset
from circuitgen.support.records import FORMAT_VERSION, from_record
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.filtered_noise import filtered_noise
from envelope.measurement.threshold import Thresholds
from envelope.validation.outcome import Validation
from envelope.validation.verdict import at_most
from parametron.machines.interface import Machine, StoredDetails, WindowErrors
from parametron.plots.figures import CIRCUIT, MODEL, figure

FREQUENCY = 1e6
CAPACITANCE = 1e-9
CYCLES_PER_SPIN_TIME = 50
REGULATION = 10.0
"""The small-signal growth rate of an oscillator, per spin time. It holds the amplitude."""
STEPS_PER_SPIN_TIME = 64


@dataclass(frozen=True, eq=False, repr=False)
class LockedDesign(PumplessDesign):
    lock: float = 0.4
    """The rate at which the sync pulls a phase to 0 or pi, per spin time."""

    @property
    def siemens_per_rate(self):
        return 2 * self.signal_capacitance / self.spin_time


def assemble(problem, settings, weights, scales):
    spin_time = CYCLES_PER_SPIN_TIME / FREQUENCY
    resistance = scales.typical_input * spin_time / (4 * CAPACITANCE)
    return LockedDesign(
        problem=problem,
        settings=settings,
        f0=FREQUENCY,
        amplitude=1.0,
        resistance=resistance,
        signal_capacitance=CAPACITANCE,
        spin_time=spin_time,
        weights=weights,
        ladder=resistor_ladder(resistance, weights.bits, e96=False),
        coupling_scale=np.ones(len(problem.pairs)),
        field_scale=np.ones(problem.n),
        duration=spin_time,
        noise=Noise(intervals=1, start=0.0, end=0.0, thermal=False),
    )


class LockedHardware(Hardware):
    format_version = FORMAT_VERSION

    def circuit(self):
        design = self.design
        # The trapezoidal rule slows an oscillator, so L is tuned to the frequency that its step sees.
        half_step = np.pi / design.settings.steps_per_cycle
        omega = design.omega * np.tan(half_step) / half_step
        gain = REGULATION * design.siemens_per_rate
        # Van der Pol's harmonics slow it too.
        omega /= 1 - (gain / (design.omega * CAPACITANCE)) ** 2 / 16
        sync = 2 * design.lock * design.siemens_per_rate
        current = f"v(t,b)*({gain}*(1-4*v(t,b)*v(t,b)/3)+{sync}*v(sync,0))"
        elements = [
            Passive("L1", ("t", "b"), float(1 / (omega**2 * CAPACITANCE)), Role.SIGNAL_TANK),
            Passive("C1", ("t", "b"), CAPACITANCE, Role.SIGNAL_TANK),
            Passive("Rt", ("t", GROUND), 1e7, Role.BLEEDER),
            Passive("Rb", ("b", GROUND), 1e7, Role.BLEEDER),
            Behavioural("Bgain", ("b", "t"), "I", current, Role.LIMITER),
        ]
        cell = Subcircuit("oscillator", ("t", "b", "sync"), "One spin.", elements)
        placed = [Source("Vsync", ("sync", GROUND), 1.0, Role.CLOCK, "2*f0")]
        for spin in range(design.n):
            placed.append(
                Placement(oscillator_name(spin), (*signal_nodes(spin), "sync"), cell.name)
            )
        return with_soldered_couplers(design, Circuit([], [], {}, [cell], placed), {})

    def testbench(self, seed, run):
        design = self.design
        currents = noise_tables(design, seed, run)[0] * np.exp(1j * SIGNAL_PHASE)
        sources = []
        for spin in range(design.n):
            t, b = signal_nodes(spin)
            timing = (design.omega, design.noise_interval)
            sources.append(NoiseSource(f"Bnoise{spin + 1}", (b, t), *timing, currents[:, spin]))
        return Circuit([], [], {}, [], sources)

    def start(self, seed, run):
        pairs = [signal_nodes(spin) for spin in range(self.design.n)]
        return Start({node: volts for t, b in pairs for node, volts in ((t, 0.5), (b, -0.5))})

    def probes(self, spin):
        return {"signal": signal_nodes(spin)}

    def picture(self):
        blocks = example_couplers(self.design)
        captions = {part: part.value_name for block in blocks for part in block.shown}
        return Picture(title="Its couplers", notes=[], blocks=blocks, ports=[], captions=captions)

    def figures(self):
        power = REGULATION * self.design.siemens_per_rate * self.design.n / 2
        sync = Figure("sync", 2 * self.design.f0, "Hz")
        return Figures(operation=[sync], power=Figure("power", power, "W"))


def advanced(design, phases, noise, start, stop):
    """Return the model's phases at the time `stop`, from those at `start`."""
    rates = design.coupling_matrix().toarray() / design.siemens_per_rate
    steps = round(STEPS_PER_SPIN_TIME * (stop - start) / design.spin_time)
    step = (stop - start) / steps
    for current in filtered_noise(design, noise, start + step * (np.arange(steps) + 0.5))[:, 0]:
        x = np.exp(1j * phases)
        pull = rates @ x + design.lock * x.conj() + current / design.siemens_per_rate
        phases = phases + step / design.spin_time * (pull * x.conj()).imag
    return phases


class PhaseEngine:
    def __init__(self, design):
        self.design = design
        self.layout = self

    def signals(self, block, refine):
        design = self.design
        noises = [noise_tables(design, seed, run) for _, seed, runs in block for run in runs]
        phases = [np.full(design.n, -SIGNAL_PHASE) for _ in noises]
        for readout in range(design.noise.intervals):
            start = readout * design.noise_interval
            stop = start + design.noise_interval
            phases = [
                advanced(design, *run, start, stop) for run in zip(phases, noises, strict=True)
            ]
            by_lane = np.transpose(phases)
            yield np.array([stop]), np.array([[np.cos(by_lane), np.sin(by_lane)]])


@dataclass(frozen=True)
class PhaseErrors:
    """The rms errors of predicting one spin time ahead, in radians."""

    phase_error: float
    hold_error: float


class LockedMachine(Machine):
    def model_engine(self):
        return PhaseEngine(self.design)

    def model_seconds(self, runs):
        return 1e-3 * runs * self.design.noise.intervals

    def thresholds(self):
        return Thresholds(at_readouts=lambda times: np.full(len(times), 0.2), of_run=0.2)

    def validate(self, run, recording, carrier, control):
        _, envelopes, noise = recording
        window = round(self.design.spin_time / envelopes.interval)
        times = envelopes.times[::window]
        phases = np.unwrap(np.angle(envelopes.volts[:, 0]), axis=0)[::window]
        predicted = phases.copy()
        for k in range(1, len(times)):
            predicted[k] = advanced(self.design, phases[k - 1], noise, times[k - 1], times[k])
        errors = PhaseErrors(
            phase_error=float(np.sqrt(np.mean((predicted - phases)[1:] ** 2))),
            hold_error=float(np.sqrt(np.mean(np.diff(phases, axis=0) ** 2))),
        )
        check = at_most("phase error", errors.phase_error, LOCKED.window_limit)
        sampled = Envelopes(times, envelopes.volts[::window])
        return Validation([check], errors, [], sampled, predicted, carrier)

    def meanings(self):
        return {"phase error": "What the model misses of a phase, one spin time ahead."}

    def window_errors(self, comparison):
        return WindowErrors(signal=comparison.phase_error)

    def json_figures(self, comparison):
        return dict(vars(comparison))

    def stored_arrays(self, validation):
        return {"signal": validation.envelopes.volts[:, 0], "model_phase": validation.predictions}

    def restored(self, comparison, arrays):
        envelopes = Envelopes(arrays["time"], arrays["signal"][:, None])
        return StoredDetails(from_record(PhaseErrors, comparison), envelopes, arrays["model_phase"])

    def plots(self, validation):
        plot, axes = figure(3.0)
        times = 1e6 * validation.envelopes.times
        axes[0, 0].plot(times, np.cos(np.angle(validation.envelopes.volts[:, 0])), color=CIRCUIT)
        axes[0, 0].plot(times, np.cos(validation.predictions), ".", color=MODEL)
        axes[0, 0].set(xlabel="time (µs)", ylabel="cosine of the phase")
        return {"phases": plot}


LOCKED = Preset(
    name="locked",
    assemble=assemble,
    design_type=LockedDesign,
    hardware=LockedHardware,
    draw=lambda design: design,
    own_settings=(),
    window_limit=0.14,
    annealing=(0.3, 0.05),
    validation_noise=(0.3, 0.05),
    validation_spin_times=10.0,
    run_spin_times=lambda _: 12.0,
    solve_spin_times={"ngspice": 12.0, "fastspice": 12.0},
)
