"""Sorts a deck's statements into subcircuits, parameters, models, elements and commands."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from circuitgen.spice.files import DeckFiles
from circuitgen.spice.statements import MAX_STATEMENTS, Refusal, Remarks, Statement, quoted, split
from circuitgen.support.errors import InputError
from spice_runner.fastspice.reading.formulas.parser import Function
from spice_runner.fastspice.reading.refusals import needs_ngspice

_MAX_NESTING = 30
_OUTPUT_AND_OTHER_ANALYSES = (
    *(".print", ".plot", ".probe", ".meas", ".measure", ".four", ".width", ".csparam"),
    *(".op", ".ac", ".dc", ".noise", ".tf", ".sens", ".pz", ".disto", ".sp", ".pss"),
)
_WITHOUT_EFFECT = (".title", ".backanno", ".prot", ".protect", ".unprot", ".unprotect")
_CONDITIONS = (".if", ".elseif", ".else", ".endif")
_FUNCTION = re.compile(r"\.\w+\s+([a-z_]\w*)\s*\(([\w\s,]*)\)\s*=?(.+)")
_COMMAND = re.compile(r"\.?[a-z_]*")


@dataclass(eq=False)
class Definition:
    """A subcircuit, or the deck's top level."""

    parent: "Definition | None" = None
    ports: tuple[str, ...] = ()
    header: Statement | None = None
    parameters: dict[str, tuple[str, Statement]] = field(default_factory=dict)
    """Each parameter's formula and statement. A later definition replaces an earlier one."""
    functions: dict[str, Function] = field(default_factory=dict)
    models: dict[str, Statement] = field(default_factory=dict)
    subcircuits: dict[str, "Definition"] = field(default_factory=dict)
    elements: dict[str, Statement] = field(default_factory=dict)
    starts: list[Statement] = field(default_factory=list)
    """Its `.ic` and `.nodeset` lines."""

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
    top: Definition = field(default_factory=Definition)
    commands: list[Statement] = field(default_factory=list)
    """Its `.tran`, `.options`, `.temp` and `.save` lines."""
    control: list[Statement] = field(default_factory=list)
    """The lines of its `.control` blocks."""
    global_nodes: set[str] = field(default_factory=set)
    remarks: Remarks = field(default_factory=Remarks)


def command_of(statement: Statement) -> str:
    """Return a statement's first word, even if no space follows it. All forms of `.options` give that."""
    match = _COMMAND.match(statement.text)
    assert match
    return ".options" if match[0].startswith(".opt") else match[0]


class _Sorter:
    def __init__(self, deck: Deck) -> None:
        self._deck = deck
        self._warn = deck.remarks.warn
        self.current = deck.top
        self._depth = 0
        self._is_in_control = False
        self._has_ended = False

    def add_title(self, statement: Statement) -> None:
        """Take the first line. ngspice obeys `.temp` there, as it does `.include`, and nothing else."""
        command = command_of(statement)
        if command == ".temp":
            self.add(statement)
        elif command.startswith(".") and command not in (".", ".title"):
            self._warn(
                "the first line is the title, so this command is skipped. Put a title above it."
            )

    def add(self, statement: Statement) -> None:
        command = command_of(statement)
        if command in (".control", ".endc"):
            self._is_in_control = command == ".control"
        elif self._is_in_control:
            self._deck.control.append(statement)
        elif statement.text.startswith("*#"):
            self._deck.control.append(statement._replace(text=statement.text[2:].strip()))
        elif command in _OUTPUT_AND_OTHER_ANALYSES:
            self._deck.remarks.not_done(command)
        elif command == ".end":
            self._has_ended = True
        elif command not in _WITHOUT_EFFECT:
            if self._has_ended:
                self._warn(
                    "it stands after .end, and is read as in ngspice. Move it up, or remove it."
                )
            self._add_to_circuit(command, statement)

    def _add_to_circuit(self, command: str, statement: Statement) -> None:
        if not command.startswith("."):
            if self.current.elements.setdefault(statement.name, statement) is not statement:
                raise Refusal(
                    f"the name {quoted(statement.name)} is already taken. Rename one of the two."
                )
        elif command == ".subckt":
            self._open_subcircuit(statement)
        elif command == ".ends":
            if self.current.parent is None:
                raise Refusal("no subcircuit is open here. Remove it.")
            self.current = self.current.parent
            self._depth -= 1
        elif command in (".func", ".param", ".params"):
            self._add_parameters_or_function(command, statement)
        elif command == ".model":
            self._add_model(statement)
        elif command == ".global":
            self._deck.global_nodes.update(split(statement.text)[0][1:])
        elif command in (".ic", ".nodeset"):
            self.current.starts.append(statement)
        elif command in (".tran", ".options", ".temp", ".save"):
            if self._depth:
                raise needs_ngspice("this command inside a subcircuit")
            self._deck.commands.append(statement)
        elif command in _CONDITIONS:
            raise needs_ngspice("a condition on a part of the deck")
        else:
            raise Refusal("neither fastspice nor ngspice has this command here. Remove it.")

    def _add_parameters(self, statement: Statement) -> None:
        for name, text in split(statement.text)[1].items():
            self.current.parameters[name] = (text, statement)

    def _add_parameters_or_function(self, command: str, statement: Statement) -> None:
        if match := _FUNCTION.match(statement.text):
            name, arguments, body = match.groups()
            names = tuple(arguments.replace(",", " ").split())
            self.current.functions[name] = Function(name, names, body.strip())
        elif command == ".func":
            raise Refusal("write it as .func name(x, y) {formula}.")
        elif len(split(statement.text)[0]) != 1:
            raise Refusal("it must hold only assignments, such as r=1k. Correct it.")
        else:
            self._add_parameters(statement)

    def _add_model(self, statement: Statement) -> None:
        words = split(statement.text)[0]
        if len(words) < 3:
            raise Refusal("it needs a name and a type. Correct it.")
        if self.current.models.setdefault(words[1], statement).text != statement.text:
            self._warn("an earlier model has this name, and is used in its place, as in ngspice.")

    def _open_subcircuit(self, statement: Statement) -> None:
        words = split(statement.text)[0]
        ports = words[2:]
        if len(words) < 2 or len(set(ports)) < len(ports):
            raise Refusal("it needs a name, and ports that differ. Correct it.")
        if self._depth >= _MAX_NESTING:
            raise Refusal("subcircuits are nested too deeply here. Define this one further out.")
        definition = Definition(self.current, ports, statement)
        if self.current.subcircuits.setdefault(words[1], definition) is not definition:
            self._warn(
                "an earlier subcircuit has this name, and is used in its place, as in ngspice."
            )
        self.current = definition
        self._depth += 1
        self._add_parameters(statement)


def read_deck(path: Path, texts: Mapping[Path, str] | None = None) -> Deck:
    """Return the parsed deck. A file whose path is in `texts` is read from there, not from disk."""
    files = DeckFiles(path, texts or {})
    deck = Deck(files.paths, files.title)
    sorter = _Sorter(deck)
    for count, statement in enumerate(files.statements()):
        with deck.remarks.reading(statement):
            if count >= MAX_STATEMENTS:
                raise Refusal("the deck is too long. Make it smaller.")
            if files.is_title(statement):
                sorter.add_title(statement)
            else:
                sorter.add(statement)
    if sorter.current.header:
        raise InputError(f"{sorter.current.header.place}: this subcircuit has no .ends. Add one.")
    return deck
