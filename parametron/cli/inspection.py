"""The facts that `inspect` reports about a problem and its design."""

from dataclasses import asdict
from typing import Any

import numpy as np

from circuitgen.bundle.datasheet import datasheet
from circuitgen.design.design import Design
from circuitgen.synthesis.design_rules import design_warnings
from parametron.engines import ENGINES
from parametron.machines import machine_of
from parametron.running.run_length import estimate_seconds, for_solving, validation_seconds


def inspection(design: Design) -> dict[str, Any]:
    problem = design.problem
    reading = problem.reading
    warnings = design_warnings(design)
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
        "estimated_wall_time_s": _wall_times(design),
    }


def _wall_times(design: Design) -> dict[str, float]:
    """Return the rough wall time of each command that can run the design, in seconds."""
    refused = machine_of(design).refused_engines
    engines = [engine for engine in ENGINES.values() if engine.name not in refused]
    seconds = {}
    for engine in reversed(engines):
        if engine.gives_waveform:
            seconds[f"validate --engine {engine.name}"] = validation_seconds(design, engine.name)
    for engine in engines:
        solved = for_solving(design, engine.name)
        seconds[f"solve --engine {engine.name}"] = estimate_seconds(
            solved, engine.name, engine.runs
        )
    return seconds
