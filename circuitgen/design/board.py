"""What a board adds to a design: its parts as they are bought, and its amplitude loop."""

import math
from dataclasses import dataclass, field, replace

from circuitgen.circuit.quantities import wrong_name
from circuitgen.design.parasitics import Parasitics
from circuitgen.parts.diode import Diode
from circuitgen.parts.series import Series, catalogue_series
from circuitgen.parts.transistor import Transistor
from circuitgen.support.arrays import Floats
from circuitgen.support.records import STORED_IF_SET


@dataclass(frozen=True, eq=False)
class Board:
    """The parts of a board and their values. The semiconductors are at the design's temperature."""

    values: dict[str, float]
    """The nominal value of each passive part and source, by its parameter in the netlist."""
    padding: Floats
    """The value of each spin's resistors to ground, in ohms. They make the tanks' losses equal."""
    diode: Diode
    npn: Transistor
    pnp: Transistor
    factors: dict[str, Floats]
    """The factors that tolerance and temperature put on each part's value. Nominal parts have no entry."""
    series: dict[str, Series] = field(default_factory=dict)
    """The series chosen for each stock (class of parts), where it is not the catalogue's default."""
    mutual: Floats | None = None
    """The coupling coefficient between each signal inductor and the next spin's, if the draw has any."""
    trim: float = 0.0
    """The fraction by which trimming has moved the clock from its nominal frequency."""
    revision: int = 0
    """The revision of the circuit, which decides its parts. It is 0 in a record from before this field."""
    own_sources: bool = False
    """Whether it makes its clocks from one logic clock. Otherwise they come from outside."""
    switched_bits: int = 0
    """The bits of a weight's magnitude in its crossbar, or 0 if its couplers are soldered."""
    parasitics: Parasitics | None = field(default=None, metadata=STORED_IF_SET)
    """What its layout's copper adds. Without a layout, the strays are those that `values` assumes."""

    def _as_released(self, switched_bits: int) -> "Board":
        """Return a record from before `revision`, with the fields that tell its circuit filled in."""
        # Revision 2 began to name its series, and to give boards of up to 64 spins their own sources.
        revision = 2 if self.series else 1
        own_sources = revision == 2 and len(self.padding) <= 64
        return replace(
            self, revision=revision, own_sources=own_sources, switched_bits=switched_bits
        )

    @property
    def logic_resistance(self) -> float:
        """Return the output resistance of a logic pin, in ohms. Outside sources are ideal."""
        return self.values["rlogic"] if self.own_sources else 0.0

    @property
    def pin_share(self) -> float:
        """Return the fraction of a logic pin's voltage that an annealing input's pull-down leaves."""
        return 1 / (1 + self.logic_resistance / self.values.get("rquiet", math.inf))

    @property
    def pin_resistance(self) -> float:
        """Return an annealing pin's volts for each ampere that it sends into its tank."""
        return self.values["rnoise"] / self.pin_share + self.logic_resistance

    def series_of(self, stock: str) -> Series:
        return self.series.get(stock) or catalogue_series("default")[stock]

    def built(self, part: str, value: str) -> Floats | float:
        """Return a part's value in this draw.

        `value` names the netlist parameter that holds the nominal value.
        """
        if value not in self.values:
            raise wrong_name("value", value, self.values)
        return self.values[value] * self.factors.get(part, 1.0)


@dataclass(frozen=True, eq=False)
class Crossbar:
    """A programmable board's couplers between the problem's spins, in the envelope model.

    Entry (i, j) is the current across tank i for a volt across tank j, in siemens. Entry (i, i) is
    the current for a volt of the reference. The matrices are not symmetric, and the row and column
    stages add a phase lag.
    """

    gain: int
    """The gain setting of the columns, where 0 is the lowest."""
    conductance: Floats
    susceptance: Floats


@dataclass(frozen=True, eq=False)
class Loop:
    """The amplitude loops in the envelope model. An array has one value for each spin.

    A loop's state U is the voltage on the driver's tail resistor. The drive is proportional to U,
    and equals `Design.drive` at U = level.

        dU/dt = speed (Asat - |A| + offset), up to the ceiling
    """

    level: float
    start: Floats
    ceiling: Floats
    speed: Floats
    offset: Floats
    drive_phase: Floats
    """The phase of each drive current, in radians."""
    kerr: Floats
    """The change of the signal tank's capacitance with |A|^2 due to the junctions on it, in F/V^2."""
    rise_time: float
    """The rise time of the start signal, in seconds."""
    recovery_time: float = 0.0
    """The seconds after that in which the rails recover from the start's current, and so move U."""
