"""The native engine: the full waveform of a design, at a cost in proportion to its couplers.

The wires of a coupler and the arms of a bridge are matched, so no common mode is excited, and each
oscillator has two voltages.
"""

import math
from collections.abc import Iterator

import numpy as np

from circuitgen.design.design import SIGNAL_PHASE, Design
from circuitgen.parts.limiters import secant_conductance
from circuitgen.physics.stimulus import NoiseCurrents, initial_voltage
from circuitgen.physics.tanks import carrier_tanks, peak_swings, tabulate_limiter
from circuitgen.support import lanes
from circuitgen.support.arrays import Floats
from circuitgen.support.errors import SimulatorError
from spice_runner.native.native_kernel import TANK, Network, advance
from spice_runner.waveforms.columns import Chunk

_ROWS_PER_CHUNK = 1 << 15
_CHARGE_TOLERANCE = 1e-5
"""Of the nonlinear charge, for the series and for its inversion."""
_MAX_ORDER = 40


class NativeEngine:
    """Integrates a design's circuit equations. Threads may share one."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.steps_per_cycle = max(
            12, round(design.mixer.native_steps / design.settings.step_scale)
        )
        self._step = 1 / (design.f0 * self.steps_per_cycle)
        tanks = carrier_tanks(design)
        inductance = np.array([design.signal.inductance, design.pump.inductance])
        omega = np.array([[design.omega], [2 * design.omega]])
        susceptance = np.array([tanks.signal.susceptance, tanks.pump.susceptance])
        capacitance = (susceptance + 1 / (omega * inductance)) / omega
        self._angle = self._step / np.sqrt(inductance * capacitance)
        series, self._max_swing = self._charge_series()
        cn = design.mixer.nonlinear_capacitance
        per_siemens = self._step / capacitance

        terms = np.zeros((2, design.n), TANK)
        terms["angle"] = self._angle
        terms["tan_half"], terms["sine"] = np.tan(self._angle / 2), np.sin(self._angle)
        terms["loss"] = per_siemens * [
            design.load + tanks.signal.conductance,
            tanks.pump.conductance,
        ]
        terms["source"] = per_siemens * [design.field_conductance, design.drive / design.amplitude]
        terms["noise"] = per_siemens / design.amplitude
        terms["mixing"] = np.abs(tanks.gain) / design.omega * design.amplitude / capacitance
        terms["limiter"][0] = per_siemens[0] * design.limiter_scale

        turns = 2 * np.pi * (np.arange(self.steps_per_cycle) + 0.5) / self.steps_per_cycle
        phases = np.column_stack([turns + SIGNAL_PHASE, 2 * turns])
        limiter = tabulate_limiter(design, secant_conductance)
        self._network = Network(
            coupling=lanes.padded_rows(
                design.coupling_matrix().multiply(per_siemens[0][:, None]).tocsr()
            ),
            tanks=terms,
            series=(series * design.amplitude ** np.arange(-2, len(series) - 2) / cn).astype(
                np.float32
            ),
            pump_square=np.float32(1 - design.mixer.pump_square),
            iterations=self._iterations(capacitance),
            table=limiter.siemens.astype(np.float32),
            density=np.float32(limiter.density),
            carriers=np.stack([np.cos(phases), np.sin(phases)], axis=-1).astype(np.float32),
        )

    def _charge_series(self) -> tuple[Floats, float]:
        """An arm's nonlinear charge law, and the swing in volts up to which it is the true one."""
        mixer = self.design.mixer
        if math.isinf(mixer.max_swing):
            return mixer.charge_series(2), math.inf
        # Twice the expected swing of an arm, which is half the sum of the tanks' swings.
        swing = min(sum(peak_swings(self.design)), mixer.max_swing)
        series = mixer.charge_series(_MAX_ORDER)
        terms = series[2:] * swing ** np.arange(_MAX_ORDER - 1)
        series = series[: 2 + np.count_nonzero(terms > _CHARGE_TOLERANCE * terms[0])]
        series[:2] = 0
        return series, swing

    def _iterations(self, capacitance: Floats) -> int:
        """Enough for the midpoint, which starts from the result of as many, to meet the tolerance."""
        design = self.design
        signal, pump = capacitance.min(axis=1)
        signal_swing, pump_swing = peak_swings(design)
        contraction = signal_swing / math.sqrt(signal * pump)
        contraction += design.mixer.pump_square * pump_swing / pump
        contraction = min(2 * design.mixer.nonlinear_capacitance * contraction, 0.7)
        return max(2, math.ceil(math.log(_CHARGE_TOLERANCE) / math.log(contraction) / 2))

    def _start(self, seed: int, runs: range) -> Floats:
        """The state half a step after t = 0, where the first kick is."""
        design, network = self.design, self._network
        volts = np.array(
            [[initial_voltage(design, seed, run), design.initial_pump] for run in runs]
        )
        charges = volts / design.amplitude
        # The netlist's balanced element starts empty, while a junction starts with its charge.
        if design.mixer.diode:
            signal, pump = charges[:, 0], charges[:, 1]
            law = np.polynomial.Polynomial(network.series.astype(float))
            plus, minus = law((pump + signal) / 2), law((pump - signal) / 2)
            charges = charges + network.tanks["mixing"] * np.stack([plus - minus, plus + minus], 1)
        turned = [charges * np.cos(self._angle / 2), charges * np.sin(self._angle / 2)]
        return lanes.to_lanes(np.stack(turned, axis=1))

    def waveforms(self, seed: int, runs: range) -> Iterator[Chunk]:
        """Times, and volts of shape (times, 2, n, runs), for at most LANES runs."""
        design = self.design
        state, work = self._start(seed, runs), lanes.zeros(4, 2, design.n)
        source = NoiseCurrents(design, seed, runs) if design.noise.present else None
        ends = source.take(1) if source else np.zeros((1, 0, 2, 2, design.n), np.float32)
        steps_per_interval = design.noise_interval / self._step
        chunk, first = max(1, _ROWS_PER_CHUNK // design.n), 0
        for interval in range(design.noise.intervals):
            if source:
                ends = np.concatenate([ends[..., -1:, :], source.take(1)], axis=-2)
            noise, last = lanes.to_lanes(ends), round((interval + 1) * steps_per_interval)
            while first < last:
                kicks = np.arange(first, min(first + chunk, last)) + 0.5
                fractions = (kicks / steps_per_interval - interval).astype(np.float32)
                samples = lanes.zeros(len(kicks), 2, design.n)
                advance(self._network, first, state, work, noise, fractions, samples)
                first += len(kicks)
                volts = samples[..., : len(runs)]
                volts *= np.float32(design.amplitude)
                self._check(volts[-self.steps_per_cycle // 2 :], first * self._step)
                yield kicks * self._step, volts

    def _check(self, volts: Floats, time: float) -> None:
        bounded = math.isfinite(self._max_swing)
        swing = float(np.abs(volts if bounded else volts[-1:]).sum(axis=1).max()) / 2
        if not math.isfinite(swing):
            raise SimulatorError(
                f"The native engine diverged at {time:.4g} s. Lower `step_scale`, or raise `loaded_q`."
            )
        if swing > self._max_swing:
            raise SimulatorError(
                f"At {time:.4g} s a varactor swings by {swing:.3g} V, beyond the {self._max_swing:.3g} V "
                "that the native engine covers for this design. Raise `bias`, or use --engine ngspice."
            )
