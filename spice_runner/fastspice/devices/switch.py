"""SPICE's switches: S follows a voltage, and W a current. Each is either on or off, with hysteresis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from circuitgen.spice.statements import Refusal
from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.law import Bounds, Device, Law, specialised
from spice_runner.fastspice.devices.network import Network, Part

_STATE = Bounds(thermal=0.1, ceiling=-math.inf, floor=math.inf)
"""The state's guess moves slowly, so that one wild iteration of Newton's method cannot flip it."""


def switch_law(controls: Sequence[Value], p: Mapping[str, Value]) -> list[tuple[Value, Value]]:
    """Return the switch's current, and then its next state, which is 1 for on and 0 for off.

    The state is an unknown that equals its next value. Between the two thresholds both states solve
    that equation, and Newton's method stays with the one from which it starts: that of the last step.
    """
    volts, control, state = controls
    is_on = apply("less", 0.5, state)
    threshold = apply("select", is_on, p["off_at"], p["on_above"])
    siemens = apply("select", is_on, p["on"], p["off"])
    return [(siemens * volts, 0.0), (apply("less", threshold, control), 0.0)]


@cache
def _with_jumps(law: Law) -> Law:
    return replace(law, is_behavioural=True)


def add_switch(network: Network, part: Part) -> None:
    card = part.card
    ends = (part.nodes[0], part.nodes[1])
    if part.kind == "sw":
        control = (part.nodes[2], part.nodes[3])
        threshold, hysteresis = card["vt"], card["vh"]
    else:
        control = (part.nodes[2], 0)
        threshold, hysteresis = card["it"], card["ih"]
    if hysteresis < 0:
        raise Refusal(
            "its model's hysteresis is negative, which each simulator reads in its own way. "
            "Give a positive one, or 0."
        )
    if threshold == hysteresis == 0:
        network.warn(
            "it is off while its control is exactly 0, which is its threshold. ngspice may then take "
            "it as on. Give its model a threshold."
        )
    start = float("on" in part.values)
    if start and part.kind == "csw":
        network.warn("it starts on, as written. ngspice 39 may start it off.")
    state = network.helper("state", is_current=False, initial=start)
    network.add_conductance((state, 0), 1.0)
    network.add_conductance(ends, 0.0)
    parameters = {
        "on": 1 / card["ron"],
        "off": 1 / card["roff"] if "roff" in card else network.gmin,
        "on_above": threshold + hysteresis,
        "off_at": threshold - hysteresis,
    }
    law, values = specialised(switch_law, 3, parameters)
    network.add_device(
        Device(
            law=_with_jumps(law),
            parameters=values,
            controls=(ends, control, (state, 0)),
            branches=(ends, (0, state)),
            bounds=(Bounds(), Bounds(), _STATE._replace(start=start)),
        )
    )
