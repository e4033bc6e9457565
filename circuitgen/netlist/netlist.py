"""A design and a seed as a circuit, ready to be written in any dialect."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from circuitgen.circuit.elements import Circuit, Transient
from circuitgen.design.design import Design
from circuitgen.netlist.dialects import refuse_foreign_text, render
from circuitgen.netlist.testbench import bench_circuit, transient
from circuitgen.presets import hardware_of
from circuitgen.support.display import Displayed
from circuitgen.support.units import format_quantity


@dataclass(frozen=True, eq=False, repr=False)
class Netlist(Displayed):
    """The machine, and the testbench of one seeded run. `netlist` makes one.

    Examples:
        >>> netlist = parametron.netlist(networkx.cycle_graph(3), dialect="ltspice")
        >>> netlist.design.n, netlist.dialect
        (3, 'ltspice')
    """

    design: Design
    """The values of its parts."""
    seed: int = 0
    """With `run`, it decides the testbench's initial state and noise."""
    run: int = 0
    """Which of the seed's runs the testbench holds."""
    dialect: str = "ngspice"
    """The simulator whose syntax `files` writes."""

    def _facts(self) -> dict[str, str]:
        length = format_quantity(self.design.duration, "s")
        bench = f"{length} in {self.dialect}; run {self.run} of seed {self.seed}"
        return self.design._facts() | {"testbench": bench}

    @cached_property
    def machine(self) -> Circuit:
        """The elements of `machine.sub`."""
        return hardware_of(self.design).circuit()

    @cached_property
    def bench(self) -> Circuit:
        """The elements of `testbench.cir`."""
        return bench_circuit(self.design, self.seed, self.run)

    @cached_property
    def transient(self) -> Transient:
        """The analysis: its `step` and `stop` in seconds, and the initial voltages."""
        return transient(self.design, self.seed, self.run)

    def files(self) -> dict[str, str]:
        """Write the netlist as text.

        Returns:
            The text of `machine.sub` and `testbench.cir`, by those names. A board that is laid out
            also has `parasitics.sub`.

        Examples:
            >>> netlist = parametron.netlist(networkx.cycle_graph(3))
            >>> ".subckt oscillator" in netlist.files()["machine.sub"]
            True
        """
        return render(self.dialect, self.machine, self.bench, self.transient)

    def to_pyspice(self) -> Any:
        """Hand the machine and its testbench to PySpice. This needs the extra `pyspice`.

        Returns:
            A PySpice `Circuit`. Its `transient()` gives a waveform that `validate` takes.

        Examples:
            >>> netlist = parametron.netlist(networkx.cycle_graph(3))
            >>> circuit = netlist.to_pyspice()
            >>> circuit.R("leak", "t1", "b1", 1e6).name
            'Rleak'
        """
        refuse_foreign_text(self.machine, "PySpice")
        from circuitgen.netlist.pyspice import MachineCircuit

        return MachineCircuit(self.machine, self.bench, self.transient)
