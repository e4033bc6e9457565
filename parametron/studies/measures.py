"""From a study's records to its two tables."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from parametron.studies.database import RunDatabase
from parametron.studies.definition import Member, Outline
from parametron.studies.execution import Record

PAPER_TARGET = 0.97
_Z95 = 1.959964
Row = dict[str, Any]


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """The 95% confidence interval of a proportion."""
    weight = trials + _Z95**2
    centre = (successes + _Z95**2 / 2) / weight
    margin = _Z95 * math.sqrt(successes * (trials - successes) / trials + _Z95**2 / 4) / weight
    return max(centre - margin, 0.0) * (successes > 0), min(centre + margin, 1.0)


def time_to_solution(run_time: float, success_rate: float) -> float | None:
    """TTS99: the circuit time of as many runs as succeed once with 99% probability."""
    if success_rate == 0:
        return None
    return run_time * (math.log(0.01) / math.log1p(-success_rate) if success_rate < 0.99 else 1.0)


@dataclass(frozen=True)
class Reference:
    """An instance's best known objective."""

    sign: int
    value: float | None

    def reached(self, objective: float | None, share: float) -> bool:
        if objective is None or self.value is None:
            return False
        return self.sign * (self.value - objective) <= (1 - share + 1e-12) * abs(self.value)

    def quality(self, objective: float | None) -> float | None:
        """1 at the best known, and less by the gap as a share of it."""
        if objective is None or not self.value:
            return None
        return 1 - self.sign * (self.value - objective) / abs(self.value)

    def time_to_97(self, record: Record) -> float | None:
        steps = zip(record.record_times, record.record_objectives, strict=True)
        return next((time for time, value in steps if self.reached(value, PAPER_TARGET)), None)


@dataclass(frozen=True)
class Group:
    """The runs of one instance at one point of the sweep."""

    member: Member
    reference: Reference
    point: dict[str, Any]
    start: int
    stop: int

    @property
    def columns(self) -> Row:
        return {"instance": self.member.name, "n": self.member.n, **self.point}


def groups(outline: Outline, database: RunDatabase) -> Iterator[Group]:
    points, size = outline.points, outline.runs_per_point
    for index, member in enumerate(outline.members):
        first, best = index * len(points) * size, member.best_known
        if best is None:
            seen = (
                record.objective for record in database.records(first, first + len(points) * size)
            )
            best = (max if member.sign > 0 else min)(
                (v for v in seen if v is not None), default=None
            )
        for offset, point in enumerate(points):
            start = first + offset * size
            yield Group(member, Reference(member.sign, best), point, start, start + size)


def run_rows(outline: Outline, database: RunDatabase) -> Iterator[Row]:
    """One for each run. It has no wall time, so the same study always gives the same table."""
    for group in groups(outline, database):
        for record in database.records(group.start, group.stop):
            run = record.number - group.start
            status = "failed" if record.error else "dead" if record.objective is None else "ok"
            yield {
                "case": record.number,
                **group.columns,
                "draw": run // outline.seeds,
                "seed": outline.seed,
                "run": run,
                "status": status,
                "objective": record.objective,
                "final_objective": record.final_objective,
                "best_known": group.reference.value,
                "success": group.reference.reached(record.objective, outline.target),
                "time_to_97_s": group.reference.time_to_97(record),
                "circuit_time_s": record.circuit_time or None,
                "signal_error": record.signal_error,
                "pump_error": record.pump_error,
                "paper_signal_error": record.paper_signal_error,
                "error": record.error,
            }


def summary_row(outline: Outline, database: RunDatabase, group: Group) -> Row:
    """A run that failed counts only as failed. One that did not oscillate is a run without success."""
    reference, totals = group.reference, Counter[str]()
    objectives, working = [], dict[int, bool]()
    errors: dict[str, list[float]] = {
        "signal_error": [],
        "pump_error": [],
        "paper_signal_error": [],
    }
    spent = wall = run_time = frequency = 0.0
    for record in database.records(group.start, group.stop):
        if record.error:
            totals["failed"] += 1
            continue
        success, reached_at = (
            reference.reached(record.objective, outline.target),
            reference.time_to_97(record),
        )
        draw = (record.number - group.start) // outline.seeds
        working[draw] = working.get(draw, False) or success
        totals.update(runs=1, successes=success, reached=reached_at is not None)
        run_time, frequency = record.circuit_time, record.cycles / record.circuit_time
        spent, wall = spent + (reached_at or run_time), wall + record.wall_time
        objectives += [] if record.objective is None else [record.objective]
        for name, values in errors.items():
            values += [] if (value := getattr(record, name)) is None else [value]
    quartiles = np.percentile(objectives, [25, 50, 75]).tolist() if objectives else [None] * 3
    rates = _proportion("success", totals["successes"], totals["runs"])
    return {
        **group.columns,
        "runs": totals["runs"] + totals["failed"],
        "failed": totals["failed"],
        "dead": totals["runs"] - len(objectives),
        "best_known": reference.value,
        "best": (max if reference.sign > 0 else min)(objectives, default=None),
        **dict(zip(("lower_quartile", "median", "upper_quartile"), quartiles, strict=True)),
        "median_quality": reference.quality(quartiles[1]),
        **rates,
        **_proportion("yield", sum(working.values()), len(working)),
        # The paper's measure: all the time spent, for each run that got there.
        "time_to_97_s": spent / totals["reached"] if totals["reached"] else None,
        "cycles_to_97": frequency * spent / totals["reached"] if totals["reached"] else None,
        "tts99_s": time_to_solution(run_time, rates["success"] or 0.0),
        "circuit_time_s": run_time or None,
        "wall_time_s": wall / totals["runs"] if totals["runs"] else None,
        **{name: float(np.median(values)) if values else None for name, values in errors.items()},
    }


def _proportion(name: str, successes: int, trials: int) -> dict[str, float | None]:
    values = (successes / trials, *wilson_interval(successes, trials)) if trials else (None,) * 3
    return dict(zip((name, f"{name}_low", f"{name}_high"), values, strict=True))


@dataclass(frozen=True)
class Scaling:
    """cycles = 10^(intercept + slope sqrt(N)), fitted to the median of each size."""

    sizes: list[int]
    quartiles: list[list[float]]
    intercept: float
    slope: float
    slope_error: float


def fit_scaling(rows: list[Row]) -> Scaling | None:
    """An instance that never got to 97% counts as infinitely slow; a size needs a finite median."""
    from scipy.stats import linregress

    by_size: dict[int, list[float]] = {}
    for row in rows:
        by_size.setdefault(row["n"], []).append(row["cycles_to_97"] or 1e300)
    sizes = sorted(n for n, cycles in by_size.items() if np.median(cycles) < 1e100)
    if len(sizes) < 3:
        return None
    quartiles = np.array([np.percentile(by_size[n], [25, 50, 75]) for n in sizes])
    fit = linregress(np.sqrt(sizes), np.log10(quartiles[:, 1]))
    return Scaling(
        sizes, quartiles.tolist(), float(fit.intercept), float(fit.slope), float(fit.stderr)
    )
