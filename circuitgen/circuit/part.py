"""A part: its kind, the net on each of its pins, its value and its tolerance.

The netlist, the draws, the parts list and the drawings all follow from the parts. One is written as

    resistor("Rdet", "vcc", "e", 5.36e3, "sets the detector's current", at=(33, 3))

In place of the number there may be `SIZED`, if the sizing chooses it. Either way, the netlist gets a
parameter with the part's name in lower case. Parts that share a value name one `Quantity` instead.

A semiconductor names its pins, as in `npn("Qx", c="vcc", b="t", e="x")`. A chip needs a `model`, and a `Kind`
with its pins and their types, as in `board/crossbar/chips.py`. The fields of `Part` are the other keywords.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import TypeAlias, TypedDict, Unpack

from circuitgen.circuit import kinds
from circuitgen.circuit.elements import Element, Role, Source, Value
from circuitgen.circuit.kinds import Kind
from circuitgen.circuit.quantities import DescriptionError, Quantity, wrong_name

Spot = tuple[int, int]
"""A position in steps of a drawing's grid, with y downwards."""
Model: TypeAlias = "tuple[Part | Element, ...]"
FIRST_REVISION = 1
OPEN = ""
"""Stands for the net of a pin that is left unconnected on purpose."""


class Facing(Enum):
    """The direction from a part's first pin to its second. A transistor's base is left, unless mirrored."""

    DOWN = auto()
    RIGHT = auto()
    UP = auto()
    LEFT = auto()
    MIRRORED = auto()


class Sized(Enum):
    SIZED = auto()


SIZED = Sized.SIZED
"""Stands for a value that the sizing chooses."""


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    kind: Kind
    pins: Mapping[str, str]
    """The net on each pin, by the pin's name."""
    value: Quantity | str
    """A passive part's quantity. Any other has a type: the name of its model card, or a label."""
    at: Spot | None = None
    """Its place in its block's drawing. Without one it is drawn beside the block, with labelled pins."""
    facing: Facing = Facing.DOWN
    tolerance: float | None = None
    """Its tolerance as a fraction, where that is not its stock's."""
    stock: str = ""
    """The series that it is bought from, which gives its package, tolerance and drift."""
    group: str = ""
    """The parts with which it is drawn, as the setting `tolerance_parts` names them."""
    role: Role = Role.OF_BLOCK
    divisor: int = 1
    """The number by which its quantity is divided, as for each half of a tapped inductor."""
    model: "Model | None" = None
    """What stands for it in the netlist, or None if it is one element there."""
    since: int = FIRST_REVISION
    """The first revision of the circuit that has it. Stored designs of earlier ones stay without it."""
    until: int | None = None
    """The last revision that has it, if a later one has removed or rewired it."""

    def __post_init__(self) -> None:
        for pin in self.pins:
            if pin not in self.kind.pins:
                raise wrong_name(f"pin of {self.name} named", pin, self.kind.pins)
        for pin in self.kind.pins:
            if pin not in self.pins:
                raise DescriptionError(f"Give the pin {pin!r} of {self.name} a net.")
        if self.tolerance is not None and not 0 <= self.tolerance < 1:
            raise DescriptionError(f"Give the tolerance of {self.name} as a fraction: 5% is 0.05.")

    @property
    def nodes(self) -> tuple[str, ...]:
        """The nets, in the order of its kind's pins."""
        return tuple(self.pins[pin] for pin in self.kind.pins)

    @property
    def value_name(self) -> str:
        """The name of its quantity, or its type."""
        return self.value.name if isinstance(self.value, Quantity) else self.value

    @property
    def expression(self) -> Value:
        """Its nominal value, as the netlist writes it."""
        if isinstance(self.value, Quantity) and self.value.inline and self.value.fixed:
            return self.value.fixed / self.divisor
        if self.divisor == 1:
            return self.value_name
        return f"{self.value_name}/{self.divisor}"

    def is_in(self, revision: int) -> bool:
        return self.since <= revision and (self.until is None or revision <= self.until)


class Options(TypedDict, total=False):
    """The fields of `Part` that the functions below take as keywords."""

    at: Spot | None
    facing: Facing
    tolerance: float
    stock: str
    group: str
    role: Role
    divisor: int
    model: Model
    since: int
    until: int


def _checked(name: str, options: Options) -> Options:
    for option in options:
        if option not in Options.__annotations__:
            raise wrong_name(f"option of {name} named", option, Options.__annotations__)
    return options


@dataclass(frozen=True)
class _PassiveMaker:
    kind: Kind

    def __call__(
        self,
        name: str,
        first: str,
        second: str,
        value: float | Sized | Quantity,
        meaning: str = "",
        **options: Unpack[Options],
    ) -> Part:
        """Return a part between the nets `first` and `second`."""
        quantity = self._quantity(name, value, meaning)
        return Part(name, self.kind, {"1": first, "2": second}, quantity, **_checked(name, options))

    def _quantity(self, name: str, value: object, meaning: str) -> Quantity:
        unit = self.kind.unit
        if isinstance(value, Quantity):
            if value.unit != unit:
                raise DescriptionError(f"{name} needs a value in {unit}, and {value.name} is not.")
            return value
        if value is SIZED:
            number = None
        elif isinstance(value, int | float) and value > 0:
            number = float(value)
        else:
            raise DescriptionError(
                f"The value of {name} is {value!r}. Give a positive number in {unit}, SIZED or a Quantity."
            )
        if not meaning:
            raise DescriptionError(f"Say what {name} is for, in a few words after its value.")
        return Quantity(name.lower(), unit, meaning, number)


resistor = _PassiveMaker(kinds.RESISTOR)
capacitor = _PassiveMaker(kinds.CAPACITOR)
inductor = _PassiveMaker(kinds.INDUCTOR)


def diode(name: str, card: str, *, anode: str, cathode: str, **options: Unpack[Options]) -> Part:
    return Part(
        name, kinds.DIODE, {"anode": anode, "cathode": cathode}, card, **_checked(name, options)
    )


def npn(name: str, *, c: str, b: str, e: str, **options: Unpack[Options]) -> Part:
    return Part(
        name,
        kinds.NPN,
        {"collector": c, "base": b, "emitter": e},
        "qnpn",
        **_checked(name, options),
    )


def pnp(name: str, *, c: str, b: str, e: str, **options: Unpack[Options]) -> Part:
    return Part(
        name,
        kinds.PNP,
        {"collector": c, "base": b, "emitter": e},
        "qpnp",
        **_checked(name, options),
    )


def ideal_source(source: Source, at: Spot, facing: Facing = Facing.DOWN) -> Part:
    """Return the part that shows this source in a drawing. Its type is the source's amplitude."""
    kind = kinds.CURRENT_SOURCE if source.name.startswith("I") else kinds.VOLTAGE_SOURCE
    pins = dict(zip(kind.pins, source.nodes, strict=True))
    amplitude = str(source.amplitude)
    return Part(source.name, kind, pins, amplitude, at, facing, role=source.role, model=(source,))


def connector(
    label: str, nets: tuple[str, ...], *, at: Spot, outside: Model = (), stock: str = "header"
) -> Part:
    """Return a row of pins. In its place, the netlist has what is `outside` the board."""
    pins = {str(number): net for number, net in enumerate(nets, 1)}
    kind = Kind("connector", "J", tuple(pins), stock)
    return Part(label, kind, pins, label, at, role=Role.CONNECTOR, model=outside)
