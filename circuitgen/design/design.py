"""Every value of one machine, in SI units. It feeds the netlist and the model alike."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from circuitgen.design.board import Board, Loop
from circuitgen.design.settings import Settings
from circuitgen.design.weights import Weights, branch_conductance
from circuitgen.parts.limiters import Limiter
from circuitgen.parts.mixers import Mixer
from circuitgen.problem.problem import Problem
from circuitgen.support.arrays import Floats, Ints

SIGNAL_PHASE = -math.pi / 4
"""The signal is Re[A exp(i (w0 t + SIGNAL_PHASE))] and the pump is Re[P exp(2i w0 t)]."""


@dataclass(frozen=True, eq=False)
class Tank:
    """The linear parts of the signal or the pump tanks, one value for each spin."""

    inductance: Floats
    capacitance: Floats
    """The fixed capacitor, without the diodes' share."""
    conductance: Floats
    """The inductor's loss, as a conductance across the tank."""


@dataclass(frozen=True)
class Noise:
    """Band-limited noise currents: independent samples, joined by straight lines."""

    intervals: int
    """How many equal intervals the run has."""
    start: float
    """Density of each quadrature of the injected current's envelope at t = 0, in A sqrt(s)."""
    end: float
    thermal: bool
    quadrature: bool = True
    """False if the injected current has only the phase of a spin."""
    peak: float | None = None
    """The most that its source can give, in amperes."""
    from_quantiles: bool = False
    """How a seed becomes injected noise. Designs of format 1 use NumPy's slower normal numbers."""

    @property
    def present(self) -> bool:
        return self.thermal or self.start > 0 or self.end > 0


@dataclass(frozen=True, eq=False)
class Design:
    """A machine for one problem, and the length and noise of its runs."""

    problem: Problem
    settings: Settings
    f0: float
    amplitude: float
    """Asat: the signal amplitude that the drive holds."""
    resistance: float
    """R: the nominal resistor of a unit weight."""
    signal_capacitance: float
    """Cs: the nominal total of a signal tank."""
    spin_time: float
    """4 R Cs / s, the time in which a spin answers its neighbours."""
    weights: Weights
    ladder: Floats
    """The resistor of each bit."""
    signal: Tank
    pump: Tank
    mixer: Mixer
    limiter: Limiter | None
    drive: Floats
    """Amplitude of each pump's current source."""
    initial_pump: Floats
    coupling_scale: Floats
    """Mismatch factor on each coupler's conductance; the next three are alike."""
    field_scale: Floats
    mixer_scale: Floats
    limiter_scale: Floats
    duration: float
    noise: Noise
    board: Board | None = None
    """The transistor-level parts. The tanks, limiter and drive above are then their equivalents."""
    loop: Loop | None = None

    @property
    def n(self) -> int:
        return self.problem.n

    @property
    def omega(self) -> float:
        return 2 * math.pi * self.f0

    @property
    def temperature(self) -> float:
        return self.settings.temperature

    @property
    def cycles(self) -> float:
        """Carrier cycles in one run."""
        return self.duration * self.f0

    @property
    def bias_on_supplies(self) -> bool:
        """Whether a board's supplies are its varactors' bias rails too."""
        return self.board is not None and self.mixer.bias == self.board.values["vsupply"]

    @property
    def settling_time(self) -> float:
        """At the start of a waveform, before its envelopes mean anything."""
        return self.loop.rise_time if self.loop else 0.0

    @property
    def noise_interval(self) -> float:
        return self.duration / self.noise.intervals

    @cached_property
    def coupling_conductance(self) -> Floats:
        """J / 2R of each pair, as built: its two wires are in series for the tanks' voltages."""
        return branch_conductance(self.weights.couplings, self.ladder) * self.coupling_scale / 2

    @cached_property
    def field_conductance(self) -> Floats:
        """h / 4R of each spin, as built."""
        return branch_conductance(self.weights.fields, self.ladder) * self.field_scale / 2

    @cached_property
    def load(self) -> Floats:
        """d / 2R: the conductance that each signal tank sees into its couplers."""
        own = np.abs(self.field_conductance)
        return own + incident_sum(self.problem.pairs, np.abs(self.coupling_conductance), self.n)

    @property
    def nonlinear_parts(self) -> list[Mixer | Limiter]:
        return [self.mixer, self.limiter] if self.limiter else [self.mixer]

    def coupling_matrix(self) -> Any:
        """`coupling_conductance` as a symmetric SciPy CSR array."""
        return symmetric_matrix(self.problem.pairs, self.coupling_conductance, self.n)


def incident_sum(pairs: Ints, values: Floats, n: int) -> Floats:
    """For each spin, the sum of the values of its pairs."""
    return np.bincount(pairs.ravel(), np.repeat(values, 2), n).astype(float)


def symmetric_matrix(pairs: Ints, values: Floats, n: int) -> Any:
    """A SciPy CSR array with each pair's value on both sides of the diagonal."""
    from scipy.sparse import csr_array

    kept = values != 0
    rows, columns = pairs[kept].T.ravel(), pairs[kept].T[::-1].ravel()
    order = np.argsort(rows * n + columns)
    starts = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=n))])
    index = np.int32 if len(rows) < 2**31 else np.int64
    entries = (np.tile(values[kept], 2)[order], columns[order].astype(index), starts.astype(index))
    return csr_array(entries, shape=(n, n))
