"""Quantities with SI prefixes, read and written."""

import math
import re

from circuitgen.support.errors import InputError

BOLTZMANN = 1.380649e-23
ELEMENTARY_CHARGE = 1.602176634e-19
ZERO_CELSIUS = 273.15

_EXPONENTS = {"f": -15, "p": -12, "n": -9, "u": -6, "m": -3, "": 0, "k": 3, "M": 6, "G": 9, "T": 12}
_PREFIXES = {exponent: prefix for prefix, exponent in _EXPONENTS.items()}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.ASCII)
_SPELLINGS = {"\u00b5": "u", "\u03bc": "u", "\u03a9": "ohm", "\u2126": "ohm", "Ohm": "ohm"}


def parse_quantity(text: str, unit: str, what: str) -> float:
    """Return the SI value of text such as `50us`, `4.7pF` or `1e9`. A pure number may be a percentage."""
    match = _NUMBER.fullmatch(text.strip())
    if match:
        suffix = match[2]
        for spelling, plain in _SPELLINGS.items():
            suffix = suffix.replace(spelling, plain)
        exponent = -2 if suffix == "%" and not unit else _EXPONENTS.get(suffix.removesuffix(unit))
        if exponent is not None:
            return times_power_of_ten(float(match[1]), exponent)
    example = f"a value in {unit} such as 2.5m{unit} or 2.5e-3" if unit else "a number such as 0.5"
    raise InputError(f"Cannot read {text!r} as {what}. Write {example} (m is milli, M is mega).")


def times_power_of_ten(value: float, exponent: int) -> float:
    """Return the value times 10^exponent. Dividing rounds 50us to the same float as 50e-6."""
    return float(value * 10**exponent if exponent >= 0 else value / 10**-exponent)


def format_quantity(value: float, unit: str, digits: int = 3) -> str:
    """Return the value with an SI prefix and its unit: `4.7e-12, "F"` gives `4.7 pF`."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or not math.isfinite(rounded):
        return f"{rounded:g} {unit}"
    exponent = min(max(3 * math.floor(math.log10(abs(rounded)) / 3), -15), 12)
    return f"{rounded / 10.0**exponent:.{max(digits, 3)}g} {_PREFIXES[exponent]}{unit}"


def format_duration(seconds: float) -> str:
    """Return a wall time as text, in the unit that a person would choose."""
    for length, unit in ((86400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def thermal_voltage(temperature: float) -> float:
    """Return kT/q, in volts."""
    return BOLTZMANN * temperature / ELEMENTARY_CHARGE
