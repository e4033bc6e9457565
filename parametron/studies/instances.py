"""The problems of a study: listed files, a folder of them, or generated ones."""

import csv
import fnmatch
import math
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from circuitgen.bundle.contents import read_bundle
from circuitgen.design.design import Design
from circuitgen.presets import hardware_of
from circuitgen.problem.problem import KINDS, MAX_ENUMERATED_SPINS, Problem
from circuitgen.problem.random_problems import random_problem
from circuitgen.problem.readers import ReadOptions, load
from circuitgen.support.encodings import decode
from circuitgen.support.errors import InputError, unknown_name, whole_number
from circuitgen.synthesis.synthesiser import synthesise

if TYPE_CHECKING:
    from parametron.running.flat_decks import EditedDeck

BEST_KNOWN_FILE = "best_known.csv"
_RANDOM_KEYS = ("random", "kind", "density", "max_weight", "seed", "count", "signed")
_FILE_KEYS = ("path", "best_known", *ReadOptions.__annotations__)
_MAX_RANDOM_SPINS = 10_000


@dataclass(frozen=True, eq=False)
class Bundle:
    """The settings and the netlist of an instance that is given as a bundle."""

    settings: dict[str, Any]
    deck: "EditedDeck"
    layout: Design | None
    """Its design, if that holds the parasitics of a layout."""


@dataclass(frozen=True, eq=False)
class Instance:
    problem: Problem
    best_known: float | None = None
    origin: str = "given"
    """Where `best_known` comes from."""
    bundle: Bundle | None = None


def check_keys(table: dict[str, Any], known: tuple[str, ...], what: str) -> None:
    for key in table:
        if key not in known:
            raise unknown_name(what, key, known)


def real_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float)
        or not low < value <= high
        or math.isinf(value)
    ):
        limits = f" above {low:g}, up to {high:g}" if math.isfinite(low) else ""
        raise InputError(f"{name} is {value!r}. Give a number{limits}.")
    return float(value)


def listed_instances(entries: list[Any], folder: Path) -> list[Instance]:
    """Return the instances that a study lists.

    Paths are relative to `folder`, and may hold wildcards. From Python, an entry may be a problem.
    """
    instances = []
    for entry in entries:
        if not isinstance(entry, str | os.PathLike | dict | list | int | float):
            instances.append(Instance(load(entry)))
            continue
        table = {"path": os.fspath(entry)} if isinstance(entry, str | os.PathLike) else entry
        if not isinstance(table, dict) or not (
            "random" in table or isinstance(table.get("path"), str)
        ):
            raise InputError(
                f"The instance {entry!r} is neither a path nor a table with `path` or `random`."
            )
        instances += _generated(table) if "random" in table else _files(table, folder)
    return instances


def _generated(table: dict[str, Any]) -> list[Instance]:
    check_keys(table, _RANDOM_KEYS, "key of a random instance")
    n = whole_number("random", table["random"], 1, _MAX_RANDOM_SPINS)
    first = whole_number("seed", table.get("seed", 0), 0, 2**31)
    kind = table.get("kind", "ising")
    if kind not in KINDS:
        raise unknown_name("kind", kind, KINDS)
    density = real_number("density", table.get("density", 0.5), 0, 1)
    max_weight = whole_number("max_weight", table.get("max_weight", 3), 1, 10**9)
    problems = (
        random_problem(n, first + k, kind=kind, density=density, max_weight=max_weight)
        for k in range(whole_number("count", table.get("count", 1), 1, 10_000))
    )
    signed = table.get("signed", True)
    return [Instance(p if signed else replace(p, weights=abs(p.weights))) for p in problems]


def _files(table: dict[str, Any], folder: Path) -> list[Instance]:
    check_keys(table, _FILE_KEYS, "key of an instance")
    path = folder / table["path"]
    best = table.get("best_known")
    options: Any = {key: table[key] for key in table.keys() & ReadOptions.__annotations__}
    paths = [path] if path.exists() else sorted(path.parent.glob(path.name)) or [path]
    known = None if best is None else real_number("best_known", best)
    return [
        _bundle(path, known)
        if path.is_dir() and not options
        else Instance(load(path, **options), known)
        for path in paths
    ]


def _bundle(folder: Path, best_known: float | None) -> Instance:
    from parametron.running.flat_decks import EditedDeck

    netlist = read_bundle(folder)
    problem = netlist.design.problem
    settings = netlist.design.settings
    if netlist.dialect != "ngspice":
        raise InputError(
            f"{folder} is written for {netlist.dialect}. A study needs a bundle for ngspice."
        )
    # A study sizes its circuits afresh, and then carries the edits over.
    deck = EditedDeck.read(folder, netlist)
    layout = netlist.design if hardware_of(netlist.design).is_laid_out else None
    if not deck.is_sized_as(synthesise(problem, settings, layout)):
        raise InputError(
            f"This release would choose other parts than those in {folder}. Write the bundle again, "
            "and repeat your edits in it."
        )
    bundle_settings = {key: value for key, value in settings.changed().items() if key != "draw"}
    return Instance(
        replace(problem, name=folder.resolve().name),
        best_known,
        bundle=Bundle(bundle_settings, deck, layout),
    )


def folder_instances(folder: Path, preferred: list[str]) -> list[Instance]:
    """Return the folder's instances whose names match `preferred`, or all of them if none matches.

    If the folder has a best_known.csv, with the columns name, path, kind, sense and value, that file
    lists the instances.
    """
    if not folder.is_dir():
        raise InputError(
            f"{folder} is not a folder. Give --instances one that holds problem files."
        )
    index = folder / BEST_KNOWN_FILE
    if index.is_file():
        rows = list(csv.DictReader(decode(index.read_bytes())[0].splitlines()))
    else:
        paths = (
            p for p in sorted(folder.rglob("*")) if p.is_file() and p.suffix not in (".md", ".toml")
        )
        rows = [
            {"name": re.sub(r"(\.[a-z]+)+$", "", p.name), "path": str(p.relative_to(folder))}
            for p in paths
            if not p.name.startswith(".")
        ]
    try:
        chosen = [
            row for name in preferred for row in rows if fnmatch.fnmatchcase(row["name"], name)
        ]
        listed = [
            (row, float(row["value"]) if row.get("value") else None) for row in chosen or rows
        ]
        return [
            Instance(
                replace(
                    load(
                        folder / row["path"],
                        kind=row.get("kind") or None,
                        sense=row.get("sense") or None,
                    ),
                    name=row["name"],
                ),
                value,
                BEST_KNOWN_FILE,
            )
            for row, value in listed
        ]
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"{index} needs the columns name, path and a numeric value. Correct it."
        ) from None


def with_reference(instance: Instance) -> Instance:
    """Return the instance with a best known objective, found by enumeration if none is given.

    A problem too large to enumerate is later scored against the study's own best.
    """
    if instance.best_known is not None:
        return instance
    if instance.problem.n <= MAX_ENUMERATED_SPINS:
        return replace(instance, best_known=instance.problem.optimum(), origin="enumeration")
    return replace(instance, origin="best of this study")
