"""From a study's records to its two tables."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from circuitgen.support.display import counted
from parametron.studies.database import RunDatabase
from parametron.studies.definition import Member, Outline
from parametron.studies.execution import Record

PAPER_TARGET = 0.97
RELIABLE_FRACTION = 0.75
"""The fraction of a draw's runs that must succeed for the draw to count towards the reliable yield."""
_Z95 = 1.959964
_ERRORS = ("signal_error", "pump_error", "paper_signal_error")
_OBJECTIVES = {"best": "objective", "final": "final_objective", "pins": "pin_objective"}
"""The field of a record that each `answer` names."""
Row = dict[str, Any]


def wilson_interval(successes: float, trials: float) -> tuple[float, float]:
    """Return the 95% confidence interval of a proportion."""
    weight = trials + _Z95**2
    centre = (successes + _Z95**2 / 2) / weight
    margin = _Z95 * math.sqrt(successes * (trials - successes) / trials + _Z95**2 / 4) / weight
    low = max(centre - margin, 0.0) if successes > 0 else 0.0
    return low, min(centre + margin, 1.0)


def effective_trials(draws: Sequence[Sequence[bool]]) -> float:
    """Return the effective number of independent trials, given that the runs of a draw share a circuit.

    This is Korn and Graubard's effective sample size: the number of independent trials that would have
    the variance seen between the draws, reduced because few draws estimate that variance poorly.
    """
    from scipy.special import stdtrit

    sizes, hits = np.array([(len(draw), sum(draw)) for draw in draws], float).T
    count = len(draws)
    total = sizes.sum()
    rate = hits.sum() / total
    if count == 1:
        return float(total)
    variance = count / (count - 1) * np.sum((hits - rate * sizes) ** 2) / total**2
    effective_size = min(rate * (1 - rate) / max(variance, 1e-300), total)
    return float(max(count, effective_size * (_Z95 / stdtrit(count - 1, 0.975)) ** 2))


def time_to_solution(run_time: float, success_rate: float) -> float | None:
    """Return TTS99: the circuit time of enough runs to succeed at least once with 99% probability."""
    if success_rate == 0:
        return None
    if success_rate >= 0.99:
        return run_time
    runs_needed = math.log(0.01) / math.log1p(-success_rate)
    return run_time * runs_needed


@dataclass(frozen=True)
class Reference:
    """An instance's best known objective."""

    sign: int
    value: float | None

    def reached(self, objective: float | None, target: float) -> bool:
        """Return whether the objective's relative gap to the best known is at most 1 - `target`."""
        if objective is None or self.value is None:
            return False
        return self.sign * (self.value - objective) <= (1 - target + 1e-12) * abs(self.value)

    def success(self, record: Record, answer: str, target: float) -> bool:
        return self.reached(getattr(record, _OBJECTIVES[answer]), target)

    def quality(self, objective: float | None) -> float | None:
        """Return 1 minus the objective's relative gap to the best known."""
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


def _best_of(objectives: Iterable[float | None], sign: int) -> float | None:
    known = (objective for objective in objectives if objective is not None)
    return max(known, key=lambda objective: sign * objective, default=None)


def groups(outline: Outline, database: RunDatabase) -> Iterator[Group]:
    """Yield each group. An instance with no best known objective is compared with its own best run."""
    points = outline.points
    size = outline.runs_per_point
    for index, member in enumerate(outline.members):
        first = index * len(points) * size
        best = member.best_known
        if best is None:
            records = database.records(first, first + len(points) * size)
            best = _best_of((record.objective for record in records), member.sign)
        reference = Reference(member.sign, best)
        for offset, point in enumerate(points):
            start = first + offset * size
            yield Group(member, reference, point, start=start, stop=start + size)


def _status(record: Record) -> str:
    if record.error:
        return "failed"
    return "dead" if record.objective is None else "ok"


def run_rows(outline: Outline, database: RunDatabase) -> Iterator[Row]:
    """Yield a row for each run. Rows have no wall time, so the same study always gives the same table."""
    for group in groups(outline, database):
        for record in database.records(group.start, group.stop):
            run = record.number - group.start
            pins = {"pin_objective": record.pin_objective} if outline.has_pins else {}
            success = group.reference.success(record, outline.answer, outline.target)
            yield {
                "case": record.number,
                **group.columns,
                "draw": run // outline.seeds,
                "seed": outline.seed,
                "run": run,
                "status": _status(record),
                "objective": record.objective,
                "final_objective": record.final_objective,
                "best_known": group.reference.value,
                "success": success if record.error or record.counts_for(outline.answer) else None,
                "time_to_97_s": group.reference.time_to_97(record),
                "circuit_time_s": record.circuit_time or None,
                "signal_error": record.signal_error,
                "pump_error": record.pump_error,
                "paper_signal_error": record.paper_signal_error,
                "error": record.error,
                **pins,
            }


def summary_row(outline: Outline, database: RunDatabase, group: Group) -> Row:
    """Return the statistics of one instance at one point.

    A run that failed counts only as failed. A run that did not oscillate counts as unsuccessful.
    """
    reference = group.reference
    outcomes: dict[str, dict[int, list[bool]]] = {answer: {} for answer in _OBJECTIVES}
    values: dict[str, list[float]] = {name: [] for name in (*_OBJECTIVES.values(), *_ERRORS)}
    failed = completed = reached = 0
    spent = wall = run_time = frequency = 0.0
    for record in database.records(group.start, group.stop):
        if record.error:
            failed += 1
            continue
        completed += 1
        draw = (record.number - group.start) // outline.seeds
        for answer, draws in outcomes.items():
            if record.counts_for(answer):
                hit = reference.success(record, answer, outline.target)
                draws.setdefault(draw, []).append(hit)
        run_time = record.circuit_time
        frequency = record.cycles / record.circuit_time
        reached_at = reference.time_to_97(record)
        if reached_at is not None:
            reached += 1
        spent += reached_at or run_time
        wall += record.wall_time
        for name, samples in values.items():
            value = getattr(record, name)
            if value is not None:
                samples.append(value)
    objectives = values[_OBJECTIVES[outline.answer]]
    quartiles = np.percentile(objectives, [25, 50, 75]).tolist() if objectives else [None] * 3
    medians = {
        name: float(np.median(samples)) if samples else None for name, samples in values.items()
    }
    successes = list(outcomes[outline.answer].values())
    rates = _proportion("success", successes)
    pins = {"pin_median": medians["pin_objective"]}
    pins |= _proportion("pin_success", list(outcomes["pins"].values()))
    return {
        **group.columns,
        "runs": completed + failed,
        "failed": failed,
        "dead": completed - len(values["objective"]),
        "best_known": reference.value,
        "best": _best_of(objectives, reference.sign),
        **dict(zip(("lower_quartile", "median", "upper_quartile"), quartiles, strict=True)),
        "median_quality": reference.quality(quartiles[1]),
        **rates,
        **_proportion("yield", [[any(draw)] for draw in successes]),
        # The paper's measure: the total time spent, divided by the number of runs that reached 97%.
        "time_to_97_s": spent / reached if reached else None,
        "cycles_to_97": frequency * spent / reached if reached else None,
        "tts99_s": time_to_solution(run_time, rates["success"] or 0.0),
        "circuit_time_s": run_time or None,
        "wall_time_s": wall / completed if completed else None,
        **{name: medians[name] for name in _ERRORS},
        "final_median": medians["final_objective"],
        **_proportion("final_success", list(outcomes["final"].values())),
        **_proportion(
            "reliable_yield", [[sum(draw) >= RELIABLE_FRACTION * len(draw)] for draw in successes]
        ),
        **(pins if outline.has_pins else {}),
    }


def _proportion(name: str, draws: list[list[bool]]) -> dict[str, float | None]:
    names = (name, f"{name}_low", f"{name}_high")
    if not draws:
        return dict.fromkeys(names)
    rate = sum(map(sum, draws)) / sum(map(len, draws))
    trials = effective_trials(draws)
    return dict(zip(names, (rate, *wilson_interval(rate * trials, trials)), strict=True))


def study_warnings(outline: Outline, database: RunDatabase) -> list[str]:
    """Return the study's warnings.

    Each kind of design warning comes once, with its first point and a count.
    """
    kinds: dict[str, tuple[str, set[int]]] = {}
    for group in groups(outline, database):
        where = ", ".join([group.member.name, *(f"{k} = {v}" for k, v in group.point.items())])
        for record in database.records(group.start, group.stop):
            for warning in record.warnings:
                kind = re.sub(r"[\d.,]+ ?\w*", "", warning)
                kinds.setdefault(kind, (f"{where}: {warning}", set()))[1].add(group.start)
    warnings = []
    for warning, points in kinds.values():
        if len(points) > 1:
            warning += f" (And at {counted(len(points) - 1, 'more point')}.)"
        warnings.append(warning)
    if outline.draws == 1 and _has_part_errors(outline):
        warnings.append(
            "With one draw, a success and its interval are those of one circuit, and others with "
            "their own part errors may lie far outside. Raise `draws` for an interval over circuits."
        )
    records = database.records(0, outline.runs) if outline.answer == "pins" else ()
    if unknown := sum(not (record.error or record.has_pins) for record in records):
        warnings.append(
            f"An earlier release stored {counted(unknown, 'run')} without the pins, and those count "
            "neither way. Run the study into a new folder."
        )
    if len(outline.versions) > 1:
        warnings.append(
            f"The runs come from different releases ({', '.join(outline.versions)}), whose designs "
            "and measures may differ. For runs of one release, use a new folder."
        )
    return warnings


def _has_part_errors(outline: Outline) -> bool:
    values = {key: [value] for key, value in outline.design.items()} | outline.sweep
    return any(any(values[k]) for k in values if k.startswith("mismatch_") or k == "tolerances")


@dataclass(frozen=True)
class Scaling:
    """The law cycles = 10^(intercept + slope sqrt(N)), fitted to the median of each size."""

    sizes: list[int]
    quartiles: list[list[float]]
    intercept: float
    slope: float
    slope_error: float


def fit_scaling(rows: list[Row], *, swept: bool = False) -> Scaling | None:
    """Return the fit of the time to 97% against size, or None for a sweep or fewer than three sizes.

    An instance that never reached 97% counts as infinitely slow, and a size is used only if its median
    is finite. The points of a sweep are different machines, so they have no common law.
    """
    from scipy.stats import linregress

    by_size: dict[int, list[float]] = {}
    for row in rows:
        by_size.setdefault(row["n"], []).append(row["cycles_to_97"] or 1e300)
    sizes = sorted(n for n, cycles in by_size.items() if np.median(cycles) < 1e100)
    if swept or len(sizes) < 3:
        return None
    quartiles = np.array([np.percentile(by_size[n], [25, 50, 75]) for n in sizes])
    fit = linregress(np.sqrt(sizes), np.log10(quartiles[:, 1]))
    return Scaling(
        sizes=sizes,
        quartiles=quartiles.tolist(),
        intercept=float(fit.intercept),
        slope=float(fit.slope),
        slope_error=float(fit.stderr),
    )
