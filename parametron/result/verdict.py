"""A validation in words, and as JSON."""

from typing import Any

from circuitgen.design.design import Design
from circuitgen.support.records import untyped_record
from envelope.validation.faults import Estimate, Readback
from envelope.validation.outcome import Check, Validation
from parametron.engines import runs_netlist
from parametron.machines import machine_of


def coverage_words(design: Design, readback: Readback | None, engine: str) -> str:
    """Return what the verdict covers."""
    if readback is None:
        words = "No single element was checked."
    else:
        words = f"{readback.checked:,} of {readback.elements:,} elements were checked."
        if readback.unchecked_weights:
            words += f" {_unchecked_weights_words(readback.unchecked_weights)}"
        if readback.unchecked:
            remedy = "a longer run" if design.noise.start else "a run with --anneal"
            words += f" Some faults could have gone unseen; {remedy} shows more."
    if not runs_netlist(engine):
        words += f" The netlist was not run: the {engine} engine simulates the design's values."
    return words


def _unchecked_weights_words(unchecked: list[Estimate]) -> str:
    """Return why a verdict is incomplete. The count of elements leaves out those that the design lacks."""
    designed = sum(entry.designed != 0 for entry in unchecked)
    counts = []
    if designed:
        counts.append(f"{designed:,} of the design's")
    if absent := len(unchecked) - designed:
        counts.append(f"{absent:,} that should be absent")
    return f"Unchecked couplers and fields: {', and '.join(counts)}."


def validation_summary(
    design: Design, validation: Validation[Any, Any], engine: str
) -> dict[str, Any]:
    """Return the keys that a validation adds to a result's JSON."""
    return {
        "verdict": "pass" if validation.passed else "fail",
        "complete": validation.complete,
        **machine_of(design).json_figures(validation.comparison),
        "checks": [_check_record(check) for check in validation.checks],
        "findings": validation.findings,
        **_elements_summary(validation.readback),
        "netlist_run": runs_netlist(engine),
        "coverage": coverage_words(design, validation.readback, engine),
    }


def _check_record(check: Check) -> dict[str, Any]:
    """Return a check as a JSON object. It has `error` only if that is known."""
    record = untyped_record(check)
    if check.error is None:
        del record["error"]
    return record


def _elements_summary(readback: Readback | None) -> dict[str, Any]:
    if readback is None:
        return {"faults": None, "unchecked": None, "elements": None, "checked_elements": None}
    return {
        "faults": [_estimate_record(fault) for fault in readback.faults],
        "unchecked": [_estimate_record(entry) for entry in readback.unchecked],
        "elements": readback.elements,
        "checked_elements": readback.checked,
    }


def _estimate_record(estimate: Estimate) -> dict[str, Any]:
    """Return an estimate as a JSON object. It has `block` and `parts` only if it names a block."""
    record = untyped_record(estimate)
    if not estimate.block:
        del record["block"], record["parts"]
    return record
