"""Turns a file's entries into a problem. Every sign and factor of two is decided here."""

import re
import unicodedata
from typing import cast

import numpy as np

from circuitgen.problem.problem import Kind, Problem, Reading, Sense
from circuitgen.problem.readers.entries import Entries
from circuitgen.problem.readers.options import ReadOptions
from circuitgen.problem.readers.source import check_size
from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.errors import InputError

_DUPLICATES_HINT = "--duplicates sum, mean, first or last"
# In these formats the entries are the terms of a sum, so a pair in both directions need not be one edge.
_SUMMING_FORMATS = ("coo", "dimod-json", "bqpjson", "qbsolv")


def interpret(entries: Entries, name: str, options: ReadOptions) -> Problem:
    n = len(entries.labels)
    notes = list(entries.notes)
    check_size(spins=n, entries=len(entries.values))
    if n == 0:
        raise InputError("The problem has no variables. Give at least one.")
    if not np.isfinite(entries.values).all():
        location = _location(entries, int(np.argmin(np.isfinite(entries.values))))
        raise InputError(f"The weight {location} is NaN or infinite. Replace it with a number.")
    if len(set(map(_normalised_label, entries.labels))) < len(set(entries.labels)):
        notes.append(
            "Some labels differ only in their capitals, their letters' width or a full stop, and are "
            "taken as different variables."
        )
    if re.search("[\ud800-\udfff]", "".join(entries.labels)):
        raise InputError("A label holds half of a Unicode character. Rename that variable.")
    kind = _kind(entries, options)
    sign = _sign(entries, kind, options)
    ends, values, both_sides = _merge_duplicates(entries, kind, options.get("duplicates"), notes)
    on_diagonal = ends[:, 0] == ends[:, 1]
    linear = np.bincount(ends[on_diagonal, 0], values[on_diagonal], n).astype(float)
    if kind == "maxcut" and linear.any():
        notes.append(
            f"{np.count_nonzero(linear)} diagonal entries are left out: no cut has a loop."
        )
        linear[:] = 0
    if kind == "maxcut" and entries.shape == "terms" and entries.offset:
        raise InputError(
            "The terms have an offset, so this is no plain graph. Add --kind qubo or ising."
        )
    twice = _counts_twice(entries, kind, both_sides, options)
    if twice and kind == "maxcut":
        raise InputError("--pairs is for QUBO and Ising tables. A cut counts each edge once.")
    pair_factor = 2 if twice else 1
    with np.errstate(over="ignore", invalid="ignore"):
        total = float(values[~on_diagonal].sum())
        weights = pair_factor * sign * entries.scale * values[~on_diagonal]
        linear = sign * entries.scale * linear
    return Problem.from_terms(
        kind,
        entries.labels,
        ends[~on_diagonal],
        weights,
        linear,
        offset=entries.scale * entries.offset,
        sense=cast(Sense | None, options.get("sense")) or entries.sense,
        name=name,
        reading=Reading(entries.format, _formula(entries, kind, sign, twice), total, tuple(notes)),
    )


def _normalised_label(label: str) -> str:
    return unicodedata.normalize("NFKC", label).casefold().rstrip(".")


def _location(entries: Entries, index: int) -> str:
    """Return where an entry stands, for a message: its line, or else its two labels."""
    if entries.lines is not None:
        return f"on line {entries.lines[index]}"
    return "at ({}, {})".format(*(entries.labels[end] for end in entries.ends[index]))


def _kind(entries: Entries, options: ReadOptions) -> Kind:
    requested = cast(Kind | None, options.get("kind"))
    if entries.kind and requested not in (None, entries.kind):
        raise InputError(
            f"The file says that it is of the kind {entries.kind}. Leave out --kind {requested}."
        )
    if kind := entries.kind or requested:
        return kind
    diagonal = np.flatnonzero((entries.ends[:, 0] == entries.ends[:, 1]) & (entries.values != 0))
    if len(diagonal) and entries.shape != "graph":
        format_hint = ""
        if entries.format == "rudy":
            format_hint = " (--format biqmac minimises a QUBO, and --format mqlib maximises it)"
        raise InputError(
            f"The entry {_location(entries, diagonal[0])} is on the diagonal, so this is no plain graph. "
            f"Say what it is with --kind qubo{format_hint}, --kind ising, "
            "or --kind maxcut to ignore the diagonal."
        )
    return "maxcut"


def _sign(entries: Entries, kind: Kind, options: ReadOptions) -> int:
    convention = options.get("convention")
    if convention and kind != "ising":
        raise InputError(
            f"--convention is for Ising tables, and this is read as {kind}. Add --kind ising."
        )
    if kind == "ising" and not (convention or entries.kind):
        raise InputError(
            "An Ising table does not say its sign. Add --convention plus if the energy is "
            "+sum J s s + sum h s, or --convention minus if it is -sum J s s - sum h s."
        )
    return -1 if convention == "minus" else 1


def _counts_twice(entries: Entries, kind: Kind, both_sides: bool, options: ReadOptions) -> bool:
    """Return whether each pair's value counts twice in the objective.

    In x'Qx it does if the value stands for both sides of the diagonal.
    """
    if "pairs" in options or kind != "qubo":
        return options.get("pairs") == "twice"
    if entries.shape == "half":
        raise InputError(
            "One side of the diagonal is empty. Add --pairs once if it stands for zeros, or "
            "--pairs twice if it mirrors the other side."
        )
    summed = options.get("duplicates") == "sum"
    if entries.shape == "triangle" and summed and _on_both_sides(entries):
        raise InputError(
            "Entries stand on both sides of the diagonal, so this may be a whole matrix or half of one. "
            "Add --pairs once if the objective is x'Qx as listed, or else --pairs twice."
        )
    return entries.shape == "triangle" or (both_sides and not summed)


def _on_both_sides(entries: Entries) -> bool:
    rows, columns = entries.ends[entries.values != 0].T
    return bool((rows < columns).any() and (rows > columns).any())


def _merge_duplicates(
    entries: Entries, kind: Kind, rule: str | None, notes: list[str]
) -> tuple[Ints, Floats, bool]:
    """Return the distinct pairs, one value for each, and whether a matrix has entries on both sides."""
    ends = entries.ends
    values = entries.values
    n = len(entries.labels)
    keys = ends.min(axis=1) * n + ends.max(axis=1)
    _, first, group, counts = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    last = np.zeros_like(first)
    np.maximum.at(last, group, np.arange(len(keys)))
    with np.errstate(over="ignore", invalid="ignore"):
        equal = np.isclose(values[first], values[last], rtol=1e-12, atol=0)
    mirrored = (counts == 2) & (ends[first, 0] != ends[last, 0]) & equal
    off_diagonal = ends[first, 0] != ends[first, 1]
    both_sides = entries.shape == "matrix" and _on_both_sides(entries)
    if rule:
        return (
            ends[first],
            _combine_by_rule(entries, rule, group, first, last, both_sides),
            both_sides,
        )
    if both_sides and not mirrored[off_diagonal].all():
        raise InputError(
            "The matrix is neither symmetric nor triangular: see the entry "
            f"{_location(entries, first[off_diagonal & ~mirrored][0])}. Say how a pair's two "
            f"entries combine, with {_DUPLICATES_HINT}; x'Qx is their sum."
        )
    summing = entries.format in _SUMMING_FORMATS or (entries.shape == "terms" and kind != "maxcut")
    ambiguous = (counts > 1) & ~(mirrored & (not summing))
    if ambiguous.any():
        one, other = first[ambiguous][0], last[ambiguous][0]
        raise InputError(
            f"The pair {', '.join(entries.labels[end] for end in ends[one])} is listed twice: as "
            f"{values[one]:g} {_location(entries, one)} and as "
            f"{values[other]:g} {_location(entries, other)}. Remove one, or add {_DUPLICATES_HINT}."
        )
    if mirrored.any() and not both_sides:
        notes.append(
            f"{mirrored.sum()} pairs are listed in both directions with one weight, and each is taken "
            "as one edge. To add the two, give --duplicates sum."
        )
    return ends[first], values[first], both_sides


def _combine_by_rule(
    entries: Entries, rule: str, group: Ints, first: Ints, last: Ints, both_sides: bool
) -> Floats:
    """Return one value for each pair, by the rule of --duplicates.

    `group` says which pair each entry belongs to. `first` and `last` are the indices of each pair's
    first and last entries.
    """
    (rows, columns) = entries.ends.T
    values = entries.values
    totals = np.bincount(group, values, len(first)).astype(float)
    if rule == "sum":
        return totals
    if not both_sides:
        return (
            totals / np.bincount(group)
            if rule == "mean"
            else values[first if rule == "first" else last]
        )
    # A matrix has two entries for each pair, even where one is zero. Row by row, the upper is first.
    upper = np.bincount(group, np.where(rows <= columns, values, 0), len(first)).astype(float)
    lower = np.bincount(group, np.where(rows >= columns, values, 0), len(first)).astype(float)
    return {"first": upper, "last": lower, "mean": upper / 2 + lower / 2}[rule]


def _formula(entries: Entries, kind: Kind, sign: int, twice: bool) -> str:
    factor = "2 " if twice else ""
    operator = "-" if sign < 0 else "+"
    text, domain = {
        "maxcut": ("the weight of the cut edges", ""),
        "qubo": (f"sum_i q_ii x_i + {factor}sum_{{i<j}} q_ij x_i x_j", ", x in {0,1}"),
        "ising": (
            f"{operator}sum_i h_i s_i {operator} {factor}sum_{{i<j}} J_ij s_i s_j".lstrip("+"),
            ", s in {-1,+1}",
        ),
    }[kind]
    if entries.offset:
        text += f" {'-' if entries.offset < 0 else '+'} {abs(entries.offset):.12g}"
    return (text if entries.scale == 1 else f"{entries.scale:.12g} ({text})") + domain
