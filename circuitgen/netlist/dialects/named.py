"""Spectre and VACASK, in which an element names its model and its parameters."""

from dataclasses import dataclass

from circuitgen.circuit.elements import (
    Behavioural,
    Comment,
    Conductance,
    Element,
    Junction,
    Mirror,
    NoiseSource,
    Passive,
    Placement,
    Source,
    Value,
)
from circuitgen.circuit.expressions import noise_expression, number

_MODELS = {"R": "resistor", "L": "inductor", "C": "capacitor", "V": "vsource", "I": "isource"}


@dataclass(frozen=True)
class NamedSyntax:
    preamble: tuple[str, ...]
    diode: str
    sine: str
    behavioural: str
    mirror: str
    transconductance: str
    time: str
    named_end: bool
    template: str = "named.j2"

    def value(self, value: Value) -> str:
        if isinstance(value, str):
            return value
        # VACASK would divide whole numbers as integers.
        text = number(value)
        return text if "." in text or "e" in text else f"{text}.0"

    def line(self, element: Element) -> str:
        if isinstance(element, Comment):
            return f"// {element.text}"
        nodes, letter = " ".join(element.nodes), element.name[0]
        # VACASK cannot find a behavioural source whose name has a capital.
        name = element.name.lower() if letter == "B" else element.name
        head = f"{name} ({nodes})"
        match element:
            case Placement(parameters=parameters):
                values = "".join(f" {key}={self.value(value)}" for key, value in parameters.items())
                return f"{head} {element.subcircuit}{values}"
            case Passive():
                return f"{head} {_MODELS[letter]} {letter.lower()}={self.value(element.value)}"
            case Junction(area=area):
                return f"{head} {element.model}" + f" area={self.value(area)}" * (area != 1)
            case Source(frequency=frequency):
                amplitude = self.value(element.amplitude)
                if frequency is None:
                    return f"{head} {_MODELS[letter]} dc={amplitude}"
                wave = self.sine.format(amplitude, self.value(frequency), self.value(element.phase))
                return f"{head} {_MODELS[letter]} {wave}"
            case Behavioural():
                return f"{head} {self.behavioural}{element.quantity.lower()}={element.expression}"
            case Mirror():
                return f"{head} cccs {self.mirror.format(element.sensor)} gain=1.0"
            case Conductance():
                gain = f"{self.transconductance}={self.value(element.value)}"
                return f"{element.name} ({nodes} {nodes}) vccs {gain}"
            case NoiseSource():
                law = noise_expression(element, self.time, None, " \\\n    ")
                return f"{head} {self.behavioural}i={law}"


SPECTRE = NamedSyntax(
    preamble=("simulator lang=spectre",),
    diode="diode",
    sine="type=sine ampl={} freq={} sinephase={}",
    behavioural="bsource ",
    mirror="probe={}",
    transconductance="gm",
    time="$time",
    named_end=True,
)
VACASK = NamedSyntax(
    preamble=(),
    diode="sp_diode",
    sine='type="sine" ampl={} freq={} tdphase={}',
    behavioural="",
    mirror='ctlinst="{}"',
    transconductance="gain",
    time="$abstime",
    named_end=False,
)
