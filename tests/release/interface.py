"""Describes the public interface as data. Run it at a release, into a new `interface-N.json`."""

import contextlib
import csv
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import typer

import parametron
from parametron.cli import main
from parametron.cli.commands import app

PROBLEM = "3 3\n1 2 1\n2 3 2\n1 3 -1\n"
STUDY = 'seeds = 2\ninstances = ["p.txt"]\ndesign.spin_times = 8\n'
BOARD_STUDY = (
    f'{STUDY}design.preset = "board"\ndesign.tolerances = true\n'
    'sweep.tolerance_parts = ["none", "inductors"]\n'
)
DECK = "A low-pass filter\nV1 in 0 SIN(0 1 1k)\nR1 in out 1k\nC1 out 0 100n\n.tran 10u 1m\n.end\n"
SHORT = "--set spin_times=4 --set preset=ideal --set loaded_q=100"
COMMANDS = {
    "inspect": "inspect p.txt",
    "netlist": "netlist p.txt -o netlist",
    "solve": f"solve p.txt {SHORT} -o solve",
    "validate": f"validate p.txt {SHORT} --engine native --runs 2 -o validate",
    "study": "study s.toml -o study",
    "baselines": f"solve p.txt {SHORT} --baselines -o baselines",
    "kicad": "netlist p.txt --preset board --set spin_times=5 --kicad -o kicad",
    "board": "validate --from kicad -o board",
    "board-study": "study board.toml -o board-study",
    "programmable": "solve p.txt --preset programmable --set spin_times=5 --runs 2 -o programmable",
    "program": "netlist p.txt --preset programmable --set spin_times=5 -o program",
    "simulate": "simulate deck.cir -o deck.raw",
}
# A board's tables. Their keys are the parts of one design, and no promise.
BY_PART = ("values", "factors")


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        p.name: {
            "place": place if p.kind is p.POSITIONAL_OR_KEYWORD else p.kind.name,
            "default": "required" if p.default is p.empty else repr(p.default),
        }
        for place, p in enumerate(parameters)
    }


def members(cls):
    """Its attributes and methods, without those that it inherits from other libraries."""
    found = {}
    if dataclasses.is_dataclass(cls):
        found = {field.name: {} for field in dataclasses.fields(cls)}
    for name in vars(cls):
        if not name.startswith("_"):
            member = getattr(cls, name)
            found[name] = {"parameters": signature(member)} if callable(member) else {}
    if "__init__" in vars(cls):
        found["__init__"] = {"parameters": signature(cls)}
    return found


def python_interface():
    """Of the public names, and of what the results of `COMMANDS` lead to."""
    board, study = parametron.read_result("board"), parametron.study("s.toml", output="study")
    result = parametron.validate(
        parametron.Problem.from_terms("maxcut", 3, [(0, 1), (1, 2)], [1, 2]),
        engine="native",
        spin_times=4,
        runs=2,
    )
    design, validation = result.design, result.validation
    reached = {
        "Result.runs[]": result.runs[0],
        "Result.ensemble": result.ensemble,
        "Result.validation": validation,
        "Result.validation.checks[]": validation.checks[0],
        "Result.validation.comparison": validation.comparison,
        "Result.validation.envelopes": validation.envelopes,
        "Result.validation.predictions": validation.predictions,
        "Design.signal": design.signal,
        "Design.mixer": design.mixer,
        "Design.limiter": design.limiter,
        "Design.weights": design.weights,
        "Design.noise": design.noise,
        "Design.board": board.design.board,
        "Design.loop": board.design.loop,
        "Design.crossbar": parametron.read_result("programmable").design.crossbar,
        "Result.baselines": parametron.read_result("baselines").baselines,
        "Result.runs[].pins": board.runs[0].pins,
        "Result.validation.carrier": validation.carrier,
        "Result.validation.readback": validation.readback,
        "Result.validation.readback.unchecked[]": board.validation.readback.unchecked[0],
        "StudyResult.outline": study.outline,
    }
    names = {name: members(type(value)) for name, value in reached.items()}
    for name in parametron.__all__:
        value = getattr(parametron, name)
        names[name] = members(value) if inspect.isclass(value) else {"parameters": signature(value)}
    settings = {field.name: repr(field.default) for field in dataclasses.fields(design.settings)}
    return {"python": names, "settings": settings}


def flags():
    return {
        name: {
            flag: {"required": p.required, "default": repr(p.default)}
            for p in command.params
            for flag in p.opts + p.secondary_opts
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def keys(value):
    if isinstance(value, list):
        return {"[]": keys(value[0])} if value and isinstance(value[0], dict) else {}
    if not isinstance(value, dict):
        return {}
    return {key: {} if key in BY_PART else keys(item) for key, item in value.items()}


def names_in(path):
    if path.suffix == ".csv":
        return {column: {} for column in next(csv.reader(path.read_text().splitlines()))}
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            return {name: {} for name in arrays}
    return keys(json.loads(path.read_text())) if path.suffix == ".json" else {}


def outputs():
    printed, files = {}, {}
    Path("p.txt").write_text(PROBLEM)
    Path("s.toml").write_text(STUDY)
    Path("board.toml").write_text(BOARD_STUDY)
    Path("deck.cir").write_text(DECK)
    for name, command in COMMANDS.items():
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([*command.split(), "--json"])
        printed[name] = keys(json.loads(text.getvalue()))
        paths = sorted(Path(name).rglob("*"))
        files[name] = {path.relative_to(name).as_posix(): names_in(path) for path in paths}
    return {"json": printed, "files": files}


def describe():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        written = outputs()
        return python_interface() | {"flags": flags()} | written


if __name__ == "__main__":
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items())
        + "\n }"
        for part, entries in describe().items()
    )
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(parts) + "\n}\n")
