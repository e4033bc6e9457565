"""Switches: S follows a voltage, and W a current.

SPICE's models SW and CSW are either on or off, with hysteresis. PSpice's VSWITCH and ISWITCH, which
makers' models use, pass smoothly from one to the other.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache

from circuitgen.spice.statements import Refusal
from spice_runner.fastspice.algebra.expressions import Value, apply
from spice_runner.fastspice.devices.law import Bounds, Device, Law, Pair, specialised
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


def smooth_switch_law(
    controls: Sequence[Value], p: Mapping[str, Value]
) -> list[tuple[Value, Value]]:
    """Return the current of PSpice's switch, whose conductance's logarithm is a cubic from off to on."""
    volts, control = controls
    closed = apply("min", apply("max", (control - p["off_at"]) / p["span"], 0.0), 1.0)
    smoothed = closed * closed * (3.0 - 2.0 * closed)
    return [(volts * p["off"] * apply("exp", smoothed * p["log_ratio"]), 0.0)]


@cache
def _of_unknown_shape(law: Law) -> Law:
    """Return the law, marked so that Newton's method solves it as closely as a user's formula."""
    return replace(law, is_behavioural=True)


def _add_smooth_switch(network: Network, part: Part, ends: Pair, control: Pair) -> None:
    card = part.card
    names = ("von", "voff") if part.kind == "vswitch" else ("ion", "ioff")
    on_at, off_at = (card[name] for name in names)
    if on_at == off_at:
        raise Refusal("its model is on and off at the same control. Give two values that differ.")
    parameters = {
        "off_at": off_at,
        "span": on_at - off_at,
        "off": 1 / card["roff"],
        "log_ratio": math.log(card["roff"] / card["ron"]),
    }
    law, values = specialised(smooth_switch_law, 2, parameters)
    network.add_device(
        Device(_of_unknown_shape(law), values, (ends, control), (ends,), (Bounds(), Bounds()))
    )


def _add_sharp_switch(network: Network, part: Part, ends: Pair, control: Pair) -> None:
    card = part.card
    names = ("vt", "vh") if part.kind == "sw" else ("it", "ih")
    threshold, hysteresis = (card[name] for name in names)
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
    parameters = {
        "on": 1 / card["ron"],
        "off": 1 / card["roff"] if "roff" in card else network.gmin,
        "on_above": threshold + hysteresis,
        "off_at": threshold - hysteresis,
    }
    law, values = specialised(switch_law, 3, parameters)
    network.add_device(
        Device(
            law=_of_unknown_shape(law),
            parameters=values,
            controls=(ends, control, (state, 0)),
            branches=(ends, (0, state)),
            bounds=(Bounds(), Bounds(), _STATE._replace(start=start)),
        )
    )


def add_switch(network: Network, part: Part) -> None:
    nodes = part.nodes
    ends = (nodes[0], nodes[1])
    control = (nodes[2], nodes[3]) if len(nodes) == 4 else (nodes[2], 0)  # A voltage, or a current.
    network.add_conductance(ends, 0.0)
    if part.kind in ("sw", "csw"):
        _add_sharp_switch(network, part, ends, control)
    else:
        _add_smooth_switch(network, part, ends, control)
