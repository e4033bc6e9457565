"""The ranges of a transistor card's parameters, and the Transistor that a card gives."""

import math
from typing import Any

from circuitgen.parts.cards import Card
from circuitgen.parts.subcircuits import Package
from circuitgen.parts.transistor import TEMPERATURE_COEFFICIENTS, ZERO_IS_INFINITE, Transistor
from circuitgen.spice.junction import NOMINAL_TEMPERATURE
from circuitgen.spice.parameters import BIPOLAR, MAX_LEAKAGE

RANGES = {
    "IS": (1e-40, 1e-4),
    **dict.fromkeys(("ISE", "ISC", "ISS"), (0, MAX_LEAKAGE)),
    "BF": (1, 1e12),
    "BR": (1e-12, 1e12),
    "NF": (0.5, 2),
    **dict.fromkeys(("NR", "NE", "NC", "NS"), (0.3, 1e6)),
    **dict.fromkeys(("VAF", "VAR"), (1, math.inf)),
    "IKF": (1e-6, math.inf),
    **dict.fromkeys(("IKR", "IRB", "NKF", "ITF", "VTF", "XTF", "KF", "AF"), (0, math.inf)),
    **dict.fromkeys(("RB", "RBM", "RC", "RE"), (0, 1e6)),
    **dict.fromkeys(("CJE", "CJC", "CJS"), (0, 1e-6)),
    **dict.fromkeys(("VJE", "VJC", "VJS"), (1e-3, 1e3)),
    **dict.fromkeys(("MJE", "MJC", "MJS"), (0, 0.999)),
    "TF": (0, 1e-6),
    "TR": (0, 1),
    "XCJC": (0, 1),
    "FC": (0, 0.9999),
    "PTF": (0, 360),
    "EG": (0, 3),
    **dict.fromkeys(("XTI", "XTB"), (-50, 50)),
    **{name: (-1, 1) for names in TEMPERATURE_COEFFICIENTS.values() for name in names},
}
"""The parameters that a design takes, each with the range in which its formulas hold."""
_FOREIGN_NAMES = {"BFM": "BF", "BRM": "BR", "JBF": "IKF", "JBR": "IKR", "JRB": "IRB", "IOB": "IRB"}
"""Other simulators' names, which ngspice would ignore."""
_RATINGS = {
    "VCEO": "max_collector_voltage",
    "VEBO": "max_reverse_base_voltage",
    "ICRATING": "max_current",
}
_SUBSTRATE_PREREQUISITES = {"VJS": "CJS", "MJS": "CJS", "NS": "ISS"}
"""For a substrate parameter, the one without which it has no effect. Cards then often set it to zero."""
_AREA_POWERS = {
    **dict.fromkeys(
        ("IS", "ISE", "ISC", "ISS", "IKF", "IKR", "IRB", "ITF", "CJE", "CJC", "CJS"), 1
    ),
    **dict.fromkeys(("RB", "RBM", "RC", "RE"), -1),
}


def _is_idle(key: str, given: dict[str, float]) -> bool:
    """Return whether a substrate parameter is zero, and has no effect."""
    prerequisite = _SUBSTRATE_PREREQUISITES.get(key)
    return prerequisite is not None and not given[key] and not given.get(prerequisite)


def _with_package(values: dict[str, float], package: Package) -> dict[str, float]:
    """Return a card's values with its subcircuit's area and lead resistances."""
    values = {
        key: value * package.area ** _AREA_POWERS.get(key, 0) for key, value in values.items()
    }
    for key, ohms in package.added.items():
        if ohms:
            values[key] = values.get(key, 0.0) + ohms
            if key == "RB" and "RBM" in values:
                values["RBM"] += ohms
    return values


def transistor_from_card(card: Card, source: str, kind: str) -> Transistor:
    """Return the transistor at the nominal temperature, with its subcircuit's area and resistors."""
    given = {_FOREIGN_NAMES.get(key, key): value for key, value in card.values.items()}
    ratings: dict[str, Any] = {
        name: abs(given.pop(key)) for key, name in _RATINGS.items() if key in given
    }
    ignored = (*card.package.ignored_elements, *(key for key in given if key not in RANGES))
    values = {key: given[key] for key in given if key in RANGES and not _is_idle(key, given)}
    values.setdefault("IS", BIPOLAR.defaults["is"])
    for key in ("ISE", "ISC"):
        if values.get(key, 0) > MAX_LEAKAGE:
            values[key] *= values["IS"]
    if values.keys() & TEMPERATURE_COEFFICIENTS["RB"]:  # RBM's default does not follow RB's drift.
        values.setdefault("RBM", values.get("RB", 0.0))
    values = _with_package(values, card.package)
    for key, value in values.items():
        if value or key not in ZERO_IS_INFINITE:
            card.check(key, value, *RANGES[key])
    part = Transistor(card.name, source, kind, values, ignored=ignored, **ratings)
    return part.at(NOMINAL_TEMPERATURE, start=card.temperature)
