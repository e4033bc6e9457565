"""A design and a seed as a circuit, ready to be written in any dialect."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from circuitgen.circuit.elements import Circuit, Transient
from circuitgen.design.design import Design
from circuitgen.netlist.dialects import render
from circuitgen.netlist.machine import machine_circuit
from circuitgen.netlist.testbench import bench_circuit, transient


@dataclass(frozen=True, eq=False)
class Netlist:
    """The machine, and the testbench of one seeded run."""

    design: Design
    seed: int = 0
    run: int = 0
    dialect: str = "ngspice"

    @cached_property
    def machine(self) -> Circuit:
        return machine_circuit(self.design)

    @cached_property
    def bench(self) -> Circuit:
        return bench_circuit(self.design, self.seed, self.run)

    @cached_property
    def transient(self) -> Transient:
        return transient(self.design, self.seed, self.run)

    def files(self) -> dict[str, str]:
        """The text of `machine.sub` and `testbench.cir`."""
        return render(self.dialect, self.machine, self.bench, self.transient)

    def to_pyspice(self) -> Any:
        """A PySpice `Circuit` of the machine and its testbench. Its `transient()` runs it."""
        from circuitgen.netlist.pyspice import MachineCircuit

        return MachineCircuit(self.machine, self.bench, self.transient)
