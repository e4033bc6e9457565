"""What the netlist and the bundle ask of a machine."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from circuitgen.circuit.block import Block
from circuitgen.circuit.elements import Circuit, Role, Transient, Value
from circuitgen.circuit.part import Part
from circuitgen.design.design import Design
from circuitgen.design.figure import Figure
from circuitgen.design.parasitics import Budget
from circuitgen.design.weights import Weights
from circuitgen.hardware.assembly import Assembly
from circuitgen.hardware.parts_list import Line, netlist_lines
from circuitgen.support.errors import InputError

Probe = tuple[str, str]
"""Two nodes, between which a voltage is read."""

_BLOCK_NAMES = {
    Role.DETECTOR: "detector",
    Role.INTEGRATOR: "integrator",
    Role.DRIVE: "driver",
    Role.VARACTOR_MODEL: Role.VARACTOR.value,
}


@dataclass(frozen=True)
class Start:
    """How a simulation starts."""

    voltages: dict[str, Value] = field(default_factory=dict)
    """The voltages at t = 0, by node. If there are none, the run starts from the operating point."""
    reltol: float | None = None
    """ngspice's relative tolerance, where its default is too loose."""
    trtol: float = Transient.trtol


@dataclass(frozen=True, kw_only=True)
class Picture:
    """What `schematic.svg` shows."""

    title: str
    notes: Sequence[str]
    blocks: Sequence[Block]
    ports: Sequence[str]
    """The nets that leave the picture, and so have labels."""
    captions: Mapping[Part, str]
    """The value or type that is written beside each part."""
    width: int = 196
    """The width at which a row of blocks ends, in steps of the grid."""


@dataclass(frozen=True, kw_only=True)
class Figures:
    """A machine's own rows of the datasheet."""

    operation: Sequence[Figure]
    """Its frequencies, voltages and currents."""
    power: Figure | None
    """None if it is not known."""
    tuning: Sequence[Figure] = ()
    """How far its oscillators may be off their frequency."""
    loading: Sequence[Figure] = ()
    """What the couplers do to its oscillators."""


@dataclass(frozen=True, eq=False)
class Hardware(ABC):
    """A machine's circuit. It is made from the design alone, so a stored design gives the same one.

    A preset names its subclass. Spins count from 0.
    """

    design: Design

    @abstractmethod
    def circuit(self) -> Circuit:
        """Return the machine as it would be built: the contents of `machine.sub`."""

    @abstractmethod
    def testbench(self, seed: int, run: int) -> Circuit:
        """Return what one seeded run adds to it. It may use the parameters `tstep` and `tstop`."""

    def start(self, seed: int, run: int) -> Start:
        return Start()

    @abstractmethod
    def probes(self, spin: int) -> dict[str, Probe]:
        """Return what a waveform must hold of a spin, by name. The first is its `signal`."""

    def all_probes(self) -> list[list[Probe]]:
        """Return the probes of each of the problem's spins."""
        return [list(self.probes(spin).values()) for spin in range(self.design.n)]

    def stored_nodes(self, spin: int) -> dict[str, Probe | str]:
        """Return the nodes of a spin that `design.json` tells the user to save."""
        return dict(self.probes(spin))

    @property
    @abstractmethod
    def format_version(self) -> int:
        """The oldest version of `design.json` that holds the design.

        A release that knows only earlier versions would open the design as another circuit.
        """

    @abstractmethod
    def picture(self) -> Picture: ...

    @abstractmethod
    def figures(self) -> Figures: ...

    def parts_list(self) -> list[Line]:
        return netlist_lines(self.circuit())

    def assembly(self) -> Assembly:
        """Return what is soldered. Raise InputError if the machine cannot be built so."""
        raise InputError(
            f"The preset {self.design.settings.preset} has ideal elements that cannot be soldered. "
            "For a KiCad project, use --preset board or programmable."
        )

    def extra_files(self) -> dict[str, bytes]:
        """Return the files of its bundle that other machines' bundles lack, by name."""
        return {}

    @property
    def is_laid_out(self) -> bool:
        """Whether the design holds the parasitics of a layout."""
        return False

    def on_layout(self, laid_out: Design) -> Design:
        """Return this nominal design with the parasitics of one that is laid out, ready to be drawn."""
        raise self._no_layout()

    def check_can_lay_out(self) -> None:
        """Raise InputError unless `netlist --pcb` lays this machine out."""
        raise self._no_layout()

    def _no_layout(self) -> InputError:
        return InputError(
            f"The preset {self.design.settings.preset} has no layout. Use the preset programmable."
        )

    def budgets(self) -> list[Budget]:
        """Return its layout's largest parasitics, beside their limits."""
        return []

    def with_weights(self, weights: Weights) -> Design:
        """Return the same machine, with other weights on its problem's pairs."""
        return replace(self.design, weights=weights)

    def parts_by_block(self) -> dict[str, list[str]]:
        """Return the element names of the subcircuit `oscillator`, by block.

        A stray or a loss belongs to the block of the part before it.
        """
        oscillator = next(s for s in self.circuit().subcircuits if s.name == "oscillator")
        blocks: dict[str, list[str]] = {}
        block = ""
        for element in oscillator.elements:
            role = getattr(element, "role", None)
            if role is None:  # A comment.
                continue
            if role in _BLOCK_NAMES:
                block = _BLOCK_NAMES[role]
            elif role.is_part:
                block = role.value
            blocks.setdefault(block, []).append(getattr(element, "name", ""))
        return blocks
