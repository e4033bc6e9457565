"""Stamps each element of a flat deck into the circuit's equations."""

import itertools
import math
from typing import Any

from circuitgen.spice.statements import Refusal, quoted
from circuitgen.support.errors import InputError
from circuitgen.support.units import ZERO_CELSIUS
from spice_runner.fastspice.algebra.expressions import Value, leaf
from spice_runner.fastspice.circuit import BRANCH, Block, Circuit
from spice_runner.fastspice.devices.behavioural import TIME, behavioural, depends_on_circuit
from spice_runner.fastspice.devices.kinds import DEVICE_KINDS
from spice_runner.fastspice.devices.law import Pair
from spice_runner.fastspice.devices.network import Part
from spice_runner.fastspice.reading.elements.element import VALUE, Element
from spice_runner.fastspice.reading.elements.sources import Source, waveform
from spice_runner.fastspice.reading.flattening import FlatDeck
from spice_runner.fastspice.reading.formulas.parser import CURRENT, VOLTAGE
from spice_runner.fastspice.reading.formulas.shapes import CONSTANT, linear_terms, timing
from spice_runner.fastspice.reading.refusals import needs_ngspice
from spice_runner.fastspice.reading.scopes import GROUND
from spice_runner.fastspice.reading.stamps import Stamps
from spice_runner.fastspice.reading.wiring import check_wiring

_MAX_LAW_STEPS = 5000
_MIN_STEPS_PER_PERIOD = 4
_OHMS_FOR_ZERO = 1e-3
"""The resistance that ngspice puts in the place of 0."""


class _Builder:
    def __init__(self, deck: FlatDeck) -> None:
        commands = deck.commands
        self._commands = commands
        self._options = commands.options
        self._remarks = deck.remarks.copy()
        self._circuit = Circuit(deck.title, commands.analysis, commands.options.tolerances)
        # As in ngspice, with uic a `.nodeset` is an initial condition.
        starts = commands.nodesets | commands.initial if commands.analysis.uic else commands.initial
        start_volts = {node: start.volts for node, start in starts.items()}
        self._stamps = Stamps(self._circuit, self._options.gmin, start_volts, self._remarks)
        self._elements = {element.name: element for element in deck.elements}
        self._nodes = dict.fromkeys([GROUND, *(node for e in deck.elements for node in e.nodes)])
        self._shorts: dict[int, Pair] = {}
        """The nodes of each branch whose voltage is fixed when the run starts."""
        self._voltage_sources: dict[int, tuple[Pair, Value]] = {}
        self._needed_currents: set[int] = set()

    def _known_node(self, name: str) -> int:
        if name not in self._nodes:
            raise Refusal(f"there is no node {quoted(name)}. Check its name.")
        return self._stamps.variable(name)

    def _has_current(self, name: str) -> bool:
        element = self._elements.get(name)
        return element is not None and (name[0] in "vleh" or element.shape == VOLTAGE)

    def _current_of(self, name: str) -> int:
        if not self._has_current(name):
            raise Refusal(f"there is no voltage source or inductor {quoted(name)}. Check its name.")
        branch = self._stamps.variable(name + BRANCH, is_current=True)
        self._needed_currents.add(branch)
        return branch

    def _branch(self, name: str, ends: Pair) -> int:
        """Return the variable of an element's current. Its equation starts as the voltage across `ends`."""
        stamps = self._stamps
        branch = stamps.variable(name + BRANCH, is_current=True)
        stamps.stamp_current(ends, (branch, 0), 1.0)
        stamps.stamp_current((branch, 0), ends, 1.0)
        stamps.paths.append(ends)
        return branch

    def _output_rows(self, element: Element, ends: Pair, *, is_current: bool) -> Pair:
        """Return the rows between which a controlled source's value flows, as if it were a current."""
        if is_current:
            self._stamps.paths.append(ends)
            return ends
        return (0, self._branch(element.name, ends))

    def _celsius(self, element: Element) -> float:
        celsius = element.values.get("temp", self._options.temp + element.values.get("dtemp", 0.0))
        if celsius <= -ZERO_CELSIUS:
            raise Refusal("its temperature must be above -273 C. Correct it.")
        return celsius

    def _passive_value(self, element: Element) -> float:
        """Return the ohms, farads or henries of all its parts in parallel, at its temperature."""
        values = element.values
        nominal = values["tnom"] - ZERO_CELSIUS if "tnom" in values else self._options.tnom
        warming = self._celsius(element) - nominal
        drift = 1 + values.get("tc1", 0.0) * warming + values.get("tc2", 0.0) * warming**2
        value = values[VALUE] * drift * values.get("scale", 1.0)
        copies = values.get("m", 1.0)
        return value * copies if element.name[0] == "c" else value / copies

    def _add(self, element: Element) -> None:
        self._stamps.element = element
        letter = element.name[0]
        nodes = [self._stamps.variable(name) for name in element.nodes]
        if letter == "k":
            self._add_mutual_inductance(element)
        elif letter in DEVICE_KINDS:
            self._add_device(element, nodes)
        elif element.formula:
            self._add_formula(element, (nodes[0], nodes[1]))
        elif letter in "vi":
            self._add_independent_source(element, (nodes[0], nodes[1]))
        elif letter in "rcl":
            self._add_passive(element, (nodes[0], nodes[1]))
        else:
            self._add_gain(element, nodes)

    def _add_passive(self, element: Element, ends: Pair) -> None:
        circuit = self._circuit
        stamps = self._stamps
        value = self._passive_value(element)
        initial = element.values.get("ic")
        if element.name[0] == "r":
            if not value:
                stamps.warn("its resistance of 0 is taken as 1 milliohm, as in ngspice.")
            stamps.add_conductance(ends, 1 / (value or _OHMS_FOR_ZERO))
        elif element.name[0] == "c":
            stamps.stamp_charge(ends, ends, value)
            if circuit.analysis.uic and value:
                stamps.paths.append(ends)
            if initial is not None:
                circuit.capacitor_initials.append((ends, value, initial))
        else:
            branch = self._branch(element.name, ends)
            stamps.stamp_charge((0, branch), (branch, 0), value)
            if initial is not None:
                circuit.initial[branch] = initial
            if not (circuit.analysis.uic and value):
                self._shorts[branch] = ends

    def _add_mutual_inductance(self, element: Element) -> None:
        names = element.others
        coupling = element.values[VALUE]
        if names[0] == names[1] or not all(n[0] == "l" and n in self._elements for n in names):
            raise Refusal("it must name two inductors. Check their names.")
        if abs(coupling) > 1:
            raise Refusal(f"its coupling is {coupling:g}. Give one from -1 to 1.")
        first, second = (self._passive_value(self._elements[name]) for name in names)
        mutual = coupling * math.sqrt(abs(first * second))
        for one, other in itertools.permutations(map(self._current_of, names)):
            self._stamps.stamp_charge((0, one), (other, 0), mutual)

    def _add_gain(self, element: Element, nodes: list[int]) -> None:
        """Add a linear E, F, G or H."""
        control = (
            (self._current_of(element.others[0]), 0) if element.others else (nodes[2], nodes[3])
        )
        rows = self._output_rows(element, (nodes[0], nodes[1]), is_current=element.name[0] in "fg")
        self._stamps.stamp_current(rows, control, element.values[VALUE])

    def _add_independent_source(self, element: Element, ends: Pair) -> None:
        circuit = self._circuit
        source = Source(
            element.values, circuit.analysis, self._commands.print_step, self._stamps.warn
        )
        wave = waveform(element.shape, source)
        circuit.corners.update(wave.corners)
        if wave.period:
            is_too_short = wave.period < _MIN_STEPS_PER_PERIOD * circuit.analysis.step
            if is_too_short and circuit.asks_for_uniform_step:
                raise Refusal(
                    f"its period, {wave.period:.3g} s, is under four time steps. "
                    "Shorten the step in .tran."
                )
            circuit.periods.add(wave.period)
        self._add_known_source(element, ends, wave.value, is_current=element.name[0] == "i")

    def _add_known_source(
        self, element: Element, ends: Pair, value: Value, *, is_current: bool
    ) -> None:
        """Add a source whose value depends only on time. A voltage source is stamped at the end."""
        if is_current:
            self._stamps.stamp_current(ends, (self._stamps.input_variable(value), 0), 1.0)
        else:
            branch = self._stamps.variable(element.name + BRANCH, is_current=True)
            self._voltage_sources[branch] = (ends, value)
            self._shorts[branch] = ends

    def _add_formula(self, element: Element, ends: Pair) -> None:
        assert element.formula
        circuit = self._circuit
        stamps = self._stamps
        (value,) = element.formula.substitute(self._probe)
        if not circuit.asks_for_uniform_step:  # Such as ours, whose noise has countless corners.
            corners, periods = timing(value)
            circuit.corners |= corners
            circuit.periods |= periods
        is_current = element.shape == CURRENT
        if not depends_on_circuit(value):
            if element.name[0] in "fg":
                stamps.paths.append(ends)
            self._add_known_source(element, ends, value, is_current=is_current)
            return
        rows = self._output_rows(element, ends, is_current=is_current)
        terms = linear_terms(value) if element.name[0] != "b" else None
        if terms is None:
            device = behavioural(value, rows, stamps.input_variable)
            if len(device.law.tape.steps) > _MAX_LAW_STEPS:
                raise needs_ngspice(
                    f"a formula of voltages or currents with over {_MAX_LAW_STEPS:,} terms"
                )
            circuit.devices.append(device)
            return
        known = terms.pop(CONSTANT, 0.0) + terms.pop(TIME, 0.0) * leaf(TIME)
        if known != 0:
            stamps.stamp_current(rows, (stamps.input_variable(known), 0), 1.0)
        for control, factor in terms.items():
            assert isinstance(control, tuple)
            stamps.stamp_current(rows, control, factor)

    def _probe(self, key: Any) -> Value:
        if key == TIME:
            return leaf(TIME)
        if key[0] == CURRENT:
            return leaf((self._current_of(",".join(key[1:])), 0))
        return leaf((self._known_node(key[1]), self._known_node(key[2])))

    def _add_device(self, element: Element, nodes: list[int]) -> None:
        assert element.card
        part = Part(
            kind=element.card.kind,
            card={"tnom": self._options.tnom + ZERO_CELSIUS} | element.card.values,
            values=element.values,
            nodes=nodes + [self._current_of(name) for name in element.others],
            kelvin=ZERO_CELSIUS + self._celsius(element),
        )
        if min(part.area, part.copies) <= 0:
            raise Refusal("its area and m must be positive. Correct them.")
        if "ic" in element.values and self._circuit.analysis.uic:
            raise needs_ngspice("ic= on a semiconductor, only .ic on its nodes")
        DEVICE_KINDS[element.name[0]].add(self._stamps, part)

    def add_all(self, elements: list[Element]) -> None:
        devices = self._circuit.devices
        for block, members in itertools.groupby(elements, lambda element: element.block):
            first = len(devices)
            self._stamps.touched = {}
            for element in members:
                with self._remarks.reading(element.statement):
                    self._add(element)
            if block and len(devices) > first:
                variables = list(self._stamps.touched)
                self._circuit.blocks.append(Block(variables, range(first, len(devices))))

    def _add_shunts(self) -> None:
        """Obey the options `rshunt` and `cshunt`."""
        stamps = self._stamps
        for name in self._nodes:
            ends = (stamps.variables[name], 0)
            if self._options.rshunt:
                stamps.add_conductance(ends, 1 / self._options.rshunt)
            if self._options.cshunt:
                stamps.stamp_charge(ends, ends, self._options.cshunt)

    def _choose_saved(self) -> None:
        circuit = self._circuit
        names = dict.fromkeys(self._commands.saved)
        for name in names:
            source = name.removesuffix(BRANCH)
            if name in self._nodes:
                circuit.saved.append((self._known_node(name), 0))
            elif name != source and self._has_current(source):
                circuit.saved.append((self._current_of(source), 0))
            elif name != "all":
                self._remarks.not_done(
                    f"saving {quoted(source)}, which is no node or voltage source"
                )
        if not circuit.saved or "all" in names:
            circuit.saved = [
                (variable, 0)
                for variable, name in enumerate(circuit.names)
                if variable and "#" not in name.removesuffix(BRANCH)
            ]

    def _check_starts(self) -> None:
        for name, start in self._commands.initial.items():
            with start.statement.locating_errors():
                node = self._known_node(name)
            if not self._circuit.analysis.uic:
                self._stamps.paths.append((node, 0))
        if self._commands.nodesets and not self._circuit.analysis.uic:
            self._remarks.not_done(".nodeset")

    def _add_voltage_sources(self) -> None:
        circuit = self._circuit
        stamps = self._stamps
        needed = self._needed_currents | {variable for variable, _ in circuit.saved}
        for branch, ((plus, minus), value) in self._voltage_sources.items():
            if branch in needed or (plus and minus):
                stamps.stamp_current((plus, minus), (branch, 0), 1.0)
                stamps.stamp_current((branch, 0), (plus, minus), 1.0)
                stamps.stamp_current((0, branch), (stamps.input_variable(value), 0), 1.0)
            else:
                # A grounded source whose current is not needed makes its node an input.
                circuit.inputs[plus or minus] = value if plus else -value
                circuit.inputs[branch] = 0.0

    def finish(self) -> Circuit:
        self._add_shunts()
        self._choose_saved()
        self._check_starts()
        nodes = [self._stamps.variables[name] for name in self._nodes]
        check_wiring(self._circuit, nodes, self._stamps.paths, self._shorts)
        self._add_voltage_sources()
        self._circuit.warnings = self._remarks.messages()
        return self._circuit


def equations(deck: FlatDeck) -> Circuit:
    if not deck.elements:
        raise InputError("The deck has no elements. Its first line is a title, and is not read.")
    builder = _Builder(deck)
    builder.add_all(deck.elements)
    return builder.finish()
