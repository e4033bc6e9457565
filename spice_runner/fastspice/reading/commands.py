"""Reads what a deck asks for: the transient, its start, its temperature and the saved nodes."""

import re
from dataclasses import dataclass, field

from circuitgen.support.errors import InputError
from circuitgen.support.units import ZERO_CELSIUS
from spice_runner.fastspice.circuit import BRANCH, Analysis, Tolerances
from spice_runner.fastspice.reading.deck import Deck
from spice_runner.fastspice.reading.scopes import Scope
from spice_runner.fastspice.reading.statements import Refusal, Statement, quoted, split, unsupported

MAX_STEPS = 10**10
_SOLVER_OPTIONS = (
    *("chgtol", "pivtol", "pivrel", "itl1", "itl2", "itl4"),
    *("klu", "sparse", "acct", "noacct", "nopage", "nomod", "noinit"),
)
"""The options that affect only ngspice's solver or printout, and not the circuit."""
_INITIAL = re.compile(r"(?<!\w)v\s*+\(\s*+([^\s(),]++)\s*+\)\s*+=")
_OPTION = re.compile(r"([^\s=]++)(?:\s*+=\s*+(\{[^{}]*+\}|'[^']*+'|\S++))?")
_SAVED = re.compile(r"([vi])\(([^\s(),]++)\)|([^\s(),@]++)")


@dataclass(eq=False)
class Commands:
    analysis: Analysis
    tolerances: Tolerances = field(default_factory=Tolerances)
    celsius: float = 27.0
    nominal_celsius: float = 27.0
    """The temperature at which a model card's values apply, unless the card has a TNOM."""
    gmin: float = 1e-12
    """The conductance across every junction, in siemens."""
    initial: dict[str, tuple[float, Statement]] = field(default_factory=dict)
    saved: dict[str, Statement] = field(default_factory=dict)
    """The `.save` statement of each variable, by name. With none, or with `all`, everything is saved."""


def _analysis(statement: Statement, scope: Scope) -> Analysis:
    (_, *words), options = split(statement.text)
    numbers = [scope.value(word) for word in words if word != "uic"]
    if options or not 2 <= len(numbers) <= 4:
        raise Refusal("write it as .tran step stop, perhaps with a start, a longest step and uic.")
    step, stop, start, max_step = [*numbers, 0.0, 0.0][:4]
    if not (step > 0 and 0 <= start < stop and max_step >= 0):
        raise Refusal("its times must be positive, and the start before the stop. Correct them.")
    step = min(step, max_step or (stop - start) / 50)
    if stop / step > MAX_STEPS:
        raise Refusal(
            f"it asks for {stop / step:.2g} steps. Give a longer step, or an earlier stop."
        )
    return Analysis(step, stop, start, "uic" in words)


def _celsius(text: str, scope: Scope) -> float:
    celsius = scope.value(text)
    if not -ZERO_CELSIUS < celsius < 1000:
        raise Refusal(f"a temperature is {celsius:g} C. Give one between -273 and 1000.")
    return celsius


def _read_options(statement: Statement, scope: Scope, commands: Commands) -> None:
    for name, text in _OPTION.findall(statement.text)[1:]:
        if name == "temp":
            commands.celsius = _celsius(text, scope)
        elif name == "tnom":
            commands.nominal_celsius = _celsius(text, scope)
        elif name == "gmin":
            commands.gmin = abs(scope.value(text))
        elif name in Tolerances._fields:
            commands.tolerances = commands.tolerances._replace(**{name: abs(scope.value(text))})
        elif name not in _SOLVER_OPTIONS and not (name == "method" and text.startswith("trap")):
            raise unsupported(f"the option {quoted(f'{name}={text}' if text else name)}")


def _read_initial(statement: Statement, scope: Scope, commands: Commands) -> None:
    head, *rest = _INITIAL.split(statement.text)
    if head.strip() != ".ic" or not rest:
        raise Refusal("write it as .ic v(node)=1.5.")
    for node, text in zip(rest[::2], rest[1::2], strict=True):
        commands.initial[scope.node(node)] = scope.value(text.strip()), statement


def _read_saved(statement: Statement, scope: Scope, commands: Commands) -> None:
    for word in statement.text.split()[1:]:
        match = _SAVED.fullmatch(word)
        if not match:
            raise unsupported(f"{quoted(word)} here; it saves v(node) and i(source)")
        name = match[2] + BRANCH * (match[1] == "i") if match[1] else match[3]
        commands.saved[name] = statement


def read_commands(deck: Deck, scope: Scope) -> Commands:
    transients = [statement for statement in deck.commands if statement.name == ".tran"]
    if not transients:
        raise InputError(f"{deck.files[0]} has no .tran. Add one, such as `.tran 1n 10u`.")
    with transients[-1].locating_errors():
        if len(transients) > 1:
            raise unsupported("a second transient")
        commands = Commands(_analysis(transients[0], scope))
    # As in ngspice, .temp wins over the option.
    for statement in sorted(deck.commands, key=lambda statement: statement.name == ".temp"):
        with statement.locating_errors():
            if statement.name == ".temp":
                commands.celsius = _celsius(statement.text[5:].strip(" \t="), scope)
            elif statement.name != ".tran":
                read = {".ic": _read_initial, ".save": _read_saved}.get(
                    statement.name, _read_options
                )
                read(statement, scope, commands)
    return commands
