"""A circuit's named values, and the error for a wrong name."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass

from circuitgen.circuit.elements import Parameter
from circuitgen.support.errors import InputError


class DescriptionError(InputError):
    """A circuit's description, or the stored record of its values, contradicts itself."""


def wrong_name(what: str, name: str, known: Iterable[str]) -> DescriptionError:
    """Return the error for a name that the circuit lacks. It suggests the nearest one."""
    nearest = difflib.get_close_matches(name, list(known), n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return DescriptionError(f"The circuit has no {what} {name!r}.{hint}")


@dataclass(frozen=True)
class Quantity:
    """A value of a circuit. In the netlist it is a parameter of this name."""

    name: str
    unit: str
    meaning: str
    fixed: float | None = None
    """Its number, if every design has the same. Otherwise the sizing chooses it."""
    optional: bool = False
    """Whether a design may lack it, and with it its parts, as a lossless coil lacks a resistor."""
    inline: bool = False
    """Whether the netlist has the fixed number itself, and no parameter."""

    @property
    def comment(self) -> str:
        return ", ".join(words for words in (self.meaning, self.unit) if words)

    def parameter(self, value: float) -> Parameter:
        return Parameter(self.name, value, self.comment)
