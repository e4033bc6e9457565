"""What every engine returns."""

import statistics
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any

from circuitgen.design.design import Design
from circuitgen.support.arrays import Floats
from circuitgen.support.records import to_record
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.readout import Run
from envelope.validation.comparison import Comparison, Predictions
from envelope.validation.ensemble import Ensemble
from envelope.validation.faults import Readback
from envelope.validation.verdict import Check
from parametron.engines import ENGINES


@dataclass(frozen=True, eq=False)
class Carrier:
    """The start of the first spin's waveform."""

    times: Floats
    volts: Floats
    """Of shape (times, 2): the signal, then the pump."""


@dataclass(frozen=True, eq=False)
class Validation:
    """The first run's waveform beside the envelope model."""

    checks: list[Check]
    comparison: Comparison
    findings: list[str]
    """What a failure looks like, if it looks like something."""
    envelopes: Envelopes
    predictions: Predictions
    carrier: Carrier
    readback: Readback | None = None
    """The elements as the waveform shows them. Results of release 0.1 have none."""

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)


@dataclass(frozen=True)
class Baselines:
    """What to hold `Result.best` against. Each is an objective in the problem's own terms."""

    bound: float
    goemans_williamson: float
    leleu: float
    uncoupled: float | None

    def rows(self) -> list[tuple[str, float | None, str]]:
        """Each one's name, value and meaning."""
        return [
            ("Semidefinite bound", self.bound, "no state can be better"),
            ("Goemans-Williamson", self.goemans_williamson, "the classic rounding algorithm"),
            ("Leleu et al.", self.leleu, "a strong digital solver"),
            ("Without couplers", self.uncoupled, "what the fields and luck give this machine"),
        ]


@dataclass(frozen=True, eq=False)
class Result:
    """The runs of one design. Objectives are in the user's terms, from the unquantised problem."""

    design: Design
    engine: str
    seed: int
    times: Floats
    """Of the readouts in each run's `trace`, in seconds."""
    runs: list[Run]
    circuit_time: float
    """The length of one run, in seconds."""
    wall_time: float
    warnings: list[str] = field(default_factory=list)
    command: str = ""
    """What repeats the run."""
    versions: dict[str, str] = field(default_factory=dict)
    validation: Validation | None = None
    ensemble: Ensemble | None = None
    baselines: Baselines | None = None

    @property
    def best_run(self) -> Run | None:
        """None if nothing oscillated, and then so are `best`, `median` and `assignment`."""
        sign = self.design.problem.sign
        answered = (run for run in self.runs if run.oscillating)
        return max(answered, key=lambda run: sign * (run.objective or 0.0), default=None)

    @property
    def best(self) -> float | None:
        return self.best_run.objective if self.best_run else None

    @property
    def median(self) -> float | None:
        objectives = [run.objective for run in self.runs if run.objective is not None]
        return statistics.median(objectives) if objectives else None

    @property
    def assignment(self) -> dict[str, int] | None:
        run = self.best_run
        if run is None or run.spins is None:
            return None
        return self.design.problem.assignment(run.spins)

    @property
    def sample(self) -> dict[Hashable, int] | None:
        """`assignment`, under the problem's own labels. Read from a folder, they are text."""
        assignment, problem = self.assignment, self.design.problem
        if assignment is None:
            return None
        return dict(zip(problem.variables or problem.labels, assignment.values(), strict=True))

    @property
    def best_final_run(self) -> Run | None:
        """The run that ended in the best state."""
        sign = self.design.problem.sign
        answered = (run for run in self.runs if run.oscillating)
        return max(answered, key=lambda run: sign * (run.final_objective or 0.0), default=None)

    @property
    def final_best(self) -> float | None:
        """Unlike `best`, which luck alone can reach on a small problem, this needs a machine."""
        return self.best_final_run.final_objective if self.best_final_run else None

    @property
    def final_median(self) -> float | None:
        objectives = [run.final_objective for run in self.runs if run.final_objective is not None]
        return statistics.median(objectives) if objectives else None

    @property
    def final_assignment(self) -> dict[str, int] | None:
        run = self.best_final_run
        if run is None or run.final_spins is None:
            return None
        return self.design.problem.assignment(run.final_spins)

    @property
    def netlist_run(self) -> bool:
        """Whether the waveform comes from a netlist, and not from the design's values."""
        return self.engine not in ENGINES or ENGINES[self.engine].runs_netlist

    @property
    def coverage(self) -> str | None:
        """What the verdict covers, in words."""
        if self.validation is None:
            return None
        readback = self.validation.readback
        words = "No single element was checked."
        if readback:
            words = f"{readback.checked:,} of {readback.elements:,} elements were checked."
        if readback and readback.unchecked:
            remedy = "a longer run" if self.design.noise.start else "a run with --anneal"
            words += f" Some faults could have gone unseen; {remedy} shows more."
        if not self.netlist_run:
            words += (
                f" The netlist was not run: the {self.engine} engine simulates the design's values."
            )
        return words

    @property
    def verdict(self) -> str | None:
        """`pass` or `fail`, if the result comes from `validate`."""
        if self.validation is None:
            return None
        return "pass" if self.validation.passed else "fail"

    def _pins(self, run: Run) -> dict[str, Any]:
        if run.pins is None or run.final_spins is None:
            return {}
        readable, problem = bool(run.pins.spins.all()), self.design.problem
        return {
            "pin_objective": float(problem.objective(run.pins.spins)) if readable else None,
            "pins_agree": bool((run.pins.spins == run.final_spins).all()),
        }

    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        design = self.design
        keys = ("objective", "final_objective", "oscillating")
        summary = {
            "engine": self.engine,
            "preset": design.settings.preset,
            "seed": self.seed,
            "kind": design.problem.kind,
            "sense": design.problem.sense,
            "best": self.best,
            "median": self.median,
            "assignment": self.assignment,
            "final_best": self.final_best,
            "final_median": self.final_median,
            "final_assignment": self.final_assignment,
            "cycles": round(self.circuit_time * design.f0, 3),
            "circuit_time_s": self.circuit_time,
            "wall_time_s": self.wall_time,
            "quantisation_error": design.weights.error,
            "runs": [
                {key: getattr(run, key) for key in keys} | self._pins(run) for run in self.runs
            ],
            "ensemble": _members(self.ensemble) if self.ensemble else None,
            "warnings": self.warnings,
        }
        if self.baselines:
            summary["baselines"] = _members(self.baselines)
        if self.validation:
            comparison, readback = self.validation.comparison, self.validation.readback
            summary |= {
                "verdict": self.verdict,
                "signal_error": comparison.signal_error,
                "pump_error": comparison.pump_error,
                "hold_error": comparison.hold_error,
                "time_to_part_s": comparison.time_to_part,
                "quadrature_share": comparison.quadrature_share,
                "constraint_error": comparison.constraint_error,
                "checks": [_members(check) for check in self.validation.checks],
                "models": [_members(variant) for variant in comparison.variants],
                "findings": self.validation.findings,
                "faults": readback and [_members(fault) for fault in readback.faults],
                "unchecked": readback and [_members(entry) for entry in readback.unchecked],
                "elements": readback and readback.elements,
                "checked_elements": readback and readback.checked,
                "netlist_run": self.netlist_run,
                "coverage": self.coverage,
            }
        return summary


def _members(record: object) -> dict[str, Any]:
    return {key: value for key, value in to_record(record).items() if key != "type"}
