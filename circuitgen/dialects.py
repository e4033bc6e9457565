"""Writes a circuit description in a simulator's syntax."""

from circuitgen.circuit import (
    Behavioural,
    Circuit,
    Comment,
    Conductance,
    Element,
    Instance,
    Junction,
    Mirror,
    NoiseSource,
    Passive,
    Source,
    Transient,
    Value,
    plain_text,
)
from circuitgen.errors import unknown_name
from circuitgen.parts import Diode

DIALECTS = ("ngspice",)


def _value(value: Value) -> str:
    return f"{{{value}}}" if isinstance(value, str) else f"{value:.12g}"


def _card(diode: Diode) -> str:
    values = {"IS": diode.saturation_current, "N": diode.emission, "RS": diode.series_resistance}
    if diode.zero_bias_capacitance:
        values |= {"CJO": diode.zero_bias_capacitance, "VJ": diode.junction_potential}
        values["M"] = diode.grading
    return " ".join(
        f"{key}={_value(value)}" for key, value in values.items() if value or key == "M"
    )


def _table(interval: float, samples: list[float]) -> str:
    points = [f"{index * interval:.9g},{sample:.6g}" for index, sample in enumerate(samples)]
    rows = [", ".join(points[start : start + 4]) for start in range(0, len(points), 4)]
    return "pwl(time,\n+ " + ",\n+ ".join(rows) + ")"


def _line(element: Element) -> str:
    if isinstance(element, Comment):
        return f"* {element.text}"
    head = f"{element.name} {' '.join(element.nodes)}"
    match element:
        case Instance():
            values = "".join(f" {key}={_value(value)}" for key, value in element.parameters.items())
            return f"{head} {element.subcircuit}{values}"
        case Passive():
            return f"{head} {_value(element.value)}"
        case Junction():
            area = "" if element.area == 1 else f" area={_value(element.area)}"
            return f"{head} {element.model}{area}"
        case Source(frequency=None):
            return f"{head} {_value(element.amplitude)}"
        case Source():
            assert element.frequency is not None
            wave = f"{_value(element.amplitude)} {_value(element.frequency)}"
            return f"{head} sin(0 {wave} 0 0 {_value(element.phase)})"
        case Behavioural():
            return f"{head} {element.quantity}={element.expression}"
        case Mirror():
            return f"{head} {element.sensor} 1"
        case Conductance():
            return f"{head} {' '.join(element.nodes)} {_value(element.value)}"
        case NoiseSource():
            cosine = _table(element.interval, element.envelope.real.tolist())
            sine = _table(element.interval, element.envelope.imag.tolist())
            angle = f"{element.omega!r}*time"
            return f"{head} I=cos({angle})*{cosine}\n+ -sin({angle})*{sine}"


def render(dialect: str, machine: Circuit, bench: Circuit, transient: Transient) -> dict[str, str]:
    """The text of `machine.sub` and `testbench.cir`."""
    import jinja2

    if dialect not in DIALECTS:
        raise unknown_name("dialect", dialect, DIALECTS)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("circuitgen"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(value=_value, line=_line, card=_card, plain=plain_text)
    testbench = environment.get_template("ngspice_testbench.j2")
    return {
        "machine.sub": environment.get_template("spice_body.j2").render(circuit=machine),
        "testbench.cir": testbench.render(circuit=bench, transient=transient),
    }
