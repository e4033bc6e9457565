"""Reads and checks a study file, and lists the cases that it asks for."""

import hashlib
import itertools
import json
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from circuitgen.bundle.contents import problem_text
from circuitgen.custom.cell import cell_path, read_cell
from circuitgen.design.design import Design
from circuitgen.design.settings import (
    PART_SETTINGS,
    Settings,
    overridden,
    read_toml,
    with_part_paths,
)
from circuitgen.parts.cards import chosen_text
from circuitgen.presets import preset_of
from circuitgen.presets.idle_settings import (
    ignored_by_preset,
    overridden_settings,
    refuse_idle,
)
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import InputError, unknown_name, whole_number
from circuitgen.synthesis.synthesiser import synthesise_draws
from parametron.engines import ENGINES, find_engine, idle_on_engine
from parametron.machines import check_engine
from parametron.running import run_length
from parametron.studies.instances import (
    Instance,
    check_keys,
    folder_instances,
    listed_instances,
    real_number,
    with_reference,
)
from parametron.version import __version__

if TYPE_CHECKING:
    from parametron.running.flat_decks import EditedDeck

Source = str | os.PathLike[str] | Mapping[str, Any]
BUNDLED = Path(__file__).parent / "bundled"
MAX_RUNS = 10_000_000
_ANSWERS = ("best", "final", "pins")
_KEYS = (
    "title",
    "engine",
    "seed",
    "seeds",
    "draws",
    "target",
    "answer",
    "instances",
    "prefer",
    "design",
    "sweep",
)


@dataclass(frozen=True)
class Member:
    """The facts about an instance that the tables need."""

    name: str
    n: int
    sign: int
    best_known: float | None
    origin: str


@dataclass(frozen=True)
class Outline:
    """A study without its problems. Runs are numbered by instance, point, draw and seed, in turn."""

    title: str
    engine: str
    seed: int
    seeds: int
    draws: int
    target: float
    members: list[Member]
    design: dict[str, Any]
    sweep: dict[str, list[Any]]
    fingerprint: str
    """A hash of everything that decides the runs' results."""
    answer: str = "best"
    """Which objective of a run decides its success: `best`, `final`, or `pins`."""
    versions: list[str] = field(default_factory=lambda: ["0.1.0"])
    """The releases that made its runs."""
    has_pins: bool = False
    """Whether some of its runs are of a board's netlist, which gives the answer on its pins."""

    @property
    def points(self) -> list[dict[str, Any]]:
        grid = itertools.product(*self.sweep.values())
        return [dict(zip(self.sweep, values, strict=True)) for values in grid]

    @property
    def runs_per_point(self) -> int:
        return self.draws * self.seeds

    @property
    def runs(self) -> int:
        return len(self.members) * math.prod(map(len, self.sweep.values())) * self.runs_per_point


@dataclass(frozen=True, eq=False)
class Case:
    """Several runs of one circuit, with everything that a worker needs to simulate them."""

    first: int
    """The number of its first run in the study."""
    problem: Problem
    settings: Settings
    engine: str
    seed: int
    runs: range
    edits: "EditedDeck | None" = None
    layout: Design | None = None

    def design(self) -> Design:
        return designs([self])[0]


def designs(batch: Sequence[Case]) -> list[Design]:
    """Return the design of each case. The cases may differ only in their draws and runs."""
    first_case = batch[0]
    draws = [case.settings.draw for case in batch]
    drawn = synthesise_draws(first_case.problem, first_case.settings, draws, first_case.layout)
    return [run_length.for_solving(design, first_case.engine) for design in drawn]


@dataclass(frozen=True, eq=False)
class Study:
    outline: Outline
    instances: list[Instance]

    @property
    def problems(self) -> list[Problem]:
        return [instance.problem for instance in self.instances]

    def settings(self, instance: Instance, point: dict[str, Any]) -> dict[str, Any]:
        """Return the settings at a point. The study's settings override a bundle's own."""
        return overridden(
            instance.bundle.settings if instance.bundle else {}, self.outline.design | point
        )

    def cases(self) -> Iterator[Case]:
        outline = self.outline
        first = 0
        size = ENGINES[outline.engine].runs_per_task
        for instance, point in itertools.product(self.instances, outline.points):
            edits = instance.bundle.deck if instance.bundle else None
            layout = instance.bundle.layout if instance.bundle else None
            for draw in range(outline.draws):
                settings = Settings.parse(self.settings(instance, point) | {"draw": draw})
                runs = range(draw * outline.seeds, (draw + 1) * outline.seeds)
                for start in range(0, len(runs), size):
                    block = runs[start : start + size]
                    yield Case(
                        first,
                        instance.problem,
                        settings,
                        outline.engine,
                        outline.seed,
                        block,
                        edits,
                        layout,
                    )
                    first += len(block)

    def batches(self, wanted: Callable[[Case], bool], size: int) -> Iterator[list[Case]]:
        """Yield the wanted cases in batches of one instance and point, joined up to `size` runs."""
        cases = filter(wanted, self.cases())
        for _, point_cases in itertools.groupby(
            cases, lambda c: c.first // self.outline.runs_per_point
        ):
            batch: list[Case] = []
            for case in point_cases:
                if batch and sum(len(other.runs) for other in [*batch, case]) > size:
                    yield batch
                    batch = []
                batch.append(case)
            yield batch


def _read_table(source: Source) -> tuple[dict[str, Any], Path]:
    """Return the study's table, and the path from which its default title and relative paths come."""
    if isinstance(source, Mapping):
        return dict(source), Path("study")
    if not isinstance(source, str | os.PathLike):
        raise InputError("Give a study as a TOML file, a built-in study's name, or a dictionary.")
    bundled = {path.stem: path for path in sorted(BUNDLED.glob("*.toml"))}
    path = Path(source) if Path(source).is_file() else bundled.get(str(source))
    if path is None:
        raise InputError(
            f"There is no file {source}. {unknown_name('built-in study', source, bundled)}"
        )
    return read_toml(path), path


def read_study(source: Source, folder: Path | None = None, engine: str | None = None) -> Study:
    """Return the checked study from `source`: a TOML file, its table, or a built-in study's name.

    A `folder` replaces its instances, and `engine` its engine.
    """
    table, path = _read_table(source)
    check_keys(table, _KEYS, "key of a study")
    design, sweep = _settings(table, path.parent)
    if (answer := table.get("answer", "best")) not in _ANSWERS:
        raise unknown_name("answer", answer, _ANSWERS)
    if folder:
        instances = folder_instances(
            folder, [str(name) for name in _typed(table, "prefer", list, [])]
        )
    else:
        instances = listed_instances(_typed(table, "instances", list, []), path.parent)
    if not instances:
        raise InputError(
            'The study has no instances. Add instances = ["problem.txt"], or --instances DIR.'
        )
    bundles = [instance.bundle for instance in instances if instance.bundle]
    engine = engine or str(_typed(table, "engine", str, "fastspice" if bundles else "envelope"))
    if not find_engine(engine).carries_edits and bundles:
        raise InputError(
            f"The engine {engine} cannot run a study of a bundle. Use the engine fastspice."
        )
    if bundles and "preset" in design | sweep:
        raise InputError("A bundle keeps its own preset. Remove that setting from the study.")
    counts = {
        "seed": whole_number("seed", table.get("seed", 0), 0, 2**63 - 1),
        "seeds": whole_number("seeds", table.get("seeds", 10), 1, MAX_RUNS),
        "draws": whole_number("draws", table.get("draws", 1), 1, MAX_RUNS),
    }
    problems = [instance.problem for instance in instances]
    fingerprint_inputs = [
        engine,
        counts,
        sorted(design.items()),
        sweep,
        [problem_text(p) for p in problems],
    ]
    fingerprint_inputs += [
        [sorted(bundle.settings.items()), bundle.deck.digest] for bundle in bundles
    ]
    # A stored study must not go on with another circuit under the same file's name.
    oscillators = filter(None, sweep.get("oscillator", [design.get("oscillator")]))
    fingerprint_inputs += [read_cell(cell_path(choice)).digest for choice in oscillators]
    outline = Outline(
        title=_typed(table, "title", str, path.stem),
        engine=engine,
        target=real_number("target", table.get("target", 1.0), 0, 1),
        members=_members([with_reference(instance) for instance in instances]),
        design=design,
        sweep=sweep,
        fingerprint=hashlib.sha256(json.dumps(fingerprint_inputs).encode()).hexdigest(),
        answer=answer,
        versions=[__version__],
        has_pins=False,
        **counts,
    )
    if outline.runs > MAX_RUNS:
        raise InputError(
            f"The study has {outline.runs:,} runs, and the limit is {MAX_RUNS:,}. Split it."
        )
    study = Study(outline, instances)
    for instance in {instance.bundle: instance for instance in instances}.values():
        _refuse_idle_settings(study, instance)
    return _with_pins(study)


def _with_pins(study: Study) -> Study:
    """Return the study with `has_pins` set. Raise if its answer is `pins` and some point has no pins."""
    outline = study.outline
    boards = [
        preset_of(Settings.parse(study.settings(instance, point))).has_pins
        for instance in {instance.bundle: instance for instance in study.instances}.values()
        for point in outline.points
    ]
    runs_netlist = ENGINES[outline.engine].runs_netlist
    if outline.answer == "pins" and not (runs_netlist and all(boards)):
        remedy = "the engine fastspice" if all(boards) else 'preset = "board" at every point'
        raise InputError(
            f'answer = "pins" needs the pins of a board\'s netlist. Use {remedy}, or answer = "final".'
        )
    return replace(study, outline=replace(outline, has_pins=runs_netlist and any(boards)))


def _refuse_idle_settings(study: Study, instance: Instance) -> None:
    """Raise if a setting has no effect.

    One that another setting cancels must act at some point of the sweep.
    """
    idle: dict[str, str] = {}
    effective: set[str] = set()
    outline = study.outline
    for point in outline.points:
        values = study.settings(instance, point)
        settings = Settings.parse(values)
        refuse_idle(ignored_by_preset(settings) | idle_on_engine(settings, outline.engine))
        check_engine(settings, outline.engine)
        cancelled = overridden_settings(settings, values.keys())
        idle = idle | cancelled
        effective = effective | (settings.changed().keys() - cancelled.keys())
    refuse_idle({key: reason for key, reason in idle.items() if key not in effective})


def _typed(table: dict[str, Any], key: str, kind: type, default: Any) -> Any:
    value = table.get(key, default)
    if kind is list and isinstance(value, tuple | range | np.ndarray):
        return list(value)
    if not isinstance(value, kind):
        forms: dict[type, str] = {
            str: f'{key} = "text"',
            list: f"{key} = [...]",
            dict: f"a table [{key}]",
        }
        raise InputError(f"In the study, {key} is {value!r}. Write it as {forms[kind]}.")
    return value


def _settings(table: dict[str, Any], folder: Path) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """Return the fixed and the swept settings, in SI units.

    Model cards are read from their files here, because workers may not share this disk.
    """

    def resolved(key: str, value: Any) -> Any:
        value = with_part_paths({key: value}, folder)[key]
        if key in PART_SETTINGS and (text := chosen_text(str(value))):
            return text
        return Settings.convert(key, value)

    design = _typed(table, "design", dict, {})
    sweep = _typed(table, "sweep", dict, {})
    for key in design.keys() & sweep.keys():
        raise InputError(f"{key} is both in [design] and in [sweep]. Remove one.")
    if "draw" in design | sweep:
        raise InputError(
            "A study numbers its own draws. Set `draws` at the top, in place of `draw`."
        )
    for key in sweep:
        if not _typed(sweep, key, list, []):
            raise InputError(f"The sweep of {key} is empty. Give it at least one value.")
    return (
        {key: resolved(key, value) for key, value in design.items()},
        {key: [resolved(key, value) for value in values] for key, values in sweep.items()},
    )


def _members(instances: list[Instance]) -> list[Member]:
    names = [instance.problem.name for instance in instances]
    return [
        Member(
            name if names.count(name) == 1 else f"{name} ({index + 1})",
            instance.problem.n,
            instance.problem.sign,
            instance.best_known,
            instance.origin,
        )
        for index, (name, instance) in enumerate(zip(names, instances, strict=True))
    ]
