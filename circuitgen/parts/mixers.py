"""The mixer: the nonlinear capacitance through which a pump gives its signal gain.

Every kind of mixer has the same methods, which give its physics and its block of parts. The signal
tank lies between the nodes t and b, and the pump tank between p and q.
"""

import math
from dataclasses import dataclass, replace
from string import ascii_lowercase
from typing import ClassVar

import numpy as np

from circuitgen.circuit import kinds
from circuitgen.circuit.block import Block, block
from circuitgen.circuit.elements import (
    Comment,
    Element,
    Junction,
    Parameter,
    Passive,
    Role,
    charge_elements,
    over,
    times,
)
from circuitgen.circuit.part import Part
from circuitgen.parts.diode import Diode
from circuitgen.support.arrays import Floats
from circuitgen.support.units import format_quantity

RAILS = ("vneg", "vpos")
ARM_NODES = (("p", "t"), ("p", "b"), ("t", "q"), ("b", "q"))
"""The anode and the cathode of each arm of a bridge."""
MAX_VARACTORS = 16
"""The largest number of varactors in one arm of a bridge."""
_PITCH = 11
"""The distance between two varactors in a drawing, in steps of its grid."""


@dataclass(frozen=True)
class BalancedElement:
    """An ideal mixer that stores the charge 2 CN Vp Vs on the signal and CN Vs^2 on the pump."""

    nonlinear_capacitance: float

    diode: ClassVar[None] = None
    bias: ClassVar[float] = 0.0
    rails: ClassVar[tuple[str, ...]] = ()
    pump_square: ClassVar[float] = 0.0
    """The factor on the pump's charge term CN Vp^2: 1 for a bridge, and 0 for this mixer."""
    max_swing: ClassVar[float] = math.inf
    native_steps: ClassVar[int] = 16
    """The native engine's time steps per carrier cycle: enough to resolve the harmonics that matter."""

    def charge_series(self, order: int) -> Floats:
        """Return the charge's power series for one arm of a bridge that has the same gain."""
        return np.where(np.arange(order + 1) == 2, 2 * self.nonlinear_capacitance, 0.0)

    def admittance(self, omega: float) -> complex:
        return 0j

    def junction_share(self, omega: float) -> complex:
        return 1 + 0j

    def parameters(self) -> list[Parameter]:
        return [Parameter("cn", self.nonlinear_capacitance, "nonlinear capacitance, F/V")]

    def models(self) -> dict[str, Diode]:
        return {}

    def elements(self, scale: str | None) -> list[Element]:
        role = Role.BALANCED_ELEMENT
        return [
            Comment("Balanced element: charge 2 cn Vp Vs on the signal, cn Vs^2 on the pump."),
            *charge_elements("sig", ("t", "b"), "cn", "2*v(p,q)*v(t,b)", role),
            *charge_elements("pump", ("p", "q"), "cn", "v(t,b)*v(t,b)", role),
        ]

    def block(self, scale: str | None) -> Block:
        pins = {pin: pin for pin in kinds.BALANCED_ELEMENT.pins}
        model = tuple(self.elements(scale))
        part = Part("Bsig, Bpump", kinds.BALANCED_ELEMENT, pins, "ideal", at=(0, 0), model=model)
        return block("Balanced element", part, role=Role.MIXER)

    def summary(self) -> str:
        strength = format_quantity(self.nonlinear_capacitance, "F/V", 4)
        return f"The balanced element stores the energy CN Vp Vs², with CN = {strength}."


@dataclass(frozen=True)
class VaractorBridge:
    """Four reverse-biased arms between the signal tank (t, b) and the pump tank (p, q).

          p (-bias) --|>|-- t --|>|-- q (+bias)
          p (-bias) --|>|-- b --|>|-- q (+bias)

    Two arms see the forward voltage (Vp + Vs) / 2, and the other two see (Vp - Vs) / 2.
    """

    diode: Diode
    bias: float
    count: int = 1
    """The number of diodes in parallel in each arm."""

    rails: ClassVar[tuple[str, ...]] = RAILS
    pump_square: ClassVar[float] = 1.0
    native_steps: ClassVar[int] = 24
    """The native engine's time steps per carrier cycle.

    They must resolve the pump's harmonic at 4 f0, which causes part of the Kerr shift.
    """

    @property
    def max_swing(self) -> float:
        """Return the largest voltage swing that keeps an arm in reverse bias, in volts."""
        return self.bias

    def charge_series(self, order: int) -> Floats:
        """Return the charge's power series for one arm; see `Diode.charge_series`."""
        return self.count * self.diode.charge_series(self.bias, order)

    @property
    def nonlinear_capacitance(self) -> float:
        """Return CN of the equivalent balanced element, in F/V."""
        return float(self.charge_series(2)[2] / 2)

    def admittance(self, omega: float) -> complex:
        """Return the admittance that the bridge adds to either tank, which equals that of one arm."""
        return self.count * self.diode.admittance(self.bias, omega)

    def junction_share(self, omega: float) -> complex:
        return self.diode.junction_share(self.bias, omega)

    def parameters(self) -> list[Parameter]:
        diode = self.diode
        bias = Parameter("vbias", self.bias, "reverse bias of each varactor, V")
        if not diode.clamped:
            return [bias]
        return [
            bias,
            Parameter("cjo_var", self.count * diode.zero_bias_capacitance, "CJO of an arm, F"),
            Parameter("vj_var", diode.junction_potential, "varactor VJ, V"),
            Parameter("m_var", diode.grading, "varactor M"),
            Parameter("w_var", "vj_var+vbias", "barrier at the bias, V"),
            Parameter("c_var", "cjo_var*pow(vj_var/w_var,m_var)", "capacitance at the bias, F"),
        ]

    def models(self) -> dict[str, Diode]:
        # A varactor's series resistance is a separate element, so that the current of
        # `_explicit_charge` flows through it too.
        junction = replace(self.diode, series_resistance=0.0)
        if junction.clamped:
            junction = replace(junction, zero_bias_capacitance=0, junction_potential=1, grading=0.5)
        return {"varactor": junction}

    def elements(self, scale: str | None) -> list[Element]:
        """Return the bridge's netlist elements.

        `scale` names a parameter that multiplies every arm. If the name holds `{}`, the arm's
        number goes there, so that each arm has its own parameter.
        """
        elements: list[Element] = [Comment("Varactor bridge.")]
        if self.count > 1:
            elements.append(
                Comment(f"The {self.count} varactors of an arm share one set of parasitics.")
            )
        if self.diode.clamped:
            elements.append(
                Comment("Simulators clamp M and VJ, so the junctions' charge is spelt out.")
            )
        for number, arm in enumerate(ARM_NODES, 1):
            elements += self._arm(number, arm, scale and scale.format(number))
        return elements

    def block(self, scale: str | None) -> Block:
        """Return the varactors. In the netlist they share their arm's parasitics, as `elements` has it."""
        parts = []
        arm_width = _PITCH * self.count + 6
        for arm, (anode, cathode) in enumerate(ARM_NODES):
            row, column = divmod(arm, 2)
            for place, name in enumerate(self.junction_names(arm + 1)):
                at = (arm_width * column + _PITCH * place, 6 + 12 * row)
                pins = {"anode": anode, "cathode": cathode}
                parts.append(Part(name, kinds.VARACTOR, pins, "varactor", at, model=()))
        return block(
            "Varactor bridge",
            *parts,
            role=Role.VARACTOR,
            group="varactors",
            wires={"p": 0, "t": 12, "b": 12, "q": 24},
            elements=self.elements(scale),
        )

    def summary(self) -> str:
        farads = format_quantity(self.diode.capacitance(self.bias), "F", 4)
        return f"Each varactor has {farads} at its bias."

    def junction_names(self, arm: int) -> list[str]:
        """Return the names of an arm's diodes in the netlist. The arms count from 1."""
        if self.count == 1:
            return [f"Dvar{arm}"]
        return [f"Dvar{arm}{letter}" for letter in ascii_lowercase[: self.count]]

    def _arm(self, number: int, arm: tuple[str, str], scale: str | None) -> list[Element]:
        diode = self.diode
        count = self.count
        name = f"var{number}"
        role = Role.VARACTOR_MODEL
        elements: list[Element] = []
        # The package lies on the signal's side, where its inner nodes rest at 0 V.
        pump_is_anode = arm[0] == "p"
        inner = arm[1] if pump_is_anode else arm[0]
        for letter, value in (("L", diode.package_inductance), ("R", diode.series_resistance)):
            if value:
                node = f"{letter.lower()}{number}"
                elements.append(
                    Passive(letter + name, (inner, node), over(value / count, scale), role)
                )
                inner = node
        if diode.package_capacitance:
            package = times(diode.package_capacitance * count, scale)
            elements.append(Passive(f"Cpkg{name}", arm, package, role))
        junction = ("p", inner) if pump_is_anode else (inner, "q")
        for diode_name in self.junction_names(number):
            elements.append(Junction(diode_name, junction, "varactor", Role.VARACTOR, scale or 1.0))
        if diode.clamped:
            elements += self._explicit_charge(name, junction, scale)
        return elements

    def _explicit_charge(
        self, name: str, nodes: tuple[str, str], scale: str | None
    ) -> list[Element]:
        """Return elements that store the junction's charge, for a card that simulators would clamp.

        They are a linear capacitor, and the nonlinear rest of the charge, which is zero at the
        bias.
        """
        farads = f"c_var*{scale}" if scale else "c_var"
        role = Role.VARACTOR_MODEL
        forward = f"(v({nodes[0]},{nodes[1]})+vbias)"
        # At M = 1 the integral is a logarithm; the offset keeps one formula for it.
        power = "(m_var-1)" if abs(self.diode.grading - 1) > 1e-7 else "1e-6"
        nonlinear_term = f"w_var/{power}*(pow(1-{forward}/w_var,-{power})-1)-{forward}"
        return [
            Passive(f"Cj{name}", nodes, farads, role),
            *charge_elements(name, nodes, farads, nonlinear_term, role),
        ]


Mixer = BalancedElement | VaractorBridge
