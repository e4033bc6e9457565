"""A board's netlist with what its usual time step has no use for: the inductance of every track.

Each pin of each transistor gets a track and a pad, each bus becomes a ladder with a tap for each load, and
each capacitor on a rail, a base or an integrator gets its own inductance.
"""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, field, replace

from circuitgen.design.parasitics import Parasitics

_BUSES = r"ckb?|ref[tb]|lift|limit|row[tb]\d*|col\d*"
_CAPACITORS = r"C(v(cc|ee|neg|pos)|divider|bulk\d|int|rest|start|(reservoir|soft|stop)\w+)"
_PAD_FARADS = 0.3e-12
_OHMS_PER_HENRY = 100 * 2 * math.pi * 300e6
"""Across each inductance, for a Q of 100 at 300 MHz. Real tracks lose more."""


@dataclass(frozen=True)
class Tracks:
    """Inductances in henries. A zero leaves those tracks out."""

    bus: float = 300e-9
    """From a bus's driver to its last load."""
    base: float = 30e-9
    """From the rest of a net to a base, or to its stopper."""
    pin: float = 5e-9
    """At each emitter and collector, and between a stopper or the ground and a base."""
    rail: float = 10e-9
    """From the regulators to each spin."""
    capacitor: float = 2e-9
    bus_farads: float = 45e-12
    nets: dict[str, float] = field(default_factory=dict)
    """A layout's own figure for each net that it has, which replaces `bus`, `base` and `pin`."""

    @classmethod
    def of_layout(cls, parasitics: Parasitics) -> "Tracks":
        """Give every pin of a net the longest path of that net, in the spin where that is longest."""
        nets = defaultdict(float)
        for node, henries in parasitics.inductances.items():
            net = re.sub(r"_\d+$|(?<=^[tbpqm])\d+$", "", node)
            nets[net] = max(nets[net], henries)
        return cls(nets=dict(nets), rail=max(rail.inductance for rail in parasitics.rails.values()))

    def scaled(self, factor: float) -> "Tracks":
        names = ("bus", "base", "pin", "rail", "capacitor")
        nets = {net: factor * henries for net, henries in self.nets.items()}
        return replace(self, nets=nets, **{name: factor * getattr(self, name) for name in names})

    def to_pin(self, net: str, assumed: float) -> float:
        is_shared = re.fullmatch(f"{_BUSES}|vcc|vee|0", net)
        return assumed if is_shared else self.nets.get(net, assumed)


def _track(name: str, first: str, second: str, henries: float, farads: float = 0.0) -> list[str]:
    """Return the lines of a track, with `farads` on its second end."""
    lines = [
        f"Ltrack{name} {first} {second} {henries:g}",
        f"Rtrack{name} {first} {second} {henries * _OHMS_PER_HENRY:g}",
    ]
    return [*lines, f"Ctrack{name} {second} 0 {farads:g}"] if farads else lines


def _at_pins(words: list[str], tracks: Tracks) -> list[str]:
    """Return the lines of one element, with the tracks to its pins."""
    name = words[0]
    henries = {}
    if name.startswith("Q"):
        is_near = words[2] == "0" or words[2].endswith("_stop")
        assumed = {1: tracks.pin, 2: tracks.pin if is_near else tracks.base, 3: tracks.pin}
        henries = {pin: tracks.to_pin(words[pin], value) for pin, value in assumed.items()}
    elif name.startswith("Rstop"):
        henries = {1: tracks.to_pin(words[1], tracks.base)}
    elif re.fullmatch(_CAPACITORS, name):
        henries = {1: tracks.capacitor}
    lines = []
    for pin, value in henries.items():
        if value:
            end = f"{name}_{pin}".lower()
            lines += _track(end, words[pin], end, value, 0.0 if name[0] == "C" else _PAD_FARADS)
            words[pin] = end
    return [" ".join(words), *lines]


def _on_buses(placements: list[list[str]], tracks: Tracks) -> list[str]:
    """Move each placement's ports to taps of their own, and return the lines between the taps."""
    taps = defaultdict(list)
    lines = []
    for words in placements:
        for rail in ("vcc", "vee") if words[0].startswith("Xspin") else ():
            tap = f"{rail}_{words[0]}".lower()
            words[:] = [tap if word == rail else word for word in words]
            lines += _track(tap, rail, tap, tracks.rail)
        for place, net in enumerate(words):
            # A spin, or the reference, is at the near end of its own rows and column.
            is_driver = net.startswith(("row", "col")) and not re.match("X[jh]", words[0])
            if tracks.bus and re.fullmatch(_BUSES, net) and not is_driver:
                words[place] = f"{net}_tap{len(taps[net])}"
                taps[net].append(words[place])
    for net, own in taps.items():
        henries = tracks.nets.get(net, tracks.bus) / len(own)
        for near, far in zip([net, *own], own, strict=False):
            lines += _track(far, near, far, henries, tracks.bus_farads / len(own))
    return lines


def with_tracks(machine: str, tracks: Tracks) -> str:
    """Return the text of `machine.sub` with these tracks."""
    lines = []
    placements = []
    for line in re.sub(r"\n\+", " ", machine).splitlines():
        if line.startswith("X"):
            placements.append(line.split())
        elif re.match("[QRC]", line):
            lines += _at_pins(line.split(), tracks)
        else:
            lines.append(line)
    lines += _on_buses(placements, tracks)
    return "\n".join([*lines, *map(" ".join, placements), ""])
