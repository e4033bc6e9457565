"""The lines of a parts list, from what is soldered or from the netlist's elements."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from circuitgen.circuit.elements import (
    Behavioural,
    Bipolar,
    Circuit,
    CurrentCopy,
    Element,
    Junction,
    Passive,
    Placement,
    RampSource,
    Role,
    Source,
)
from circuitgen.circuit.expressions import evaluate, evaluate_all
from circuitgen.hardware.assembly import Assembly, Item, listed_value
from circuitgen.parts.series import Package

_NO_PACKAGE = Package("")
_KINDS = {
    "R": ("resistor", "ohm"),
    "L": ("inductor", "H"),
    "C": ("capacitor", "F"),
    "V": ("voltage source", "V"),
    "I": ("current source", "A"),
}


@dataclass(frozen=True)
class Line:
    """One line of the bill: parts, or elements of the netlist, of one kind, role and value."""

    kind: str
    role: Role
    value: float | None
    unit: str
    model: str
    quantity: int
    tolerance: float | None = None
    """The tolerance, as a fraction of the value."""
    package: Package = _NO_PACKAGE
    references: tuple[str, ...] = ()

    @property
    def bought(self) -> bool:
        """Whether the line is ordered. A source is not, nor an element that only models another part."""
        return self.role.is_part and not self.kind.endswith("source")


def _flattened(machine: Circuit) -> Iterator[tuple[Element, dict[str, float], int]]:
    """Yield each element with the parameters in its scope, and how many times it occurs with them."""
    shared = evaluate_all(machine.parameters)
    bodies = {subcircuit.name: subcircuit for subcircuit in machine.subcircuits}
    uses: Counter[tuple[str, tuple[tuple[str, float], ...]]] = Counter()
    for element in machine.elements:
        if isinstance(element, Placement):
            # A switch's state belongs to the testbench, so here it keeps its default.
            numbers = ((k, v) for k, v in element.parameters.items() if not isinstance(v, str))
            uses[element.subcircuit, tuple(numbers)] += 1
        else:
            yield element, shared, 1
    for (name, overrides), count in uses.items():
        parameters = shared | evaluate_all(bodies[name].parameters) | dict(overrides)
        yield from ((element, parameters, count) for element in bodies[name].elements)


def netlist_lines(machine: Circuit) -> list[Line]:
    """Return every element of the flattened machine, grouped by its value to five digits."""
    counts: Counter[tuple[str, Role, float | None, str, str]] = Counter()
    for element, parameters, count in _flattened(machine):
        match element:
            case (
                Passive(name, _, value, role)
                | Source(name, _, value, role)
                | RampSource(name, _, value, role)
            ):
                kind, unit = _KINDS[name[0]]
                counts[kind, role, listed_value(evaluate(value, parameters)), unit, ""] += count
            case Junction(_, _, model, role) | Bipolar(_, _, model, role):
                kind = "diode" if isinstance(element, Junction) else "transistor"
                counts[kind, role, None, "", machine.models[model].name] += count
            case Behavioural(role=role) | CurrentCopy(role=role):
                counts["behavioural source", role, None, "", ""] += count
    return [Line(*key, count) for key, count in counts.items()]


def ordered_lines(assembly: Assembly) -> list[Line]:
    """Return the lines of what is soldered, at the printed values."""
    references = defaultdict[tuple[Role, Item], list[str]](list)
    for component in assembly.bought:
        references[component.parts[0].role, component.item].append(component.reference)
    return [
        Line(
            kind=item.kind.name,
            role=role,
            value=item.value,
            unit=item.kind.unit,
            model=item.model,
            quantity=len(designators),
            tolerance=item.tolerance or None,
            package=item.package,
            references=tuple(designators),
        )
        for (role, item), designators in references.items()
    ]
