"""The circuit description as PySpice objects."""

import ctypes.util
import logging
import os
import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from circuitgen.circuit.elements import (
    Behavioural,
    Bipolar,
    Circuit,
    Comment,
    Conductance,
    CurrentCopy,
    Element,
    Junction,
    NoiseSource,
    Passive,
    Placement,
    PwmSource,
    RampSource,
    Semiconductor,
    Source,
    Transient,
    without_mutuals,
)
from circuitgen.circuit.expressions import evaluate, noise_expression, pulse_expression
from circuitgen.netlist.dialects.spice import NGSPICE
from circuitgen.spice.numbers import parse_number
from circuitgen.support.errors import InputError, SimulatorError

try:
    from PySpice.Spice.Netlist import Circuit as PySpiceCircuit
    from PySpice.Spice.Netlist import SubCircuit
    from PySpice.Spice.NgSpice.Shared import NgSpiceShared
except ModuleNotFoundError:
    raise SimulatorError(
        'PySpice is not installed. In the checkout, run `pip install ".[pyspice]"`.'
    ) from None

# PySpice calls every ngspice after 34 unsupported, and then works with it.
logging.getLogger(f"{NgSpiceShared.__module__}.NgSpiceShared").addFilter(
    lambda record: "Unsupported Ngspice version" not in record.getMessage()
)

# PySpice would write 0.001A, which ngspice 40 and later read as attoamperes; so values are text.
_text = NGSPICE.value
_SOLVER_BANNER = re.compile(r"Using (SPARSE|KLU)\b")


class _ParameterValues(dict[str, float]):
    """The circuit's parameters as numbers.

    Each is evaluated on demand, since the user's other parameters may use any of ngspice's functions.
    """

    def __init__(self, texts: dict[str, str]) -> None:
        self._texts = texts

    def __missing__(self, name: str) -> float:
        text = self._texts[name].strip("{}' ")
        number = parse_number(text)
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
        for part in filter(None, (machine, machine.parasitics, bench)):
            for parameter in part.parameters:
                self.parameter(parameter.name, _text(parameter.value))
            _add_models(self, part.models, transient.celsius)
            for subcircuit in part.subcircuits:
                defaults = {own.name: _text(own.value) for own in subcircuit.parameters}
                block = SubCircuit(subcircuit.name, *subcircuit.ports, **defaults)
                _add_models(block, subcircuit.models, transient.celsius)
                _add_elements(block, subcircuit.elements)
                self.subcircuit(block)
            _add_elements(self, without_mutuals(part.elements))

    def simulator(self, *arguments: Any, **options: Any) -> Any:
        # PySpice looks for libngspice.so, which only the development package has.
        library = ctypes.util.find_library("ngspice")
        if library:
            os.environ.setdefault("NGSPICE_LIBRARY_PATH", library)
            # PySpice reads that variable when it is imported, which the user may have done already.
            NgSpiceShared.setup_platform()
        transient = self._transient
        temperatures = {"temperature": transient.celsius, "nominal_temperature": transient.celsius}
        try:
            simulator = super().simulator(*arguments, **(temperatures | options))
        except OSError:
            raise SimulatorError(
                "PySpice cannot load ngspice's shared library. Install it; Debian's and Ubuntu's "
                "package is libngspice0."
            ) from None
        if shared := getattr(simulator, "ngspice", None):
            shared.send_char = partial(_ignore_solver_banner, shared)
        simulator.options(method="trap", trtol=1000)
        if transient.reltol:
            simulator.options(reltol=transient.reltol)
        voltages = transient.initial_voltages.items()
        if voltages:
            simulator.initial_condition(**{node: _text(voltage) for node, voltage in voltages})
        return simulator

    def transient(self) -> Any:
        """Run the testbench's analysis in shared mode, with the parameters as they are now."""
        values = _ParameterValues(self._parameters)
        step, stop = (evaluate(v, values) for v in (self._transient.step, self._transient.stop))
        has_initial_voltages = bool(self._transient.initial_voltages)
        return self.simulator().transient(
            step, stop, max_time=step, use_initial_condition=has_initial_voltages
        )


def _ignore_solver_banner(shared: Any, message: str, _: int) -> int:
    """Keep PySpice from taking the line in which ngspice 42 names its solver for a failure.

    PySpice takes any line on standard error for one.
    """
    if _SOLVER_BANNER.match(message.removeprefix("stderr ")):
        complaints = (line for line in shared._stderr if not line.startswith("Warning:"))
        shared._error_in_stderr = not all(map(_SOLVER_BANNER.match, complaints))
    return 0


def _add_models(block: Any, models: Mapping[str, Semiconductor], celsius: float) -> None:
    for name, part in models.items():
        card = NGSPICE.card(part, celsius)
        block.model(name, part.kind, **{key: _text(value) for key, value in card.items()})


def _add_elements(block: Any, elements: list[Element]) -> None:
    for element in elements:
        if isinstance(element, Comment):
            continue
        letter = element.name[0]
        name = element.name[1:]
        nodes = element.nodes
        match element:
            case Placement(parameters=parameters):
                values = {key: _text(value) for key, value in parameters.items()}
                block.X(name, element.subcircuit, *nodes, **values)
            case Passive():
                getattr(block, letter)(name, *nodes, _text(element.value))
            case Junction(area=area):
                scaling = "" if area == 1 else f"area={_text(area)}"
                block.D(name, *nodes, model=element.model, raw_spice=scaling)
            case Bipolar():
                block.Q(name, *nodes, model=element.model)
            case PwmSource():
                block.B(name, *nodes, v=pulse_expression(element, "time", NGSPICE.table, " "))
            case Source() | RampSource():
                getattr(block, letter)(name, *nodes, NGSPICE.line(element).split(maxsplit=3)[3])
            case Behavioural():
                block.B(name, *nodes, **{element.quantity.lower(): element.expression})
            case CurrentCopy():
                block.CCCS(name, *nodes, element.sensor, "1")
            case Conductance():
                block.VCCS(name, *nodes, *nodes, _text(element.value))
            case NoiseSource():
                block.B(name, *nodes, i=noise_expression(element, "time", NGSPICE.table, " "))
