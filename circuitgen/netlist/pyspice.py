"""The circuit description as PySpice objects."""

import ctypes.util
import os
from typing import Any

from circuitgen.circuit.elements import (
    Behavioural,
    Circuit,
    Comment,
    Conductance,
    Element,
    Junction,
    Mirror,
    NoiseSource,
    Passive,
    Placement,
    Source,
    Transient,
)
from circuitgen.circuit.expressions import evaluate, noise_expression
from circuitgen.netlist.dialects.spice import NGSPICE
from circuitgen.support.errors import InputError, SimulatorError
from circuitgen.support.units import parse_spice_number

try:
    from PySpice.Spice.Netlist import Circuit as PySpiceCircuit
    from PySpice.Spice.Netlist import SubCircuit
except ModuleNotFoundError:
    raise SimulatorError(
        'PySpice is not installed. In the checkout, run `pip install ".[pyspice]"`.'
    ) from None

# PySpice would write 0.001A, which ngspice 40 and later read as attoamperes; so values are text.
_text = NGSPICE.value


class _ParameterValues(dict[str, float]):
    """Evaluated on demand, since the user's other parameters may use any of ngspice's functions."""

    def __init__(self, texts: dict[str, str]) -> None:
        self._texts = texts

    def __missing__(self, name: str) -> float:
        text = self._texts[name].strip("{}' ")
        number = parse_spice_number(text)
        try:
            return evaluate(text, self) if number is None else number
        except (ArithmeticError, KeyError, RecursionError, SyntaxError, TypeError, ValueError):
            raise InputError(
                f"The analysis needs the parameter {name}, but cannot evaluate {text!r}. "
                "Give it as a number."
            ) from None


class MachineCircuit(PySpiceCircuit):  # type: ignore[misc]
    """A PySpice circuit whose simulators start with the testbench's state and options."""

    def __init__(self, machine: Circuit, bench: Circuit, transient: Transient) -> None:
        super().__init__(machine.header[0])
        self._transient = transient
        for part in (machine, bench):
            for parameter in part.parameters:
                self.parameter(parameter.name, _text(parameter.value))
            for name, diode in part.models.items():
                self.model(name, "D", **{key: _text(value) for key, value in diode.card().items()})
            for subcircuit in part.subcircuits:
                defaults = {own.name: _text(own.value) for own in subcircuit.parameters}
                block = SubCircuit(subcircuit.name, *subcircuit.ports, **defaults)
                _add(block, subcircuit.elements)
                self.subcircuit(block)
            _add(self, part.elements)

    def simulator(self, *arguments: Any, **options: Any) -> Any:
        # PySpice looks for libngspice.so, which only the development package has.
        library = ctypes.util.find_library("ngspice")
        if library:
            os.environ.setdefault("NGSPICE_LIBRARY_PATH", library)
        transient = self._transient
        heat = {"temperature": transient.celsius, "nominal_temperature": transient.celsius}
        try:
            simulator = super().simulator(*arguments, **(heat | options))
        except OSError:
            raise SimulatorError(
                "PySpice cannot load ngspice's shared library. Install it; Debian's and Ubuntu's "
                "package is libngspice0."
            ) from None
        simulator.options(method="trap", trtol=1000)
        voltages = transient.initial_voltages.items()
        simulator.initial_condition(**{node: _text(voltage) for node, voltage in voltages})
        return simulator

    def transient(self) -> Any:
        """Run the testbench's analysis in shared mode, with the parameters as they are now."""
        values = _ParameterValues(self._parameters)
        step, stop = (evaluate(v, values) for v in (self._transient.step, self._transient.stop))
        return self.simulator().transient(step, stop, max_time=step, use_initial_condition=True)


def _add(block: Any, elements: list[Element]) -> None:
    for element in elements:
        if isinstance(element, Comment):
            continue
        letter, name, nodes = element.name[0], element.name[1:], element.nodes
        match element:
            case Placement(parameters=parameters):
                values = {key: _text(value) for key, value in parameters.items()}
                block.X(name, element.subcircuit, *nodes, **values)
            case Passive():
                getattr(block, letter)(name, *nodes, _text(element.value))
            case Junction(area=area):
                block.D(
                    name, *nodes, model=element.model, raw_spice=f"area={_text(area)}" * (area != 1)
                )
            case Source():
                getattr(block, letter)(name, *nodes, NGSPICE.line(element).split(maxsplit=3)[3])
            case Behavioural():
                block.B(name, *nodes, **{element.quantity.lower(): element.expression})
            case Mirror():
                block.CCCS(name, *nodes, element.sensor, "1")
            case Conductance():
                block.VCCS(name, *nodes, *nodes, _text(element.value))
            case NoiseSource():
                block.B(name, *nodes, i=noise_expression(element, "time", NGSPICE.table, " "))
