"""Limits beside measurements, and what a failure looks like."""

from dataclasses import dataclass

import numpy as np

from circuitgen.design.design import Design
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Complexes
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.pins import MAX_WRONG_SHARE
from envelope.measurement.readout import Run
from envelope.measurement.threshold import oscillation_threshold
from envelope.model.equations import Model
from envelope.validation.balance import balance
from envelope.validation.comparison import Comparison, Windows
from envelope.validation.element_values import measure_elements
from envelope.validation.faults import FAULT_SHARE, Readback, judge_elements

ELEMENT_CHECK = "worst element"
PIN_CHECK = "readout pins"
WORST_SPIN_FACTOR = 2
_TANKS = ("signal", "pump")
_MIN_STRAY_RATE = 0.03
_DIAGNOSED_SAMPLES = 400
MEANINGS = {
    "oscillation": "The signals' power over the nominal one. It must exceed what noise alone can give.",
    "signal error": "What the model misses when it predicts one spin time ahead, over the signals' size.",
    "pump error": "The same for the pumps.",
    "worst signal error": "The signal error of the worst spin, since a large machine dilutes one fault.",
    "worst pump error": "The pump error of the worst spin.",
    PIN_CHECK: "How often the worst output pin disagrees with its spin's signal, while that is steady.",
    ELEMENT_CHECK: "The worst element's error, on a scale where a coupler that is 20% off scores 100%.",
}
"""Each check in a line."""


@dataclass(frozen=True)
class Check:
    name: str
    measured: float
    limit: float
    bound: str
    """`max` or `min`: which kind of limit it is."""
    passed: bool
    detail: str = ""


def judge(design: Design, run: Run, comparison: Comparison) -> list[Check]:
    """The validation passes if all of these do."""
    limit = preset_of(design.settings).window_limit

    def at_most(name: str, measured: float, limit: float, detail: str = "") -> Check:
        return Check(name, measured, limit, "max", measured <= limit, detail)

    least = oscillation_threshold(design)
    checks = [
        Check("oscillation", run.locked_power, least, "min", run.oscillating),
        at_most("signal error", comparison.signal_error, limit),
        at_most("pump error", comparison.pump_error, limit),
    ]
    for tank, errors in zip(_TANKS, comparison.spin_errors, strict=True):
        worst = int(np.argmax(errors))
        name, detail = f"worst {tank} error", f"spin {design.problem.labels[worst]}"
        checks.append(at_most(name, float(errors[worst]), WORST_SPIN_FACTOR * limit, detail))
    if run.pins:
        worst = int(np.argmax(run.pins.wrong))
        detail = f"spin {design.problem.labels[worst]}"
        checks.append(at_most(PIN_CHECK, float(run.pins.wrong[worst]), MAX_WRONG_SHARE, detail))
    return checks


def element_check(readback: Readback) -> Check:
    return Check(
        ELEMENT_CHECK, readback.worst, FAULT_SHARE, "max", not readback.faults, readback.worst_name
    )


def read_back(design: Design, envelopes: Envelopes, noise: Complexes | None) -> Readback:
    model = Model.of(design)
    equations = balance(design, model, envelopes, noise)
    return judge_elements(design, measure_elements(design, model, equations))


def diagnose(windows: Windows, readback: Readback, checks: list[Check]) -> list[str]:
    """Why the window errors are too large, where no single part is the cause."""
    failed = [check.name for check in checks if not check.passed and check.name.endswith("error")]
    if not failed:
        return []
    design, findings = windows.design, []
    # Beside a named fault, what little is left on a tank that passed is no cause.
    blamed = " ".join([*failed, *(fault.element for fault in readback.faults)])
    suspects = [tank for tank in _TANKS if tank in blamed or not readback.faults]
    cycles = design.spin_time * design.f0
    too_fast = cycles < preset_of(design.settings).least_cycles
    stepped = _step_errors(windows, suspects) if readback.faults or not too_fast else []
    if stepped or readback.faults:
        return stepped
    if design.limiter is None:
        findings.append(
            "No part was found at fault. Without the nonlinear resistor nothing damps the spikes, and they "
            "strain both the model and the time step. The step's share of the error goes with `--set "
            "steps_per_cycle=128`; the rest is where circuit and model part."
        )
    if too_fast:
        findings.append(
            f"No part was found at fault, but the model cannot follow this circuit: a spin time is only "
            f"{cycles:.0f} carrier cycles, so the envelopes do not vary slowly. Raise `loaded_q`."
        )
    return findings or [
        "No part was found at fault, yet circuit and model differ. Look at the unchecked elements, "
        "the design's warnings and the time step, and at anything added that the design lacks."
    ]


def _step_errors(windows: Windows, suspects: list[str]) -> list[str]:
    """Say so if a frequency shift or a loss on all tanks explains most of the model's error.

    That is what a time step does. The estimate only words a message; no error depends on it.
    """
    design, findings = windows.design, []
    count = len(windows.times) - 1
    starts = np.arange(0, count, -(-count // _DIAGNOSED_SAMPLES))
    batches = list(windows.predict(Model.of(design), starts, 1))
    samples, predicted = (np.concatenate(part)[:, 0] for part in zip(*batches, strict=True))
    for tank in suspects:
        index = _TANKS.index(tank)
        actual, expected = windows.volts[samples, index], predicted[:, index]
        residual, middle = actual - expected, (actual + expected) / 2
        size, unexplained = np.vdot(middle, middle).real, np.vdot(residual, residual).real
        if not size or not unexplained:
            continue
        overlap = np.vdot(middle, residual)
        rate = overlap / size / windows.interval
        if abs(overlap) ** 2 < 0.5 * size * unexplained or abs(rate) < _MIN_STRAY_RATE:
            continue
        relative = rate / (design.spin_time * design.omega * (index + 1))
        if abs(rate.imag) > abs(rate.real):
            findings.append(
                f"The {tank} tanks look detuned, by about {relative.imag:+.2g} of their frequency. "
                "If L and C are as designed, the time step does this: keep it uniform and equal to "
                "the testbench's `tstep`, with the trapezoidal rule and the step correction."
            )
        elif rate.real < 0:
            findings.append(
                f"The {tank} tanks look damped, as if by a further Q of {-0.5 / relative.real:.3g}. "
                "If no resistance was changed, the time step does this: use the trapezoidal rule, "
                "not Gear's or Euler's method."
            )
    return findings
