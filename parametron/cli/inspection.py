"""The facts that `inspect` reports about a problem and its design."""

from dataclasses import asdict
from typing import Any

import numpy as np

from circuitgen.bundle.datasheet import datasheet
from circuitgen.design.design import Design
from circuitgen.synthesis.design_rules import design_warnings
from parametron.engines import ENGINES
from parametron.machines import machine_of
from parametron.running.run_length import estimate_seconds, for_solving


def inspection(design: Design) -> dict[str, Any]:
    problem, reading = design.problem, design.problem.reading
    warnings = design_warnings(design)
    engines = {k: e for k, e in ENGINES.items() if k not in machine_of(design).refused_engines}
    estimates = {
        f"validate --engine {e}": estimate_seconds(design, e, 1)
        for e in reversed(engines)
        if ENGINES[e].gives_waveform
    }
    for engine, defaults in engines.items():
        estimates[f"solve --engine {engine}"] = estimate_seconds(
            for_solving(design, engine), engine, defaults.runs
        )
    return {
        "format": reading.format if reading else "parametron",
        "kind": problem.kind,
        "sense": problem.sense,
        "formula": problem.formula,
        "n": problem.n,
        "couplings": len(problem.pairs),
        "total_weight": reading.total_weight if reading else float(problem.weights.sum()),
        "fields": int(np.count_nonzero(problem.linear)),
        "offset": problem.offset,
        "warnings": [*(reading.notes if reading else ()), *warnings],
        "design_warnings": warnings,
        "preset": design.settings.preset,
        "bits": design.weights.bits,
        "quantisation_error": design.weights.error,
        "datasheet": [asdict(figure) for figure in datasheet(design)],
        "estimated_wall_time_s": estimates,
    }
