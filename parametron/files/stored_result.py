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
from parametron.result.edits import EditedFile

_REMEDY = "Give a folder that `parametron validate` or `solve -o` wrote, or run that again."


def write_result(result: Result, folder: Path) -> None:
    """Write the result's two files. If the folder has no design file, result.json includes the design."""
    record = result.summary() | {"command": result.command, "versions": result.versions}
    if result.validation:
        record["comparison"] = to_record(result.validation.comparison)
    version = 1
    if not (folder / DESIGN_FILE).exists():
        record[DESIGN_KEY] = design_record(result.design)
        version = design_version(result.design)
    (folder / RESULT_FILE).write_text(versioned_json(record, version))
    np.savez(folder / ARRAYS_FILE, **_arrays(result))


def _arrays(result: Result) -> dict[str, Any]:
    runs = result.runs
    no_spins = np.zeros(result.design.n, np.int8)
    arrays: dict[str, Any] = {
        "format_version": 1,
        "readout_time": result.times,
        "objective": [run.trace for run in runs],
        "live": [run.live for run in runs],
        "locked_power": [run.locked_power for run in runs],
        "spins": [no_spins if run.spins is None else run.spins for run in runs],
        "final_spins": [no_spins if run.final_spins is None else run.final_spins for run in runs],
    }
    readings = [run.pins for run in runs if run.pins]
    if readings:
        arrays["pins"] = [reading.spins for reading in readings]
        arrays["pins_wrong"] = [reading.wrong for reading in readings]
    validation = result.validation
    if validation:
        if validation.readback:
            arrays["weights"] = validation.readback.weights
        arrays["time"] = validation.envelopes.times
        arrays["carrier_time"] = validation.carrier.times
        arrays["carrier"] = validation.carrier.volts
        arrays |= machine_of(result.design).stored_arrays(validation)
    return arrays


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
        return _result(design, record, arrays)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise damaged(folder / RESULT_FILE, error, _REMEDY) from None


def _result(design: Design, record: dict[str, Any], arrays: dict[str, Any]) -> Result:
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
    )
    if record["ensemble"]:
        result = replace(result, ensemble=from_record(Ensemble, record["ensemble"]))
    if record.get("edits") is not None:
        result = replace(result, edits=[from_record(EditedFile, file) for file in record["edits"]])
    if "baselines" in record:
        result = replace(result, baselines=from_record(Baselines, record["baselines"]))
    if "verdict" in record:
        result = replace(result, validation=_validation(design, record, arrays))
    return result


def _run(entry: dict[str, Any], arrays: dict[str, Any], index: int) -> Run:
    spins = final_spins = pins = None
    if entry["oscillating"]:
        spins = arrays["spins"][index]
        # The first release stored no final state.
        if "final_spins" in arrays:
            final_spins = arrays["final_spins"][index]
    if "pins" in arrays:
        pins = PinReading(arrays["pins"][index], arrays["pins_wrong"][index])
    return from_record(
        Run,
        entry,
        spins=spins,
        final_spins=final_spins,
        pins=pins,
        locked_power=float(arrays["locked_power"][index]),
        trace=arrays["objective"][index],
        live=arrays["live"][index],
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
