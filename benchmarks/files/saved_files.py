"""Random problems as people save them. pandas, NumPy and NetworkX write their own layouts."""

import io
import re
import runpy
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd

from benchmarks.common import ROOT

# The tests have further layouts, of R, MATLAB and Python, which each take a matrix.
_TESTS = runpy.run_path(str(ROOT / "tests" / "problem" / "layouts.py"))
table, savetxt = _TESTS["table"], _TESTS["savetxt"]

WEIGHTS = ([1], [1, 2, 3], range(1, 10), [-1, 1], [1.0, 2.0, 5.0], [-1.5, 0.25, 2, 7])
LABELS = (0, 0, 0, 1, 1, "n{}", "Room {}")
HEADERS = (
    "source,target,weight",
    "Source,Target,Weight",
    "from,to,cost",
    "u,v,w",
    "v,w,weight",
    "i,j,v",
    "node1,node2,value",
    "id,neighbor,weight",
    "a,b,c",
    "Von,Nach,Gewicht",
)
Rows = list[tuple[Any, ...]]


class SavedFile(NamedTuple):
    layout: str
    text: str
    kind: str
    matrix: list[list[float]]
    """The truth, with the variables in the order of their numbers."""
    options: dict[str, str]
    header: str | None
    """Of a list, what its author would give as --header."""


def networkx_list(rows: Rows, **options: Any) -> str:
    graph, file = nx.Graph(), io.BytesIO()
    graph.add_edges_from((u, v, {"weight": w[0]} if w else {}) for u, v, *w in rows)
    nx.write_edgelist(graph, file, **options)
    return file.getvalue().decode()


def frame(rows: Rows, header: str | None = None) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=header.split(",")[: len(rows[0])] if header else None)


def headed(header: str) -> Callable[[Rows], str]:
    return lambda rows: frame(rows, header).to_csv(index=False)


def both_directions(rows: Rows) -> Rows:
    return rows + [(v, u, *w) for u, v, *w in rows if u != v]


WITHOUT_HEADER: dict[str, Callable[[Rows], str]] = {
    "commas": table,
    "commas and spaces": lambda r: table(r, ", "),
    "tabs": lambda r: table(r, "\t"),
    "semicolons": lambda r: table(r, ";").replace(".", ","),
    "Excel": lambda r: "\ufeff" + table(r).replace("\n", "\r\n"),
    "under a title": lambda r: "Test graph\n" + table(r),
    "SNAP": lambda r: "# Undirected graph\n# FromNodeId\tToNodeId\n" + table(r, "\t"),
    "both directions": lambda r: table(both_directions(r)),
    "pandas, header=False": lambda r: frame(r).to_csv(index=False, header=False),
    "NetworkX, commas": lambda r: networkx_list(r, delimiter=",", data=["weight"]),
    "spaces": lambda r: table(r, " "),
    "spaces, fixed width": lambda r: table([[f"{c:>6}" for c in row] for row in r], ""),
    "spaces, NetworkX": networkx_list,
    "spaces, NetworkX weighted": lambda r: networkx_list(r, data=["weight"]),
}
WITH_HEADER: dict[str, Callable[[Rows], str]] = {
    "pandas' numbers": lambda r: frame(r).to_csv(index=False),
    "pandas' numbers, tabs": lambda r: frame(r).to_csv(index=False, sep="\t"),
    "pandas' numbers, semicolons": lambda r: frame(r).to_csv(index=False, sep=";", decimal=","),
    "pandas' numbers, of an array": lambda r: pd.DataFrame(np.array(r)).to_csv(index=False),
    "pandas' numbers and index": lambda r: frame(r).to_csv(),
    "pandas' names and index": lambda r: frame(r, HEADERS[0]).to_csv(),
    "further columns": lambda r: (
        frame(r, HEADERS[0]).assign(year=2020, month=5).to_csv(index=False)
    ),
    "spaces, pandas' numbers": lambda r: frame(r).to_csv(index=False, sep=" "),
    "spaces, pandas' numbers printed": lambda r: frame(r).to_string(index=False),
    "spaces, pandas' numbers and index printed": lambda r: frame(r).to_string(),
    "spaces, pandas' names printed": lambda r: frame(r, HEADERS[0]).to_string(),
    **{f"header {header}": headed(header) for header in HEADERS},
}
# Each takes the number of variables and the weighted edges, counted from 1.
MARKED: dict[str, Callable[[int, Rows], str]] = {
    "rudy": lambda n, r: f"{n} {len(r)}\n{table(r, ' ')}",
    "a count": lambda n, r: f"{n}\n{table(r, ' ')}",
    "DIMACS": lambda n, r: f"p edge {n} {len(r)}\n" + table([("e", *row) for row in r], " "),
    "UCINET": lambda n, r: f"dl n={n}\nformat = edgelist1\ndata:\n{table(r, ' ')}",
    "ARFF": lambda n, r: f"@relation edges\n@data\n{table(r)}",
    "Pajek": lambda n, r: f"*Vertices {n}\n*Edges\n{table(r, ' ')}",
}
MATRICES: dict[str, Callable[[Any], str]] = {
    **_TESTS["LAYOUTS"],
    "Octave sparse": lambda m: (
        f"# name: A\n# type: sparse matrix\n# rows: {len(m)}\n# columns: {len(m)}\n"
        + table([(i + 1, j + 1, f"{m[i, j]:g}") for j, i in np.argwhere(m)], " ")
    ),
    "UCINET matrix": lambda m: f"DL N = {len(m)}\nData:\n{savetxt(m, fmt='%g')}",
    "pandas matrix, header=False": lambda m: pd.DataFrame(m).to_csv(index=False, header=False),
}


def random_matrix(rng: np.random.Generator, weights: Any, kind: str) -> Any:
    """Of a graph with no lone node. Most are small, since those are the hardest to tell apart."""
    n = int(rng.integers(2, 9) if rng.random() < 0.7 else rng.integers(9, 30))
    chosen = rng.random((n, n)) < rng.uniform(0, min(1, 6 / n))
    chosen[rng.integers(np.arange(1, n)), np.arange(1, n)] = True
    if n > 3 and rng.random() < 0.1:  # The first pair stands apart.
        chosen[:2, 2:], chosen[2, 3:] = False, True
    upper = np.triu(rng.choice(weights, (n, n)) * chosen, 1).astype(float)
    order = rng.permutation(n) if rng.random() < 0.5 else np.arange(n)
    diagonal = np.diag(rng.choice(weights, n)) * (kind == "qubo")
    return (upper + upper.T)[np.ix_(order, order)] + diagonal


def listed(matrix: Any, weights: Any, label: int | str) -> Rows:
    """The edges or the terms, without the column of weights if every one is 1."""
    spelt = {weight: weight for weight in weights}
    name = label.format if isinstance(label, str) else label.__add__
    rows = [(name(i), name(j), spelt.get(w, w)) for i, j, w in _TESTS["terms"](matrix)]
    return [row[:2] for row in rows] if all(row[2] == 1 for row in rows) else rows


def saved_files(seed: int, each: int) -> Iterator[SavedFile]:
    """`each` random problems in every layout. Lists of pairs, the commonest, get thrice as many."""
    rng, lists = np.random.default_rng(seed), WITHOUT_HEADER | WITH_HEADER
    for layout in each * [*lists, *lists, *lists, *MARKED, *MATRICES]:
        weights, header = WEIGHTS[rng.integers(len(WEIGHTS))], None
        qubo = layout in _TESTS["ONLY_QUBO"] or (layout not in MARKED and rng.random() < 0.2)
        kind, options = ("qubo", {"kind": "qubo"}) if qubo else ("maxcut", {})
        matrix = random_matrix(rng, weights, kind)
        if layout in lists:
            # Between spaces, a name holds none.
            label = LABELS[rng.integers(len(LABELS) - layout.startswith("spaces"))]
            rows = listed(matrix, weights, label)
            if rng.random() < 0.2:
                rows = [rows[k] for k in rng.permutation(len(rows))]
            text = lists[layout](rows)
            options |= {"format": "edgelist"} if rng.random() < 0.2 else {}
            header = "yes" if layout in WITH_HEADER else "no"
        elif layout in MARKED:
            text = MARKED[layout](len(matrix), _TESTS["edges"](matrix, 1))
        else:
            text = MATRICES[layout](matrix)
            if qubo and re.match("upper|lower", layout):
                options["pairs"] = "twice"
        yield SavedFile(layout, text, kind, matrix.tolist(), options, header)
