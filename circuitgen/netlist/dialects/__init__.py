"""Writes one circuit description in each simulator's syntax.

All but ngspice get a Newton tolerance of 1e-6, without which VACASK detunes the varactors.

Only the `TESTED` simulators have been run. The tests run the elements of LTspice, Xyce and HSPICE in ngspice.
The step options were checked against LTspice's help and Xyce's source, but for Spectre and HSPICE partly only
against public decks. Unchecked are the Newton tolerances, HSPICE's `TREF`, and a board's transistors and
start signal in Spectre.

To add a dialect:

1. Describe its syntax in this folder, and list it in `_SYNTAXES`.
2. Write `templates/NAME.j2`, which must keep the time step uniform and trapezoidal.
3. Name it in the help of `--dialect`. Add it to `TESTED` only once its waveform has passed `validate --from`.
"""

from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from circuitgen.circuit.elements import (
    Behavioural,
    Circuit,
    CurrentCopy,
    Element,
    Source,
    Transient,
    comment_text,
    without_mutuals,
)
from circuitgen.circuit.expressions import evaluate, evaluate_all, split_long_sources, wrapped
from circuitgen.netlist.dialects.named import SPECTRE, VACASK, NamedSyntax
from circuitgen.netlist.dialects.spectre_names import without_reserved_nodes
from circuitgen.netlist.dialects.spice import HSPICE, LTSPICE, NGSPICE, XYCE, SpiceSyntax
from circuitgen.parts.mixers import RAILS
from circuitgen.support.errors import InputError, unknown_name

if TYPE_CHECKING:
    import jinja2

_SYNTAXES: dict[str, SpiceSyntax | NamedSyntax] = {
    "ngspice": NGSPICE,
    "ltspice": LTSPICE,
    "xyce": XYCE,
    "spectre": SPECTRE,
    "hspice": HSPICE,
    "vacask": VACASK,
}
DIALECTS = tuple(_SYNTAXES)
PARASITICS_FILE = "parasitics.sub"
TESTED = ("ngspice", "vacask")


def check_dialect(dialect: str) -> None:
    if dialect not in DIALECTS:
        raise unknown_name("dialect", dialect, DIALECTS)


def refuse_foreign_text(machine: Circuit, target: str) -> None:
    if machine.foreign_text:
        raise InputError(
            f"This machine holds an oscillator in ngspice's syntax, which is not translated for {target}. "
            "Use the dialect ngspice."
        )


def _with_sensors(elements: list[Element]) -> list[Element]:
    """Return the elements with a 0 V source in series with each behavioural source that is mirrored.

    Only ngspice can mirror a behavioural source's current directly.
    """
    sensed = {element.sensor for element in elements if isinstance(element, CurrentCopy)}
    rewritten: list[Element] = []
    for element in elements:
        if isinstance(element, Behavioural) and element.name in sensed:
            inner = f"s{element.nodes[0]}"
            rewritten.append(replace(element, nodes=(inner, element.nodes[1])))
            rewritten.append(
                Source(f"V{element.name}", (element.nodes[0], inner), 0.0, element.role)
            )
        else:
            rewritten.append(
                replace(element, sensor=f"V{element.sensor}")
                if isinstance(element, CurrentCopy)
                else element
            )
    return rewritten


@cache
def _environment(dialect: str) -> "jinja2.Environment":
    """Return the dialect's Jinja environment, which keeps its compiled templates.

    Every render shares the environment, so a circuit's values must come through the render's context.
    """
    import jinja2

    syntax = _SYNTAXES[dialect]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(
        value=syntax.value,
        line=syntax.line,
        comment=comment_text,
        assignment=lambda parameter: f" {parameter.name}={syntax.value(parameter.value)}",
        wrapped=lambda words: wrapped(list(words), syntax.continuation),
        evaluated=jinja2.pass_context(
            lambda context, value: evaluate(value, context["parameter_values"])
        ),
    )
    return environment


def render(dialect: str, machine: Circuit, bench: Circuit, transient: Transient) -> dict[str, str]:
    """Return the text of `machine.sub` and `testbench.cir`, and of any `parasitics.sub`, by name."""
    check_dialect(dialect)
    syntax = _SYNTAXES[dialect]
    if dialect == "ngspice":
        # KLU aborts if a node that a source holds is given an initial voltage, which it does not need.
        free = {node: v for node, v in transient.initial_voltages.items() if node not in RAILS}
        transient = replace(transient, initial_voltages=free)
    else:
        refuse_foreign_text(machine, dialect)
        sensing = [replace(s, elements=_with_sensors(s.elements)) for s in machine.subcircuits]
        machine = replace(machine, subcircuits=sensing, elements=without_mutuals(machine.elements))
    if dialect == "spectre":
        machine = without_reserved_nodes(machine)
        bench = without_reserved_nodes(bench)
    if dialect == "hspice":  # It takes 1,024 characters in an expression.
        bench = replace(bench, elements=[s for e in bench.elements for s in split_long_sources(e)])
    environment = _environment(dialect)
    caveat = f"Written for {dialect} but NOT RUN in it. Check it with `parametron validate --from`."
    context = {
        "syntax": syntax,
        "caveat": "" if dialect in TESTED else caveat,
        "transient": transient,
        "parameter_values": evaluate_all([*machine.parameters, *bench.parameters]),
        "sets_tnom": not machine.foreign_text,
        "uic": bool(transient.initial_voltages),
        "kinds": {model.kind for model in machine.models.values()},
        "included": ["machine.sub", PARASITICS_FILE] if machine.parasitics else ["machine.sub"],
    }
    files = {
        "machine.sub": environment.get_template(syntax.template).render(context, circuit=machine),
        "testbench.cir": environment.get_template(f"{dialect}.j2").render(context, circuit=bench),
    }
    if machine.parasitics:
        template = environment.get_template(syntax.template)
        files[PARASITICS_FILE] = template.render(context, circuit=machine.parasitics)
    return files
