"""Resolves names inside one instance of a subcircuit."""

import math

from spice_runner.fastspice.reading.cards import Card, read_card
from spice_runner.fastspice.reading.deck import Definition
from spice_runner.fastspice.reading.formulas import constant
from spice_runner.fastspice.reading.statements import Refusal, quoted

GROUND = "0"


class Scope:
    """The nodes, parameters and models that one instance sees.

    As in ngspice, an instance also sees the parameters of the instance that contains it.
    """

    def __init__(
        self,
        definition: Definition,
        caller: "Scope | None" = None,
        path: str = "",
        ports: dict[str, str] | None = None,
        given: dict[str, float] | None = None,
    ) -> None:
        self.definition, self._caller, self.path = definition, caller, path
        self._nodes = {GROUND: GROUND, "gnd": GROUND} | (ports or {})
        self._values, self._pending = given or {}, set[str]()
        self._cards: dict[str, Card] = {}
        for name in definition.parameters:
            self.parameter(name)

    def node(self, name: str) -> str:
        """Return the node's name in the flat circuit."""
        if name not in self._nodes:
            if any(mark in name for mark in "#{}'="):
                raise Refusal(f"{quoted(name)} stands where a node should. Correct it.")
            self._nodes[name] = self.path + name
        return self._nodes[name]

    def element(self, name: str) -> str:
        """Return the element's name in the flat circuit, such as `r.xspin1.rtail`."""
        return f"{name[0]}.{self.path}{name}" if self.path else name

    def value(self, text: str) -> float:
        return constant(text, self.parameter)

    def parameter(self, name: str) -> float:
        if name in self._values:
            return self._values[name]
        if name in self.definition.parameters and name not in self._pending:
            text, statement = self.definition.parameters[name]
            self._pending.add(name)
            with statement.locating_errors():
                self._values[name] = self.value(text)
            return self._values[name]
        if self._caller:
            return self._caller.parameter(name)
        if name == "pi":
            return math.pi
        fault = "depends on itself" if name in self._pending else "is not defined"
        raise Refusal(f"the parameter {quoted(name)} {fault}. Give it a value with .param.")

    def card(self, name: str) -> Card | None:
        """Return the model of that name, or None. A model in a subcircuit uses each instance's parameters."""
        if name not in self._cards:
            if name not in self.definition.models:
                return self._caller.card(name) if self._caller else None
            self._cards[name] = read_card(self.definition.models[name], self.value)
        return self._cards[name]
