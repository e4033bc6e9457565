"""The bill of materials, counted from the same description as the netlist."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from circuitgen.circuit.elements import (
    Behavioural,
    Circuit,
    Element,
    Junction,
    Mirror,
    Passive,
    Placement,
    Role,
    Source,
)
from circuitgen.circuit.expressions import evaluate, evaluate_all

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


def bill_of_materials(machine: Circuit) -> list[Part]:
    """Every element of the flattened machine, grouped by its value to five digits."""
    counts: Counter[tuple[str, Role, float | None, str, str]] = Counter()
    for element, parameters, count in _flattened(machine):
        match element:
            case Passive(name, _, value, role) | Source(name, _, value, role):
                kind, unit = _KINDS[name[0]]
                counts[kind, role, float(f"{evaluate(value, parameters):.5g}"), unit, ""] += count
            case Junction(model=model, role=role):
                counts["diode", role, None, "", machine.models[model].name] += count
            case Behavioural(role=role) | Mirror(role=role):
                counts["behavioural source", role, None, "", ""] += count
    parts = [Part(*key, quantity) for key, quantity in counts.items()]
    return sorted(parts, key=lambda part: (not part.bought, part.kind, part.role, part.value or 0))
