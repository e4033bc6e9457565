"""A circuit's equations while elements are added to them, by modified nodal analysis."""

import math
from collections.abc import Callable, Hashable

from circuitgen.spice.statements import Remarks
from spice_runner.fastspice.algebra.expressions import Value
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.devices.law import Device, Pair
from spice_runner.fastspice.reading.elements.element import Element
from spice_runner.fastspice.reading.scopes import GROUND


def _stamp(matrix: dict[Pair, float], rows: Pair, columns: Pair, value: float) -> None:
    """Stamp a flow of `value` times the columns' difference, from the first row to the second."""
    if not math.isfinite(value):
        raise OverflowError
    if rows[0] == rows[1] or columns[0] == columns[1]:
        return
    (high, low), (plus, minus) = rows, columns
    for row, column, sign in ((high, plus, 1), (high, minus, -1), (low, plus, -1), (low, minus, 1)):
        if row and column:
            matrix[row, column] = matrix.get((row, column), 0.0) + sign * value


class Stamps:
    """The `Network` that devices are given, whose methods are described there, and what others need."""

    element: Element
    """The element that is being added."""

    def __init__(
        self, circuit: Circuit, gmin: float, start_volts: dict[str, float], remarks: Remarks
    ) -> None:
        self.circuit = circuit
        self.gmin = gmin
        self.is_uniform = circuit.asks_for_uniform_step
        self.variables = {GROUND: 0}
        self.touched: dict[int, None] = {}
        """The variables that have been used since this was last emptied."""
        self.paths: list[Pair] = []
        """The pairs of nodes between which a current can flow when the run starts."""
        self._start_volts = start_volts
        self._remarks = remarks
        self._parallel: dict[Hashable, tuple[int, float]] = {}

    def variable(self, name: str, *, is_current: bool = False) -> int:
        """Return the variable of that name, which is added if it is new."""
        circuit = self.circuit
        variable = self.variables.setdefault(name, len(circuit.names))
        if variable == len(circuit.names):
            circuit.names.append(name)
            if is_current:
                circuit.currents.add(variable)
            elif name in self._start_volts:
                circuit.initial[variable] = self._start_volts[name]
        self.touched[variable] = None
        return variable

    def input_variable(self, value: Value) -> int:
        """Return a new variable that is a known function of time."""
        variable = self.variable(f"#{len(self.circuit.names)}")
        self.circuit.inputs[variable] = value
        return variable

    def stamp_current(self, rows: Pair, columns: Pair, factor: float) -> None:
        _stamp(self.circuit.conductance, rows, columns, factor)

    def stamp_charge(self, rows: Pair, columns: Pair, factor: float) -> None:
        _stamp(self.circuit.capacitance, rows, columns, factor)

    def add_conductance(self, ends: Pair, siemens: float) -> None:
        self.stamp_current(ends, ends, siemens)
        self.paths.append(ends)

    def add_device(self, device: Device) -> None:
        if not all(map(math.isfinite, device.parameters)):
            raise OverflowError
        self.circuit.devices.append(device)

    def add_in_parallel(
        self, key: Hashable, count: float, device: Callable[[float], Device]
    ) -> None:
        devices = self.circuit.devices
        key = (self.element.block, key)
        if key in self._parallel:
            place, earlier_count = self._parallel[key]
            count += earlier_count
            devices[place] = device(count)
        else:
            place = len(devices)
            self.add_device(device(count))
        self._parallel[key] = (place, count)

    def inner_node(self, label: str, outer: int, ohms: float, *, is_linear: bool = True) -> int:
        if not ohms:
            return outer
        inner = self.helper(label, is_current=False, initial=self.circuit.initial.get(outer, 0.0))
        self.add_conductance((outer, inner), 1 / ohms if is_linear else 0.0)
        return inner

    def helper(self, label: str, *, is_current: bool, initial: float = 0.0) -> int:
        variable = self.variable(f"{self.element.name}#{label}", is_current=is_current)
        if initial and self.circuit.analysis.uic:
            self.circuit.initial[variable] = initial
        return variable

    def starts_charged(self, ends: Pair) -> bool:
        plus, minus = (self.circuit.initial.get(node, 0.0) for node in ends)
        return self.circuit.analysis.uic and plus != minus

    def warn(self, text: str) -> None:
        self._remarks.warn(text)
