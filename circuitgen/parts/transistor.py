"""A bipolar transistor, by the Gummel-Poon parameters of its SPICE card."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from circuitgen.parts.diode import NOMINAL_TEMPERATURE
from circuitgen.support.units import thermal_voltage

# SPICE's defaults, for the parameters that our own formulas read.
_DEFAULTS = {
    **{"IS": 1e-16, "BF": 100.0, "NF": 1.0, "ISE": 0.0, "NE": 1.5, "RB": 0.0, "RE": 0.0, "TF": 0.0},
    **{"VAF": math.inf, "IKF": math.inf, "EG": 1.11, "XTI": 3.0, "XTB": 0.0, "FC": 0.5},
    **{"CJE": 0.0, "VJE": 0.75, "MJE": 0.33, "CJC": 0.0, "VJC": 0.75, "MJC": 0.33},
}
CARD_KEYS = (*_DEFAULTS, "BR", "NR", "VAR", "IKR", "ISC", "NC", "RC", "TR", "XTF", "VTF", "ITF")


@dataclass(frozen=True)
class Transistor:
    """Currents and voltages are magnitudes, for NPN and PNP alike. They may be arrays."""

    name: str
    source: str
    kind: str
    """NPN or PNP."""
    parameters: dict[str, float]
    max_collector_voltage: float = 30.0
    max_reverse_base_voltage: float = 5.0
    max_current: float = 0.1
    ignored: tuple[str, ...] = ()

    def __getitem__(self, key: str) -> float:
        value = self.parameters.get(key, _DEFAULTS[key])
        # Elsewhere a zero stands for the default, such as an infinite Early voltage.
        return value if key in ("MJE", "MJC", "XTI", "FC", "EG") else value or _DEFAULTS[key]

    def card(self) -> dict[str, float]:
        return self.parameters

    def at(self, temperature: float) -> Self:
        """The same part with its currents and gains at `temperature`, by SPICE's laws."""
        ratio = temperature / NOMINAL_TEMPERATURE
        current = (
            math.exp((ratio - 1) * self["EG"] / thermal_voltage(temperature)) * ratio ** self["XTI"]
        )
        gain = ratio ** self["XTB"]
        leak = current ** (1 / self.parameters.get("NC", 2.0)) / gain
        factors = {"BR": gain, "ISE": current ** (1 / self["NE"]) / gain, "ISC": leak}
        scaled = {key: value * factors.get(key, 1) for key, value in self.parameters.items()}
        return replace(
            self, parameters=scaled | {"IS": self["IS"] * current, "BF": self["BF"] * gain}
        )

    def _forward(self, current: Any, collector_volts: float) -> Any:
        """The junction's ideal current over IS, before the Early effect and high injection."""
        early = 1 + collector_volts / self["VAF"]
        return current / early * (1 + current / early / self["IKF"]) / self["IS"]

    def base_voltage(self, current: Any, collector_volts: float, temperature: float) -> Any:
        """For a collector current, with `collector_volts` of reverse bias on the collector."""
        ohmic = current * (self["RE"] + self["RB"] / self["BF"])
        forward = self._forward(current, collector_volts)
        return self["NF"] * thermal_voltage(temperature) * np.log(forward) + ohmic

    def base_current(self, current: Any, collector_volts: float) -> Any:
        forward = self._forward(current, collector_volts)
        return self["IS"] * forward / self["BF"] + self["ISE"] * forward ** (
            self["NF"] / self["NE"]
        )

    def capacitance(self, junction: str, forward_volts: Any) -> Any:
        """Of the depletion layer of the junction `E` or `C`."""
        farads, potential, grading = (self[key + junction] for key in ("CJ", "VJ", "MJ"))
        return depletion_capacitance(forward_volts, farads, potential, grading, self["FC"])


def depletion_capacitance(
    forward_volts: Any, farads: float, potential: float, grading: float, knee: float = 0.5
) -> Any:
    """SPICE's law for a junction, which is linear beyond the share `knee` of the potential."""
    share = np.minimum(forward_volts / potential, knee)
    beyond = forward_volts / potential - share
    return farads * (1 - share) ** -grading * (1 + grading * beyond / (1 - knee))
