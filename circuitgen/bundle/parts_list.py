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
# By the start of an element's name; the first match counts.
_ROLES = {
    "Rbleed": "bleeder",
    "Ls": "signal tank",
    "Cs": "signal tank",
    "Rs": "inductor loss",
    "Rp": "inductor loss",
    "Lp": "pump tank",
    "Cp": "pump tank",
    "Rt": "coupler",
    "Rb": "coupler",
    "Idrive": "pump drive",
    "Vref": "field reference",
    "V": "bias",
    "Dvar": "varactor bridge",
    "Dlim": "nonlinear resistor",
    "Bcubic": "nonlinear resistor",
}
_MODEL_ROLES = {"var": "varactor model", "lim": "diode package"}
_BALANCED = ("Bsig", "Csig", "Fsig", "Bpump", "Cpump", "Fpump")
_NOT_BOUGHT = ("inductor loss", "balanced element", *_MODEL_ROLES.values())


@dataclass(frozen=True)
class Part:
    """One line of the bill: netlist elements of one kind, role and value."""

    kind: str
    role: str
    value: float | None
    unit: str
    model: str
    quantity: int

    @property
    def bought(self) -> bool:
        """False for an element that only models a property of another part."""
        return self.role not in _NOT_BOUGHT and not self.kind.startswith("behavioural")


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


def _role(name: str) -> str:
    if name in _BALANCED:
        return "balanced element"
    modelled = (role for part, role in _MODEL_ROLES.items() if part in name and name[0] != "D")
    return next(modelled, None) or next(r for start, r in _ROLES.items() if name.startswith(start))


def bill_of_materials(machine: Circuit) -> list[Part]:
    """Every element of the flattened machine, grouped by its value to five digits."""
    counts: Counter[tuple[str, str, float | None, str, str]] = Counter()
    for element, parameters, count in _flattened(machine):
        match element:
            case Passive(name=name, value=value) | Source(name=name, amplitude=value):
                kind, unit = _KINDS[name[0]]
                counts[
                    kind, _role(name), float(f"{evaluate(value, parameters):.5g}"), unit, ""
                ] += count
            case Junction(name=name, model=model):
                counts["diode", _role(name), None, "", machine.models[model].name] += count
            case Behavioural(name=name) | Mirror(name=name):
                counts["behavioural source", _role(name), None, "", ""] += count
    parts = [Part(*key, quantity) for key, quantity in counts.items()]
    return sorted(parts, key=lambda part: (not part.bought, part.kind, part.role, part.value or 0))
