"""Every value of one machine, in SI units. It feeds the netlist and the model alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from circuitgen.design.board import Board, Crossbar, Loop
from circuitgen.design.settings import Settings
from circuitgen.design.weights import Weights, branch_conductance
from circuitgen.parts.diode import Diode
from circuitgen.parts.limiters import Limiter
from circuitgen.parts.mixers import Mixer
from circuitgen.parts.transistor import Transistor
from circuitgen.problem.problem import Problem
from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.display import Displayed, counted
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity

T = TypeVar("T")
SIGNAL_PHASE = -math.pi / 4
"""The phase of a spin of +1, in radians.

The signal is Re[A exp(i (w0 t + SIGNAL_PHASE))] and the pump is Re[P exp(2i w0 t)].
"""


@dataclass(frozen=True, eq=False)
class Tank:
    """The linear parts of the signal or the pump tanks, one value for each spin."""

    inductance: Floats
    capacitance: Floats
    """The fixed capacitor, without the diodes' capacitance."""
    conductance: Floats
    """The inductor's loss, as a conductance across the tank."""


@dataclass(frozen=True)
class Noise:
    """Band-limited noise currents: independent samples, joined by straight lines."""

    intervals: int
    """How many equal intervals the run has."""
    start: float
    """The density of each quadrature of the injected current's envelope at t = 0, in A sqrt(s)."""
    end: float
    thermal: bool
    quadrature: bool = True
    """Whether the injected current has a quadrature part, as well as a part in phase with the spins."""
    peak: float | None = None
    """The largest current that the noise source can inject, in amperes."""
    from_quantiles: bool = False
    """Whether the injected noise is sampled from a table of normal quantiles.

    Designs of format 1 use NumPy's slower normal generator instead.
    """

    @property
    def present(self) -> bool:
        return self.thermal or self.start > 0 or self.end > 0


class _Conductances(NamedTuple):
    pairs: Floats
    fields: Floats
    load: Floats
    admittances: Callable[[], tuple[Any, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Design(Displayed):
    """Every value of a machine for one problem, and the length and noise of its runs.

    `design` makes one. An array has one value for each spin, unless stated.

    Examples:
        >>> design = parametron.design(networkx.cycle_graph(5), preset="ideal")
        >>> design.f0, design.amplitude
        (1000000000.0, 0.01)
    """

    problem: Problem
    """The problem that the machine solves."""
    settings: Settings
    """The settings that were asked for. None stands for a value that was left to the preset."""
    f0: float
    """The carrier's frequency, in Hz."""
    amplitude: float
    """Asat: the amplitude of a settled signal, in volts."""
    resistance: float
    """R: the nominal resistor of a unit weight, in ohms."""
    signal_capacitance: float
    """Cs: the nominal total of a signal tank, in farads."""
    spin_time: float
    """The time in which a spin answers its neighbours, in seconds."""
    weights: Weights
    """The `couplings` and `fields` as whole numbers, their `bits`, and the rounding's `error`."""
    ladder: Floats
    """The resistor of each bit, in ohms."""
    signal: Tank
    """The signal tanks' `inductance`, fixed `capacitance` and loss `conductance`, in H, F and S."""
    pump: Tank
    """The pump tanks' `inductance`, fixed `capacitance` and loss `conductance`, in H, F and S."""
    mixer: Mixer
    """The nonlinear capacitance between the two tanks."""
    limiter: Limiter | None
    """The nonlinear resistor, if there is one."""
    drive: Floats
    """The amplitude of each pump's current source, in amperes."""
    initial_pump: Floats
    """The amplitude with which each pump starts, in volts."""
    coupling_scale: Floats
    """The factor that mismatch puts on the conductance of each pair's coupler."""
    field_scale: Floats
    """The factor that mismatch puts on each field's conductance."""
    mixer_scale: Floats
    """The factor that mismatch puts on each mixer."""
    limiter_scale: Floats
    """The factor that mismatch puts on each nonlinear resistor."""
    duration: float
    """The length of a run, in seconds. `solve` chooses its own, unless a setting gives one."""
    noise: Noise
    """The injected noise's `start` and `end`, in A sqrt(s), and whether there is `thermal` noise."""
    board: Board | None = None
    """A board's parts. On a board, `signal`, `pump`, `limiter` and `drive` hold equivalent values."""
    loop: Loop | None = None
    """A board's amplitude loops, in the envelope model."""
    crossbar: Crossbar | None = None
    """A programmable board's couplers, in the envelope model. That board may have unused spins."""

    def __post_init__(self) -> None:
        if self.board and not self.board.revision:
            bits = len(self.ladder) if self.crossbar else 0
            object.__setattr__(self, "board", self.board._as_released(switched_bits=bits))

    def _facts(self) -> dict[str, str]:
        changed = {k: v for k, v in self.settings.changed().items() if k != "preset"}
        return {
            "problem": self.problem.describe(),
            "preset": ", ".join([self.settings.preset, *(f"{k}={v}" for k, v in changed.items())]),
            "carrier": format_quantity(self.f0, "Hz"),
            "amplitude": format_quantity(self.amplitude, "V"),
            "couplers": f"{counted(self.weights.bits, 'bit')} and a sign; "
            f"a unit weight is {format_quantity(self.resistance, 'ohm')}",
            "spin time": f"{format_quantity(self.spin_time, 's')}, "
            f"or {self.spin_time * self.f0:,.0f} carrier cycles",
        }

    @property
    def n(self) -> int:
        """Return the number of spins."""
        return self.problem.n

    @property
    def omega(self) -> float:
        """Return the carrier's angular frequency, in rad/s."""
        return 2 * math.pi * self.f0

    @property
    def temperature(self) -> float:
        """Return the circuit's temperature, in kelvin."""
        return self.settings.temperature

    @property
    def steps_per_cycle(self) -> float:
        """Return the number of a circuit simulator's time steps in one carrier cycle."""
        return self.settings.steps_per_cycle

    @property
    def cycles(self) -> float:
        """Return the number of carrier cycles in one run."""
        return self.duration * self.f0

    @property
    def bias_on_supplies(self) -> bool:
        """Return whether a board's supplies are also its varactors' bias rails."""
        return self.board is not None and self.mixer.bias == self.board.values["vsupply"]

    @property
    def settling_time(self) -> float:
        """Return the time at the start of a waveform before its envelopes are valid, in seconds."""
        return self.loop.rise_time if self.loop else 0.0

    @property
    def noise_interval(self) -> float:
        """Return the time between two samples of the noise, and between two readouts, in seconds."""
        return self.duration / self.noise.intervals

    @cached_property
    def _conductances(self) -> _Conductances:
        weights = self.weights
        if crossbar := self.crossbar:
            symmetric = (crossbar.conductance + crossbar.conductance.T) / 2
            return _Conductances(
                pairs=np.where(weights.couplings, symmetric[tuple(self.problem.pairs.T)], 0.0),
                fields=np.where(weights.fields, crossbar.conductance.diagonal(), 0.0),
                load=np.zeros(self.n),  # The row and column stages isolate the tanks.
                admittances=partial(_crossbar_admittances, crossbar),
            )
        pairs = branch_conductance(weights.couplings, self.ladder) * self.coupling_scale / 2
        fields = branch_conductance(weights.fields, self.ladder) * self.field_scale / 2
        load = np.abs(fields) + incident_sum(self.problem.pairs, np.abs(pairs), self.n)
        admittances = partial(_resistor_admittances, self.problem.pairs, pairs, fields)
        return _Conductances(pairs, fields, load, admittances)

    @property
    def coupling_conductance(self) -> Floats:
        """Return J / 2R of each pair as built, in siemens. A coupler's two wires act in series."""
        return self._conductances.pairs

    @property
    def field_conductance(self) -> Floats:
        """Return h / 4R of each spin as built, in siemens."""
        return self._conductances.fields

    @property
    def load(self) -> Floats:
        """Return the conductance with which its couplers load each signal tank, in siemens."""
        return self._conductances.load

    @property
    def nonlinear_parts(self) -> list[Mixer | Limiter]:
        """Return the mixer, and the nonlinear resistor if there is one."""
        return [self.mixer, self.limiter] if self.limiter else [self.mixer]

    @property
    def cards(self) -> list[Diode | Transistor]:
        """Return the diodes and transistors that have a `.model` card in the netlist."""
        if self.board:
            return [*self.mixer.models().values(), self.board.diode, self.board.npn, self.board.pnp]
        return [diode for part in self.nonlinear_parts for diode in part.models().values()]

    def coupling_matrix(self) -> Any:
        """Return `coupling_conductance` as a matrix.

        Returns:
            A symmetric SciPy CSR array, in siemens.

        Examples:
            >>> parametron.design(networkx.cycle_graph(5)).coupling_matrix().nnz
            10
        """
        return symmetric_matrix(self.problem.pairs, self.coupling_conductance, self.n)


def board_of(design: Design) -> Board:
    """Return the parts of a design that is known to be a board's."""
    return _present(design.board, "board")


def loop_of(design: Design) -> Loop:
    return _present(design.loop, "loop")


def crossbar_of(design: Design) -> Crossbar:
    return _present(design.crossbar, "crossbar")


def _present(member: T | None, name: str) -> T:
    if member is None:
        raise InputError(f"The design lacks its `{name}`, which its preset needs. Design it again.")
    return member


def coupler_admittances(design: Design) -> tuple[Any, Any]:
    """Return the admittances into each tank: from the others as a sparse matrix, and from the reference."""
    return design._conductances.admittances()


def _resistor_admittances(pairs: Ints, couplings: Floats, fields: Floats) -> tuple[Any, Any]:
    return symmetric_matrix(pairs, couplings, len(fields)), fields


def _crossbar_admittances(crossbar: Crossbar) -> tuple[Any, Any]:
    from scipy.sparse import csr_array

    admittances = crossbar.conductance + 1j * crossbar.susceptance
    return csr_array(admittances - np.diag(admittances.diagonal())), admittances.diagonal()


def incident_sum(pairs: Ints, values: Floats, n: int) -> Floats:
    """Return, for each spin, the sum of the values of the pairs that include it."""
    return np.bincount(pairs.ravel(), np.repeat(values, 2), n).astype(float)


def symmetric_matrix(pairs: Ints, values: Floats, n: int) -> Any:
    """Return a SciPy CSR array with each pair's value on both sides of the diagonal."""
    from scipy.sparse import csr_array

    nonzero = values != 0
    rows = pairs[nonzero].T.ravel()
    columns = pairs[nonzero].T[::-1].ravel()
    order = np.argsort(rows * n + columns)
    starts = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=n))])
    index_type = np.int32 if len(rows) < 2**31 else np.int64
    entries = (
        np.tile(values[nonzero], 2)[order],
        columns[order].astype(index_type),
        starts.astype(index_type),
    )
    return csr_array(entries, shape=(n, n))
