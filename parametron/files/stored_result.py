"""A result on disk: `result.json` for figures, and `envelopes.npz` for everything sampled."""

import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from circuitgen.bundle.contents import DESIGN_FILE, design_record, design_version, read_bundle
from circuitgen.design.design import Design
from circuitgen.presets import restored_design
from circuitgen.support.errors import InputError
from circuitgen.support.records import (
    damaged,
    from_record,
    read_versioned,
    to_record,
    versioned_json,
)
from envelope.measurement.demodulator import Carrier
from envelope.measurement.pins import PinReading
from envelope.measurement.readout import Run
from envelope.validation.ensemble import Ensemble
from envelope.validation.faults import Estimate, Readback
from envelope.validation.outcome import ELEMENT_CHECK, Check, Validation
from parametron.files.names import ARRAYS_FILE, DESIGN_KEY, RESULT_FILE
from parametron.machines import machine_of
from parametron.result import Baselines, Result

_REMEDY = "Give a folder that `parametron validate` or `solve -o` wrote, or run that again."


def write_result(result: Result, folder: Path) -> None:
    """Write the result's two files. If the folder has no design file, result.json includes the design."""
    record = result.summary() | {"command": result.command, "versions": result.versions}
    no_spins = np.zeros(result.design.n, np.int8)
    arrays: dict[str, Any] = {
        "format_version": 1,
        "readout_time": result.times,
        "objective": [run.trace for run in result.runs],
        "live": [run.live for run in result.runs],
        "locked_power": [run.locked_power for run in result.runs],
        "spins": [no_spins if run.spins is None else run.spins for run in result.runs],
        "final_spins": [no_spins if r.final_spins is None else r.final_spins for r in result.runs],
    }
    if pins := [run.pins for run in result.runs if run.pins]:
        arrays |= {"pins": [p.spins for p in pins], "pins_wrong": [p.wrong for p in pins]}
    if validation := result.validation:
        record["comparison"] = to_record(validation.comparison)
        if validation.readback:
            arrays["weights"] = validation.readback.weights
        arrays |= {
            "time": validation.envelopes.times,
            "carrier_time": validation.carrier.times,
            "carrier": validation.carrier.volts,
        }
        arrays |= machine_of(result.design).stored_arrays(validation)
    if not (folder / DESIGN_FILE).exists():
        record[DESIGN_KEY] = design_record(result.design)
    version = design_version(result.design) if DESIGN_KEY in record else 1
    (folder / RESULT_FILE).write_text(versioned_json(record, version))
    np.savez(folder / ARRAYS_FILE, **arrays)


def read_result(folder: str | Path) -> Result:
    """Open a stored result, of this release or an earlier one.

    Args:
        folder: The `output` of `validate` or `solve`.

    Returns:
        The result, with the problem's labels as text.

    Examples:
        >>> _ = parametron.solve(networkx.cycle_graph(5), runs=4, output="ring")
        >>> parametron.read_result("ring").best
        4.0
    """
    folder = Path(folder)
    record = read_versioned(folder / RESULT_FILE, _REMEDY)
    design = read_bundle(folder).design
    try:
        with np.load(folder / ARRAYS_FILE, allow_pickle=False) as stored:
            arrays = dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"Cannot read {folder / ARRAYS_FILE}: {error}. {_REMEDY}") from None
    try:
        if DESIGN_KEY in record:
            design = restored_design(record[DESIGN_KEY], design.problem)
        result = Result(
            design=design,
            engine=record["engine"],
            seed=record["seed"],
            times=arrays["readout_time"],
            runs=[_run(entry, arrays, index) for index, entry in enumerate(record["runs"])],
            circuit_time=record["circuit_time_s"],
            wall_time=record["wall_time_s"],
            warnings=record["warnings"],
            command=record["command"],
            versions=record["versions"],
            counters=record.get("counters", []),
            ensemble=record["ensemble"] and from_record(Ensemble, record["ensemble"]),
            baselines=from_record(Baselines, record["baselines"])
            if "baselines" in record
            else None,
        )
        return (
            replace(result, validation=_validation(design, record, arrays))
            if "verdict" in record
            else result
        )
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise damaged(folder / RESULT_FILE, error, _REMEDY) from None


def _run(entry: dict[str, Any], arrays: dict[str, Any], index: int) -> Run:
    final = arrays.get("final_spins")
    return from_record(
        Run,
        entry,
        spins=arrays["spins"][index] if entry["oscillating"] else None,
        locked_power=float(arrays["locked_power"][index]),
        trace=arrays["objective"][index],
        live=arrays["live"][index],
        pins=PinReading(arrays["pins"][index], arrays["pins_wrong"][index])
        if "pins" in arrays
        else None,
        final_spins=final[index] if entry["oscillating"] and final is not None else None,
    )


def _validation(
    design: Design, record: dict[str, Any], arrays: dict[str, Any]
) -> Validation[Any, Any]:
    details = machine_of(design).restored(record["comparison"], arrays)
    return Validation(
        checks=[from_record(Check, check) for check in record["checks"]],
        comparison=details.comparison,
        findings=record["findings"],
        envelopes=details.envelopes,
        predictions=details.predictions,
        carrier=Carrier(arrays["carrier_time"], arrays["carrier"]),
        readback=_readback(record, arrays) if "weights" in arrays else None,
    )


def _readback(record: dict[str, Any], arrays: dict[str, Any]) -> Readback:
    element_checks = (check for check in record["checks"] if check["name"] == ELEMENT_CHECK)
    worst: dict[str, Any] = next(element_checks, {"measured": 0.0, "detail": ""})
    return Readback(
        faults=[from_record(Estimate, entry) for entry in record["faults"]],
        unchecked=[from_record(Estimate, entry) for entry in record["unchecked"]],
        elements=record["elements"],
        checked=record["checked_elements"],
        worst=worst["measured"],
        weights=arrays["weights"],
        worst_name=worst["detail"],
        worst_error=worst.get("error"),
    )
