"""What a device's module is given: the element to build, and the circuit to build it into."""

from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, Protocol

from spice_runner.fastspice.devices.law import Device, Pair


class Part(NamedTuple):
    """An element that has a model card."""

    kind: str
    """The card's type, such as `npn`."""
    card: Mapping[str, float]
    """The card's values and defaults by their main names. `tnom` is in kelvin."""
    values: Mapping[str, float]
    """The values on the element's line, such as `area`. A flag such as `off` is 1."""
    nodes: list[int]
    """The variables of its nodes, and then those of the currents that it names."""
    kelvin: float

    @property
    def area(self) -> float:
        return self.values.get("area", self.values.get("value", 1.0))

    @property
    def copies(self) -> float:
        """Return how many alike stand in parallel."""
        return self.values.get("m", 1.0)

    @property
    def warming(self) -> float:
        """Return by how many kelvin the part is warmer than its card's TNOM."""
        return self.kelvin - self.card["tnom"]

    @property
    def starts_on(self) -> bool:
        """Return whether the search for the operating point starts with its junction conducting."""
        return "off" not in self.values


class Network(Protocol):
    """The circuit's equations, while one element is added to them. Variable 0 is the ground."""

    gmin: float
    """The conductance across every junction, in siemens."""
    is_uniform: bool
    """Whether the deck asks for a uniform step."""

    def add_device(self, device: Device) -> None:
        """Add a nonlinear law."""

    def add_in_parallel(
        self, key: Hashable, count: float, device: Callable[[float], Device]
    ) -> None:
        """Add `device(count)`. If one was added with this key before, raise that one's count instead."""

    def add_conductance(self, ends: Pair, siemens: float) -> None:
        """Add a conductance. Even with 0 S, it tells that a direct current can flow between its ends."""

    def stamp_current(self, rows: Pair, columns: Pair, factor: float) -> None:
        """Add a current from the first row to the second: `factor` times the columns' difference."""

    def stamp_charge(self, rows: Pair, columns: Pair, factor: float) -> None:
        """Add a charge in the same way. Its rate of change is a current."""

    def inner_node(self, label: str, outer: int, ohms: float, *, is_linear: bool = True) -> int:
        """Return the node behind a terminal's series resistance, or `outer` if there is none.

        A resistance that is not linear is left to the device's law.
        """

    def helper(self, label: str, *, is_current: bool, initial: float = 0.0) -> int:
        """Return a new unknown, which is not saved. With `uic` it starts at `initial`."""

    def starts_charged(self, ends: Pair) -> bool:
        """Return whether the run starts from initial conditions that put a voltage across these nodes."""

    def warn(self, text: str) -> None:
        """Add a warning, which will name the element's line."""
