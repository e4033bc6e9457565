"""Reads `.options`. An option that changes the circuit is obeyed or refused, and never skipped."""

import re
from dataclasses import dataclass

from circuitgen.spice.statements import Refusal, Remarks, quoted
from circuitgen.support.units import ZERO_CELSIUS
from spice_runner.fastspice.circuit import Tolerances
from spice_runner.fastspice.reading.refusals import needs_ngspice
from spice_runner.fastspice.reading.scopes import Scope

_OPTION = re.compile(r"([^\s=,]++)(?:\s*+=\s*+(\{[^{}]*+\}|'[^']*+'|[^\s,]++))?")
_MAX_CELSIUS = 1000
_TEMPERATURES = ("temp", "tnom")
_SIZES = ("gmin", "rshunt", "cshunt", "scale", "defl", "defw", "defad", "defas")
_ONLY_NGSPICE = (
    *("rseries", "gshunt", "ramptime", "defm", "scalm", "epsmin"),
    *("diode_cj0", "diode_rser"),
)
CIRCUIT_OPTIONS = (*_TEMPERATURES, *_SIZES, *_ONLY_NGSPICE)
"""The options that change the circuit, and not only how ngspice solves it or what it prints."""
_NOT_WORTH_A_NOTE = (
    *("chgtol", "pivtol", "pivrel", "itl1", "itl2", "itl4"),
    *("klu", "sparse", "acct", "noacct", "nopage", "nomod", "noinit"),
)


@dataclass
class Options:
    """The options that we obey, by SPICE's names and with its defaults."""

    tolerances: Tolerances = Tolerances()  # noqa: RUF009
    temp: float = 27.0
    """The circuit's temperature, in Celsius."""
    tnom: float = 27.0
    """The temperature at which a model card's values hold, unless the card has a TNOM."""
    gmin: float = 1e-12
    """The conductance across every junction, in siemens."""
    rshunt: float = 0.0
    """A resistance from every node to the ground, unless it is 0. `cshunt` is such a capacitance."""
    cshunt: float = 0.0
    scale: float = 1.0
    """The unit, in metres, of the lengths on a MOSFET's line."""
    defl: float = 1e-4
    """The length of a MOSFET that gives none. The next three are its width and its junctions' areas."""
    defw: float = 1e-4
    defad: float = 0.0
    defas: float = 0.0


def option_settings(text: str) -> list[tuple[str, str]]:
    """Return each name after a statement's first word, with its value's text, which may be empty."""
    return _OPTION.findall(text)[1:]


def read_celsius(text: str, scope: Scope) -> float:
    celsius = scope.value(text)
    if not -ZERO_CELSIUS < celsius < _MAX_CELSIUS:
        raise Refusal(f"a temperature is {celsius:g} C. Give one between -273 and {_MAX_CELSIUS}.")
    return celsius


def read_options(text: str, scope: Scope, options: Options, remarks: Remarks) -> None:
    """Change `options` as one statement says."""
    for name, value in option_settings(text):
        is_tolerance = name in Tolerances._fields
        if name in _ONLY_NGSPICE:
            raise needs_ngspice(f"the option {quoted(name)}")
        if (name in CIRCUIT_OPTIONS or is_tolerance) and not value:
            raise Refusal(f"its option {quoted(name)} has no value. Write it as {name}=value.")
        if name in _TEMPERATURES:
            setattr(options, name, read_celsius(value, scope))
        elif name in _SIZES:
            setattr(options, name, abs(scope.value(value)))
        elif is_tolerance:
            options.tolerances = options.tolerances._replace(**{name: abs(scope.value(value))})
        elif name not in _NOT_WORTH_A_NOTE and not (name == "method" and value.startswith("trap")):
            remarks.not_done(f"the option {quoted(name)}")
