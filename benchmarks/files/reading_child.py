"""For reading.py: says of each file on standard input whether one checkout reads it rightly."""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import parametron


def verdict(file: dict[str, Any], path: Path) -> str:
    path.write_bytes(file["text"].encode())
    try:
        problem = parametron.load(path, **file["options"])
    except parametron.InputError:
        return "refused"
    matrix, kind = np.array(file["matrix"]), file["kind"]
    wrong = "misread with a note" if "--header" in str(problem.reading.notes) else "misread"
    if (problem.kind, problem.n) != (kind, len(matrix)):
        return wrong
    x = np.random.default_rng(0).integers(2, size=(200, problem.n))
    truth = ((x @ matrix) * (x if kind == "qubo" else 1 - x)).sum(1)
    # Labels differ only in their number, so this is the order of the matrix.
    ordered = sorted(problem.labels, key=lambda label: (len(label), label))
    spins = 2 * x[:, [ordered.index(label) for label in problem.labels]] - 1
    return "right" if np.allclose(problem.objective(spins), truth) else wrong


if __name__ == "__main__":
    if not Path(parametron.__file__).is_relative_to(sys.argv[1]):
        sys.exit(f"{parametron.__file__} was imported in place of {sys.argv[1]}.")
    with tempfile.TemporaryDirectory() as folder:
        for file in json.load(sys.stdin):
            print(verdict(file, Path(folder, "problem.txt")))
