"""The limiter: the nonlinear resistor across the signal tank, between the nodes t and b.

Every kind of limiter has the same methods, which give its physics and its block of parts.
"""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from circuitgen.circuit import kinds
from circuitgen.circuit.block import Block, block
from circuitgen.circuit.elements import (
    Behavioural,
    Comment,
    Element,
    Junction,
    Parameter,
    Passive,
    Role,
    over,
    times,
)
from circuitgen.circuit.part import Facing, Part, diode
from circuitgen.parts.diode import Diode
from circuitgen.support.arrays import Floats
from circuitgen.support.units import format_quantity, thermal_voltage


@dataclass(frozen=True)
class CubicResistor:
    """An ideal nonlinear resistor with the current I = G0 V + GN V^3."""

    linear: float
    cubic: float

    reach: ClassVar[None] = None
    """The range of a table: None, since a conductance that is linear in the amplitude's square needs none."""
    cubic_charge: ClassVar[float] = 0.0

    def at(self, temperature: float) -> Self:
        return self

    def current(self, voltage: Floats, temperature: float) -> Floats:
        return self.linear * voltage + self.cubic * voltage**3

    def admittance(self, omega: float) -> complex:
        return 0j

    def parameters(self) -> list[Parameter]:
        return [
            Parameter("g0", self.linear, "linear conductance, S"),
            Parameter("gn", self.cubic, "cubic conductance, S/V^2"),
        ]

    def models(self) -> dict[str, Diode]:
        return {}

    def elements(self, scale: str | None) -> list[Element]:
        law = "v(t,b)*(g0+gn*v(t,b)*v(t,b))"
        if scale:
            law = f"{scale}*{law}"
        return [
            Comment("Cubic resistor."),
            Behavioural("Bcubic", ("t", "b"), "I", law, Role.LIMITER),
        ]

    def block(self, scale: str | None) -> Block:
        model = tuple(self.elements(scale))
        pins = {"1": "t", "2": "b"}
        part = Part("Bcubic", kinds.NONLINEAR_RESISTOR, pins, "ideal", at=(0, 7), model=model)
        return block("Nonlinear resistor", part, role=Role.LIMITER)

    def summary(self) -> str:
        linear = format_quantity(self.linear, "S", 4)
        cubic = format_quantity(self.cubic, "S/V²", 4)
        return f"The nonlinear resistor draws G0 V + GN V³, with G0 = {linear} and GN = {cubic}."

    def symbols(self) -> list[tuple[str, str]]:
        """Return the names of its symbols, each with a label. It stays for scripts; drawings use `block`."""
        linear = format_quantity(self.linear, "S", 4)
        cubic = format_quantity(self.cubic, "S/V²", 4)
        return [("variable resistor", f"G0 {linear}\nGN {cubic}")]


@dataclass(frozen=True)
class DiodePair:
    """Two diodes, back to back, across the signal tank."""

    diode: Diode

    reach: ClassVar[float] = 12.0
    """The largest amplitude for which the conductance is tabulated, in units of Asat."""

    @property
    def cubic_charge(self) -> float:
        """Return the coefficient of V^3 in the charge of both junctions."""
        return 2 * float(self.diode.charge_series(0.0, 3)[3])

    def at(self, temperature: float) -> Self:
        return replace(self, diode=self.diode.at(temperature))

    def current(self, voltage: Floats, temperature: float) -> Floats:
        return self.diode.current(voltage, temperature) - self.diode.current(-voltage, temperature)

    def admittance(self, omega: float) -> complex:
        """Return the admittance of the junctions' capacitance and the packages, without conduction."""
        return 2 * self.diode.admittance(0.0, omega)

    def parameters(self) -> list[Parameter]:
        return []

    def models(self) -> dict[str, Diode]:
        return {"schottky": self.diode}

    def elements(self, scale: str | None) -> list[Element]:
        diode = self.diode
        package = Role.DIODE_PACKAGE
        elements: list[Element] = [Comment("Nonlinear resistor: two diodes, back to back.")]
        for number, (anode, cathode) in enumerate((("t", "b"), ("b", "t")), 1):
            name = f"lim{number}"
            if diode.package_capacitance:
                value = times(diode.package_capacitance, scale)
                elements.append(Passive(f"Cpkg{name}", (anode, cathode), value, package))
            if diode.package_inductance:
                value = over(diode.package_inductance, scale)
                elements.append(Passive(f"L{name}", (anode, name), value, package))
                anode = name
            elements.append(
                Junction(f"D{name}", (anode, cathode), "schottky", Role.LIMITER, scale or 1.0)
            )
        return elements

    def block(self, scale: str | None) -> Block:
        """Return the two diodes. In the netlist they have their packages, as `elements` has it."""
        return block(
            "Nonlinear resistor",
            diode("Dlim1", "schottky", anode="t", cathode="b", at=(0, 7), model=()),
            diode(
                "Dlim2", "schottky", anode="b", cathode="t", at=(14, 7), facing=Facing.UP, model=()
            ),
            role=Role.LIMITER,
            wires={"t": 0, "b": 14},
            elements=self.elements(scale),
        )

    def summary(self) -> str:
        current = format_quantity(self.diode.saturation_current, "A")
        return f"The nonlinear resistor's diodes have IS = {current}."

    def symbols(self) -> list[tuple[str, str]]:
        current = format_quantity(self.diode.saturation_current, "A")
        return [("diode", ""), ("reversed diode", f"{self.diode.name}\nIS {current}")]


@dataclass(frozen=True)
class LoadedPair(DiodePair):
    """A board's diode pair, together with the bases of its detector, which take turns to conduct."""

    base_current: float = 0.0

    reach: ClassVar[float] = 4.0

    def current(self, voltage: Floats, temperature: float) -> Floats:
        switched = np.tanh(voltage / (2 * thermal_voltage(temperature)))
        return np.asarray(super().current(voltage, temperature) + self.base_current / 2 * switched)


Limiter = CubicResistor | DiodePair | LoadedPair


def secant_conductance(limiter: Limiter | None, voltage: Floats, temperature: float) -> Floats:
    """Return I / V of the nonlinear resistor, in siemens. At V = 0, return the limit of that ratio."""
    if limiter is None:
        return np.zeros_like(voltage)
    nonzero_voltage = np.maximum(np.abs(voltage), 1e-6)
    ratio: Floats = limiter.current(nonzero_voltage, temperature) / nonzero_voltage
    return ratio


def carrier_conductance(limiter: Limiter | None, amplitude: Floats, temperature: float) -> Floats:
    """Return G(a): the current's fundamental divided by the amplitude a of a sinusoidal voltage.

    This is G0 + 3/4 GN a^2 for the cubic law, and G0 2 I1(u) / u for bare junctions.
    """
    cosines = np.cos((np.arange(32) + 0.5) * np.pi / 64)
    secant = secant_conductance(limiter, np.multiply.outer(amplitude, cosines), temperature)
    fundamental: Floats = 2 * (secant * cosines**2).mean(axis=-1)
    return fundamental
