"""NetworkX graphs, and the files that NetworkX reads."""

import numbers
import re
from typing import Any

import numpy as np

from circuitgen.errors import InputError
from circuitgen.readers.entries import Entries, reading_as

_WEIGHTS = ("weight", "Weight", "value", "bias")


def graph_entries(format: str, graph: Any, labels: list[str] | None = None) -> Entries:
    position = {node: index for index, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    defaults = graph.graph.get("edge_default", {})
    present = {key for *_, data in edges for key in data} | defaults.keys()
    key, notes = next((key for key in _WEIGHTS if key in present), None), []
    try:
        values = np.array([float(data.get(key, defaults.get(key, 1))) for *_, data in edges])
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"An edge's {key!r} is not a number. Correct it.") from None
    if key is None:
        unused = {
            name for *_, data in edges for name, v in data.items() if isinstance(v, numbers.Real)
        }
        if unused := unused - {"id", "key"}:
            notes.append(
                f"Each edge has the weight 1. To use {', '.join(sorted(map(str, unused)))}, name it `weight`."
            )
    elif key not in defaults and (bare := sum(key not in data for *_, data in edges)):
        notes.append(f"{bare} edges have no {key!r}, and get the weight 1.")
    ends = np.array([(position[u], position[v]) for u, v, _ in edges], np.int64).reshape(-1, 2)
    return Entries(
        format, labels or [str(node) for node in graph], ends, values, shape="graph", notes=notes
    )


def read_graphml(text: str) -> Entries:
    import networkx

    if "<!ENTITY" in text:
        raise InputError("The XML defines entities, which can expand without limit. Remove them.")
    with reading_as("GraphML"):
        # The text is already decoded, so its declaration of an encoding no longer holds.
        graph = networkx.parse_graphml(
            re.sub(r"^\s*<\?xml[^>]*>", "", text), force_multigraph=False
        )
    return graph_entries("graphml", graph)


def read_gml(text: str) -> Entries:
    import networkx

    # As a multigraph, a repeated edge reaches our rule for duplicates.
    text = re.sub(
        r"^(\s*graph\s*\[)",
        r"\1 multigraph 1 ",
        re.sub(r"\bmultigraph\s+[01]", "", text),
        count=1,
        flags=re.M,
    )
    with reading_as("GML"):
        graph = networkx.parse_gml(text, label=None)
    names = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    return graph_entries("gml", graph, names if len(set(names)) == len(graph) else None)
