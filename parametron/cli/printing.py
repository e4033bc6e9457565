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
        value, unit = figure["value"], figure["unit"]
        print_stdout(
            f"  {figure['name']:<28} {format_quantity(value, unit) if unit else f'{value:.3g}'}"
        )
    print_stdout("\nRough wall time:")
    for command, seconds in record["estimated_wall_time_s"].items():
        print_stdout(f"  {command:<28} {format_duration(max(seconds, 1))}")


def _print_validation(
    design: Design, validation: "Validation[Any, Any]", coverage: str | None
) -> None:
    print_stdout(f"\n  {'check':<20} {'limit':>9} {'measured':>9}")
    for check in validation.checks:
        limit = f"{'<=' if check.bound == 'max' else '>'} {check.limit:.1%}"
        outcome = "pass" if check.passed else "FAIL"
        print_stdout(
            f"  {check.name:<20} {limit:>9} {check.measured:>9.2%}  {outcome}  {check.detail}".rstrip()
        )
    for name, figure in machine_of(design).printed_figures(validation.comparison).items():
        if figure is not None:
            print_stdout(f"  {name:<30} {figure:>9.2%}")
    print_stdout(f"\nVerdict: {'PASS' if validation.passed else 'FAIL'}. {coverage}")
    if readback := validation.readback:
        for title, entries in (("Fault", readback.faults), ("Unchecked", readback.unchecked)):
            for entry in entries[:_MAX_PRINTED_ELEMENTS]:
                print_stdout(f"  {title}: {entry.message}")
            if len(entries) > _MAX_PRINTED_ELEMENTS:
                print_stdout(f"  ... and {len(entries) - _MAX_PRINTED_ELEMENTS:,} more; see --json")


def _print_answer(result: "Result") -> None:
    runs, oscillating = len(result.runs), sum(run.oscillating for run in result.runs)
    form = "d" if result.design.problem.kind == "qubo" else "+d"

    def show(title: str, assignment: dict[str, int] | None) -> None:
        if assignment and len(assignment) <= _MAX_PRINTED_SPINS:
            print_stdout(
                f"{title}: " + " ".join(f"{label}={v:{form}}" for label, v in assignment.items())
            )
        else:
            print_stdout(f"{title}: see --json")

    if runs > 1:
        print_stdout(f"{oscillating} of {runs} runs oscillated.")
    agree = result.pins_agree
    agreement = f"The readout pins show the final state in {sum(agree)} of {len(agree)} runs."
    if not all(agree):
        if result.pin_best is None:
            print_stdout(
                "No answer at the pins: in every run, a pin ends between the logic levels."
            )
        else:
            median_note = f", median {result.pin_median:.10g}" * (runs > 1)
            print_stdout(
                f"Objective at the pins: {result.pin_best:.10g}{median_note} (the board's answer)"
            )
            show("Pins", result.pin_assignment)
        print_stdout(
            f"{agreement} What follows is read from the tanks, which a built board does not show."
        )
    median_note = f", median {result.median:.10g}"
    print_stdout(
        f"Best objective: {result.best:.10g}{median_note * (runs > 1)} (the best of all readouts)"
    )
    show("Assignment", result.assignment)
    median_note = f", median {result.final_median:.10g}"
    print_stdout(
        f"Final objective: {result.final_best:.10g}{median_note * (runs > 1)} (where the machine ended)"
    )
    show("Final state", result.final_assignment)
    if agree and all(agree):
        print_stdout(agreement)


def print_result(result: "Result", folder: Path | None) -> None:
    design, runs = result.design, len(result.runs)
    print_stdout(
        f"Preset {design.settings.preset}, engine {result.engine}, seed {result.seed}: "
        f"{runs} run{'s' * (runs > 1)} of "
        f"{format_quantity(result.circuit_time, 's')} ({result.circuit_time * design.f0:,.0f} cycles) "
        f"in {format_duration(result.wall_time)}. {describe_weights(design)}"
    )
    if result.validation:
        _print_validation(design, result.validation, result.coverage)
    if result.best is not None:
        _print_answer(result)
    if result.baselines:
        print_stdout("Baselines:")
        for name, value, meaning in result.baselines.rows():
            print_stdout(
                f"  {name:<20} {'no answer' if value is None else f'{value:.8g}':>12}  {meaning}"
            )
    if folder:
        print_stdout(f"Report: {folder / REPORT_FILE}")
