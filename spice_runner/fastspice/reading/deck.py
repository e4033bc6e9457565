"""Sorts a deck's statements into subcircuits, parameters, models, elements and commands."""

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from circuitgen.support.errors import InputError
from spice_runner.fastspice.reading.statements import (
    MAX_STATEMENTS,
    Refusal,
    Statement,
    quoted,
    read_statements,
    split,
    unsupported,
)

_COMMANDS = (".tran", ".ic", ".save", ".temp", ".options", ".option", ".opt")
_MAX_NESTING = 30


@dataclass(eq=False)
class Definition:
    """A subcircuit, or the deck's top level."""

    parent: "Definition | None" = None
    ports: tuple[str, ...] = ()
    parameters: dict[str, tuple[str, Statement]] = field(default_factory=dict)
    """Each parameter's formula and statement. A later definition replaces an earlier one."""
    models: dict[str, Statement] = field(default_factory=dict)
    subcircuits: dict[str, "Definition"] = field(default_factory=dict)
    elements: dict[str, Statement] = field(default_factory=dict)

    def subcircuit(self, name: str) -> "Definition":
        if name in self.subcircuits:
            return self.subcircuits[name]
        if self.parent is None:
            raise Refusal(f"there is no subcircuit {quoted(name)}. Define it, or include its file.")
        return self.parent.subcircuit(name)


@dataclass(frozen=True, eq=False)
class Deck:
    files: list[Path]
    title: str
    top: Definition
    commands: list[Statement]


def _require_unused(name: str, taken: Container[str]) -> str:
    if name in taken:
        raise Refusal(f"the name {quoted(name)} is already taken. Rename one of the two.")
    return name


def _add_parameters(definition: Definition, statement: Statement) -> None:
    definition.parameters |= {
        name: (text, statement) for name, text in split(statement.text)[1].items()
    }


def _open_subcircuit(parent: Definition, statement: Statement) -> Definition:
    words = split(statement.text)[0]
    if len(words) < 2 or len(set(words[2:])) < len(words[2:]):
        raise Refusal("it needs a name, and ports that differ. Correct it.")
    definition = Definition(parent, words[2:])
    _add_parameters(definition, statement)
    parent.subcircuits[_require_unused(words[1], parent.subcircuits)] = definition
    return definition


def read_deck(path: Path, texts: Mapping[Path, str] | None = None) -> Deck:
    """Return the parsed deck. A file whose path is in `texts` is read from there, not from disk."""
    title, files, statements = read_statements(path, texts or {})
    deck = Deck(files, title, Definition(), [])
    current, open_subcircuits, has_ended = deck.top, list[Statement](), False
    for count, statement in enumerate(statements):
        name = statement.name
        with statement.locating_errors():
            if count >= MAX_STATEMENTS or len(open_subcircuits) > _MAX_NESTING:
                raise Refusal("the deck is too long, or is nested too deeply. Make it smaller.")
            if has_ended:
                raise Refusal(
                    "it stands after .end, where simulators differ. Move it up, or remove it."
                )
            if not name.startswith("."):
                current.elements[_require_unused(name, current.elements)] = statement
            elif name == ".subckt":
                current = _open_subcircuit(current, statement)
                open_subcircuits.append(statement)
            elif name == ".ends":
                if current.parent is None:
                    raise Refusal("no subcircuit is open here. Remove it.")
                current = current.parent
                open_subcircuits.pop()
            elif name == ".param":
                if len(split(statement.text)[0]) != 1:
                    raise Refusal("it must hold only assignments, such as r=1k. Correct it.")
                _add_parameters(current, statement)
            elif name == ".model":
                words = split(statement.text)[0]
                if len(words) < 3:
                    raise Refusal("it needs a name and a type. Correct it.")
                current.models[_require_unused(words[1], current.models)] = statement
            elif name == ".end":
                has_ended = True
            elif name in _COMMANDS and not open_subcircuits:
                deck.commands.append(statement)
            elif name != ".title":
                raise unsupported("this command" + " inside a subcircuit" * (name in _COMMANDS))
    if open_subcircuits:
        raise InputError(f"{open_subcircuits[-1].place}: this subcircuit has no .ends. Add one.")
    return deck
