"""Reads SPICE's numbers, such as `4.7k` or `10nF`."""

import re
from functools import lru_cache

from circuitgen.support.units import times_power_of_ten

DIGITS = r"(?:\d++\.?\d*+|\.\d++)(?:e[-+]?\d++)?"
"""The pattern of a number in lower case, without its sign and its suffix."""
_NUMBER = re.compile(rf"([-+]?{DIGITS})([a-zµμ]*+)", re.ASCII)
_MIL = 25.4e-6
"""A thousandth of an inch, in metres."""
_EXPONENTS = {
    "t": 12,
    "g": 9,
    "meg": 6,
    "k": 3,
    "m": -3,
    "u": -6,
    "µ": -6,
    "μ": -6,
    "n": -9,
    "p": -12,
    "f": -15,
}


def suffix_of(text: str) -> str:
    """Return the letters after the digits of a number in lower case, or nothing if it is no number."""
    match = _NUMBER.fullmatch(text)
    return match[2] if match else ""


@lru_cache(4096)
def parse_number(text: str) -> float | None:
    """Return a number's value, or None. Case is ignored, so `M` is milli. A unit may follow."""
    match = _NUMBER.fullmatch(text.strip().lower())
    if not match:
        return None
    value = float(match[1])
    suffix = match[2]
    if suffix.startswith("mil"):
        return value * _MIL
    prefix = "meg" if suffix.startswith("meg") else suffix[:1]
    return times_power_of_ten(value, _EXPONENTS.get(prefix, 0))
