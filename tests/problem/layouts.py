"""Ways in which programs write and print a matrix. Each takes a symmetric one and gives a file.

A layout that lists pairs gives the terms of x'Qx: each pair once, with twice its entry.
"""

import io
import json

import numpy as np
import scipy.sparse

from circuitgen.problem.problem import all_states


def number(value):
    return f"{value:g}"


def table(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def aligned(rows):
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    return "".join(
        "  ".join(str(cell).rjust(width) for cell, width in zip(row, widths, strict=True)) + "\n"
        for row in rows
    )


def cells(matrix):
    return [list(map(number, row)) for row in matrix]


def terms(matrix, first=0):
    upper = np.triu(matrix) + np.triu(matrix, 1) * bool(matrix.diagonal().any())
    return [(int(i) + first, int(j) + first, float(upper[i, j])) for i, j in np.argwhere(upper)]


def edges(matrix, first=0):
    return [(i, j, number(w)) for i, j, w in terms(matrix, first)]


def named(matrix):
    return [(f"n{i}", f"n{j}", w) for i, j, w in edges(matrix)]


def series(stem, matrix, first=1):
    return [stem.format(k + first) for k in range(len(matrix))]


def indexed(names, rows):
    return [[name, *row] for name, row in zip(names, rows, strict=True)]


def frame(header, rows, index="{}", first=0, corner=("",)):
    return [[*corner, *header], *indexed(series(index, rows, first), rows)]


def masked(matrix, keep, blank=""):
    return np.where(keep(np.ones_like(matrix)), cells(matrix), blank).tolist()


def savetxt(rows, **options):
    file = io.StringIO()
    np.savetxt(file, rows, **options)
    return file.getvalue()


def matlab_blocks(matrix, scale=1):
    parts = [(k, matrix[:, k : k + 2] / scale) for k in range(0, len(matrix), 2)]
    return f"A =\n\n{f'   {scale:.1e} *' * (scale != 1)}\n\n" + "".join(
        f"  Columns {k + 1} through {k + part.shape[1]}\n\n{aligned(cells(part))}\n"
        for k, part in parts
    )


def r_blocks(matrix):
    names = series("[,{}]", matrix)
    return "".join(
        aligned(frame(names[k : k + 3], cells(matrix[:, k : k + 3]), "[{},]", 1))
        for k in range(0, len(matrix), 3)
    )


def qubo_dict(matrix):
    return {(i, j): w for i, j, w in terms(matrix)}


def lp(matrix):
    linear = "".join(f" {w:+g} x{i}" for i, j, w in terms(matrix) if i == j)
    pairs = "".join(f" {2 * w:+g} x{i} * x{j}" for i, j, w in terms(matrix) if i != j)
    return f"Minimize\n obj: {linear} + [{pairs} ] / 2\nBinary\n {' '.join(series('x{}', matrix, 0))}\nEnd\n"


def qoblib(matrix):
    rows = [(i + 1, j + 1, matrix[i, j]) for i, j in np.argwhere(np.triu(matrix))]
    return f"# ObjectiveOffset 0\n{len(matrix)} {len(rows)}\n{table(rows, ' ')}"


ENDS = ["source", "target", "weight"]
LAYOUTS = {
    "plain matrix": lambda m: table(cells(m), " "),
    "savetxt matrix": savetxt,
    "savetxt edges": lambda m: savetxt(terms(m)),
    "savetxt header": lambda m: savetxt(np.roll(terms(m), 1, 1), header="weight source target"),
    "NumPy print": str,
    "NumPy repr": repr,
    "nested list": lambda m: json.dumps(m.tolist(), indent=1),
    "SciPy print": lambda m: str(scipy.sparse.csr_array(m)),
    "pandas matrix": lambda m: table(frame(range(len(m)), cells(m))),
    "pandas matrix, named index": lambda m: table(frame(range(len(m)), cells(m), corner=["id"])),
    "pandas matrix, no index": lambda m: table([range(len(m)), *cells(m)], "\t"),
    "pandas matrix printed": lambda m: aligned(frame(range(len(m)), cells(m))),
    "pandas matrix, names": lambda m: table(frame(series("var{}", m), cells(m), "var{}", 1)),
    "pandas edges": lambda m: table(frame(range(3), edges(m))),
    "pandas edges, no index": lambda m: table([range(3), *edges(m)]),
    "pandas edges from 1": lambda m: table([range(3), *edges(m, 1)], ";"),
    "pandas named edges": lambda m: table([range(3), *named(m)]),
    "pandas edges printed": lambda m: aligned(frame(ENDS, edges(m))),
    "pandas records": lambda m: json.dumps([dict(zip(ENDS, e, strict=True)) for e in terms(m)]),
    "R write.csv": lambda m: table(frame(series('"V{}"', m), cells(m), '"{}"', 1, ['""'])),
    "R write.table": lambda m: table(frame(series('"V{}"', m), cells(m), '"{}"', 1, []), " "),
    "R edges": lambda m: table(frame(['"V1"', '"V2"', '"V3"'], edges(m, 1), '"{}"', 1, []), " "),
    "R print": r_blocks,
    "MATLAB writetable": lambda m: table([series("Var{}", m), *cells(m)]),
    "MATLAB edges": lambda m: table([["EndNodes_1", "EndNodes_2", "Weight"], *edges(m, 1)]),
    "MATLAB display": matlab_blocks,
    "MATLAB factor": lambda m: matlab_blocks(m, 100),
    "MATLAB source": lambda m: f"A = [{table(cells(m), ' ').strip().replace(chr(10), '; ')}];",
    "MATLAB sparse": lambda m: "".join(
        f"   ({i + 1},{j + 1})  {m[i, j]:8.4f}\n" for j, i in np.argwhere(m)
    ),
    "upper, blank": lambda m: table(masked(m, np.triu)),
    "lower, NA": lambda m: table(masked(m, np.tril, "NA"), " "),
    "lower, named": lambda m: table(frame(series("s{}", m), masked(m, np.tril), "s{}", 1)),
    "upper, ragged": lambda m: table([row[k:] for k, row in enumerate(cells(m))]),
    "lower, ragged": lambda m: table([row[: k + 1] for k, row in enumerate(cells(m))], " "),
    "dictionary": lambda m: f"Q = {qubo_dict(m)}",
    "dictionary, JSON": lambda m: json.dumps({str(k): w for k, w in qubo_dict(m).items()}),
    "dictionary, items": lambda m: table([(f'"{k}"', w) for k, w in qubo_dict(m).items()]),
    "named items": lambda m: "".join(f"{(u, v)}: {w}\n" for u, v, w in named(m)),
    "assignments": lambda m: "".join(f"Q[{i}, {j}] = {w}\n" for i, j, w in edges(m)),
    "tuples": lambda m: "".join(f"{edge}\n" for edge in terms(m)),
    "two cells": lambda m: table([(u, v, float(w))[u == v :] for u, v, w in named(m)], " "),
    "LP": lp,
    "QOBLIB": qoblib,
}
ONLY_QUBO = ("LP", "QOBLIB")


def random_matrix(rng, kind):
    """Symmetric, with no variable on its own. Small whole weights look most like labels."""
    n = int(rng.integers(2, 8))
    weights = [[1], [1, 2, 3], range(1, 10), [-3, -1, 1, 2], [-1.5, 0.25, 2, 7]][rng.integers(5)]
    chosen = rng.random((n, n)) < rng.uniform(0.2, 1)
    chosen[rng.integers(np.arange(1, n)), np.arange(1, n)] = True
    upper = np.triu(rng.choice(weights, (n, n)) * chosen, 1).astype(float)
    return upper + upper.T + np.diag(rng.choice(weights, n)) * (kind == "qubo")


def is_the_problem(problem, matrix, kind):
    """Every layout keeps the variables in order, by number."""
    if (problem.kind, problem.n) != (kind, len(matrix)):
        return False
    states = all_states(problem.n)
    x = (states + 1) / 2
    expected = ((x @ matrix) * (x if kind == "qubo" else 1 - x)).sum(1)
    rank = np.argsort(np.argsort(problem.labels))
    return np.allclose(problem.objective(states[:, rank]), expected)
