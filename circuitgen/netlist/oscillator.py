"""The subcircuits of one oscillator, and the table of its values."""

from dataclasses import dataclass, replace
from string import ascii_lowercase

import numpy as np

from circuitgen.circuit.elements import (
    GROUND,
    Behavioural,
    Comment,
    Element,
    Junction,
    Mirror,
    Parameter,
    Passive,
    Placement,
    Source,
    Subcircuit,
    Value,
)
from circuitgen.design.design import Design
from circuitgen.parts.diode import CubicResistor, Diode, DiodePair, VaractorBridge
from circuitgen.support.arrays import Floats

BLEED_RESISTANCE = 1e9
RAILS = ("vneg", "vpos")
# ngspice before 43, and Xyce, clamp these two without stopping.
_MAX_GRADING, _MAX_POTENTIAL = 0.9, 2.0


@dataclass(frozen=True, eq=False)
class SpinValue:
    """A value that is a global parameter if all spins share it, and else set on each instance."""

    name: str
    values: Floats
    comment: str

    @property
    def shared(self) -> bool:
        return bool((self.values == self.values[0]).all())

    @property
    def parameter(self) -> Parameter:
        return Parameter(self.name, float(self.values[0]), self.comment)


def own_values(table: list[SpinValue]) -> list[dict[str, float]]:
    """For each spin, the parameters of its instance."""
    own = {entry.name: entry.values.tolist() for entry in table if not entry.shared}
    return [{name: own[name][spin] for name in own} for spin in range(len(table[0].values))]


def spin_values(design: Design) -> list[SpinValue]:
    signal, pump = design.signal, design.pump
    table = [
        SpinValue("ls", signal.inductance, "signal inductor, H"),
        SpinValue("lp", pump.inductance, "pump inductor, both halves together, H"),
        SpinValue("drive", design.drive, "amplitude of the pump current, A"),
    ]
    for key, name, tank in (("s", "signal", signal), ("p", "pump", pump)):
        if tank.capacitance.any():
            table.append(SpinValue(f"c{key}", tank.capacitance, f"fixed {name} capacitor, F"))
        if tank.conductance.any():
            comment = f"loss of the {name} inductor, in parallel, ohm"
            table.append(SpinValue(f"r{key}loss", 1 / tank.conductance, comment))
    if np.any(design.mixer_scale != 1):
        table.append(SpinValue("kbridge", design.mixer_scale, "mismatch of the varactors"))
    if design.limiter and np.any(design.limiter_scale != 1):
        table.append(
            SpinValue("klimit", design.limiter_scale, "mismatch of the nonlinear resistor")
        )
    return table


def _clamped(diode: Diode) -> bool:
    return diode.grading > _MAX_GRADING or diode.junction_potential > _MAX_POTENTIAL


def part_parameters(design: Design) -> list[Parameter]:
    """The global parameters of the nonlinear parts."""
    mixer, limiter = design.mixer, design.limiter
    if isinstance(mixer, VaractorBridge):
        parameters = [Parameter("vbias", mixer.bias, "reverse bias of each varactor, V")]
        if _clamped(mixer.diode):
            parameters += [
                Parameter(
                    "cjo_var", mixer.count * mixer.diode.zero_bias_capacitance, "CJO of an arm, F"
                ),
                Parameter("vj_var", mixer.diode.junction_potential, "varactor VJ, V"),
                Parameter("m_var", mixer.diode.grading, "varactor M"),
                Parameter("w_var", "vj_var+vbias", "barrier at the bias, V"),
                Parameter("c_var", "cjo_var*pow(vj_var/w_var,m_var)", "capacitance at the bias, F"),
            ]
    else:
        parameters = [Parameter("cn", mixer.nonlinear_capacitance, "nonlinear capacitance, F/V")]
    if isinstance(limiter, CubicResistor):
        parameters.append(Parameter("g0", limiter.linear, "linear conductance, S"))
        parameters.append(Parameter("gn", limiter.cubic, "cubic conductance, S/V^2"))
    return parameters


def diode_models(design: Design) -> dict[str, Diode]:
    models = {}
    if isinstance(design.mixer, VaractorBridge):
        # A varactor's series resistance is an element, so that it also carries the added charge.
        junction = replace(design.mixer.diode, series_resistance=0.0)
        if _clamped(junction):
            junction = replace(junction, zero_bias_capacitance=0, junction_potential=1, grading=0.5)
        models["varactor"] = junction
    if isinstance(design.limiter, DiodePair):
        models["schottky"] = design.limiter.diode
    return models


def oscillator(design: Design, table: list[SpinValue]) -> Subcircuit:
    names = {entry.name for entry in table}
    bridge = design.mixer if isinstance(design.mixer, VaractorBridge) else None
    low, high = RAILS if bridge else (GROUND, GROUND)
    elements: list[Element] = [
        Comment("Signal tank. It floats; the bleeders only give it a path to ground."),
        Passive("Ls", ("t", "b"), "ls"),
        *([Passive("Cs", ("t", "b"), "cs")] if "cs" in names else []),
        *([Passive("Rs", ("t", "b"), "rsloss")] if "rsloss" in names else []),
        Passive("Rbleedt", ("t", GROUND), BLEED_RESISTANCE),
        Passive("Rbleedb", ("b", GROUND), BLEED_RESISTANCE),
        Comment("Pump tank at 2 f0, and its drive."),
        Passive("Lpp", ("p", low), "lp/2"),
        Passive("Lpq", ("q", high), "lp/2"),
        *([Passive("Cp", ("p", "q"), "cp")] if "cp" in names else []),
    ]
    if "rploss" in names:
        elements += [
            Passive("Rpp", ("p", low), "rploss/2"),
            Passive("Rpq", ("q", high), "rploss/2"),
        ]
    elements.append(Source("Idrive", ("q", "p"), "drive", "2*f0", 90))
    if bridge:
        elements += _bridge(bridge, "kbridge" if "kbridge" in names else None)
    else:
        elements.append(
            Comment("Balanced element: charge 2 cn Vp Vs on the signal, cn Vs^2 on the pump.")
        )
        elements += _charge("sig", ("t", "b"), "cn", "2*v(p,q)*v(t,b)")
        elements += _charge("pump", ("p", "q"), "cn", "v(t,b)*v(t,b)")
    scale = "klimit" if "klimit" in names else None
    if isinstance(design.limiter, CubicResistor):
        law = f"{scale + '*' if scale else ''}v(t,b)*(g0+gn*v(t,b)*v(t,b))"
        elements += [Comment("Cubic resistor."), Behavioural("Bcubic", ("t", "b"), "I", law)]
    elif isinstance(design.limiter, DiodePair):
        elements += _diode_pair(design.limiter.diode, scale)
    return Subcircuit(
        "oscillator",
        ("t", "b", "p", "q", *(RAILS if bridge else ())),
        "One spin. The signal is v(t,b) and the pump is v(p,q).",
        elements,
        [entry.parameter for entry in table if not entry.shared],
    )


def _charge(name: str, nodes: tuple[str, str], farads: str, volts: str) -> list[Element]:
    """The charge `farads * volts` between two nodes. A linear capacitor takes its derivative."""
    node = f"q{name}"
    return [
        Behavioural(f"B{name}", (node, GROUND), "V", volts),
        Passive(f"C{name}", (node, GROUND), farads),
        Mirror(f"F{name}", (nodes[1], nodes[0]), f"B{name}"),
    ]


def _times(value: float, scale: str | None) -> Value:
    return f"{value!r}*{scale}" if scale else value


def _over(value: float, scale: str | None) -> Value:
    return f"{value!r}/{scale}" if scale else value


def _bridge(bridge: VaractorBridge, scale: str | None) -> list[Element]:
    diode, count = bridge.diode, bridge.count
    elements: list[Element] = [Comment("Varactor bridge.")]
    if count > 1:
        elements.append(Comment(f"The {count} varactors of an arm share one set of parasitics."))
    if _clamped(diode):
        elements.append(
            Comment("Simulators clamp M and VJ, so the junctions' charge is spelt out.")
        )
    for number, arm in enumerate([("p", "t"), ("p", "b"), ("t", "q"), ("b", "q")], 1):
        name = f"var{number}"
        # The package lies on the signal's side, where its inner nodes rest at 0 V.
        pump_is_anode = arm[0] == "p"
        inner = arm[pump_is_anode]
        for letter, value in (("L", diode.package_inductance), ("R", diode.series_resistance)):
            if value:
                node = f"{letter.lower()}{number}"
                elements.append(Passive(letter + name, (inner, node), _over(value / count, scale)))
                inner = node
        if diode.package_capacitance:
            package = _times(diode.package_capacitance * count, scale)
            elements.append(Passive(f"Cpkg{name}", arm, package))
        junction = ("p", inner) if pump_is_anode else (inner, "q")
        for copy in ascii_lowercase[:count] if count > 1 else [""]:
            elements.append(Junction(f"D{name}{copy}", junction, "varactor", scale or 1.0))
        if _clamped(diode):
            elements += _hyperabrupt_charge(name, junction, diode, scale)
    return elements


def _hyperabrupt_charge(
    name: str, nodes: tuple[str, str], diode: Diode, scale: str | None
) -> list[Element]:
    """A linear capacitor, and the rest of the charge law, which is zero at the bias."""
    farads = f"c_var*{scale}" if scale else "c_var"
    forward = f"(v({nodes[0]},{nodes[1]})+vbias)"
    # At M = 1 the integral is a logarithm; the offset keeps one formula for it.
    power = "(m_var-1)" if abs(diode.grading - 1) > 1e-7 else "1e-6"
    rest = f"w_var/{power}*(pow(1-{forward}/w_var,-{power})-1)-{forward}"
    return [Passive(f"Cj{name}", nodes, farads), *_charge(name, nodes, farads, rest)]


def _diode_pair(diode: Diode, scale: str | None) -> list[Element]:
    elements: list[Element] = [Comment("Nonlinear resistor: two diodes, back to back.")]
    for number, (anode, cathode) in enumerate((("t", "b"), ("b", "t")), 1):
        name = f"lim{number}"
        if diode.package_capacitance:
            value = _times(diode.package_capacitance, scale)
            elements.append(Passive(f"Cpkg{name}", (anode, cathode), value))
        if diode.package_inductance:
            value = _over(diode.package_inductance, scale)
            elements.append(Passive(f"L{name}", (anode, name), value))
            anode = name
        elements.append(Junction(f"D{name}", (anode, cathode), "schottky", scale or 1.0))
    return elements


def tank_nodes(spin: int) -> tuple[str, str, str, str]:
    """The nodes of a spin, which is counted from 0: two of the signal, then two of the pump."""
    return f"t{spin + 1}", f"b{spin + 1}", f"p{spin + 1}", f"q{spin + 1}"


def oscillator_instance(design: Design, spin: int, values: dict[str, float]) -> Placement:
    rails = RAILS if isinstance(design.mixer, VaractorBridge) else ()
    return Placement(f"Xspin{spin + 1}", (*tank_nodes(spin), *rails), "oscillator", values)
