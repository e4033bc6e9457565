"""Expands a deck's subcircuits into one list of elements, whose values are numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from circuitgen.spice.files import MAX_BYTES
from circuitgen.spice.statements import Refusal, Remarks, Statement, quoted, split
from spice_runner.fastspice.devices.kinds import DEVICE_KINDS
from spice_runner.fastspice.reading.commands import Commands, read_commands, read_starts
from spice_runner.fastspice.reading.deck import Deck, Definition
from spice_runner.fastspice.reading.elements.element import Element, Line
from spice_runner.fastspice.reading.elements.lines import read_element
from spice_runner.fastspice.reading.refusals import needs_ngspice
from spice_runner.fastspice.reading.scopes import Scope

MAX_ELEMENTS = 1_000_000
_MAX_DEPTH = 30
_MAX_BLOCK_ELEMENTS = 1000
"""The most elements in a block. A larger instance counts as a machine, whose instances are the blocks."""
_NONLINEAR_LETTERS = ("b", *DEVICE_KINDS)


@dataclass(frozen=True, eq=False)
class FlatDeck:
    title: str
    elements: list[Element]
    commands: Commands
    remarks: Remarks


class _Size(NamedTuple):
    """The size of a subcircuit with all its instances expanded."""

    elements: int
    characters: int
    is_nonlinear: bool


class _Expander:
    def __init__(self, commands: Commands) -> None:
        self._commands = commands
        self._sizes: dict[Definition, _Size] = {}

    def size(self, definition: Definition, callers: tuple[Definition, ...] = ()) -> _Size:
        """Return the expanded size, and refuse recursion or an excessive size before any expansion."""
        if definition in self._sizes:
            return self._sizes[definition]
        declared = {statement for _, statement in definition.parameters.values()}
        declared.update(definition.models.values(), definition.starts)
        size = _Size(0, sum(len(statement.text) for statement in declared), False)
        for name, statement in definition.elements.items():
            with statement.locating_errors():
                inner = _Size(0, 0, name[0] in _NONLINEAR_LETTERS)
                if name[0] == "x":
                    called = definition.subcircuit(_instance_words(statement)[-1])
                    if called in (*callers, definition) or len(callers) >= _MAX_DEPTH:
                        raise Refusal(
                            "its subcircuit holds itself, or is nested too deeply. Remove it."
                        )
                    inner = self.size(called, (*callers, definition))
                size = _Size(
                    size.elements + 1 + inner.elements,
                    size.characters + len(statement.text) + inner.characters,
                    size.is_nonlinear or inner.is_nonlinear,
                )
                if size.elements > MAX_ELEMENTS or size.characters > MAX_BYTES:
                    raise Refusal(
                        f"written out, the circuit has over {MAX_ELEMENTS:,} elements, or over "
                        f"{MAX_BYTES >> 20} MiB. Make it smaller."
                    )
        self._sizes[definition] = size
        return size

    def elements(self, scope: Scope, block: str) -> Iterator[Element]:
        for name, statement in scope.definition.elements.items():
            with scope.remarks.reading(statement):
                if name[0] != "x":
                    yield read_element(Line(statement, scope, block, self._commands.options))
                    continue
                inner = _instance(statement, scope)
                size = self._sizes[inner.definition]
                starts_block = (
                    not block and size.is_nonlinear and size.elements <= _MAX_BLOCK_ELEMENTS
                )
                yield from self.elements(inner, inner.path if starts_block else block)
        read_starts(scope, self._commands)


def _instance(statement: Statement, scope: Scope) -> Scope:
    name, *nodes, called = _instance_words(statement)
    definition = scope.definition.subcircuit(called)
    if len(nodes) != len(definition.ports):
        raise Refusal(
            f"it has {len(nodes)} nodes, and {quoted(called)} has {len(definition.ports)}. Correct it."
        )
    arguments = {}
    for key, text in split(statement.text)[1].items():
        if key in definition.parameters:
            arguments[key] = text
        elif key != "m":
            raise Refusal(
                f"{quoted(called)} has no parameter {quoted(key)}. Declare it there, or remove it."
            )
        elif scope.value(text) != 1:
            raise needs_ngspice("m= for several instances in parallel")
    return scope.instance(name, definition, nodes, arguments)


def _instance_words(statement: Statement) -> tuple[str, ...]:
    words = split(statement.text)[0]
    if len(words) < 2:
        raise Refusal("write it as X1 a b subcircuit.")
    return words


def flatten(deck: Deck) -> FlatDeck:
    scope = Scope.top(deck.top, deck.global_nodes, deck.remarks.copy())
    commands = read_commands(deck, scope)
    expander = _Expander(commands)
    expander.size(deck.top)
    return FlatDeck(deck.title, list(expander.elements(scope, "")), commands, scope.remarks)
