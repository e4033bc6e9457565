"""A machine as it is ordered and soldered: packages, references and sheets."""

from collections.abc import Mapping
from dataclasses import dataclass

from circuitgen.circuit.block import Block
from circuitgen.circuit.kinds import COPPER_ONLY, Kind
from circuitgen.circuit.part import Part
from circuitgen.parts.series import Package
from circuitgen.support.units import format_quantity


def listed_value(value: float) -> float:
    """Return the value to five digits. Parts that agree so far share a line of the parts list."""
    return float(f"{value:.5g}")


def written_value(value: float, unit: str) -> str:
    """Return a value as a drawing shows it: 4.99k or 100nF."""
    return format_quantity(value, unit.replace("ohm", ""), 4).replace(" ", "")


@dataclass(frozen=True)
class Item:
    """An article to order, at its printed value."""

    kind: Kind
    value: float | None
    model: str
    """The type of a part that has no value, or a connector's label."""
    tolerance: float
    """The relative tolerance. A semiconductor's is the spread that a draw assumes, and cannot be ordered."""
    package: Package

    @property
    def written(self) -> str:
        """The value or type as people write it: 4.99k, 100nF or BAV99."""
        if self.value is None:
            return self.model
        return written_value(self.value, self.kind.unit)


@dataclass(frozen=True)
class Component:
    """One thing to solder."""

    reference: str
    parts: tuple[Part, ...]
    """The parts in its package. A dual diode holds two."""
    item: Item


@dataclass(frozen=True)
class Sheet:
    blocks: tuple[Block, ...]
    uses: list[list[Component]]
    """The components of each copy of these blocks."""
    width: int
    """The width of its drawing, in steps of the grid."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Assembly:
    """All that a schematic for a builder shows."""

    purpose: str
    """What the board is for, as its title says."""
    labels: tuple[str, ...]
    """Each spin's label in the problem. There are none if the board serves any problem."""
    own_ports: tuple[str, ...]
    """The nets that leave an oscillator's sheet, and that each spin has of its own."""
    shared_ports: Mapping[str, str]
    """The board's net on each other port of that sheet."""
    shared: Sheet
    oscillator: Sheet
    couplers: list[Sheet]
    """For each spin, the sheet of its field and of its couplers to later spins."""
    program: Sheet | None
    """The sheet of the registers that hold the problem, if there are any."""

    @property
    def spins(self) -> int:
        return len(self.oscillator.uses)

    @property
    def bought(self) -> list[Component]:
        """All the components but the test points and holes, which are only pads."""
        sheets = filter(None, (self.shared, self.oscillator, *self.couplers, self.program))
        components = (one for sheet in sheets for use in sheet.uses for one in use)
        return [one for one in components if one.item.kind not in COPPER_ONLY]
