"""The result type that every engine returns."""

import statistics
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from circuitgen.design.design import Design
from circuitgen.problem.problem import MAX_ENUMERATED_SPINS, Problem
from circuitgen.support.arrays import Floats, Ints
from circuitgen.support.display import Displayed, counted
from circuitgen.support.records import untyped_record
from circuitgen.support.units import format_quantity
from envelope.measurement.readout import Run
from envelope.validation.ensemble import Ensemble
from envelope.validation.outcome import Validation
from parametron.engines import runs_netlist
from parametron.machines import machine_of
from parametron.result.baselines import Baselines
from parametron.result.edits import EditedFile
from parametron.result.verdict import coverage_words, validation_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Result(Displayed):
    """The runs of one design, as `solve` and `validate` give them.

    An objective is in the problem's own terms, with its weights as they were given. Where no run
    oscillated, every objective and every state is None.

    Examples:
        >>> result = parametron.solve(networkx.cycle_graph(5), runs=4)
        >>> result.best, result.final_median
        (4.0, 4.0)
        >>> sorted(result.sample)
        [0, 1, 2, 3, 4]
    """

    design: Design
    """The machine that ran."""
    engine: str
    """The engine that simulated the runs; `external` for a waveform that was given."""
    seed: int
    """The random seed. Together with a run's number, it decides that run's initial state and noise."""
    times: Floats
    """The times of the readouts in each run's `trace`, in seconds."""
    runs: list[Run]
    """The runs, in the order of their numbers."""
    circuit_time: float
    """The length of one run, in seconds of the circuit's time."""
    wall_time: float
    """How long the simulation took, in seconds."""
    warnings: list[str] = field(default_factory=list)
    """Warnings about the design and the run, each with its remedy."""
    command: str = ""
    """The command or Python call that repeats the run."""
    versions: dict[str, str] = field(default_factory=dict)
    """The versions of Parametron, its libraries and the simulator."""
    validation: Validation[Any, Any] | None = None
    """The comparison with the model, from `validate`."""
    ensemble: Ensemble | None = None
    """The objectives of several full-waveform runs, compared with those of the model's runs."""
    baselines: Baselines | None = None
    """The reference objectives, from `solve(..., baselines=True)`."""
    edits: list[EditedFile] | None = None
    """The netlist files of a validated bundle that differ from its design, each with its `lines`.

    None if no bundle was given, and in results of releases up to 0.3.
    """
    counters: list[dict[str, int]] = field(default_factory=list)
    """From the fastspice engine: each run's time `steps`, Newton `iterations` and `rejections` of a step."""

    def _best_by(self, objective: str) -> Run | None:
        sign = self.design.problem.sign
        answered = (run for run in self.runs if run.oscillating)
        return max(answered, key=lambda run: sign * getattr(run, objective), default=None)

    def _median_of(self, objective: str) -> float | None:
        values = [getattr(run, objective) for run in self.runs if run.oscillating]
        return statistics.median(values) if values else None

    def _labelled(self, spins: Ints | None) -> dict[str, int] | None:
        return None if spins is None else self.design.problem.assignment(spins)

    @property
    def best_run(self) -> Run | None:
        """The run that passed through the best state."""
        return self._best_by("objective")

    @property
    def best(self) -> float | None:
        """The best objective at any readout of any run. On a small problem, luck alone reaches it."""
        return self.best_run.objective if self.best_run else None

    @property
    def median(self) -> float | None:
        """The median of the runs' best objectives."""
        return self._median_of("objective")

    @property
    def assignment(self) -> dict[str, int] | None:
        """The state that gave `best`, by label as text: +1 or -1, or 1 or 0 in a QUBO."""
        return self._labelled(self.best_run.spins if self.best_run else None)

    @property
    def sample(self) -> dict[Hashable, int] | None:
        """`assignment`, under the problem's own labels. Read from a folder, they are text."""
        assignment = self.assignment
        problem = self.design.problem
        if assignment is None:
            return None
        return dict(zip(problem.variables or problem.labels, assignment.values(), strict=True))

    @property
    def best_final_run(self) -> Run | None:
        """The run that ended in the best state."""
        return self._best_by("final_objective")

    @property
    def final_best(self) -> float | None:
        """The best objective in which a run ended. Unlike `best`, this needs a working machine."""
        return self.best_final_run.final_objective if self.best_final_run else None

    @property
    def final_median(self) -> float | None:
        """The median of the objectives in which the runs ended."""
        return self._median_of("final_objective")

    @property
    def final_assignment(self) -> dict[str, int] | None:
        """The state that gave `final_best`, in the form of `assignment`."""
        return self._labelled(self.best_final_run.final_spins if self.best_final_run else None)

    def pin_objective(self, run: Run) -> float | None:
        """Return the objective of what a board's pins showed at the end of a run.

        Args:
            run: One of `runs`.

        Returns:
            None if the run has no pins or did not oscillate, or if a pin was between the logic levels.

        Examples:
            >>> result = parametron.solve(networkx.cycle_graph(5), runs=1)
            >>> print(result.pin_objective(result.runs[0]))
            None
        """
        if run.pins is None or not run.oscillating or not run.pins.spins.all():
            return None
        return float(self.design.problem.objective(run.pins.spins))

    def _pin_answers(self) -> list[tuple[float, Ints]]:
        """Return the readable runs' objectives and states at the pins, the best first."""
        found = [
            (objective, run.pins.spins)
            for run in self.runs
            if run.pins and (objective := self.pin_objective(run)) is not None
        ]
        return sorted(found, key=lambda answer: -self.design.problem.sign * answer[0])

    @property
    def pin_best(self) -> float | None:
        """The best objective that a board's pins showed at the end of a run. This is a board's answer."""
        return next((objective for objective, _ in self._pin_answers()), None)

    @property
    def pin_median(self) -> float | None:
        """The median objective at a board's pins, over the runs whose pins could all be read."""
        answers = self._pin_answers()
        return statistics.median(objective for objective, _ in answers) if answers else None

    @property
    def pin_assignment(self) -> dict[str, int] | None:
        """The state that gave `pin_best`, in the form of `assignment`."""
        return self._labelled(next((spins for _, spins in self._pin_answers()), None))

    @property
    def pins_agree(self) -> list[bool]:
        """Whether the pins ended with the tanks' signs, for each run that oscillated and has pins."""
        outcomes = map(self._outcome, self.runs)
        return [outcome["pins_agree"] for outcome in outcomes if "pins_agree" in outcome]

    @property
    def netlist_run(self) -> bool:
        """Whether the waveform comes from a netlist, and not from the design's values."""
        return runs_netlist(self.engine)

    @property
    def coverage(self) -> str | None:
        """What the verdict covers, in words."""
        if self.validation is None:
            return None
        return coverage_words(self.design, self.validation.readback, self.engine)

    @property
    def verdict(self) -> str | None:
        """`pass` or `fail`, if the result comes from `validate`."""
        if self.validation is None:
            return None
        return "pass" if self.validation.passed else "fail"

    @property
    def complete(self) -> bool | None:
        """Whether every coupler and field was checked, if the result comes from `validate`."""
        if self.validation is None:
            return None
        return self.validation.complete

    def _outcome(self, run: Run) -> dict[str, Any]:
        outcome = {
            key: getattr(run, key) for key in ("objective", "final_objective", "oscillating")
        }
        if run.pins is None or run.final_spins is None:
            return outcome
        return outcome | {
            "pin_objective": self.pin_objective(run),
            "pins_agree": bool((run.pins.spins == run.final_spins).all()),
        }

    def _shown_states(self) -> dict[str, Ints]:
        """Return the states that the graph shows, by title."""
        states = {}
        if (best := self.best_run) and best.spins is not None:
            states[f"best readout: {self.best:.10g}"] = best.spins
        if (final := self.best_final_run) and final.final_spins is not None:
            states[f"best final state: {self.final_best:.10g}"] = final.final_spins
        if all(self.pins_agree):
            return states
        # A board's answer is its pins, so they lead and take the best readout's place.
        pins = {f"at the pins: {value:.10g}": spins for value, spins in self._pin_answers()[:1]}
        title, spins = states.popitem()
        return pins | {f"the tanks' {title}": spins}

    def _facts(self) -> dict[str, str]:
        length = format_quantity(self.circuit_time, "s")
        oscillating = sum(r.oscillating for r in self.runs)
        facts = {
            "problem": self.design.problem.describe(),
            "machine": f"preset {self.design.settings.preset}, engine {self.engine}, seed {self.seed}",
            "runs": f"{len(self.runs)} of {length}; {oscillating} oscillated",
        }
        if self.pins_agree:
            facts["at the pins"] = (
                "no answer: a pin is between the logic levels"
                if self.pin_best is None
                else f"{self.pin_best:.10g}, median {self.pin_median:.10g}"
            )
        if oscillating:
            facts["best readout"] = f"{self.best:.10g}, median {self.median:.10g}"
            facts["final state"] = f"{self.final_best:.10g}, median {self.final_median:.10g}"
        if self.baselines:
            facts["bound"] = f"{self.baselines.bound:.8g}"
        if validation := self.validation:
            error = machine_of(self.design).window_errors(validation.comparison).signal
            facts["verdict"] = (
                f"{validation.headline}, with a signal error of {error:.2%}. {self.coverage}"
            )
            if validation.readback and validation.readback.faults:
                facts["first fault"] = validation.readback.faults[0].message
        if self.edits:
            facts["edits"] = "; ".join(edited.describe() for edited in self.edits)
        if self.warnings:
            facts["warnings"] = f"{counted(len(self.warnings), 'warning')}: {self.warnings[0]}"
        return facts

    def table(self) -> list[dict[str, Any]]:
        """Return the runs, in the form that `pandas.DataFrame` takes.

        Returns:
            A row for each run, with its place in `runs` as `run`, and its `objective`,
                `final_objective`, `oscillating` and `locked_power`. A board's waveform adds
                `pin_objective` and `pins_agree`.

        Examples:
            >>> result = parametron.solve(networkx.cycle_graph(5), runs=4)
            >>> pandas.DataFrame(result.table())["final_objective"].tolist()
            [4.0, 4.0, 4.0, 4.0]
        """
        return [
            {"run": number, **self._outcome(run), "locked_power": run.locked_power}
            for number, run in enumerate(self.runs)
        ]

    def plots(self) -> "dict[str, Figure]":
        """Return the report's plots. A notebook shows each one, and `savefig` writes it to a file.

        Returns:
            Matplotlib figures by name. An answer gives `objective` and `graph`. A validation adds
                `carrier`, `overlay`, `errors`, `models`, `multipliers` and `couplings`, and for a
                board `loops`. Several runs at full waveform add `ensemble`.

        Examples:
            >>> plots = parametron.solve(networkx.cycle_graph(5), runs=4).plots()
            >>> list(plots)
            ['objective', 'graph']
            >>> plots["graph"].savefig("answer.pdf")
        """
        return draw_plots(self, small_optimum(self.design.problem))

    def summary(self) -> dict[str, Any]:
        """Return the object that `--json` prints.

        Returns:
            Plain numbers, text, lists and dictionaries. A key that ends in `_s` is in seconds.

        Examples:
            >>> parametron.solve(networkx.cycle_graph(5), runs=4).summary()["sense"]
            'max'
        """
        design = self.design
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
            "runs": [self._outcome(run) for run in self.runs],
            "ensemble": untyped_record(self.ensemble) if self.ensemble else None,
            "warnings": self.warnings,
        }
        if any(run.pins for run in self.runs):
            summary |= {
                key: getattr(self, key) for key in ("pin_best", "pin_median", "pin_assignment")
            }
        if self.counters:
            summary["counters"] = self.counters
        if self.baselines:
            summary["baselines"] = untyped_record(self.baselines)
        if self.validation:
            summary |= validation_summary(design, self.validation, self.engine)
            summary["edits"] = self.edits and [edited.summary() for edited in self.edits]
        return summary


def small_optimum(problem: Problem) -> float | None:
    return problem.optimum() if problem.n <= MAX_ENUMERATED_SPINS else None


def draw_plots(result: Result, optimum: float | None) -> "dict[str, Figure]":
    """Return the report's plots by name. The caller passes `optimum`, so that it is enumerated only once."""
    from parametron.plots import answer_plots, element_plots

    design = result.design
    validation = result.validation
    plots = machine_of(design).plots(validation) if validation else {}
    if validation and validation.readback and len(validation.readback.weights):
        plots["couplings"] = element_plots.couplings_plot(design, validation.readback)
    if result.best_run:
        plots["objective"] = answer_plots.objective_plot(
            design.problem, result.times, result.runs, optimum
        )
        plots["graph"] = answer_plots.graph_plot(design.problem, result._shown_states())
    if result.ensemble:
        plots["ensemble"] = answer_plots.ensemble_plot(result.ensemble)
    return plots
