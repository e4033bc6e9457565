"""The names and ranges of a transistor card's parameters, and the Transistor that a card gives."""

import math
from typing import Any

from circuitgen.parts.cards import Card
from circuitgen.parts.junction import NOMINAL_TEMPERATURE
from circuitgen.parts.transistor import TEMPERATURE_COEFFICIENTS, Transistor

_RANGES = {
    "IS": (1e-40, 1e-4),
    **dict.fromkeys(("ISE", "ISC", "ISS"), (0, 1e-4)),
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
    **{"TF": (0, 1e-6), "TR": (0, 1)},
    **{"XCJC": (0, 1), "FC": (0, 0.9999), "PTF": (0, 360)},
    **{"EG": (0, 3), "XTI": (-50, 50), "XTB": (-50, 50)},
    **{name: (-1, 1) for names in TEMPERATURE_COEFFICIENTS.values() for name in names},
}
_ZERO_IS_INFINITE = ("VAF", "VAR", "IKF")
_ALIASES = {
    **{"VA": "VAF", "VB": "VAR", "IK": "IKF", "NK": "NKF", "C2": "ISE", "C4": "ISC"},
    **{"PE": "VJE", "ME": "MJE", "PC": "VJC", "MC": "MJC", "PS": "VJS", "MS": "MJS"},
    **{"CCS": "CJS", "CSUB": "CJS", "TRB": "TRB1", "TRC": "TRC1", "TRE": "TRE1"},
    **{"BFM": "BF", "BRM": "BR", "JBF": "IKF", "JBR": "IKR", "JRB": "IRB", "IOB": "IRB"},
}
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


def transistor_from_card(card: Card, source: str, kind: str) -> Transistor:
    """Return the transistor at the nominal temperature, with its subcircuit's area and resistors."""
    given = {_ALIASES.get(key, key): value for key, value in card.values.items()}
    ratings: dict[str, Any] = {
        name: abs(given.pop(key)) for key, name in _RATINGS.items() if key in given
    }
    ignored = (*card.package.ignored_elements, *(key for key in given if key not in _RANGES))
    values = {
        key: value
        for key, value in given.items()
        if key in _RANGES
        and (
            value or key not in _SUBSTRATE_PREREQUISITES or given.get(_SUBSTRATE_PREREQUISITES[key])
        )
    }
    values.setdefault("IS", 1e-16)
    for key in ("ISE", "ISC"):
        # As in SPICE 2, a leakage too large to be a current is a multiple of IS.
        if values.get(key, 0) > _RANGES[key][1]:
            values[key] *= values["IS"]
    if values.keys() & TEMPERATURE_COEFFICIENTS["RB"]:  # RBM's default does not follow RB's drift.
        values.setdefault("RBM", values.get("RB", 0.0))
    values = {
        key: value * card.package.area ** _AREA_POWERS.get(key, 0) for key, value in values.items()
    }
    for key, ohms in card.package.added.items():
        for name in (key, "RBM") if key == "RB" and "RBM" in values else (key,):
            if ohms:
                values[name] = values.get(name, 0.0) + ohms
    for key, value in values.items():
        if value or key not in _ZERO_IS_INFINITE:
            card.check(key, value, *_RANGES[key])
    part = Transistor(card.name, source, kind, values, ignored=ignored, **ratings)
    return part.at(NOMINAL_TEMPERATURE, start=card.temperature)
