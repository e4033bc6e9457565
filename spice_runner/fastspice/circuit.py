"""A flat circuit, as equations.

Variable 0 is the ground. Every other variable is a node's voltage, a branch's current, or an input,
which is a known function of time. Each unknown has one equation, its row: the currents that leave
through conductances and devices, plus the rate of change of the row's charge, add up to zero.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats
from spice_runner.fastspice.algebra.expressions import Value
from spice_runner.fastspice.devices.law import Device, Pair

BRANCH = "#branch"
"""The suffix of a branch current's name. No node of a deck has `#` in its name."""
UNIFORM_TRTOL = 1000
"""The `trtol` from which no error shortens a step."""


class Analysis(NamedTuple):
    """The settings of `.tran`. Times are in seconds."""

    step: float
    """The longest step. The waveform has a point at each multiple of it."""
    stop: float
    start: float
    """The time from which the waveform is kept."""
    uic: bool
    """Whether the run starts from the initial conditions, without an operating point."""


class Tolerances(NamedTuple):
    """The options of SPICE that bound a step's error, with SPICE's defaults."""

    reltol: float = 1e-3
    """The relative error."""
    trtol: float = 7.0
    """The factor by which a step's error may exceed `reltol`."""
    vntol: float = 1e-6
    """The smallest voltage that matters, in volts."""
    abstol: float = 1e-12
    """The smallest current that matters, in amperes."""


@dataclass(frozen=True)
class Corners:
    """The times at which a source's slope jumps."""

    times: tuple[float, ...]
    period: float = 0.0
    """The period in seconds with which the corners repeat, or 0 if they do not."""

    @cached_property
    def array(self) -> Floats:
        return np.array(self.times)


class Block(NamedTuple):
    """An instance of a subcircuit that has nonlinear devices."""

    variables: list[int]
    """All variables that the instance touches, in the same order for every instance."""
    devices: range


@dataclass(eq=False)
class Circuit:
    title: str
    analysis: Analysis
    tolerances: Tolerances = field(default_factory=Tolerances)
    names: list[str] = field(default_factory=lambda: ["0"])
    currents: set[int] = field(default_factory=set)
    """The variables that are currents."""
    inputs: dict[int, Value] = field(default_factory=lambda: {0: 0.0})
    """The variables that are known, each with its value as an expression of time."""
    conductance: dict[Pair, float] = field(default_factory=dict)
    """The conductance matrix, keyed by (row, variable). `capacitance` has the same form."""
    capacitance: dict[Pair, float] = field(default_factory=dict)
    devices: list[Device] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    initial: dict[int, float] = field(default_factory=dict)
    """The variables' initial conditions."""
    capacitor_initials: list[tuple[Pair, float, float]] = field(default_factory=list)
    """The nodes, farads and volts of each capacitor that has an initial condition of its own."""
    corners: set[Corners] = field(default_factory=set)
    periods: set[float] = field(default_factory=set)
    """The periods of the periodic sources, in seconds."""
    saved: list[Pair] = field(default_factory=list)
    """The two variables whose difference is each column of the waveform. The second is usually ground."""
    warnings: list[str] = field(default_factory=list)

    @property
    def asks_for_uniform_step(self) -> bool:
        """Return whether the deck turns the error control off, as our own testbenches do."""
        return self.tolerances.trtol >= UNIFORM_TRTOL

    @property
    def labels(self) -> list[str]:
        """Return the saved variables' names in a waveform, such as `v(out)` or `i(vcc)`."""
        names = (self.names[variable] for variable, _ in self.saved)
        return [f"i({n.removesuffix(BRANCH)})" if n.endswith(BRANCH) else f"v({n})" for n in names]

    def describe(self, variable: int) -> str:
        """Return the words that name a variable in a message."""
        name, _, inner = self.names[variable].partition("#")
        if not inner:
            return f"node {name}"
        return (
            f"the current of {name}"
            if variable in self.currents
            else f"the inner {inner} of {name}"
        )
