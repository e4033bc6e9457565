"""The simulators that read SPICE cards, in which an element's first letter is its kind."""

from dataclasses import dataclass, field

from circuitgen.circuit.elements import (
    Behavioural,
    Bipolar,
    Comment,
    Conductance,
    CurrentCopy,
    Element,
    Junction,
    Mutual,
    NoiseSource,
    Passive,
    Placement,
    PwmSource,
    RampSource,
    Semiconductor,
    Source,
    Value,
    card_at,
)
from circuitgen.circuit.expressions import noise_expression, number, pulse_expression, wrapped


@dataclass(frozen=True)
class SpiceSyntax:
    quoted: str = "{{{}}}"
    """The format of an expression that stands in place of a number."""
    remark: str = ";"
    parameters: str = ""
    """The word before a subcircuit's parameters."""
    sine: str = "sin"
    power: str = "pow"
    table: str | None = None
    inductor: str = ""
    area: str = ""
    behavioural: tuple[str, str] = ("B{name} {nodes} V={law}", "B{name} {nodes} I={law}")
    continuation: str = "\n+"
    template: str = "spice.j2"
    card_keys: dict[str, str] = field(default_factory=dict)
    """The simulator's own name for each parameter of a model card that it names differently."""

    def card(self, part: Semiconductor, celsius: float) -> dict[str, Value]:
        return {self.card_keys.get(key, key): v for key, v in card_at(part, celsius).items()}

    def value(self, value: Value) -> str:
        if isinstance(value, str):
            return self.quoted.format(value.replace("pow(", f"{self.power}("))
        return number(value)

    def _source(self, name: str, nodes: tuple[str, str], quantity: str, law: str) -> str:
        law = law.replace("pow(", f"{self.power}(")
        voltage_form, current_form = self.behavioural
        form = current_form if quantity == "I" else voltage_form
        return form.format(name=name[1:], nodes=" ".join(nodes), law=law)

    def line(self, element: Element) -> str:
        if isinstance(element, Comment):
            return f"* {element.text}"
        if isinstance(element, Mutual):  # Only ngspice gets mutuals, so this is its naming.
            inductors = (f"l.{placement}.{name}".lower() for placement, name in element.inductors)
            return f"{element.name} {' '.join(inductors)} {number(element.coefficient)}"
        head = f"{element.name} {' '.join(element.nodes)}"
        match element:
            case Placement(parameters=parameters):
                values = wrapped(
                    [f" {key}={self.value(value)}" for key, value in parameters.items()],
                    self.continuation,
                )
                keyword = self.parameters if values else ""
                return f"{head} {element.subcircuit}{keyword}{values}"
            case Passive():
                options = self.inductor if element.name.startswith("L") else ""
                return f"{head} {self.value(element.value)}{options}"
            case Junction(area=area):
                scaling = "" if area == 1 else f" {self.area}{self.value(area)}"
                return f"{head} {element.model}{scaling}"
            case Source(frequency=frequency):
                if frequency is None:
                    return f"{head} {self.value(element.amplitude)}"
                wave = f"{self.value(element.amplitude)} {self.value(frequency)}"
                return f"{head} {self.sine}({self.value(element.offset)} {wave} 0 0 {number(element.phase)})"
            case Bipolar():
                return f"{head} {element.model}"
            case RampSource():
                return f"{head} pwl(0 0 {self.value(element.rise)} {self.value(element.amplitude)})"
            case PwmSource():
                law = pulse_expression(element, "time", self.table, "\n+ ")
                return self._source(element.name, element.nodes, "V", law)
            case Behavioural():
                return self._source(
                    element.name, element.nodes, element.quantity, element.expression
                )
            case CurrentCopy():
                return f"{head} {element.sensor} 1"
            case Conductance():
                return f"{head} {' '.join(element.nodes)} {self.value(element.value)}"
            case NoiseSource():
                law = noise_expression(element, "time", self.table, "\n+ ")
                return self._source(element.name, element.nodes, "I", law)


NGSPICE = SpiceSyntax(table="pwl", area="area=")
# Unless told otherwise, LTspice gives each inductor a resistance in series and one in parallel.
LTSPICE = SpiceSyntax(
    parameters=" params:",
    sine="SINE",
    table="table",
    inductor=" Rser=0 Rpar=1e15",
    card_keys={"NKF": "NK"},
)
XYCE = SpiceSyntax(
    parameters=" PARAMS:",
    behavioural=("B{name} {nodes} V={{{law}}}", "B{name} {nodes} I={{{law}}}"),
)
# HSPICE's pow() truncates its exponent.
HSPICE = SpiceSyntax(
    quoted="'{}'",
    remark="$",
    power="pwr",
    card_keys={"TNOM": "TREF"},
    area="area=",
    behavioural=("E{name} {nodes} VOL='{law}'", "G{name} {nodes} CUR='{law}'"),
)
