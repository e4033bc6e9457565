"""Graphs, matrices and models that are already in Python."""

from dataclasses import replace
from typing import Any

import numpy as np

from circuitgen.problem.problem import Problem
from circuitgen.problem.readers.entries import Entries, matrix_entries
from circuitgen.problem.readers.graphs import graph_entries
from circuitgen.problem.readers.model_files import model_entries, stated_kind
from circuitgen.support.errors import InputError


def object_entries(source: Any) -> Entries:
    """Return the entries of a dimod model, a NetworkX graph or a matrix.

    The type is recognised by its attributes, so that no optional library has to be imported.
    """
    if hasattr(source, "to_numpy_vectors") and hasattr(source, "vartype"):
        variables = list(source.variables)
        linear, (rows, columns, weights), offset = source.to_numpy_vectors(variables)
        labels = [str(variable) for variable in variables]
        entries = model_entries("dimod", labels, linear, np.column_stack([rows, columns]), weights)
        entries.kind = stated_kind(source.vartype.name)
        entries.offset = float(offset)
        return entries
    if hasattr(source, "is_multigraph"):
        entries = graph_entries("networkx", source)
        if hasattr(source, "vartype"):  # `dimod.to_networkx_graph` sets this attribute.
            entries.kind = stated_kind(getattr(source.vartype, "name", source.vartype))
        return entries
    if isinstance(source, np.ndarray) or hasattr(source, "tocoo"):
        return matrix_entries("matrix", source)
    raise InputError(
        f"Cannot make a problem of a {type(source).__name__}. Give a path, a NetworkX graph, "
        "a NumPy or SciPy matrix, or a dimod model."
    )


def with_original_labels(problem: Problem, source: Any) -> Problem:
    """Return the problem with `variables` set to the source's variables, nodes or row numbers."""
    originals = getattr(
        source, "variables", source if hasattr(source, "is_multigraph") else range(problem.n)
    )
    by_text = {str(variable): variable for variable in originals}
    return replace(problem, variables=tuple(by_text[label] for label in problem.labels))
