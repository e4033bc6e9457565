"""Reads the user's file, which defines `.subckt oscillator t b sync`, into text for a netlist."""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from circuitgen.spice.files import DeckFiles, inclusion_of, read_text
from circuitgen.spice.statements import Refusal, Statement, split, statements_of
from circuitgen.support.errors import InputError

SUBCIRCUIT = "oscillator"
PORTS = ("t", "b", "sync")
EXAMPLES = ("lc", "ring", "relaxation")
_HEADER = f".subckt {SUBCIRCUIT} {' '.join(PORTS)}"
_MAX_COPIED_BYTES = 100_000
"""An included file that is larger, with all that it includes, is a process's library."""
_DEFINITIONS = (".subckt", ".ends", ".model", ".param", ".func", ".global", ".opt", ".end")
_CONDITIONS = (".if", ".elseif", ".else", ".endif")
_MACHINE_NAME = re.compile(r"f0|asat|steps|tstep|tstop|kweight|(rbit|weight)\d+")
"""The parameters and subcircuits that a machine's netlist defines."""
_MACHINE_NODE = re.compile(r"(t|b|sync)\d+|ref[tb]")


@dataclass(frozen=True)
class Cell:
    """The circuit of one oscillator."""

    name: str
    text: str
    """Its definitions, with small included files copied in."""
    libraries: list[str]
    """The full paths of the model libraries that the text still includes."""
    digest: str
    """A hash of the text and of all that the libraries hold."""


def cell_path(choice: str) -> Path:
    """Return the file of an example's name, or the path that was given."""
    if choice.lower() in EXAMPLES:
        return Path(__file__).with_name("examples") / f"{choice.lower()}.sub"
    path = Path(choice).expanduser()
    try:
        is_there = path.is_file()
    except (OSError, ValueError):
        is_there = False
    if not is_there:
        raise InputError(
            f"The oscillator {choice!r} is no file. Give a file with `{_HEADER}`, "
            f"or one of the examples: {', '.join(EXAMPLES)}."
        )
    return path


def read_cell(path: Path) -> Cell:
    """Return the file's oscillator. Raise InputError if the file is not just the definition of one."""
    statements = list(DeckFiles(path, {}).statements())
    _check_ports(path, statements)
    defined = _top_level_names(statements)
    libraries: list[str] = []
    text = _standing_alone(path, path, libraries)
    text = _renamed(text, {k: line for k, line in defined.items() if _MACHINE_NAME.fullmatch(k)})
    everything = "\n".join([text, *(statement.written for statement in statements)])
    digest = hashlib.sha256(everything.encode(errors="replace")).hexdigest()
    return Cell(name=path.stem, text=text, libraries=libraries, digest=digest)


def _is_header(statement: Statement) -> bool:
    return statement.text.split()[:2] == [".subckt", SUBCIRCUIT]


def _check_ports(path: Path, statements: list[Statement]) -> None:
    headers = [index for index, statement in enumerate(statements) if _is_header(statement)]
    if len(headers) != 1:
        found = "more than one subcircuit" if headers else "no subcircuit"
        raise InputError(f"{path} has {found} named {SUBCIRCUIT}. It needs one: `{_HEADER}`.")
    header = statements[headers[0]]
    ports = split(header.text)[0][2:]
    is_reordered = any(
        port in PORTS and port != due for port, due in zip(ports, PORTS, strict=False)
    )
    if len(set(ports)) != len(PORTS) or len(ports) != len(PORTS) or is_reordered:
        raise InputError(
            f"{header.place}: the ports are wrong: it has {' '.join(ports) or 'none'}. Write "
            f"`{_HEADER}`, with two outputs in opposite phase and then the input for the sync "
            "current, and put the supplies inside."
        )
    used: set[str] = set()
    depth = 1
    for statement in statements[headers[0] + 1 :]:
        depth += (statement.name == ".subckt") - (statement.name == ".ends")
        if depth == 0:
            break
        if depth == 1 and not statement.name.startswith("."):
            used.update(split(statement.text)[0][1:])
    else:
        raise InputError(f"{header.place}: the subcircuit has no end. Add `.ends`.")
    for port in ports:
        if port not in used:
            raise InputError(
                f"{header.place}: the ports are wrong: nothing inside is connected to {port}. "
                "Connect it."
            )


def _top_level_names(statements: list[Statement]) -> dict[str, Statement]:
    """Return the parameters and subcircuits that the whole netlist will see, with their lines."""
    shared_nodes = {"0", "gnd"}
    for statement in statements:
        if statement.name == ".global":
            shared_nodes.update(statement.text.split()[1:])
    names = {}
    depth = 0
    for statement in statements:
        if depth == 0:
            with statement.locating_errors():
                _check_definition(statement, shared_nodes)
                if statement.name == ".subckt":
                    names[statement.text.split()[1]] = statement
                elif statement.name == ".param":
                    names |= dict.fromkeys(split(statement.text)[1], statement)
        depth += (statement.name == ".subckt") - (statement.name == ".ends")
    return names


def _check_definition(statement: Statement, shared_nodes: set[str]) -> None:
    """Refuse a line outside the subcircuits that would act on the whole machine."""
    name, *words = statement.text.split()
    if name == ".temp" or (name.startswith(".opt") and re.search(r"\btemp\s*=", statement.text)):
        raise Refusal("the testbench sets the temperature. Use the setting `temperature`.")
    if name == ".global" and any(map(_MACHINE_NODE.fullmatch, words)):
        raise Refusal("the machine has a node of that name. Rename yours.")
    if name == ".subckt" and not words:
        raise Refusal("it has no name. Give it one.")
    is_shared_supply = name.startswith("v") and set(words[:2]) <= shared_nodes
    if not (name.startswith(_DEFINITIONS + _CONDITIONS) or is_shared_supply):
        raise Refusal(
            "the file may only define subcircuits, models and parameters, since the testbench is "
            "written for you. Remove this line, or move it into the subcircuit. A title needs a `*`."
        )


def _standing_alone(path: Path, top: Path, libraries: list[str]) -> str:
    """Return the file's text, with each included file copied in or else added to `libraries`."""
    text = read_text(path)
    lines = re.split(r"\r\n|[\r\n]", text)
    for statement in statements_of(text, path):
        if statement.name == ".end":
            lines[statement.line - 1] = ""
        elif inclusion := inclusion_of(statement.written):
            beside = path.parent / inclusion.name
            included = (beside if beside.exists() else top.parent / inclusion.name).resolve()
            if inclusion.section or _is_library(included):
                libraries.append(str(included))
                command = ".lib" if inclusion.section else ".include"
                # ngspice takes no quotes around a `.lib` line's path.
                written = str(included) if inclusion.section else f'"{included}"'
                lines[statement.line - 1] = f"{command} {written} {inclusion.section}".strip()
            else:
                lines[statement.line - 1] = _standing_alone(included, top, libraries)
    return "\n".join(lines).strip()


def _is_library(path: Path) -> bool:
    files = DeckFiles(path, {})
    if any(map(_is_header, files.statements())):
        return False
    return sum(file.stat().st_size for file in files.paths) > _MAX_COPIED_BYTES


def _renamed(text: str, clashes: dict[str, Statement]) -> str:
    """Return the text with other names for those of the user's that the machine also defines."""
    if not clashes:
        return text
    copied = {statement.text for statement in statements_of(text, Path())}
    for name, definition in clashes.items():
        if definition.text not in copied:
            raise InputError(f"{definition.place}: the machine also defines {name}. Rename it.")
    pattern = re.compile(rf"\b({'|'.join(clashes)})\b", re.I)
    lines = text.split("\n")
    return "\n".join(
        line if inclusion_of(line) else pattern.sub(r"\1_cell", line) for line in lines
    )
