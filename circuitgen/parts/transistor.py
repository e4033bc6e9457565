"""A bipolar transistor, by the Gummel-Poon parameters of its SPICE card."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from circuitgen.parts.junction import depletion_capacitance, fitted_depletion_at
from circuitgen.spice.junction import NOMINAL_TEMPERATURE, Depletion, log_saturation_ratio
from circuitgen.spice.parameters import BIPOLAR, BIPOLAR_DRIFTS, MAX_ROLL_OFF
from circuitgen.support.errors import InputError
from circuitgen.support.units import thermal_voltage

ZERO_IS_INFINITE = ("VAF", "VAR", "IKF")
_DEFAULTS = {name.upper(): value for name, value in BIPOLAR.defaults.items()}
_DEFAULTS |= dict.fromkeys(ZERO_IS_INFINITE, math.inf)
_ZERO_IS_VALID = ("MJE", "MJC", "XTI", "FC", "EG", "NKF")
TEMPERATURE_COEFFICIENTS = {
    name.upper(): (linear.upper(), quadratic.upper())
    for name, (linear, quadratic) in BIPOLAR_DRIFTS.items()
}
"""The names of each parameter's linear and quadratic temperature coefficients."""
_ITERATIONS = 12
_BOARD_CURRENTS = np.array([2e-4, 6e-3])
"""The least and the most that a board's transistor carries, in amperes."""
_TYPICAL_COLLECTOR_VOLTS = 1.0
_MIN_GAIN = 2.0
_MAX_BASE_VOLTS = 2.0


@dataclass(frozen=True)
class Transistor:
    """A bipolar transistor.

    Its methods take and return currents and voltages as magnitudes, for NPN and PNP alike. These
    may be arrays.
    """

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
        # For the other parameters, a zero stands for the default, such as an infinite Early voltage.
        return value if key in _ZERO_IS_VALID else value or _DEFAULTS[key]

    def card(self) -> dict[str, float]:
        return self.parameters | ({"NKF": MAX_ROLL_OFF} if self["NKF"] > MAX_ROLL_OFF else {})

    def at(self, temperature: float, start: float = NOMINAL_TEMPERATURE) -> Self:
        """Return the transistor at `temperature` by SPICE's laws, given that its values hold at `start`."""
        exponent = log_saturation_ratio(self["EG"], self["XTI"], start, temperature)
        gain = (temperature / start) ** self["XTB"]
        factors = {
            **dict.fromkeys(("IS", "ISS"), math.exp(exponent)),
            **dict.fromkeys(("BF", "BR"), gain),
            "ISE": math.exp(exponent / self["NE"]) / gain,
            "ISC": math.exp(exponent / self["NC"]) / gain,
        }
        given = self.parameters | {key: self[key] for key in ("IS", "BF", "BR")}
        scaled = {key: value * factors.get(key, 1) for key, value in given.items()}
        for junction in "ECS":
            if self[f"CJ{junction}"]:
                depletion = fitted_depletion_at(self._depletion(junction), start, temperature)
                scaled[f"CJ{junction}"] = depletion.farads
                scaled[f"VJ{junction}"] = depletion.potential
        part = replace(self, parameters=scaled | self._drifted(temperature, start))
        part._check_amplifies(temperature)
        return part

    def _depletion(self, junction: str) -> Depletion:
        return Depletion(self[f"CJ{junction}"], self[f"VJ{junction}"], self[f"MJ{junction}"])

    def _check_amplifies(self, temperature: float) -> None:
        """Raise InputError if the current gain or the base voltage is unusable at a board's currents.

        Parameters that are each in range can still give such a transistor.
        """
        bias = (_BOARD_CURRENTS, _TYPICAL_COLLECTOR_VOLTS, temperature)
        gain = (_BOARD_CURRENTS / self.base_current(*bias)).min()
        volts = self.base_voltage(*bias)
        if not (gain > _MIN_GAIN and volts[0] > 0 and volts[1] < _MAX_BASE_VOLTS):
            raise InputError(
                f"The card {self.name} gives a current gain of {gain:.3g} and a base voltage of "
                f"{volts[1]:.3g} V at a board's currents and {temperature:g} K. Check its IS, BF, ISE, "
                "IKF and resistances, or choose another transistor."
            )

    def _drifted(self, temperature: float, start: float) -> dict[str, float]:
        """Return the values at `temperature` of the parameters that have temperature coefficients.

        The result also holds the coefficients themselves, re-expanded about `temperature`.
        """
        given = self.parameters
        temperature_rise = temperature - start
        drifted = {}
        for key, (first, second) in TEMPERATURE_COEFFICIENTS.items():
            if given.get(key) and (first in given or second in given):
                linear, quadratic = given.get(first, 0.0), given.get(second, 0.0)
                factor = 1 + linear * temperature_rise + quadratic * temperature_rise**2
                if factor <= 0:
                    raise InputError(
                        f"In the card {self.name}, {first} and {second} take {key} through zero at "
                        f"{temperature:g} K. Remove them, or choose another temperature."
                    )
                drifted[key] = given[key] * factor
                drifted |= {
                    first: (linear + 2 * quadratic * temperature_rise) / factor,
                    second: quadratic / factor,
                }
        if "TF" in drifted and "PTF" in given:  # The excess delay, PTF TF, does not drift.
            drifted["PTF"] = given["PTF"] * given["TF"] / drifted["TF"]
        return drifted

    def emission_voltage(self, temperature: float) -> float:
        """Return NF kT/q: the rise in base voltage that multiplies the collector current by e."""
        return self["NF"] * thermal_voltage(temperature)

    def _forward(self, current: Any, collector_volts: float, temperature: float) -> Any:
        """Return the junction's ideal current, in units of IS, that gives this collector current.

        The ideal current is the one before the Early effects and high injection.
        """
        early = 1 + collector_volts / self["VAF"]
        ideal = current / early * (1 + current / early / self["IKF"])
        roll_off = min(self["NKF"], MAX_ROLL_OFF)
        if self["VAR"] < math.inf or roll_off != 0.5:  # Otherwise `ideal` is already exact.
            for _ in range(_ITERATIONS):
                volts = self.emission_voltage(temperature) * np.log(ideal / self["IS"])
                injection = (1 + (1 + 4 * ideal / self["IKF"]) ** roll_off) / 2
                # A part that cannot carry this current has no solution, and must not overflow.
                ideal = current * np.minimum(
                    injection / np.maximum(early - volts / self["VAR"], 0.01), 1e3
                )
        return ideal / self["IS"]

    def base_resistance(self, base_current: Any) -> Any:
        """Return the base resistance in ohms, which current crowding lowers from RB to RBM."""
        if not self["IRB"]:
            return self["RB"]
        min_resistance = self.parameters.get("RBM", self["RB"])
        ratio = np.maximum(base_current / self["IRB"], 1e-9)
        angle = (np.sqrt(1 + 144 / np.pi**2 * ratio) - 1) / (24 / np.pi**2 * np.sqrt(ratio))
        crowding = 3 * (np.tan(angle) - angle) / (angle * np.tan(angle) ** 2)
        return min_resistance + (self["RB"] - min_resistance) * crowding

    def base_voltage(self, current: Any, collector_volts: float, temperature: float) -> Any:
        """Return the base-emitter voltage for a collector current and the collector's reverse bias."""
        forward = self._forward(current, collector_volts, temperature)
        base = self._base(forward)
        ohmic = (current + base) * self["RE"] + base * self.base_resistance(base)
        return self.emission_voltage(temperature) * np.log(forward) + ohmic

    def base_current(self, current: Any, collector_volts: float, temperature: float) -> Any:
        return self._base(self._forward(current, collector_volts, temperature))

    def _base(self, forward: Any) -> Any:
        leakage = self["ISE"] * forward ** (self["NF"] / self["NE"])
        return self["IS"] * forward / self["BF"] + leakage

    def capacitance(self, junction: str, forward_volts: Any) -> Any:
        """Return the depletion capacitance of the junction `E` or `C`, in farads."""
        return depletion_capacitance(forward_volts, *self._depletion(junction), self["FC"])
