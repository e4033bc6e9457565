"""Spectre and VACASK, in which an element names its model and its parameters."""

from dataclasses import dataclass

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

_MODELS = {"R": "resistor", "L": "inductor", "C": "capacitor", "V": "vsource", "I": "isource"}


@dataclass(frozen=True)
class NamedSyntax:
    preamble: tuple[str, ...]
    models: dict[str, str]
    """The text that follows a model's name, for each kind of semiconductor."""
    offset: str
    edge: str
    sine: str
    behavioural: str
    mirror: str
    transconductance: str
    time: str
    named_end: bool
    continuation: str = " \\\n   "
    template: str = "named.j2"

    def card(self, part: Semiconductor, celsius: float) -> dict[str, Value]:
        return {key.lower(): value for key, value in card_at(part, celsius).items()}

    def value(self, value: Value) -> str:
        if isinstance(value, str):
            return value
        # VACASK would divide whole numbers as integers.
        text = number(value)
        return text if "." in text or "e" in text else f"{text}.0"

    def line(self, element: Element) -> str:
        if isinstance(element, Comment):
            return f"// {element.text}"
        assert not isinstance(element, Mutual)
        nodes = " ".join(element.nodes)
        letter = element.name[0]
        # VACASK cannot find a behavioural source whose name has a capital.
        name = element.name.lower() if letter == "B" else element.name
        head = f"{name} ({nodes})"
        match element:
            case Placement(parameters=parameters):
                values = wrapped(
                    [f" {key}={self.value(value)}" for key, value in parameters.items()],
                    self.continuation,
                )
                return f"{head} {element.subcircuit}{values}"
            case Passive():
                return f"{head} {_MODELS[letter]} {letter.lower()}={self.value(element.value)}"
            case Junction(area=area):
                scaling = "" if area == 1 else f" area={self.value(area)}"
                return f"{head} {element.model}{scaling}"
            case Source(frequency=frequency):
                amplitude = self.value(element.amplitude)
                if frequency is None:
                    return f"{head} {_MODELS[letter]} dc={amplitude}"
                wave = self.sine.format(amplitude, self.value(frequency), self.value(element.phase))
                offset = self.offset.format(self.value(element.offset)) if element.offset else ""
                return f"{head} {_MODELS[letter]} {wave}{offset}"
            case Bipolar():
                # Both have a fourth terminal, the substrate.
                return f"{name} ({nodes} 0) {element.model}"
            case RampSource():
                edge = self.edge.format(self.value(element.amplitude), self.value(element.rise))
                return f"{head} vsource {edge}"
            case PwmSource():
                law = pulse_expression(element, self.time, None, " \\\n    ")
                return f"{head} {self.behavioural}v={law}"
            case Behavioural():
                return f"{head} {self.behavioural}{element.quantity.lower()}={element.expression}"
            case CurrentCopy():
                return f"{head} cccs {self.mirror.format(element.sensor)} gain=1.0"
            case Conductance():
                gain = f"{self.transconductance}={self.value(element.value)}"
                return f"{element.name} ({nodes} {nodes}) vccs {gain}"
            case NoiseSource():
                law = noise_expression(element, self.time, None, " \\\n    ")
                return f"{head} {self.behavioural}i={law}"


SPECTRE = NamedSyntax(
    preamble=("simulator lang=spectre",),
    models={"D": "diode", "NPN": "bjt type=npn", "PNP": "bjt type=pnp"},
    offset=" dc={0} sinedc={0}",
    edge="type=pulse val0=0 val1={} delay=0 rise={} width=1e3",
    sine="type=sine ampl={} freq={} sinephase={}",
    behavioural="bsource ",
    mirror="probe={}",
    transconductance="gm",
    time="$time",
    named_end=True,
)
VACASK = NamedSyntax(
    preamble=(),
    models={"D": "sp_diode", "NPN": "sp_bjt type=1", "PNP": "sp_bjt type=-1"},
    offset=" sinedc={0}",
    edge='type="pulse" val0=0.0 val1={} delay=0.0 rise={} fall=1.0 width=1e3',
    sine='type="sine" ampl={} freq={} tdphase={}',
    behavioural="",
    mirror='ctlinst="{}"',
    transconductance="gain",
    time="$abstime",
    named_end=False,
)
