"""NetworkX graphs, and the files that NetworkX reads."""

import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from circuitgen.problem.readers.cells import is_numeric
from circuitgen.problem.readers.entries import Entries, reading_as
from circuitgen.problem.readers.source import check_size
from circuitgen.support.errors import InputError

_WEIGHT_ATTRIBUTES = ("weight", "value", "bias", "coupling", "j")
# A node's `weight` or `value` is usually its size or its group in a drawing.
_FIELD_ATTRIBUTES = ("bias", "field", "h")


def _find_attribute(names: tuple[str, ...], present: Iterable[Any]) -> Any:
    """Return the attribute in `present` that matches the earliest of `names`, ignoring case; or None."""
    by_lower_case = {str(key).strip().lower(): key for key in sorted(present, key=str)}
    return next((by_lower_case[name] for name in names if name in by_lower_case), None)


def _values(records: list[dict[Any, Any]], key: Any, default: Any) -> list[float]:
    try:
        return [float(record.get(key, default)) for record in records]
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"One value of the attribute {key!r} is not a number. Correct it."
        ) from None


def _is_number(value: Any) -> bool:
    if isinstance(value, str):  # As in GraphML that declares no types.
        return is_numeric(value.strip())
    return isinstance(value, numbers.Number) and not isinstance(value, bool)


def edge_weights(records: list[dict[Any, Any]], defaults: Any, notes: list[str]) -> list[float]:
    present = {key for record in records for key in record} | defaults.keys()
    key = _find_attribute(_WEIGHT_ATTRIBUTES, present)
    unused = ", ".join(
        sorted(
            str(name)
            for name in present - {key, "id", "key", "label"}
            if any(_is_number(record.get(name)) for record in [defaults, *records])
        )
    )
    if key is None:
        if unused:
            notes.append(f"Each edge has the weight 1. To use {unused}, name it `weight`.")
        return [1.0] * len(records)
    if unused:
        notes.append(f"The edges' numeric {unused} is not used. Their weight is {key!r}.")
    if key != "weight":
        notes.append(f"The edges' {key!r} is taken as their weight.")
    if key not in defaults and (unweighted := sum(key not in record for record in records)):
        notes.append(f"{unweighted} edges have no {key!r}, and get the weight 1.")
    return _values(records, key, defaults.get(key, 1))


def graph_entries(format: str, graph: Any, labels: list[str] | None = None) -> Entries:
    check_size(spins=len(graph), entries=graph.number_of_edges())
    position = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    notes: list[str] = []
    ends = [(position[u], position[v]) for u, v, _ in edges]
    values = edge_weights([data for *_, data in edges], graph.graph.get("edge_default", {}), notes)
    nodes = [data for _, data in graph.nodes(data=True)]
    defaults = graph.graph.get("node_default", {})
    field = _find_attribute(
        _FIELD_ATTRIBUTES, {key for data in nodes for key in data} | defaults.keys()
    )
    fields = [] if field is None else _values(nodes, field, defaults.get(field, 0))
    if any(fields):
        notes.append(f"The nodes' {field!r} is taken as the diagonal: their linear terms.")
        ends += [(index, index) for index, value in enumerate(fields) if value]
        values += filter(None, fields)
    # `dimod.to_networkx_graph` stores the offset as an attribute of the graph object.
    (offset,) = _values([graph.graph], "offset", getattr(graph, "offset", 0))
    return Entries(
        format,
        labels or [str(node) for node in graph],
        np.array(ends, np.int64).reshape(-1, 2),
        np.array(values, float),
        shape="list" if any(fields) else "graph",
        offset=offset,
        notes=notes,
    )


def read_graphml(text: str) -> Entries:
    from xml.etree import ElementTree

    import networkx

    if "<!ENTITY" in text:
        raise InputError("The XML defines entities, which can expand without limit. Remove them.")
    with reading_as("GraphML"):
        # The text is already decoded, so its declaration of an encoding no longer holds.
        root = ElementTree.fromstring(re.sub(r"\A\s*<\?xml[^>]*>", "", text))
        found = root.findall(".//{*}graph")
        if len(found) != 1:
            raise InputError(f"The file holds {len(found)} graphs. Give one, with none inside it.")
        # Read the graph as directed, so that our rule for duplicates sees both directions of a pair.
        found[0].set("edgedefault", "directed")
        for edge in root.findall(".//{*}edge"):
            edge.attrib.pop("directed", None)
            edge.attrib.pop("id", None)  # NetworkX lets an edge replace another of the same id.
        # Files written by hand often leave the namespace out.
        for element in root.iter():
            if not element.tag.startswith("{"):
                element.tag = "{http://graphml.graphdrawing.org/xmlns}" + element.tag
        for key in root.findall("{*}key"):
            key.attrib.setdefault("attr.type", "string")
        graph = networkx.parse_graphml(ElementTree.tostring(root, "unicode"), force_multigraph=True)
        return graph_entries("graphml", graph)


def read_gml(text: str) -> Entries:
    import networkx

    # As a directed multigraph, a repeated edge reaches our rule for duplicates as it was written.
    text = re.sub(r'("[^"\n]*")|\b(?:multigraph|directed)[ \t]+[01]\b', r"\1", text)
    text = re.sub(
        r"^[ \t]*+graph\s*+\[", r"\g<0> multigraph 1 directed 1 ", text, count=1, flags=re.M
    )
    with reading_as("GML"):
        graph = networkx.parse_gml(text, label=None)
        names = [str(label) for _, label in graph.nodes(data="label") if label is not None]
        return graph_entries("gml", graph, names if len(set(names)) == len(graph) else None)
