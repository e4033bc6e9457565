"""A circuit description that belongs to no simulator.

Names follow SPICE: the first letter gives the kind of element. A value is a number, or an
expression of parameters with + - * /, tan() and pow(). Behavioural sources may also use v(a,b).
"""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from circuitgen.parts.diode import Diode
from circuitgen.support.arrays import Complexes

Value: TypeAlias = float | str
GROUND = "0"


@dataclass(frozen=True, slots=True)
class Comment:
    text: str


@dataclass(frozen=True, slots=True)
class Passive:
    """A resistor, inductor or capacitor."""

    name: str
    nodes: tuple[str, str]
    value: Value


@dataclass(frozen=True, slots=True)
class Junction:
    """A diode, anode first."""

    name: str
    nodes: tuple[str, str]
    model: str
    area: Value = 1.0


@dataclass(frozen=True, slots=True)
class Source:
    """A voltage or current: constant, or amplitude * sin(2 pi frequency t + phase in degrees).

    As in SPICE, a current flows through the source from its first node to its second.
    """

    name: str
    nodes: tuple[str, str]
    amplitude: Value
    frequency: Value | None = None
    phase: float = 0.0


@dataclass(frozen=True, slots=True)
class Behavioural:
    """A voltage or current that is a function of node voltages."""

    name: str
    nodes: tuple[str, str]
    quantity: Literal["V", "I"]
    expression: str


@dataclass(frozen=True, slots=True)
class Mirror:
    """A copy of the current through a voltage source."""

    name: str
    nodes: tuple[str, str]
    sensor: str


@dataclass(frozen=True, slots=True)
class Conductance:
    """A conductance that may be zero or negative."""

    name: str
    nodes: tuple[str, str]
    value: Value


@dataclass(frozen=True, slots=True, eq=False)
class NoiseSource:
    """The current Re[envelope(t) exp(i omega t)], with the envelope linear between its samples.

    It must be written so that it sets no breakpoints, which would make the time step uneven.
    """

    name: str
    nodes: tuple[str, str]
    omega: float
    interval: float
    envelope: Complexes


@dataclass(frozen=True, slots=True)
class Placement:
    name: str
    nodes: tuple[str, ...]
    subcircuit: str
    parameters: dict[str, float] = field(default_factory=dict)


Element: TypeAlias = (
    Comment
    | Passive
    | Junction
    | Source
    | Behavioural
    | Mirror
    | Conductance
    | NoiseSource
    | Placement
)


@dataclass(frozen=True)
class Parameter:
    name: str
    value: Value
    comment: str = ""


@dataclass(frozen=True)
class Subcircuit:
    name: str
    ports: tuple[str, ...]
    comment: str
    elements: list[Element]
    parameters: list[Parameter] = field(default_factory=list)


@dataclass(frozen=True)
class Circuit:
    """The contents of one file. Its comments are plain ASCII on one line."""

    header: list[str]
    parameters: list[Parameter]
    models: dict[str, Diode]
    subcircuits: list[Subcircuit]
    elements: list[Element]


@dataclass(frozen=True)
class Transient:
    """A trapezoidal run with a uniform step, from given node voltages and no inductor current."""

    step: Value
    stop: Value
    celsius: float
    """The temperature of the circuit, and that at which the diode models hold."""
    initial_voltages: dict[str, Value]
    saved_nodes: list[str]


def comment_text(text: str, limit: int = 80) -> str:
    """Users' text made safe for a comment in any dialect: other characters become `?`."""
    safe = "".join(c if c.isascii() and (c.isalnum() or c in " _-.,:/+=") else "?" for c in text)
    return safe[:limit].strip()
