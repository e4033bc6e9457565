"""The elements, subcircuits and analyses of a circuit, independent of any simulator.

Names follow SPICE: the first letter gives the kind of element. A value is a number, or an
expression of parameters with + - * /, tan() and pow(). Behavioural sources may also use v(a,b),
tanh() and min().
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, Protocol, TypeAlias

from circuitgen.support.arrays import Complexes, Floats

Value: TypeAlias = float | str
GROUND = "0"


class Role(StrEnum):
    """The purpose of an element. The parts list groups elements by role."""

    SIGNAL_TANK = "signal tank"
    PUMP_TANK = "pump tank"
    BLEEDER = "bleeder"
    COUPLER = "coupler"
    DRIVE = "pump drive"
    REFERENCE = "field reference"
    BIAS = "bias"
    VARACTOR = "varactor bridge"
    MIXER = "mixer"
    LIMITER = "nonlinear resistor"
    INDUCTOR_LOSS = "inductor loss"
    BALANCED_ELEMENT = "balanced element"
    VARACTOR_MODEL = "varactor model"
    DIODE_PACKAGE = "diode package"
    DETECTOR = "amplitude detector"
    INTEGRATOR = "loop integrator"
    RESET = "reset"
    READOUT = "readout"
    ANNEALING = "annealing input"
    SUPPLY = "supply"
    DECOUPLING = "decoupling"
    CLOCK = "clock"
    CONNECTOR = "connector"
    TEST_POINT = "test point"
    PROTECTION = "power protection"
    ROW = "row buffer"
    COLUMN = "column"
    REGISTER = "program register"
    OSCILLATOR = "oscillator"
    SYNC = "sync"
    PADDING = "padding"
    STRAY = "stray"
    SOURCE_IMPEDANCE = "source impedance"
    PART_MODEL = "model of a chip or fuse"
    TESTBENCH = "testbench"
    OF_BLOCK = "that of its block"

    @property
    def is_part(self) -> bool:
        """Return whether the element is a physical part, and not just a model of a part's property."""
        return self not in _MODEL_ONLY_ROLES


_MODEL_ONLY_ROLES = (
    Role.INDUCTOR_LOSS,
    Role.BALANCED_ELEMENT,
    Role.VARACTOR_MODEL,
    Role.DIODE_PACKAGE,
    Role.STRAY,
    Role.SOURCE_IMPEDANCE,
    Role.PART_MODEL,
    Role.TESTBENCH,
)


@dataclass(frozen=True, slots=True)
class Comment:
    text: str


@dataclass(frozen=True, slots=True)
class Passive:
    """A resistor, inductor or capacitor."""

    name: str
    nodes: tuple[str, str]
    value: Value
    role: Role


@dataclass(frozen=True, slots=True)
class Junction:
    """A diode, anode first."""

    name: str
    nodes: tuple[str, str]
    model: str
    role: Role
    area: Value = 1.0


@dataclass(frozen=True, slots=True)
class Bipolar:
    """A transistor: collector, base, emitter."""

    name: str
    nodes: tuple[str, str, str]
    model: str
    role: Role


@dataclass(frozen=True, slots=True)
class RampSource:
    """A voltage source that ramps from zero at t = 0 to `amplitude` in `rise` seconds, then holds."""

    name: str
    nodes: tuple[str, str]
    amplitude: Value
    role: Role
    rise: Value


@dataclass(frozen=True, slots=True)
class PwmSource:
    """A logic pin whose pulses at 2 omega are modulated in width.

    The pulses carry Re[envelope(t) exp(i (omega t + phase))]. The envelope is real, in volts,
    and linear between its samples.
    """

    name: str
    nodes: tuple[str, str]
    omega: float
    phase: float
    interval: float
    envelope: Floats
    high: float


@dataclass(frozen=True, slots=True)
class Source:
    """An independent source: constant, or offset + amplitude * sin(2 pi frequency t + phase in degrees).

    As in SPICE, a current flows through the source from its first node to its second.
    """

    name: str
    nodes: tuple[str, str]
    amplitude: Value
    role: Role
    frequency: Value | None = None
    phase: float = 0.0
    offset: Value = 0.0


@dataclass(frozen=True, slots=True)
class Behavioural:
    """A source whose voltage or current is a function of node voltages."""

    name: str
    nodes: tuple[str, str]
    quantity: Literal["V", "I"]
    expression: str
    role: Role


@dataclass(frozen=True, slots=True)
class CurrentCopy:
    """A current-controlled current source that copies the current in the voltage source `sensor`."""

    name: str
    nodes: tuple[str, str]
    sensor: str
    role: Role


@dataclass(frozen=True, slots=True)
class Conductance:
    """A conductance that may be zero or negative."""

    name: str
    nodes: tuple[str, str]
    value: Value


@dataclass(frozen=True, slots=True, eq=False)
class NoiseSource:
    """The current Re[envelope(t) exp(i omega t)], with the envelope linear between its samples.

    A dialect must write this source without breakpoints, which would make the time step uneven.
    """

    name: str
    nodes: tuple[str, str]
    omega: float
    interval: float
    envelope: Complexes


@dataclass(frozen=True, slots=True)
class Mutual:
    """A weak coupling between the inductors of two tanks, which are in different subcircuits."""

    name: str
    nodes: tuple[str, str, str, str]
    """The two nodes of the first tank, then the two of the second."""
    inductors: tuple[tuple[str, str], tuple[str, str]]
    """For each inductor, the name of its subcircuit instance and its own name inside that instance."""
    coefficient: float
    capacitance: float
    """The capacitance with which either inductor resonates, in farads."""

    def equivalent_capacitors(self) -> list["Element"]:
        """Return four capacitors that act like the coupling at resonance.

        They serve simulators that cannot refer to an inductor inside a subcircuit.
        """
        farads = self.coefficient * self.capacitance
        return [
            Passive(
                f"C{self.name}_{first}{second}",
                (self.nodes[first], self.nodes[2 + second]),
                -farads if first == second else farads,
                Role.STRAY,
            )
            for first in (0, 1)
            for second in (0, 1)
        ]


@dataclass(frozen=True, slots=True)
class Placement:
    """An instance of a subcircuit."""

    name: str
    nodes: tuple[str, ...]
    subcircuit: str
    parameters: Mapping[str, Value] = field(default_factory=dict)


Element: TypeAlias = (
    Comment
    | Passive
    | Junction
    | Bipolar
    | RampSource
    | PwmSource
    | Source
    | Behavioural
    | CurrentCopy
    | Conductance
    | NoiseSource
    | Mutual
    | Placement
)


@dataclass(frozen=True)
class Parameter:
    name: str
    value: Value
    comment: str = ""


class Semiconductor(Protocol):
    """A diode or transistor for which a `.model` card can be written."""

    @property
    def name(self) -> str: ...

    @property
    def source(self) -> str:
        """Return where the card's values come from."""

    @property
    def kind(self) -> str:
        """Return the card's type: D, NPN or PNP."""

    def card(self) -> Mapping[str, Value]: ...


@dataclass(frozen=True)
class LocalCard:
    """A `.model` card local to a subcircuit, whose values may use that subcircuit's parameters."""

    name: str
    source: str
    kind: str
    values: Mapping[str, Value]

    def card(self) -> Mapping[str, Value]:
        return self.values


@dataclass(frozen=True)
class Subcircuit:
    name: str
    ports: tuple[str, ...]
    comment: str
    elements: list[Element]
    parameters: list[Parameter] = field(default_factory=list)
    models: Mapping[str, Semiconductor] = field(default_factory=dict)


@dataclass(frozen=True)
class Circuit:
    """The contents of one netlist file. Each comment is one line of plain ASCII."""

    header: list[str]
    parameters: list[Parameter]
    models: Mapping[str, Semiconductor]
    subcircuits: list[Subcircuit]
    elements: list[Element]
    foreign_text: str = ""
    """Definitions by the user, in ngspice's syntax. Their cards keep their own nominal temperature."""
    parasitics: "Circuit | None" = None
    """The contents of `parasitics.sub`, which completes a machine that is laid out."""


@dataclass(frozen=True)
class Transient:
    """A trapezoidal transient with a uniform step, from given node voltages and no inductor current."""

    step: Value
    stop: Value
    celsius: float
    """The circuit's temperature, which is also the nominal temperature (TNOM) of its cards."""
    initial_voltages: dict[str, Value]
    """The voltages at t = 0, by node. If there are none, the run starts from the operating point."""
    saved_nodes: list[str]
    reltol: float | None = None
    """ngspice's relative tolerance, given where the default would end Newton's iteration too soon."""
    trtol: float = 1000.0
    """The factor on ngspice's tolerance that keeps its error control from shortening a step."""


def card_at(part: Semiconductor, celsius: float) -> dict[str, Value]:
    """Return the part's card with TNOM set, so that no testbench scales it for temperature again."""
    return {**part.card(), "TNOM": celsius}


def comment_text(text: str, limit: int = 80) -> str:
    """Return a user's text, made safe for a comment in any dialect: unsafe characters become `?`."""
    safe = "".join(c if c.isascii() and (c.isalnum() or c in " _-.,:/+=") else "?" for c in text)
    return safe[:limit].strip()


def charge_elements(
    name: str, nodes: tuple[str, str], farads: str, volts: str, role: Role
) -> list[Element]:
    """Return elements that store the charge `farads * volts` between two nodes.

    A linear capacitor differentiates the expression `volts`, and its current is copied to the
    nodes.
    """
    node = f"q{name}"
    return [
        Behavioural(f"B{name}", (node, GROUND), "V", volts, role),
        Passive(f"C{name}", (node, GROUND), farads, role),
        CurrentCopy(f"F{name}", (nodes[1], nodes[0]), f"B{name}", role),
    ]


def without_mutuals(elements: list[Element]) -> list[Element]:
    """Return the elements, with each mutual inductance replaced by its equivalent capacitors."""
    return [
        new
        for e in elements
        for new in (e.equivalent_capacitors() if isinstance(e, Mutual) else [e])
    ]


def times(value: float, scale: str | None) -> Value:
    """Return `value`, multiplied by the parameter `scale` if there is one."""
    return f"{value!r}*{scale}" if scale else value


def over(value: float, scale: str | None) -> Value:
    """Return `value`, divided by the parameter `scale` if there is one."""
    return f"{value!r}/{scale}" if scale else value
