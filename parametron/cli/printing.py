"""Results and designs as text for a person."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from circuitgen.design.design import Design
from circuitgen.support.display import counted
from circuitgen.support.units import format_duration, format_quantity
from parametron.cli.terminal import print_stdout
from parametron.files.names import REPORT_FILE
from parametron.machines import machine_of

if TYPE_CHECKING:
    from envelope.validation.faults import Estimate
    from envelope.validation.outcome import Validation
    from parametron.result import Result

_MAX_PRINTED_SPINS = 100
_MAX_PRINTED_ELEMENTS = 5


def describe_weights(design: Design) -> str:
    weights = design.weights
    fidelity = f"quantisation error {weights.error:.3%}" if weights.error else "exact"
    return f"Weights: {counted(weights.bits, 'bit')} and a sign, {fidelity}."


def print_inspection(design: Design, record: dict[str, Any]) -> None:
    print_stdout(
        f"{record['couplings']} couplings of total weight {record['total_weight']:.10g}; "
        f"{record['fields']} linear terms."
    )
    print_stdout(f"{describe_weights(design)}\n\nPreset {design.settings.preset}:")
    for figure in record["datasheet"]:
        if figure["unit"]:
            value = format_quantity(figure["value"], figure["unit"])
        else:
            value = f"{figure['value']:.3g}"
        print_stdout(f"  {figure['name']:<28} {value}")
    print_stdout("\nRough wall time:")
    for command, seconds in record["estimated_wall_time_s"].items():
        print_stdout(f"  {command:<28} {format_duration(max(seconds, 1))}")


def _print_validation(
    design: Design, validation: "Validation[Any, Any]", coverage: str | None
) -> None:
    width = max(len("measured"), *(len(check.reading) for check in validation.checks)) + 1
    print_stdout(f"\n  {'check':<20} {'limit':>9} {'measured':>{width}}")
    for check in validation.checks:
        limit = f"{'<=' if check.bound == 'max' else '>'} {check.limit:.1%}"
        outcome = "pass" if check.passed else "FAIL"
        print_stdout(
            f"  {check.name:<20} {limit:>9} {check.reading:>{width}}  {outcome}  {check.detail}".rstrip()
        )
    for name, figure in machine_of(design).printed_figures(validation.comparison).items():
        if figure is not None:
            print_stdout(f"  {name:<30} {figure:>{width}.2%}")
    print_stdout(f"\nVerdict: {validation.headline}. {coverage}")
    if validation.readback:
        _print_elements("Fault", validation.readback.faults)
        _print_elements("Unchecked", validation.readback.unchecked)


def _print_elements(title: str, estimates: list["Estimate"]) -> None:
    for estimate in estimates[:_MAX_PRINTED_ELEMENTS]:
        print_stdout(f"  {title}: {estimate.message}")
    if len(estimates) > _MAX_PRINTED_ELEMENTS:
        print_stdout(f"  ... and {len(estimates) - _MAX_PRINTED_ELEMENTS:,} more; see --json")


def _objectives(result: "Result", best: float | None, median: float | None) -> str:
    if len(result.runs) > 1:
        return f"{best:.10g}, median {median:.10g}"
    return f"{best:.10g}"


def _print_assignment(result: "Result", title: str, assignment: dict[str, int] | None) -> None:
    if not assignment or len(assignment) > _MAX_PRINTED_SPINS:
        print_stdout(f"{title}: see --json")
        return
    form = "d" if result.design.problem.kind == "qubo" else "+d"
    values = " ".join(f"{label}={value:{form}}" for label, value in assignment.items())
    print_stdout(f"{title}: {values}")


def _print_pins(result: "Result") -> None:
    if result.pin_best is None:
        print_stdout("No answer at the pins: in every run, a pin ends between the logic levels.")
        return
    objectives = _objectives(result, result.pin_best, result.pin_median)
    print_stdout(f"Objective at the pins: {objectives} (the board's answer)")
    _print_assignment(result, "Pins", result.pin_assignment)


def _print_answer(result: "Result") -> None:
    if len(result.runs) > 1:
        oscillating = sum(run.oscillating for run in result.runs)
        print_stdout(f"{oscillating} of {len(result.runs)} runs oscillated.")

    # Pins that differ from the tanks come first, since they are all that a built board gives.
    agree = result.pins_agree
    agreement = f"The readout pins show the final state in {sum(agree)} of {len(agree)} runs."
    if not all(agree):
        _print_pins(result)
        print_stdout(
            f"{agreement} What follows is read from the tanks, which a built board does not show."
        )

    best = _objectives(result, result.best, result.median)
    print_stdout(f"Best objective: {best} (the best of all readouts)")
    _print_assignment(result, "Assignment", result.assignment)
    final = _objectives(result, result.final_best, result.final_median)
    print_stdout(f"Final objective: {final} (where the machine ended)")
    _print_assignment(result, "Final state", result.final_assignment)
    if agree and all(agree):
        print_stdout(agreement)


def print_result(result: "Result", folder: Path | None) -> None:
    design = result.design
    runs = counted(len(result.runs), "run")
    length = format_quantity(result.circuit_time, "s")
    cycles = result.circuit_time * design.f0
    print_stdout(
        f"Preset {design.settings.preset}, engine {result.engine}, seed {result.seed}: "
        f"{runs} of {length} ({cycles:,.0f} cycles) in {format_duration(result.wall_time)}. "
        f"{describe_weights(design)}"
    )
    if result.validation:
        _print_validation(design, result.validation, result.coverage)
    for edited in result.edits or []:
        print_stdout(f"  Edited: {edited.describe()}")
    if result.best is not None:
        _print_answer(result)
    if result.baselines:
        print_stdout("Baselines:")
        for name, value, meaning in result.baselines.rows():
            objective = "no answer" if value is None else f"{value:.8g}"
            print_stdout(f"  {name:<20} {objective:>12}  {meaning}")
    if folder:
        print_stdout(f"Report: {folder / REPORT_FILE}")
