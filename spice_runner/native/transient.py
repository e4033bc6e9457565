"""The native engine: the full waveform of a design, at a cost in proportion to its couplers.

The wires of a coupler and the arms of a bridge are matched, so no common mode is excited, and each
oscillator has two voltages.
"""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from circuitgen.design.design import SIGNAL_PHASE, Design
from circuitgen.parts.limiters import secant_conductance
from circuitgen.physics.stimulus import NoiseCurrents, initial_voltage, take_concatenated
from circuitgen.physics.tanks import carrier_tanks, tabulate_limiter
from circuitgen.support import lanes
from circuitgen.support.arrays import Floats
from circuitgen.support.errors import SimulatorError
from circuitgen.support.lane_functions import pack_matrices, packed_law, padded_rows
from spice_runner.native.discretisation import (
    charge_series,
    iterations,
    steps_per_cycle,
    tuned_capacitances,
)
from spice_runner.native.native_kernel import TANK, Network, advance
from spice_runner.waveforms.columns import Chunk

_ROWS_PER_CHUNK = 1 << 15


class NativeEngine:
    """The integrator of one design's circuit equations. Threads may share an instance."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.steps_per_cycle = steps_per_cycle(design)
        self.step = 1 / (design.f0 * self.steps_per_cycle)
        tanks = carrier_tanks(design)
        inductance = np.array([design.signal.inductance, design.pump.inductance])
        capacitance = tuned_capacitances(design)
        self._angle = self.step / np.sqrt(inductance * capacitance)
        series, self._max_swing = charge_series(design)
        cn = design.mixer.nonlinear_capacitance
        per_siemens = self.step / capacitance

        terms = np.zeros((2, design.n), TANK)
        terms["angle"] = self._angle
        terms["tan_half"] = np.tan(self._angle / 2)
        terms["sine"] = np.sin(self._angle)
        terms["loss"] = per_siemens * [
            design.load + tanks.signal.conductance,
            tanks.pump.conductance,
        ]
        terms["source"] = per_siemens * [design.field_conductance, design.drive / design.amplitude]
        terms["noise"] = per_siemens / design.amplitude
        terms["mixing"] = np.abs(tanks.gain) / design.omega * design.amplitude / capacitance
        terms["limiter"][0] = per_siemens[0] * design.limiter_scale

        angles = 2 * np.pi * (np.arange(self.steps_per_cycle) + 0.5) / self.steps_per_cycle
        phases = np.column_stack([angles + SIGNAL_PHASE, 2 * angles])
        limiter = tabulate_limiter(design, secant_conductance)
        law, density = packed_law(limiter.siemens, limiter.density)
        self.network = Network(
            coupling=padded_rows(
                design.coupling_matrix().multiply(per_siemens[0][:, None]).tocsr()
            ),
            tanks=terms,
            series=(series * design.amplitude ** np.arange(-2, len(series) - 2) / cn).astype(
                np.float32
            ),
            pump_square=np.float32(1 - design.mixer.pump_square),
            iterations=iterations(design),
            table=law,
            density=density,
            carriers=np.stack([np.cos(phases), np.sin(phases)], axis=-1).astype(np.float32),
        )

    @property
    def layout(self) -> Hashable:
        """Return a key that is equal for engines whose runs can share the lanes of one block."""
        design = self.design
        network = self.network
        noise = (design.noise_interval, design.noise.intervals, design.noise.present)
        arrays = (
            network.coupling.starts,
            network.coupling.columns,
            network.series,
            np.array(network.table),
        )
        scalars = (design.amplitude, network.pump_square, network.iterations, network.density)
        return self.step, noise, design.noise.thermal, scalars, *(a.tobytes() for a in arrays)

    def start(self, seed: int, runs: range) -> Floats:
        """Return the runs' state half a step after t = 0, where the first kick is."""
        design = self.design
        network = self.network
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
        rotated = [charges * np.cos(self._angle / 2), charges * np.sin(self._angle / 2)]
        return np.stack(rotated, axis=1)

    def check(self, volts: Floats, time: float) -> None:
        """Raise if the end of a chunk of this engine's runs has diverged, or swings beyond the
        series' range.
        """
        volts = volts[-self.steps_per_cycle // 2 :]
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


def waveforms(block: Sequence[tuple[NativeEngine, int, range]]) -> Iterator[Chunk]:
    """Yield times, and volts of shape (times, 2, n, lanes), for a block of runs.

    The block lists engines of one layout, each with a seed and its runs, and has at most WIDE_LANES
    runs. The caller must check the chunks, with each engine's `check`.
    """
    first_engine = block[0][0]
    design = first_engine.design
    by_lane = [engine.network for engine, _, runs in block for _ in runs]
    network = first_engine.network._replace(
        coupling=pack_matrices([network.coupling for network in by_lane]),
        tanks=lanes.pack_lanes([network.tanks for network in by_lane]),
    )
    state = lanes.to_lanes(np.concatenate([e.start(seed, runs) for e, seed, runs in block]))
    width = state.shape[-1]
    work = lanes.zeros(4, 2, design.n, width=width)
    sources = [NoiseCurrents(e.design, seed, runs) for e, seed, runs in block]
    noisy = design.noise.present
    ends = (
        take_concatenated(sources, 1) if noisy else np.zeros((width, 0, 2, 2, design.n), np.float32)
    )
    steps_per_interval = design.noise_interval / first_engine.step
    chunk = max(1, _ROWS_PER_CHUNK // design.n)
    first = 0
    for interval in range(design.noise.intervals):
        if noisy:
            ends = np.concatenate([ends[..., -1:, :], take_concatenated(sources, 1)], axis=-2)
        noise = lanes.to_lanes(ends)
        last = round((interval + 1) * steps_per_interval)
        while first < last:
            kicks = np.arange(first, min(first + chunk, last)) + 0.5
            fractions = (kicks / steps_per_interval - interval).astype(np.float32)
            samples = lanes.zeros(len(kicks), 2, design.n, width=width)
            arrays = map(lanes.as_vectors, (state, work, noise, samples))
            advance(network, first, fractions, *arrays)
            first += len(kicks)
            samples *= np.float32(design.amplitude)
            yield kicks * first_engine.step, samples
