"""Stamps each element into the circuit's equations."""

import itertools
import math
from typing import Any

from circuitgen.support.errors import InputError
from circuitgen.support.units import ZERO_CELSIUS
from spice_runner.fastspice.algebra.expressions import Value, leaf
from spice_runner.fastspice.circuit import BRANCH, Block, Circuit
from spice_runner.fastspice.devices import bipolar, diode
from spice_runner.fastspice.devices.behavioural import TIME, behavioural, depends_on_circuit
from spice_runner.fastspice.devices.law import Pair
from spice_runner.fastspice.reading.flattening import Element, FlatDeck
from spice_runner.fastspice.reading.formulas import CURRENT
from spice_runner.fastspice.reading.scopes import GROUND
from spice_runner.fastspice.reading.sources import waveform
from spice_runner.fastspice.reading.statements import Refusal, quoted, unsupported
from spice_runner.fastspice.reading.wiring import check_wiring

_MAX_LAW_STEPS = 5000
_AREA_WARNING = (
    "its area scales every current once. ngspice scales the collector junction's twice, so with it "
    "a saturated transistor differs. With m= in place of the area, the two agree."
)


def _stamp(matrix: dict[Pair, float], rows: Pair, columns: Pair, value: float) -> None:
    """Stamp a current of `value` times the columns' difference, from the first row to the second."""
    if not math.isfinite(value):
        raise OverflowError
    if rows[0] != rows[1] and columns[0] != columns[1]:
        (high, low), (plus, minus) = rows, columns
        for key, sign in (
            ((high, plus), 1),
            ((high, minus), -1),
            ((low, plus), -1),
            ((low, minus), 1),
        ):
            if key[0] and key[1]:
                matrix[key] = matrix.get(key, 0.0) + sign * value


class _Builder:
    def __init__(self, deck: FlatDeck) -> None:
        self._commands = commands = deck.commands
        self.circuit = Circuit(deck.title, commands.analysis, commands.tolerances)
        self._elements = {element.name: element for element in deck.elements}
        self._nodes = dict.fromkeys([GROUND, *(node for e in deck.elements for node in e.nodes)])
        self._variables = {GROUND: 0}
        self._touched: dict[int, None] = {}
        self._paths: list[Pair] = []
        self._shorts: dict[int, Pair] = {}
        self._voltage_sources: dict[int, tuple[Pair, Value]] = {}
        self._needed_currents: set[int] = set()
        self._parallel_diodes: dict[object, tuple[int, float]] = {}
        self._outer_nodes: dict[int, int] = {}
        self._warnings: dict[str, None] = {}

    def _variable(self, name: str, *, is_current: bool = False) -> int:
        variable = self._variables.setdefault(name, len(self.circuit.names))
        if variable == len(self.circuit.names):
            self.circuit.names.append(name)
            if is_current:
                self.circuit.currents.add(variable)
        self._touched[variable] = None
        return variable

    def _known_node(self, name: str) -> int:
        if name not in self._nodes:
            raise Refusal(f"there is no node {quoted(name)}. Check its name.")
        return self._variable(name)

    def _current_of(self, name: str) -> int:
        other = self._elements.get(name)
        if not other or not (name[0] in "vleh" or (name[0] == "b" and other.shape != CURRENT)):
            raise Refusal(f"there is no voltage source or inductor {quoted(name)}. Check its name.")
        self._needed_currents.add(branch := self._variable(name + BRANCH, is_current=True))
        return branch

    def _input_variable(self, value: Value) -> int:
        variable = self._variable(f"#{len(self.circuit.names)}")
        self.circuit.inputs[variable] = value
        return variable

    def _add_conductance(self, ends: Pair, siemens: float) -> None:
        _stamp(self.circuit.conductance, ends, ends, siemens)
        self._paths.append(ends)

    def _branch(self, element: Element, ends: Pair) -> int:
        """Return the variable of the element's current. Its equation starts as the voltage across `ends`."""
        branch = self._variable(element.name + BRANCH, is_current=True)
        _stamp(self.circuit.conductance, ends, (branch, 0), 1.0)
        _stamp(self.circuit.conductance, (branch, 0), ends, 1.0)
        self._paths.append(ends)
        return branch

    def add(self, element: Element) -> None:
        circuit, values, letter = self.circuit, element.values, element.name[0]
        nodes = [self._variable(name) for name in element.nodes]
        if letter == "k":
            return self._add_mutual_inductance(element)
        ends = (nodes[0], nodes[1])
        if letter in "dq":
            return self._add_semiconductor(element, nodes)
        if letter in "vib":
            return self._add_source(element, ends)
        delta_celsius = self._commands.celsius - self._commands.nominal_celsius
        value = values["value"] * (
            1 + values.get("tc1", 0) * delta_celsius + values.get("tc2", 0) * delta_celsius**2
        )
        if letter == "r":
            if not value:
                raise Refusal("its resistance is 0. Give a small one, or use a source of 0 V.")
            self._add_conductance(ends, values.get("m", 1) / value)
        elif letter == "c":
            _stamp(circuit.capacitance, ends, ends, farads := values.get("m", 1) * value)
            self._paths += [ends] * (circuit.analysis.uic and bool(farads))
            circuit.capacitor_initials += [(ends, farads, values["ic"])] if "ic" in values else []
        elif letter == "l":
            branch = self._branch(element, ends)
            _stamp(circuit.capacitance, (0, branch), (branch, 0), value)
            circuit.initial |= {branch: values["ic"]} if "ic" in values else {}
            self._shorts |= {} if circuit.analysis.uic and value else {branch: ends}
        else:
            control = (
                (nodes[2], nodes[3]) if letter in "eg" else (self._current_of(element.others[0]), 0)
            )
            if letter in "eh":
                _stamp(circuit.conductance, (0, self._branch(element, ends)), control, value)
            else:
                _stamp(circuit.conductance, ends, control, value)
                self._paths.append(ends)
        return None

    def _add_mutual_inductance(self, element: Element) -> None:
        names, factor = element.others, element.values["value"]
        if (
            not all(name[0] == "l" and name in self._elements for name in names)
            or len(set(names)) < 2
        ):
            raise Refusal("it must name two inductors. Check their names.")
        if abs(factor) > 1:
            raise Refusal(f"its coupling is {factor:g}. Give one from -1 to 1.")
        mutual = factor * math.sqrt(
            abs(math.prod(self._elements[n].values["value"] for n in names))
        )
        for one, other in itertools.permutations(map(self._current_of, names)):
            _stamp(self.circuit.capacitance, (0, one), (other, 0), mutual)

    def _add_source(self, element: Element, ends: Pair) -> None:
        circuit, letter = self.circuit, element.name[0]
        if element.formula:
            (value,) = element.formula.substitute(self._probe)
        else:
            value, corners, period = waveform(
                element.shape, list(element.values.values()), circuit.analysis
            )
            circuit.corners |= {corners} if corners.times else set()
            circuit.periods |= {period} if period else set()
        is_current = CURRENT in (letter, element.shape)
        if depends_on_circuit(value):
            rows = ends if is_current else (0, self._branch(element, ends))
            circuit.devices.append(behavioural(value, rows, self._input_variable))
            self._paths.append(ends)
            if len(circuit.devices[-1].law.tape.steps) > _MAX_LAW_STEPS:
                raise unsupported(
                    f"a formula of voltages or currents with over {_MAX_LAW_STEPS:,} terms"
                )
        elif is_current:
            _stamp(circuit.conductance, ends, (self._input_variable(value), 0), 1.0)
        else:
            branch = self._variable(element.name + BRANCH, is_current=True)
            self._voltage_sources[branch], self._shorts[branch] = (ends, value), ends

    def _probe(self, key: Any) -> Value:
        if key == TIME:
            return leaf(TIME)
        if key[0] == CURRENT:
            return leaf((self._current_of(",".join(key[1:])), 0))
        return leaf((self._known_node(key[1]), self._known_node(key[2])))

    def _inner_node(
        self, element: Element, terminal: str, outer: int, ohms: float, *, fixed: bool = True
    ) -> int:
        """Return the node behind a terminal's series resistance, or `outer` if there is no resistance."""
        if not ohms:
            return outer
        inner = self._variable(f"{element.name}#{terminal}")
        self._outer_nodes[inner] = outer
        self._add_conductance((outer, inner), fixed / ohms)
        return inner

    def _add_semiconductor(self, element: Element, nodes: list[int]) -> None:
        assert element.card
        circuit, commands, values = self.circuit, self._commands, element.values
        card = {"tnom": commands.nominal_celsius + ZERO_CELSIUS} | element.card.values
        kelvin = ZERO_CELSIUS + values.get("temp", commands.celsius + values.get("dtemp", 0))
        area, count = values.get("area", values["value"]), values.get("m", 1.0)
        if min(area, count, kelvin, card["tnom"]) <= 0:
            raise Refusal(
                "its area and m must be positive, and its temperature above -273 C. Correct them."
            )
        self._warnings |= dict.fromkeys(element.card.warnings)
        if area != 1 and element.card.kind != "d":
            self._warnings[f"{element.statement.place}: {_AREA_WARNING}"] = None
        if element.card.kind == "d":
            ohms = diode.series_resistance(card, kelvin) / (area * count)
            ends = (self._inner_node(element, "anode", nodes[0], ohms), nodes[1])
            self._add_conductance(ends, commands.gmin)
            # Identical diodes in parallel are merged into one device.
            key = (element.block, ends, area, kelvin, *card.values())
            place, earlier_count = self._parallel_diodes.get(key, (len(circuit.devices), 0.0))
            self._parallel_diodes[key] = place, earlier_count + count
            circuit.devices[place : place + 1] = [
                diode.diode(card, area, earlier_count + count, kelvin, *ends)
            ]
            return
        ohms_of = {key: r / (area * count) for key, r in bipolar.resistances(card, kelvin).items()}
        collector = self._inner_node(element, "collector", nodes[0], ohms_of["c"])
        base = self._inner_node(
            element, "base", nodes[1], ohms_of["b"], fixed=ohms_of["b"] == ohms_of["m"]
        )
        emitter = self._inner_node(element, "emitter", nodes[2], ohms_of["e"])
        self._add_conductance((base, emitter), commands.gmin)
        self._add_conductance((base, collector), commands.gmin)
        is_npn, delay = element.card.kind == "npn", bipolar.excess_delay(card)
        output = (collector, emitter) if is_npn else (emitter, collector)
        delayed = self._add_delay_filter(element, delay, output) if delay else 0
        terminals = bipolar.Terminals(nodes[1], [*nodes, 0][3], collector, base, emitter, delayed)
        circuit.devices += bipolar.bipolar(card, is_npn, area * count, kelvin, terminals)

    def _add_delay_filter(self, element: Element, seconds: float, output: Pair) -> int:
        """Return the input variable of a second-order Bessel filter, whose current flows through `output`."""
        first, second = (self._variable(f"{element.name}#delay{k}", is_current=True) for k in "12")
        circuit = self.circuit
        _stamp(circuit.capacitance, (first, 0), (first, 0), seconds)
        _stamp(circuit.conductance, (first, 0), (second, 0), 1.0)
        _stamp(circuit.capacitance, (second, 0), (second, 0), seconds / 3)
        _stamp(circuit.conductance, (second, 0), (second, first), 1.0)
        _stamp(circuit.conductance, output, (second, 0), 1.0)
        return first

    def add_all(self, elements: list[Element]) -> None:
        circuit = self.circuit
        for block, members in itertools.groupby(elements, lambda element: element.block):
            first, self._touched = len(circuit.devices), {}
            for element in members:
                with element.statement.locating_errors():
                    self.add(element)
            if block and len(circuit.devices) > first:
                circuit.blocks.append(
                    Block(list(self._touched), range(first, len(circuit.devices)))
                )
        self._touched = {}

    def _choose_saved(self) -> None:
        circuit, saved = self.circuit, self._commands.saved
        for name, statement in saved.items():
            with statement.locating_errors():
                if name.endswith(BRANCH):
                    circuit.saved.append((self._current_of(name.removesuffix(BRANCH)), 0))
                elif name != "all":
                    circuit.saved.append((self._known_node(name), 0))
        if not saved or "all" in saved:
            shown = ((k, name.removesuffix(BRANCH)) for k, name in enumerate(circuit.names) if k)
            circuit.saved = [(variable, 0) for variable, name in shown if "#" not in name]

    def finish(self) -> Circuit:
        circuit = self.circuit
        self._choose_saved()
        circuit.warnings = list(self._warnings)
        needed = self._needed_currents | {variable for variable, _ in circuit.saved}
        for name, (volts, statement) in self._commands.initial.items():
            with statement.locating_errors():
                circuit.initial[node := self._known_node(name)] = volts
            self._paths += [(node, 0)] * (not circuit.analysis.uic)
        if circuit.analysis.uic:
            circuit.initial |= {
                k: circuit.initial.get(outer, 0.0) for k, outer in self._outer_nodes.items()
            }
        circuit.initial.pop(0, None)
        check_wiring(
            circuit, (self._variables[name] for name in self._nodes), self._paths, self._shorts
        )
        for branch, ((plus, minus), value) in self._voltage_sources.items():
            if branch in needed or (plus and minus):
                _stamp(circuit.conductance, (plus, minus), (branch, 0), 1.0)
                _stamp(circuit.conductance, (branch, 0), (plus, minus), 1.0)
                _stamp(circuit.conductance, (0, branch), (self._input_variable(value), 0), 1.0)
            else:
                # A grounded source whose current is not needed makes its node an input.
                circuit.inputs |= {plus or minus: value if plus else -value, branch: 0.0}
        return circuit


def equations(deck: FlatDeck) -> Circuit:
    if not deck.elements:
        raise InputError("The deck has no elements. Its first line is a title, and is not read.")
    builder = _Builder(deck)
    builder.add_all(deck.elements)
    return builder.finish()
