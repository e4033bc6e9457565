"""Reads what a deck asks for: the transient, its start, its options and the saved nodes."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from circuitgen.spice.statements import Refusal, Remarks, Statement, quoted, split
from circuitgen.support.errors import InputError
from spice_runner.fastspice.circuit import BRANCH, Analysis
from spice_runner.fastspice.reading.control import read_control
from spice_runner.fastspice.reading.deck import Deck, command_of
from spice_runner.fastspice.reading.options import Options, read_celsius, read_options
from spice_runner.fastspice.reading.refusals import needs_ngspice
from spice_runner.fastspice.reading.scopes import Scope

MAX_STEPS = 10**10
_MIN_POINTS = 50
"""As in SPICE, a run with no longest step has at least this many."""
_NODE_VOLTAGE = re.compile(r"(?<!\w)v\s*+\(\s*+([^\s(),]++)\s*+\)\s*+=?")
_SAVED = re.compile(r"([vi])\(([^\s(),@]++)\)|([^\s(),@]++)")


class Start(NamedTuple):
    """A node's voltage from `.ic` or `.nodeset`."""

    volts: float
    statement: Statement


@dataclass(eq=False)
class Commands:
    analysis: Analysis
    print_step: float
    """The first number of `.tran`, which is the default length of a source's edges."""
    options: Options = field(default_factory=Options)
    initial: dict[str, Start] = field(default_factory=dict)
    nodesets: dict[str, Start] = field(default_factory=dict)
    saved: list[str] = field(default_factory=list)
    """The names of the variables of `.save`. With none, or with `all`, everything is saved."""


def _read_transient(statement: Statement, scope: Scope) -> Commands:
    (_, *words), options = split(statement.text)
    numbers = [scope.value(word) for word in words if word != "uic"]
    if options or not 2 <= len(numbers) <= 4:
        raise Refusal("write it as .tran step stop, perhaps with a start, a longest step and uic.")
    print_step, stop, start, max_step = [*numbers, 0.0, 0.0][:4]
    if not (print_step > 0 and 0 <= start < stop and max_step >= 0):
        raise Refusal("its times must be positive, and the start before the stop. Correct them.")
    step = min(print_step, max_step or (stop - start) / _MIN_POINTS)
    if stop / step > MAX_STEPS:
        raise Refusal(
            f"it asks for {stop / step:.2g} steps. Give a longer step, or an earlier stop."
        )
    return Commands(Analysis(step, stop, start, "uic" in words), print_step)


def _only_transient(transients: list[Statement], scope: Scope) -> Commands:
    with scope.remarks.reading(transients[0]):
        commands = _read_transient(transients[0], scope)
    for statement in transients[1:]:
        with scope.remarks.reading(statement):
            if _read_transient(statement, scope).analysis != commands.analysis:
                raise needs_ngspice("a second transient")
    return commands


def read_starts(scope: Scope, commands: Commands) -> None:
    """Add the `.ic` and `.nodeset` voltages of one instance, or of the top level."""
    for statement in scope.definition.starts:
        command = command_of(statement)
        with scope.remarks.reading(statement):
            head, *rest = _NODE_VOLTAGE.split(statement.text)
            if head.strip() != command or not rest:
                raise Refusal(f"write it as {command} v(node)=1.5.")
            starts = commands.initial if command == ".ic" else commands.nodesets
            for node, text in zip(rest[::2], rest[1::2], strict=True):
                starts[scope.node(node)] = Start(scope.value(text.strip(" \t,")), statement)


def _saved_names(statement: Statement, remarks: Remarks) -> list[str]:
    names = []
    for word in statement.text.split()[1:]:
        match = _SAVED.fullmatch(word.rstrip(","))
        if not match:
            remarks.not_done(f"saving {quoted(word)}")
        elif match[1] == "i":
            names.append(match[2] + BRANCH)
        else:
            names.append(match[2] or match[3])
    return names


def read_commands(deck: Deck, scope: Scope) -> Commands:
    def lines(command: str) -> list[Statement]:
        return [statement for statement in deck.commands if command_of(statement) == command]

    remarks = scope.remarks
    dot_trans = lines(".tran")
    control = read_control(deck.control, dot_trans, remarks)
    transients = control.transients or dot_trans
    if not transients:
        raise InputError(f"{deck.files[0]} has no .tran. Add one, such as `.tran 1n 10u`.")
    commands = _only_transient(transients, scope)
    for statement in dot_trans:
        if statement not in transients:
            remarks.not_done(f"the .tran of line {statement.line}, since .control has its own")
    for statement in lines(".options") + control.options:
        with remarks.reading(statement):
            read_options(statement.text, scope, commands.options, remarks)
    for statement in lines(".temp"):  # As in ngspice, it wins over the option.
        with remarks.reading(statement):
            text = statement.text.removeprefix(".temp").strip(" \t=")
            commands.options.temp = read_celsius(text, scope)
    for statement in lines(".save"):
        commands.saved += _saved_names(statement, remarks)
    return commands
