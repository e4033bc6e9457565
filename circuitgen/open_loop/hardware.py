"""An open-loop machine's answers to what is asked of any hardware."""

from circuitgen.circuit.elements import Circuit
from circuitgen.hardware.interface import Hardware, Probe, Start
from circuitgen.hardware.machine import with_soldered_couplers
from circuitgen.hardware.nodes import tank_nodes
from circuitgen.open_loop.bench import open_loop_bench, open_loop_start
from circuitgen.open_loop.oscillator import open_loop_oscillators


class OpenLoopHardware(Hardware):
    def circuit(self) -> Circuit:
        return with_soldered_couplers(self.design, open_loop_oscillators(self.design), {})

    def testbench(self, seed: int, run: int) -> Circuit:
        return open_loop_bench(self.design, seed, run)

    def start(self, seed: int, run: int) -> Start:
        return Start(*open_loop_start(self.design, seed, run))

    def probes(self, spin: int) -> dict[str, Probe]:
        t, b, p, q = tank_nodes(spin)
        return {"signal": (t, b), "pump": (p, q)}

    @property
    def format_version(self) -> int:
        noise = self.design.noise
        return 2 if noise.from_quantiles or not noise.quadrature else 1
