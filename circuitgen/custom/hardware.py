"""The netlist of a machine of the user's oscillators, its picture and its figures."""

import cmath
import math
from dataclasses import replace

import numpy as np

from circuitgen.circuit.block import Block, block
from circuitgen.circuit.elements import (
    GROUND,
    Behavioural,
    Circuit,
    Comment,
    Element,
    NoiseSource,
    Parameter,
    Passive,
    Placement,
    Role,
    Source,
    Value,
    comment_text,
)
from circuitgen.circuit.kinds import Kind
from circuitgen.circuit.part import Facing, Part, ideal_source
from circuitgen.custom.cell import PORTS, SUBCIRCUIT
from circuitgen.custom.design import KICK_CYCLES, CustomDesign
from circuitgen.custom.kick import KICK_VOLTS, KICK_WIDTH, RELTOL, TRTOL, kick_current
from circuitgen.custom.oscillator import SYNC_HARMONIC, B, T
from circuitgen.custom.sizing import reweighted
from circuitgen.design.design import SIGNAL_PHASE
from circuitgen.design.figure import Figure
from circuitgen.design.sources import REFERENCE
from circuitgen.design.weights import Weights
from circuitgen.hardware.assembly import written_value
from circuitgen.hardware.couplers import example_couplers
from circuitgen.hardware.interface import Figures, Hardware, Picture, Probe, Start
from circuitgen.hardware.machine import with_soldered_couplers
from circuitgen.hardware.nodes import oscillator_name, signal_nodes
from circuitgen.hardware.parts_list import Line, netlist_lines
from circuitgen.physics.stimulus import initial_phases, noise_tables
from circuitgen.support.units import format_quantity

_FORMAT_VERSION = 4
_OSCILLATOR = Kind("oscillator", "X", PORTS, "cell", inputs=("sync",))


def _sync_node(spin: int) -> str:
    return f"sync{spin + 1}"


class CustomHardware(Hardware):
    design: CustomDesign

    def circuit(self) -> Circuit:
        design = self.design
        cell = design.oscillator.cell
        elements = self._reference() if design.weights.fields.any() else []
        for spin in range(design.n):
            elements += self._spin(spin)
        libraries = [f"It needs the library {comment_text(path, 500)}" for path in cell.libraries]
        oscillators = Circuit(
            header=[f"The oscillator is {comment_text(cell.name)}.", *libraries],
            parameters=[],
            models={},
            subcircuits=[],
            elements=elements,
        )
        machine = with_soldered_couplers(design, oscillators, factors={})
        # Few parameters, since the user's text shares their names.
        parameters = [Parameter("f0", design.f0, "half the frequency of the sync, Hz")]
        for bit, ohms in enumerate(design.ladder.tolist()):
            parameters.append(Parameter(f"rbit{bit}", ohms, f"coupling resistor of bit {bit}, ohm"))
        return replace(machine, parameters=parameters, foreign_text=cell.text)

    def _spin(self, spin: int) -> list[Element]:
        design = self.design
        nodes = signal_nodes(spin)
        elements: list[Element] = [
            Placement(oscillator_name(spin), (*nodes, _sync_node(spin)), SUBCIRCUIT),
            self._sync(f"Isync{spin + 1}", _sync_node(spin)),
        ]
        if siemens := float(design.padding[spin]):
            elements.append(Passive(f"Rpad{spin + 1}", nodes, 1 / siemens, Role.PADDING))
        if farads := float(design.detuning_capacitance[spin]):
            elements.append(Passive(f"Cdetune{spin + 1}", nodes, farads, Role.STRAY))
        return elements

    def _sync(self, name: str, node: str) -> Source:
        """Return the source whose phase holds a spin at 0 or pi."""
        design = self.design
        # The cosine's phase is a quarter turn less than the response's, and a sine's a quarter more.
        radians = cmath.phase(design.oscillator.sync_response) + SYNC_HARMONIC * SIGNAL_PHASE
        degrees = math.degrees(radians) % 360
        return Source(name, (GROUND, node), design.sync_current, Role.SYNC, "2*f0", degrees)

    def _reference(self) -> list[Element]:
        """Return two sources that play the waveform of a spin of +1, with the model's harmonics."""
        oscillator = self.design.oscillator
        elements: list[Element] = [
            Comment("The reference for the fields: a spin that stays at +1.")
        ]
        for node, port in zip(REFERENCE, (T, B), strict=True):
            harmonics = oscillator.waveform[port]
            terms = []
            for order in oscillator.coupling.orders:
                phase = cmath.phase(harmonics[order]) + order * SIGNAL_PHASE
                angle = f"{order * self.design.omega!r}*time{phase:+.7g}"
                terms.append(f"{abs(harmonics[order]):.7g}*cos({angle})")
            # It swells over a few cycles, so that the operating point is that of uncoupled oscillators.
            swelling = f"(1-exp(-{self.design.f0:.7g}*time))"
            formula = f"{harmonics[0].real:.7g}+{swelling}*({'+'.join(terms)})"
            elements.append(Behavioural(f"B{node}", (node, GROUND), "V", formula, Role.REFERENCE))
        return elements

    def testbench(self, seed: int, run: int) -> Circuit:
        design = self.design
        elements = [] if design.oscillator.timing.from_rest else self._kicks(seed, run)
        if design.noise.present:
            elements.append(Comment("Seeded noise currents, as tables that set no breakpoints."))
            currents = noise_tables(design, seed, run)[0] * np.exp(1j * SIGNAL_PHASE)
            for spin, envelope in enumerate(currents.T):
                t, b = signal_nodes(spin)
                name = f"Bnoise{spin + 1}"
                elements.append(
                    NoiseSource(name, (b, t), design.omega, design.noise_interval, envelope)
                )
        header = "Keep the time step: it shifts the oscillators' frequency, and f0 allows for that."
        return Circuit(header=[header], parameters=[], models={}, subcircuits=[], elements=elements)

    def _kicks(self, seed: int, run: int) -> list[Element]:
        design = self.design
        turns = initial_phases(design, seed, run) / (2 * math.pi)
        kick_times = np.interp(turns, (0, 1), KICK_CYCLES) / design.f0
        elements: list[Element] = [Comment("A kick starts each oscillator, at a random phase.")]
        for spin, when in enumerate(kick_times.tolist()):
            t, b = signal_nodes(spin)
            current = kick_current(t, b, when, KICK_WIDTH / design.f0)
            elements.append(Behavioural(f"Bkick{spin + 1}", (b, t), "I", current, Role.TESTBENCH))
        return elements

    def start(self, seed: int, run: int) -> Start:
        voltages: dict[str, Value] = {}
        if self.design.oscillator.timing.from_rest:
            # It gets no kick, which would undo its own initial conditions. A random side starts high.
            is_second = initial_phases(self.design, seed, run) > math.pi
            for spin, side in enumerate(is_second.astype(int).tolist()):
                voltages[signal_nodes(spin)[side]] = KICK_VOLTS
        return Start(voltages, reltol=RELTOL, trtol=TRTOL)

    def probes(self, spin: int) -> dict[str, Probe]:
        return {"signal": signal_nodes(spin)}

    @property
    def format_version(self) -> int:
        return _FORMAT_VERSION

    def with_weights(self, weights: Weights) -> CustomDesign:
        return reweighted(self.design, weights)

    def parts_list(self) -> list[Line]:
        machine = self.circuit()
        ours = [e for e in machine.elements if getattr(e, "subcircuit", "") != SUBCIRCUIT]
        name = self.design.oscillator.cell.name
        cells = Line(_OSCILLATOR.name, Role.OSCILLATOR, None, "", name, self.design.n)
        return [cells, *netlist_lines(replace(machine, elements=ours))]

    def picture(self) -> Picture:
        design = self.design
        spin, captions = self._spin_block()
        couplers = example_couplers(design)
        for part in (part for coupler in couplers for part in coupler.shown):
            captions[part] = written_value(float(part.expression), "ohm")
        notes = ["The box is the subcircuit `oscillator` of machine.sub, with its own supplies."]
        if design.padding.any():
            notes.append("A resistor Rpad across t and b gives each spin the same load.")
        sync = format_quantity(2 * design.f0, "Hz", 5)
        return Picture(
            title=f"Spin 1, and the largest couplers. The sync is at {sync}.",
            notes=notes,
            blocks=[spin, *couplers],
            ports=signal_nodes(0),
            captions=captions,
            width=125,
        )

    def _spin_block(self) -> tuple[Block, dict[Part, str]]:
        name = self.design.oscillator.cell.name
        pins = dict(zip(PORTS, (*signal_nodes(0), _sync_node(0)), strict=True))
        cell = Part(oscillator_name(0), _OSCILLATOR, pins, name, at=(24, 6), model=())
        sync = ideal_source(self._sync("Isync1", _sync_node(0)), at=(2, 11), facing=Facing.UP)
        wires = {_sync_node(0): 6}
        drawn = block("Oscillator", cell, sync, role=Role.OSCILLATOR, wires=wires)
        captions = (name, written_value(self.design.sync_current, "A"))
        return drawn, dict(zip(drawn.parts, captions, strict=True))

    def figures(self) -> Figures:
        design = self.design
        oscillator = design.oscillator
        as_built = design.f0 * oscillator.timing.frequency / design.free_frequency
        locking = oscillator.locking_range(design.sync_current)
        loss = oscillator.load_sensitivity * float((design.load + design.padding).max())
        operation = [
            Figure("free frequency", oscillator.timing.frequency, "Hz", "of one oscillator alone"),
            Figure("sync frequency", 2 * as_built, "Hz", "twice that of a loaded oscillator"),
            Figure(
                "simulated sync frequency",
                2 * design.f0,
                "Hz",
                "shifted as the time step shifts it",
            ),
            Figure("sync current", design.sync_current, "A", "amplitude, into each oscillator"),
            Figure("amplitude", design.amplitude, "V", "of the fundamental between t and b"),
            Figure("cycles in a spin time", design.spin_cycles, "", "more is a weaker coupling"),
        ]
        note = "how far, either way, the sync alone can pull an oscillator"
        return Figures(
            operation=operation,
            power=None,
            tuning=[Figure("locking range", locking, "Hz", note)],
            loading=[Figure("amplitude loss", loss, "", "of the most loaded oscillator, relative")],
        )
