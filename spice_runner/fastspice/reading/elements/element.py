"""One element of the flat circuit, and the line from which it is read."""

from dataclasses import dataclass, field
from typing import NamedTuple

from circuitgen.spice.statements import Refusal, Statement, quoted
from spice_runner.fastspice.algebra.expressions import Tape, Value, leaf, record
from spice_runner.fastspice.devices.behavioural import TIME
from spice_runner.fastspice.reading.cards import Card
from spice_runner.fastspice.reading.formulas.parser import CURRENT, VOLTAGE, source_formula
from spice_runner.fastspice.reading.options import Options
from spice_runner.fastspice.reading.refusals import needs_ngspice
from spice_runner.fastspice.reading.scopes import GROUND, Scope

VALUE = "value"
"""The key of an element's main value, such as its resistance or its gain."""
_ONLY_NGSPICE = {
    "r": "l w tce",
    "c": "l w q",
    "l": "nt",
    "b": "m tc1 tc2 temp dtemp reciproctc",
    "d": "pj w l lm lp wm wp",
    "q": "areab areac icvbe icvce",
    "m": "nf sa sb sd icvds icvgs icvbs",
}
"""For each kind of element, what its line may assign in ngspice and not here."""


@dataclass(eq=False, slots=True)
class Element:
    """Its name and its nodes' names include the path of its instance."""

    name: str
    statement: Statement
    block: str
    """The path of the subcircuit instance that is the element's block, or empty if it has none."""
    nodes: list[str]
    others: list[str]
    """The names of the elements that this one refers to: a K's inductors, or an F's, H's or W's source."""
    values: dict[str, float] = field(default_factory=dict)
    """The options by name, the main value under VALUE, and a source's numbers by their position."""
    shape: str = ""
    """A V or I source's shape, empty for DC. With a formula, VOLTAGE or CURRENT for what that gives."""
    card: Card | None = None
    formula: Tape | None = None
    """Its leaves are TIME, (VOLTAGE, node, node) and (CURRENT, element)."""


class Line(NamedTuple):
    """An element's statement, as it stands in one instance."""

    statement: Statement
    scope: Scope
    block: str
    options: Options

    @property
    def letter(self) -> str:
        return self.statement.text[0]

    def element(
        self, words: tuple[str, ...], example: str, nodes: int, others: int = 0
    ) -> tuple[Element, tuple[str, ...]]:
        """Return the element with its name, nodes and other elements, and the words after those."""
        end = 1 + nodes + others
        if len(words) < end:
            raise malformed(example)
        element = Element(
            name=self.scope.element(words[0]),
            statement=self.statement,
            block=self.block,
            nodes=[self.scope.node(word) for word in words[1 : 1 + nodes]],
            others=[self.scope.element(word) for word in words[1 + nodes : end]],
        )
        return element, words[end:]

    def check_assigns_only(self, assigned: dict[str, str], allowed: str, example: str) -> None:
        for name in assigned:
            if name in _ONLY_NGSPICE.get(self.letter, "").split():
                raise needs_ngspice(f"the option {quoted(name)} on this element")
            if name not in allowed.split():
                raise Refusal(f"it has no option {quoted(name)}. Write it as {example}.")

    def values(self, assigned: dict[str, str]) -> dict[str, float]:
        return {name: self.scope.value(text) for name, text in assigned.items()}

    def formula(self, text: str) -> Value:
        """Return a formula of voltages, currents and time, with the flat circuit's names."""
        scope = self.scope

        def value_of_name(name: str) -> Value:
            if name == TIME:
                return leaf(TIME)
            return self.options.temp if name == "temper" else scope.parameter(name)

        def flat_leaf(key: tuple[str, ...] | str) -> Value:
            if key == TIME:
                return leaf(TIME)
            if key[0] == CURRENT:
                return leaf((CURRENT, *map(scope.element, key[1:])))
            minus = key[2] if len(key) > 2 else GROUND
            return leaf((VOLTAGE, scope.node(key[1]), scope.node(minus)))

        local = source_formula(text, value_of_name, scope.functions, scope.remarks.warn)
        return record([local]).substitute(flat_leaf)[0]


def malformed(example: str) -> Refusal:
    return Refusal(f"write it as {example}.")
