"""An open-loop machine's answers to what is asked of any hardware."""

from circuitgen.circuit.elements import Circuit, Placement, Semiconductor, Subcircuit
from circuitgen.circuit.expressions import evaluate, evaluate_all
from circuitgen.circuit.kinds import CURRENT_SOURCE, VOLTAGE_SOURCE
from circuitgen.circuit.part import Part
from circuitgen.circuit.writer import Writer
from circuitgen.hardware.assembly import written_value
from circuitgen.hardware.couplers import example_couplers
from circuitgen.hardware.interface import Picture, Start
from circuitgen.hardware.machine import carrier_parameters, with_soldered_couplers
from circuitgen.hardware.nodes import oscillator_name, tank_nodes
from circuitgen.hardware.spins import global_parameters, instance_parameters, subcircuit_parameters
from circuitgen.open_loop.bench import open_loop_bench, open_loop_start
from circuitgen.open_loop.oscillator import oscillator_blocks, ports, shared_blocks, spin_values
from circuitgen.physics.tanks import peak_swings
from circuitgen.pumped.hardware import PumpedHardware
from circuitgen.support.units import format_quantity

_SOURCE_UNITS = {CURRENT_SOURCE: "A", VOLTAGE_SOURCE: "V"}


class OpenLoopHardware(PumpedHardware):
    peak_note = "estimated, in the first overshoot"

    def circuit(self) -> Circuit:
        return with_soldered_couplers(self.design, self._oscillators(), factors={})

    def peak_swings(self) -> tuple[float, float]:
        return peak_swings(self.design)

    def testbench(self, seed: int, run: int) -> Circuit:
        return open_loop_bench(self.design, seed, run)

    def start(self, seed: int, run: int) -> Start:
        return open_loop_start(self.design, seed, run)

    @property
    def format_version(self) -> int:
        noise = self.design.noise
        return 2 if noise.from_quantiles or not noise.quadrature else 1

    def _cards(self) -> dict[str, Semiconductor]:
        parts = self.design.nonlinear_parts
        return {name: card for part in parts for name, card in part.models().items()}

    def _oscillators(self) -> Circuit:
        """Return the oscillators and their shared sources."""
        design = self.design
        table = spin_values(design)
        writer = Writer(self._cards())
        oscillator = Subcircuit(
            name="oscillator",
            ports=ports(design),
            comment="One spin. The signal is v(t,b) and the pump is v(p,q).",
            elements=writer.write(oscillator_blocks(design)).elements,
            parameters=subcircuit_parameters(table),
        )
        elements = writer.write(shared_blocks(design)).elements
        for spin, values in enumerate(instance_parameters(table)):
            nodes = (*tank_nodes(spin), *design.mixer.rails)
            elements.append(Placement(oscillator_name(spin), nodes, oscillator.name, values))
        parameters = global_parameters(table)
        for part in design.nonlinear_parts:
            parameters += part.parameters()
        return Circuit(
            header=[],
            parameters=parameters,
            models=self._cards(),
            subcircuits=[oscillator],
            elements=elements,
        )

    def picture(self) -> Picture:
        design = self.design
        # The mixer stands between the two tanks.
        signal, pump, mixer, *others = oscillator_blocks(design)
        blocks = [signal, mixer, pump, *others, *shared_blocks(design), *example_couplers(design)]
        parameters = carrier_parameters(design) + [one.parameter for one in spin_values(design)]
        numbers = evaluate_all(parameters + design.mixer.parameters())
        cards = self._cards()

        def caption(part: Part) -> str:
            if unit := part.kind.unit or _SOURCE_UNITS.get(part.kind):
                return written_value(evaluate(part.expression, numbers), unit)
            return cards[part.value_name].name if part.value_name in cards else part.value_name

        carrier = format_quantity(design.f0, "Hz", 4)
        notes = ["A source's value is its amplitude. The drive is a sine at twice the carrier."]
        if design.weights.fields.any():
            notes[0] += " The reference is a sine at the carrier."
        notes += self._loss_notes()
        notes += [part.summary() for part in design.nonlinear_parts]
        return Picture(
            title=f"Spin 1, and the largest couplers. The carrier is {carrier}.",
            notes=notes,
            blocks=blocks,
            ports=ports(design),
            captions={part: caption(part) for block in blocks for part in block.shown},
            width=128,
        )

    def _loss_notes(self) -> list[str]:
        design = self.design
        notes = []
        for name, tank, harmonic in (("signal", design.signal, 1), ("pump", design.pump, 2)):
            if tank.conductance[0]:
                quality = 1 / (harmonic * design.omega * tank.inductance[0] * tank.conductance[0])
                notes.append(f"The {name} tank's inductance has a Q of {quality:.0f}.")
        return notes
