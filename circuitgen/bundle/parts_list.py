"""The bill of materials, counted from the same description as the netlist."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from circuitgen.board.tolerances import tolerance_of
from circuitgen.bundle.ordering import Component, as_ordered, board_components, listed_value
from circuitgen.circuit.elements import (
    Behavioural,
    Bipolar,
    Circuit,
    Edge,
    Element,
    Junction,
    Mirror,
    Passive,
    Placement,
    Role,
    Source,
)
from circuitgen.circuit.expressions import evaluate, evaluate_all
from circuitgen.design.design import Design
from circuitgen.netlist.machine import machine_circuit

_KINDS = {
    "R": ("resistor", "ohm"),
    "L": ("inductor", "H"),
    "C": ("capacitor", "F"),
    "V": ("voltage source", "V"),
    "I": ("current source", "A"),
}


@dataclass(frozen=True)
class Part:
    """One line of the bill: netlist elements of one kind, role and value."""

    kind: str
    role: Role
    value: float | None
    unit: str
    model: str
    quantity: int
    tolerance: float | None = None
    """Relative. For a semiconductor it is the spread that a draw assumes, and none that can be ordered."""
    components: tuple[Component, ...] = ()
    """On a board, the things to solder."""

    @property
    def bought(self) -> bool:
        """False for an element that only models a property of another part."""
        return self.role.is_part and not self.kind.startswith("behavioural")


def _flattened(machine: Circuit) -> Iterator[tuple[Element, dict[str, float], int]]:
    """Each element with the parameters that it sees, and how many times it occurs with them."""
    shared = evaluate_all(machine.parameters)
    bodies = {subcircuit.name: subcircuit.elements for subcircuit in machine.subcircuits}
    uses: Counter[tuple[str, tuple[tuple[str, float], ...]]] = Counter()
    for element in machine.elements:
        if isinstance(element, Placement):
            uses[element.subcircuit, tuple(element.parameters.items())] += 1
        else:
            yield element, shared, 1
    for (name, own), count in uses.items():
        parameters = shared | dict(own)
        yield from ((element, parameters, count) for element in bodies[name])


def bill_of_materials(design: Design) -> list[Part]:
    """Every element of the flattened machine, grouped by its value to five digits."""
    machine = machine_circuit(as_ordered(design))
    counts: Counter[tuple[str, Role, float | None, str, str, str]] = Counter()
    for element, parameters, count in _flattened(machine):
        match element:
            case (
                Passive(name, _, value, role)
                | Source(name, _, value, role)
                | Edge(name, _, value, role)
            ):
                kind, unit = _KINDS[name[0]]
                counts[
                    kind, role, listed_value(evaluate(value, parameters)), unit, "", name[0]
                ] += count
            case Junction(name, _, model, role) | Bipolar(name, _, model, role):
                kind = "diode" if name[0] == "D" else "transistor"
                counts[kind, role, None, "", machine.models[model].name, name[0]] += count
            case Behavioural(role=role) | Mirror(role=role):
                counts["behavioural source", role, None, "", "", "B"] += count
    soldered: dict[tuple[Role, float | None, str, str], list[Component]] = {}
    for one in board_components(design) if design.board else ():
        soldered.setdefault((one.role, one.value, one.model, one.reference[0]), []).append(one)
    parts = []
    for (kind, role, size, unit, model, letter), count in counts.items():
        own = tuple(soldered.get((role, size, model, letter), ()))
        tolerance = tolerance_of(letter, role)[0] if design.board and letter in "RLCDQ" else None
        parts.append(Part(kind, role, size, unit, model, len(own) or count, tolerance, own))
    return sorted(parts, key=lambda part: (not part.bought, part.kind, part.role, part.value or 0))
