"""A board's answers to what is asked of any hardware."""

from circuitgen.board import wiring
from circuitgen.board.crossbar.program import program_bytes
from circuitgen.board.hardware.bench import board_bench
from circuitgen.board.hardware.crossbar import crossbar_network
from circuitgen.board.hardware.netlist import board_oscillators
from circuitgen.board.programming import with_program
from circuitgen.circuit.elements import GROUND, Circuit
from circuitgen.design.design import Design
from circuitgen.design.weights import Weights
from circuitgen.hardware.interface import Hardware, Probe
from circuitgen.hardware.machine import carrier_parameters, with_soldered_couplers
from circuitgen.hardware.nodes import loop_nodes, readout_node, tank_nodes

PROGRAM_FILE = "program.bin"


class BoardHardware(Hardware):
    def testbench(self, seed: int, run: int) -> Circuit:
        return board_bench(self.design, seed, run)

    def probes(self, spin: int) -> dict[str, Probe]:
        t, b, p, q = tank_nodes(spin)
        return {
            "signal": (t, b),
            "pump": (p, q),
            "loop": loop_nodes(spin),
            "pin": (readout_node(spin), GROUND),
            "level": (t, GROUND),
        }

    def stored_nodes(self, spin: int) -> dict[str, Probe | str]:
        probes = self.probes(spin)
        pairs = {name: probes[name] for name in ("signal", "pump", "loop")}
        return {**pairs, "readout": readout_node(spin)}

    @property
    def format_version(self) -> int:
        return 3 if wiring.Hardware.of(self.design).board.series else 2


class SolderedBoard(BoardHardware):
    def circuit(self) -> Circuit:
        factors = wiring.Hardware.of(self.design).board.factors
        return with_soldered_couplers(self.design, board_oscillators(self.design), factors)


class ProgrammableBoard(BoardHardware):
    def circuit(self) -> Circuit:
        design = self.design
        hardware, oscillators = wiring.Hardware.of(design), board_oscillators(design)
        definitions, crosspoints = crossbar_network(hardware)
        return Circuit(
            header=[
                f"Parametron machine of {hardware.spins} spins, preset {design.settings.preset}",
                "All values are physical, in SI units. The testbench sets the switches: it has a "
                "parameter of 0 or 1 for each control wire.",
                *oscillators.header,
            ],
            parameters=carrier_parameters(design) + oscillators.parameters,
            models=oscillators.models,
            subcircuits=oscillators.subcircuits + definitions,
            elements=oscillators.elements + crosspoints,
        )

    def extra_files(self) -> dict[str, bytes]:
        return {PROGRAM_FILE: program_bytes(self.design)}

    def with_weights(self, weights: Weights) -> Design:
        assert self.design.crossbar
        return with_program(self.design, self.design.problem, weights, self.design.crossbar.gain)
