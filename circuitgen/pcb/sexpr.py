"""KiCad's files are s-expressions: lists in brackets, each of which starts with its name."""

import re
from collections.abc import Iterator
from typing import TypeAlias

Node: TypeAlias = "list[str | Node]"

_TOKEN = re.compile(r'[()]|"(?:[^"\\]|\\.)*"|[^\s()"]+', re.DOTALL)
_ESCAPE = re.compile(r"\\(.)", re.DOTALL)


class Quoted(str):
    """A word that stands in quotation marks."""

    __slots__ = ()


def parse(text: str) -> Node:
    """Return the one list that the text holds. Raise ValueError if it holds anything else."""
    top: Node = []
    open_lists = [top]
    for token in _TOKEN.findall(text):
        if token == "(":
            inner: Node = []
            open_lists[-1].append(inner)
            open_lists.append(inner)
        elif token == ")":
            open_lists.pop()
            if not open_lists:
                raise ValueError("a bracket closes that was not opened")
        elif token[0] == '"':
            open_lists[-1].append(Quoted(_ESCAPE.sub(_unescaped, token[1:-1])))
        else:
            open_lists[-1].append(token)
    if len(open_lists) > 1:
        raise ValueError("a bracket is not closed")
    if len(top) != 1 or isinstance(top[0], str):
        raise ValueError("it is not one list in brackets")
    return top[0]


def _unescaped(match: re.Match[str]) -> str:
    return "\n" if match[1] == "n" else match[1]


def written(node: "Node | str") -> str:
    """Return the text of a list or a word, on one line."""
    if isinstance(node, Quoted):
        return '"' + node.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'
    if isinstance(node, str):
        return node
    return "(" + " ".join(map(written, node)) + ")"


def children(node: Node, *names: str) -> Iterator[Node]:
    """Yield the lists directly inside `node` that have one of these names."""
    for item in node:
        if isinstance(item, list) and item and item[0] in names:
            yield item


def child(node: Node, name: str) -> Node:
    """Return the first list of that name directly inside `node`, or an empty list."""
    return next(children(node, name), [])


def words(node: Node) -> list[str]:
    """Return the words that follow a list's name, without its inner lists."""
    return [item for item in node[1:] if isinstance(item, str)]


def numbers(node: Node) -> list[float]:
    return [float(word) for word in words(node)]
