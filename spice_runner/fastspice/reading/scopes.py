"""Resolves names inside one instance of a subcircuit."""

import math
from collections.abc import Callable, Mapping, Set
from functools import partial

from circuitgen.spice.models import Model, model_of, with_ancestors
from circuitgen.spice.statements import Refusal, Remarks, Statement, quoted
from spice_runner.fastspice.reading.cards import Card, read_card
from spice_runner.fastspice.reading.deck import Definition
from spice_runner.fastspice.reading.formulas.parser import Function, constant, number

GROUND = "0"
_CONSTANTS = {"pi": math.pi, "e": math.e}


class Scope:
    """The nodes, parameters, functions and models that one instance sees.

    As in ngspice, it sees the parameters of the instance that contains it, its caller. But it sees
    the models around its subcircuit's definition.
    """

    def __init__(
        self,
        definition: Definition,
        remarks: Remarks,
        nodes: Mapping[str, str],
        caller: "Scope | None" = None,
        path: str = "",
    ) -> None:
        self.definition = definition
        self.remarks = remarks
        self.path = path
        self._caller = caller
        self._global_nodes: Mapping[str, str] = caller._global_nodes if caller else nodes
        self._nodes = {**self._global_nodes, **nodes}
        self._arguments: Mapping[str, str] = {}
        self._values: dict[str, float] = {}
        self._pending: set[str] = set()
        self._hidden: set[str] = set()
        """The parameters of this subcircuit whose names the instance's line uses for the caller's."""
        self._cards: dict[str, Card] = {}
        self.functions: tuple[Function, ...] = (
            *(caller.functions if caller else ()),
            *definition.functions.values(),
        )

    @classmethod
    def top(cls, definition: Definition, global_nodes: Set[str], remarks: Remarks) -> "Scope":
        nodes = {name: name for name in global_nodes} | {GROUND: GROUND, "gnd": GROUND}
        scope = cls(definition, remarks, nodes)
        for name in definition.parameters:
            scope.parameter(name)
        return scope

    def instance(
        self, name: str, definition: Definition, nodes: list[str], arguments: Mapping[str, str]
    ) -> "Scope":
        """Return the scope inside an instance. `arguments` are the formulas on its line, by name."""
        ports = dict(zip(definition.ports, map(self.node, nodes), strict=True))
        for port in definition.ports:
            if self._global_nodes.get(port, ports[port]) != ports[port]:
                self.remarks.warn(
                    f"its subcircuit's port {quoted(port)} is joined to the node given here. ngspice "
                    "would take it as the ground or the global node of that name. Rename the port."
                )
        inner = Scope(definition, self.remarks, ports, self, f"{self.path}{name}.")
        inner._arguments = arguments
        for parameter in (*arguments, *definition.parameters):
            inner.parameter(parameter)
        for parameter in sorted(inner._hidden):
            if inner.parameter(parameter) != self.parameter(parameter):
                self.remarks.warn(
                    f"{quoted(parameter)} is taken from outside the subcircuit. ngspice would take the "
                    "subcircuit's own parameter of that name. Rename one of the two."
                )
        return inner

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
        """Return the value of a number, or of a formula of parameters."""
        value = number(text)
        return self._formula_value(text, self.parameter) if value is None else value

    def _formula_value(self, text: str, names: Callable[[str], float]) -> float:
        return constant(text, names, self.functions, self.remarks.warn)

    def has_parameter(self, name: str) -> bool:
        if name in self.definition.parameters:
            return True
        return self._caller is not None and self._caller.has_parameter(name)

    def parameter(self, name: str) -> float:
        if name in self._values:
            return self._values[name]
        if name in self.definition.parameters and name not in self._pending:
            self._pending.add(name)
            if name in self._arguments:
                names = partial(self._name_in_argument, name)
                self._values[name] = self._formula_value(self._arguments[name], names)
            else:
                text, statement = self.definition.parameters[name]
                with self.remarks.reading(statement):
                    self._values[name] = self._formula_value(text, self.parameter)
            return self._values[name]
        if self._caller:
            return self._caller.parameter(name)
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        fault = "depends on itself" if name in self._pending else "is not defined"
        raise Refusal(f"the parameter {quoted(name)} {fault}. Give it a value with .param.")

    def _name_in_argument(self, argument: str, name: str) -> float:
        """Return the value of a name in a formula on the instance's line. The caller's comes first."""
        assert self._caller
        if name != argument and name in self.definition.parameters:
            if not self._caller.has_parameter(name):
                return self.parameter(name)
            self._hidden.add(name)
        return self._caller.parameter(name)

    def _model_owner(self, name: str) -> "Scope | None":
        """Return the instance whose model this is: one around the definition, or else any caller."""
        owners = []
        around: Definition | None = self.definition
        scope: Scope | None = self
        while scope:
            if name in scope.definition.models:
                if scope.definition is around:
                    return scope
                owners.append(scope)
            if scope.definition is around:
                around = scope.definition.parent
            scope = scope._caller
        return owners[0] if owners else None

    def has_model(self, name: str) -> bool:
        return self._model_owner(name) is not None

    def _model(self, name: str) -> Model | None:
        owner = self._model_owner(name)
        return model_of(owner.definition.models[name].text) if owner else None

    def card(self, name: str) -> Card | None:
        """Return the model of that name, or None. A model in a subcircuit uses each instance's parameters."""
        owner = self._model_owner(name)
        if owner and name not in owner._cards:
            owner._cards[name] = owner._read_card(owner.definition.models[name])
        return owner._cards[name] if owner else None

    def _read_card(self, statement: Statement) -> Card:
        with self.remarks.reading(statement):
            model = model_of(statement.text)
            if not model:
                raise Refusal("it needs a name and a type. Correct it.")
            return read_card(with_ancestors(model, self._model), self.value, self.remarks)
