"""The kinds of part, each with its named pins."""

from dataclasses import dataclass, replace
from enum import StrEnum


class PinType(StrEnum):
    """What a pin does to its net, in the words of KiCad's electrical rules."""

    PASSIVE = "passive"
    INPUT = "input"
    OUTPUT = "output"
    BIDIRECTIONAL = "bidirectional"
    POWER_IN = "power_in"
    POWER_OUT = "power_out"


@dataclass(frozen=True)
class Kind:
    """A kind of part, such as a resistor or one type of chip."""

    name: str
    letter: str
    """The prefix of its reference designators."""
    pins: tuple[str, ...]
    stock: str
    """The series of `series.toml` that it is bought from, unless the part names another."""
    unit: str = ""
    """The unit of its value. A kind without a unit has a type instead, such as a model card."""
    inputs: tuple[str, ...] = ()
    """The pins on the left of a chip's symbol."""
    outputs: tuple[str, ...] = ()
    """The pins on the right of a chip's symbol. If empty, all but the inputs are, in numerical order."""
    types: tuple[tuple[PinType, tuple[str, ...]], ...] = ()
    """A chip's pins of each type. The others are passive."""

    def type_of(self, pin: str) -> PinType:
        return next((kind for kind, pins in self.types if pin in pins), PinType.PASSIVE)


RESISTOR = Kind("resistor", "R", ("1", "2"), "resistor", "ohm")
CAPACITOR = Kind("capacitor", "C", ("1", "2"), "capacitor", "F")
ELECTROLYTIC = replace(CAPACITOR, stock="electrolytic")
"""Its first pin is the positive one."""
INDUCTOR = Kind("inductor", "L", ("1", "2"), "signal_inductor", "H")
DIODE = Kind("diode", "D", ("anode", "cathode"), "diode")
VARACTOR = Kind("diode", "D", ("anode", "cathode"), "varactor")
NPN = Kind("transistor", "Q", ("collector", "base", "emitter"), "npn")
PNP = Kind("transistor", "Q", ("collector", "base", "emitter"), "pnp")
CLAMP = Kind("diode", "D", ("cathode", "anode"), "clamp")
FUSE = Kind("fuse", "F", ("1", "2"), "fuse")
RATED_FUSE = replace(FUSE, stock="rated_fuse", unit="A")
TEST_POINT = Kind("test point", "TP", ("1",), "test_point")
MOUNTING_HOLE = Kind("mounting hole", "H", ("1",), "mounting_hole")
COPPER_ONLY = (TEST_POINT, MOUNTING_HOLE)
"""The kinds that are part of the bare board, and so are not bought."""

# These are ideal, and so come from no stock.
VOLTAGE_SOURCE = Kind("voltage source", "V", ("plus", "minus"), "")
CURRENT_SOURCE = Kind("current source", "I", ("from", "to"), "")
NONLINEAR_RESISTOR = Kind("nonlinear resistor", "B", ("1", "2"), "")
BALANCED_ELEMENT = Kind("balanced element", "B", ("t", "b", "p", "q"), "", inputs=("t", "b"))
