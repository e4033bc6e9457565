"""Finds the semiconductor in a vendor's subcircuit, and the package around it."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import pairwise

from circuitgen.circuit.elements import comment_text
from circuitgen.spice.numbers import parse_number
from circuitgen.spice.statements import words_of
from circuitgen.support.errors import InputError

_LEAKAGE_OHMS = 1e6
"""A resistor of this size or more is a leak, and not a lead."""


@dataclass(frozen=True)
class Package:
    """The parasitics and the area that a vendor's subcircuit adds to the card inside it."""

    added: dict[str, float] = field(default_factory=dict)
    """The values to add to a diode's RS, LPKG and CPKG, or to a transistor's RC, RB and RE."""
    ignored_elements: tuple[str, ...] = ()
    """The names of the subcircuit's elements that are not modelled."""
    area: float = 1.0
    dual: str = ""
    """How two diodes are joined: `cathode`, `anode` or `series`."""


@dataclass(frozen=True, eq=False)
class _Passive:
    name: str
    letter: str
    nodes: tuple[str, str]
    value: float

    @property
    def ohms(self) -> float:
        """Return the element's DC resistance."""
        return {"R": self.value, "L": 0.0, "C": math.inf}[self.letter]


class _Wiring:
    """A subcircuit's devices, and the resistors and inductors that lead from them to its pins."""

    def __init__(self, lines: list[str], device_letters: str, remedy: str) -> None:
        import networkx

        _, name, *pins = words_of(lines[0])
        self._name = comment_text(name, 40)
        self._remedy = remedy
        self.pins = [pin.lower() for pin in pins]
        self.devices: list[list[str]] = []
        self.passives: list[_Passive] = []
        self._leads = networkx.Graph()
        self._leads.add_nodes_from(self.pins)
        for line in lines:
            words = words_of(line)
            if line.startswith(".") or not words:
                continue
            label = comment_text(words[0], 20)
            letter = words[0][0].upper()
            rest = [word.lower() for word in words[1:]]
            value = parse_number(rest[2]) if len(rest) == 3 else None
            if letter in device_letters:
                self.devices.append([label, *rest])
            elif letter not in "RLC" or value is None or value < 0:
                raise self.refusal(f"has the element {label}, which is no plain R, L or C")
            else:
                self.passives.append(_Passive(label, letter, (rest[0], rest[1]), value))
        # Of parts in parallel, the one of least resistance is added last, and is the lead.
        for part in sorted(self.passives, key=lambda part: -part.ohms):
            if part.ohms < _LEAKAGE_OHMS:
                self._leads.add_edge(*part.nodes, part=part, weight=part.ohms)

    def refusal(self, reason: str) -> InputError:
        return InputError(f"The subcircuit {self._name} {reason}. {self._remedy}")

    def lead(self, node: str) -> tuple[str | None, list[_Passive]]:
        """Return the pin to which a node has a DC path, and the elements on that path.

        The pin is None if the node reaches no pin, or several.
        """
        import networkx

        paths = (
            networkx.single_source_dijkstra_path(self._leads, node) if node in self._leads else {}
        )
        reached = [pin for pin in self.pins if pin in paths]
        if len(reached) != 1:
            return None, []
        return reached[0], [self._leads.edges[step]["part"] for step in pairwise(paths[reached[0]])]


def _how_joined(first: tuple[str | None, ...], second: tuple[str | None, ...]) -> str:
    """Return `Package.dual` for two diodes on three pins, from the pins of their anodes and cathodes."""
    if first[0] == second[0]:
        return "anode"
    return "cathode" if first[1] == second[1] else "series"


def diode_package(lines: list[str], models: Collection[str]) -> tuple[str, Package]:
    """Return the card's name and the package of one junction.

    `models` are the names of the diode cards, in lower case.
    """
    wiring = _Wiring(
        lines,
        "D",
        "Give one diode or a dual, with resistors and inductors in series and capacitors across it, "
        "or a card with its package as LPKG and CPKG.",
    )
    diodes = wiring.devices
    plain = all(len(words) == 4 and words[3] == diodes[0][3] in models for words in diodes)
    if not plain or len(diodes) not in (1, 2) or len(wiring.pins) < len(diodes) + 1:
        raise wiring.refusal("does not hold exactly one plain diode, or two alike on three pins")
    ends = [[wiring.lead(node) for node in words[1:3]] for words in diodes]
    pins = [(anode[0], cathode[0]) for anode, cathode in ends]
    leads = [anode[1] + cathode[1] for anode, cathode in ends]
    wiring_error = wiring.refusal("is not one chain between two pins for each diode")
    used = {pin for pair in pins for pin in pair}
    if None in used or len(used) != len(diodes) + 1 or any(a == b for a, b in pins):
        raise wiring_error
    dual = _how_joined(*pins) if len(diodes) == 2 else ""
    added = {"RS": 0.0, "LPKG": 0.0, "CPKG": 0.0}
    ignored_elements = []
    for part in wiring.passives:
        sides = {wiring.lead(node)[0] for node in part.nodes}
        if part.letter == "C" and (len(sides) == 1 or None in sides):
            raise wiring_error
        if diodes_fed := sum(part in lead for lead in leads):
            # The two halves' own leads are averaged. A common cathode's lead carries the current
            # of both halves, so it counts twice.
            weight = 1 / len(diodes)
            if diodes_fed > 1:
                weight = 2 if dual == "cathode" else 1
            added["RS" if part.letter == "R" else "LPKG"] += weight * part.value
        elif part.letter == "C" and sides in map(set, pins):
            added["CPKG"] += part.value / len(diodes)
        elif part.ohms >= _LEAKAGE_OHMS:
            ignored_elements.append(part.name)
        else:
            raise wiring_error
    return diodes[0][3], Package(added, tuple(ignored_elements), dual=dual)


def transistor_package(lines: list[str], models: Collection[str]) -> tuple[str, Package]:
    """Return the card's name and the package of a transistor.

    Some makers split a transistor into several in parallel that share one card. Their areas add up.
    """
    wiring = _Wiring(lines, "QD", "Give the card of one transistor alone.")
    transistors = []
    for name, *words in (device for device in wiring.devices if device[0][0].upper() == "Q"):
        # A fourth node, the substrate, may stand before the card's name.
        model_index = next((k for k in (3, 4) if words[k : k + 1] and words[k] in models), None)
        area_text = "".join(words[model_index + 1 :]).removeprefix("area=") if model_index else ""
        area = parse_number(area_text or "1")
        if not model_index or not area or area < 0:
            raise wiring.refusal(f"has {name}, which is no plain transistor of this kind")
        transistors.append((area, words[model_index], [wiring.lead(node) for node in words[:3]]))
    connections = {(model, *(pin for pin, _ in ends)) for _, model, ends in transistors}
    if len(connections) != 1 or len(set(next(iter(connections))[1:]) - {None}) != 3:
        raise wiring.refusal("is not one transistor with a lead to each of three pins")
    _, model, ends = max(transistors, key=lambda transistor: transistor[0])
    resistors = {
        key: [part for part in lead if part.letter == "R"]
        for key, (_, lead) in zip(("RC", "RB", "RE"), ends, strict=True)
    }
    ignored_elements = [
        part.name for part in wiring.passives if not any(part in r for r in resistors.values())
    ]
    ignored_elements += [device[0] for device in wiring.devices if device[0][0].upper() == "D"]
    added = {key: sum(part.value for part in lead) for key, lead in resistors.items()}
    return model, Package(added, tuple(ignored_elements), sum(area for area, *_ in transistors))
