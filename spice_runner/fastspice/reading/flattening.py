"""Expands a deck's subcircuits into one list of elements, whose values are numbers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from spice_runner.fastspice.algebra.expressions import Tape, Value, leaf, record
from spice_runner.fastspice.devices.behavioural import TIME
from spice_runner.fastspice.reading.cards import Card
from spice_runner.fastspice.reading.commands import Commands, read_commands
from spice_runner.fastspice.reading.deck import Deck, Definition
from spice_runner.fastspice.reading.formulas import CURRENT, VOLTAGE, source_formula
from spice_runner.fastspice.reading.scopes import GROUND, Scope
from spice_runner.fastspice.reading.statements import (
    MAX_BYTES,
    Refusal,
    Statement,
    quoted,
    split,
    unsupported,
)

MAX_ELEMENTS = 1_000_000
_MAX_DEPTH = 30
_MAX_BLOCK_ELEMENTS = 1000
"""The most elements in a block. A larger instance counts as a machine, whose instances are the blocks."""
SHAPES = ("sin", "pulse", "pwl")


class _Syntax(NamedTuple):
    """The syntax of one kind of element. `form` is an example for messages."""

    nodes: int
    others: int
    """The number of other elements that the element names."""
    options: tuple[str, ...]
    form: str


_PASSIVE = ("m", "tc1", "tc2")
_SEMICONDUCTOR = ("area", "m", "temp", "dtemp")
_SYNTAX = {
    "r": _Syntax(2, 0, _PASSIVE, "R1 a b 1k"),
    "c": _Syntax(2, 0, (*_PASSIVE, "ic"), "C1 a b 1n"),
    "l": _Syntax(2, 0, ("ic",), "L1 a b 1u"),
    "k": _Syntax(0, 2, (), "K1 L1 L2 0.9"),
    "e": _Syntax(4, 0, (), "E1 a b c d 10, or as a B source"),
    "g": _Syntax(4, 0, (), "G1 a b c d 1m, or as a B source"),
    "f": _Syntax(2, 1, (), "F1 a b V1 10"),
    "h": _Syntax(2, 1, (), "H1 a b V1 1k"),
    "v": _Syntax(2, 0, ("dc",), "V1 a b 5, or with SIN, PULSE or PWL"),
    "i": _Syntax(2, 0, ("dc",), "I1 a b 1m, or with SIN, PULSE or PWL"),
    "b": _Syntax(2, 0, (VOLTAGE, CURRENT), "B1 a b V=formula, or with I="),
    "d": _Syntax(2, 0, _SEMICONDUCTOR, "D1 anode cathode model"),
    "q": _Syntax(3, 0, _SEMICONDUCTOR, "Q1 collector base emitter model"),
}


@dataclass(eq=False, slots=True)
class Element:
    """One element of the flat circuit. Its name and its nodes' names include the instance's path."""

    name: str
    statement: Statement
    block: str
    """The path of the subcircuit instance that is the element's block, or empty if it has none."""
    nodes: list[str]
    others: list[str]
    """The names of the elements that this one refers to: a K's inductors, or an F's or H's source."""
    values: dict[str, float] = field(default_factory=dict)
    """The options by name, the main value under `value`, and a source's numbers by their position."""
    shape: str = ""
    """A source's shape: one of `SHAPES`, empty for DC, or `v` or `i` for a B source."""
    card: Card | None = None
    formula: Tape | None = None
    """A B source's formula. Its leaves are TIME, (VOLTAGE, node, node) and (CURRENT, element)."""


@dataclass(frozen=True, eq=False)
class FlatDeck:
    title: str
    elements: list[Element]
    commands: Commands


def _element(statement: Statement, scope: Scope, block: str, celsius: float) -> Element:
    letter = statement.text[0]
    if letter not in _SYNTAX:
        raise unsupported(
            f"this kind of element; its kinds are {', '.join(sorted(_SYNTAX)).upper()} and X"
        )
    syntax, (words, options) = _SYNTAX[letter], split(statement.text)
    if letter in "rcl" and letter in options:
        words, options = (
            (*words, options[letter]),
            {k: v for k, v in options.items() if k != letter},
        )
    if unknown := [key for key in options if key not in syntax.options]:
        raise unsupported(f"the option {quoted(unknown[0])} here; write it as {syntax.form}")
    value_start = 1 + syntax.nodes + syntax.others
    nodes, others, rest = (
        words[1 : 1 + syntax.nodes],
        words[1 + syntax.nodes : value_start],
        words[value_start:],
    )
    malformed = f"write it as {syntax.form}. For another form, use ngspice."
    if len(words) < value_start:
        raise Refusal(malformed)
    element = Element(
        scope.element(words[0]),
        statement,
        block,
        list(map(scope.node, nodes)),
        list(map(scope.element, others)),
    )
    if letter == "b":
        if rest or len(options) != 1:
            raise Refusal(malformed)
        ((element.shape, text),) = options.items()
        element.formula = _formula(text, scope, celsius)
        return element
    if letter in "vi":
        _read_source(
            element, (*rest, *(w for text in options.values() for w in split(text)[0])), scope
        )
        return element
    if letter == "q" and len(rest) > 1 and not scope.card(rest[0]):
        element.nodes.append(scope.node(rest[0]))
        rest = rest[1:]
    if letter in "dq" and rest:
        element.card = scope.card(rest[0])
        if not element.card or (element.card.kind == "d") != (letter == "d"):
            raise Refusal(
                f"there is no model {quoted(rest[0])} of its kind. Define it, or include its file."
            )
        rest = rest[1:] or ("1",)
    if len(rest) != 1 or rest == ("off",):
        raise Refusal(malformed)
    element.values = {
        key: scope.value(text) for key, text in (("value", rest[0]), *options.items())
    }
    return element


def _read_source(element: Element, words: tuple[str, ...], scope: Scope) -> None:
    sections: dict[str, list[float]] = {"dc": []}
    numbers = sections["dc"]
    for word in words:
        if word in ("dc", "ac", *SHAPES):
            numbers = sections.setdefault(word, [])
        elif word in ("exp", "sffm", "am", "sine", "trnoise", "trrandom"):
            raise unsupported(f"a source of the shape {word.upper()}")
        else:
            numbers.append(scope.value(word))
    shapes = [shape for shape in SHAPES if shape in sections]
    # AC values are for another analysis, and a shape replaces the DC value.
    if len(shapes) > 1 or len(sections["dc"]) > 1 or len(sections.get("ac", ())) > 2:
        raise Refusal("give it one value, or one SIN, PULSE or PWL. For another form, use ngspice.")
    element.shape = "".join(shapes)
    element.values = {str(place): x for place, x in enumerate(sections[element.shape or "dc"])}


def _formula(text: str, scope: Scope, celsius: float) -> Tape:
    def value_of_name(name: str) -> Value:
        return (
            leaf(TIME) if name == TIME else celsius if name == "temper" else scope.parameter(name)
        )

    def flat_leaf(key: tuple[str, ...] | str) -> Value:
        if key == TIME:
            return leaf(TIME)
        if key[0] == CURRENT:
            return leaf((CURRENT, *map(scope.element, key[1:])))
        return leaf((VOLTAGE, *map(scope.node, (*key[1:], GROUND)[:2])))

    return record(record([source_formula(text, value_of_name)]).substitute(flat_leaf))


class _Size(NamedTuple):
    """The size of a subcircuit with all its instances expanded."""

    elements: int
    characters: int
    is_nonlinear: bool


class _Expander:
    def __init__(self, celsius: float) -> None:
        self._celsius = celsius
        self._sizes: dict[Definition, _Size] = {}

    def size(self, definition: Definition, callers: tuple[Definition, ...] = ()) -> _Size:
        """Return the expanded size, and refuse recursion or an excessive size before any expansion."""
        if definition not in self._sizes:
            declared = {
                *definition.models.values(),
                *(place for _, place in definition.parameters.values()),
            }
            size = _Size(0, sum(len(statement.text) for statement in declared), False)
            for name, statement in definition.elements.items():
                with statement.locating_errors():
                    inner = _Size(0, 0, name[0] in "bdq")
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
        return self._sizes[definition]

    def elements(self, scope: Scope, block: str) -> Iterator[Element]:
        for name, statement in scope.definition.elements.items():
            with statement.locating_errors():
                if name[0] != "x":
                    yield _element(statement, scope, block, self._celsius)
                    continue
                inner = _instance(statement, scope)
                size = self._sizes[inner.definition]
                is_block = size.is_nonlinear and size.elements <= _MAX_BLOCK_ELEMENTS
                yield from self.elements(inner, block or inner.path * is_block)


def _instance(statement: Statement, scope: Scope) -> Scope:
    (name, *nodes, called), options = _instance_words(statement), split(statement.text)[1]
    definition = scope.definition.subcircuit(called)
    if len(nodes) != len(definition.ports):
        raise Refusal(
            f"it has {len(nodes)} nodes, and {quoted(called)} has {len(definition.ports)}. Correct it."
        )
    if unknown := [key for key in options if key not in definition.parameters]:
        raise Refusal(
            f"{quoted(called)} has no parameter {quoted(unknown[0])}. Declare it there, or remove it."
        )
    ports = dict(zip(definition.ports, map(scope.node, nodes), strict=True))
    given = {key: scope.value(text) for key, text in options.items()}
    return Scope(definition, scope, f"{scope.path}{name}.", ports, given)


def _instance_words(statement: Statement) -> tuple[str, ...]:
    words = split(statement.text)[0]
    if len(words) < 2:
        raise Refusal("write it as X1 a b subcircuit.")
    return words


def flatten(deck: Deck) -> FlatDeck:
    scope = Scope(deck.top)
    commands = read_commands(deck, scope)
    expander = _Expander(commands.celsius)
    expander.size(deck.top)
    return FlatDeck(deck.title, list(expander.elements(scope, "")), commands)
