"""The pass/fail checks of a validation, and the diagnosis of a failure."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from circuitgen.design.design import Design
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Complexes, Floats
from envelope.measurement.demodulator import Envelopes
from envelope.measurement.pins import MAX_WRONG_FRACTION
from envelope.measurement.readout import Run
from envelope.measurement.threshold import oscillation_threshold
from envelope.model.equations import Model
from envelope.validation.balance import balance
from envelope.validation.boards.levels import measure_dc_levels, measure_readouts
from envelope.validation.boards.loops import NOT_COMPARED, final_amplitudes, measure_loops
from envelope.validation.comparison import Comparison
from envelope.validation.element_values import measure_elements
from envelope.validation.faults import FAULT_FRACTION, Readback, judge_elements
from envelope.validation.measured import Measured
from envelope.validation.windows import Windows

MIN_POWER_RATIO = 0.5
"""The lower limit of the ratio of a spin's power to the power that the model gives it."""
ELEMENT_CHECK = "worst element"
PIN_CHECK = "readout pins"
WORST_SPIN_FACTOR = 2
_LOOP_LIMIT = 0.1
_TANKS = ("signal", "pump")
_MIN_COMMON_RATE = 0.03
"""The smallest detuning or damping of all tanks that is reported, as a rate per spin time."""
_DIAGNOSED_SAMPLES = 400
MEANINGS = {
    "oscillation": "The signals' power over the nominal one. It must exceed what noise alone can give.",
    "weakest spin": "The lowest of the spins' powers, each over the power that the model gives that spin.",
    "signal error": "What the model misses when it predicts one spin time ahead, over the signals' size.",
    "pump error": "The same for the pumps.",
    "worst signal error": "The signal error of the worst spin, since a large machine dilutes one fault.",
    "worst pump error": "The pump error of the worst spin.",
    "loop error": "The worst error in the slope of a loop's integrator, as an amplitude at its input.",
    PIN_CHECK: "How often the worst output pin disagrees with its spin's signal, while that is steady.",
    ELEMENT_CHECK: "The worst element's error, on a scale where a coupler that is 20% off scores 100%.",
}
"""A one-line description of each check, by its name."""


@dataclass(frozen=True)
class Check:
    """One measured value, its limit, and whether it passed."""

    name: str
    measured: float
    limit: float
    bound: str
    """The kind of limit: `max` or `min`."""
    passed: bool
    detail: str = ""


def judge(design: Design, run: Run, comparison: Comparison) -> list[Check]:
    """Return the checks of the run against the model. A check that had nothing to compare is left out.

    The validation passes only if all of them pass.
    """
    limit = preset_of(design.settings).window_limit

    def at_most(name: str, measured: float, limit: float, detail: str = "") -> Check:
        return Check(name, measured, limit, "max", measured <= limit, detail)

    def of_worst_spin(name: str, errors: Floats, compared: Any, limit: float) -> list[Check]:
        worst = int(np.argmax(np.where(compared, errors, -np.inf)))
        count = np.count_nonzero(compared)
        count_note = f", of {count} compared" if count < design.n else ""
        detail = f"spin {design.problem.labels[worst]}{count_note}"
        return [at_most(name, float(errors[worst]), limit, detail)] if count else []

    threshold = oscillation_threshold(design)
    checks = [Check("oscillation", run.locked_power, threshold, "min", run.oscillating)]
    if (ratios := comparison.power_shares) is not None:
        weakest = int(np.argmin(ratios))
        ratio, detail = float(ratios[weakest]), f"spin {design.problem.labels[weakest]}"
        checks.append(
            Check("weakest spin", ratio, MIN_POWER_RATIO, "min", ratio > MIN_POWER_RATIO, detail)
        )
    checks += [
        at_most("signal error", comparison.signal_error, limit),
        at_most("pump error", comparison.pump_error, limit),
    ]
    for tank, errors in zip(_TANKS, comparison.spin_errors, strict=True):
        all_spins = np.ones(design.n, bool)
        checks += of_worst_spin(f"worst {tank} error", errors, all_spins, WORST_SPIN_FACTOR * limit)
    if (loops := comparison.loop_errors) is not None:
        checks += of_worst_spin("loop error", loops, loops != NOT_COMPARED, _LOOP_LIMIT)
    if run.pins:
        wrong = run.pins.wrong
        checks += of_worst_spin(PIN_CHECK, wrong, ~np.isnan(wrong), MAX_WRONG_FRACTION)
    return checks


def element_checks(readback: Readback) -> list[Check]:
    """Return the check of the elements, unless none could be judged."""
    passed = not readback.faults
    check = Check(ELEMENT_CHECK, readback.worst, FAULT_FRACTION, "max", passed, readback.worst_name)
    return [check] if readback.checked or readback.faults else []


def measure_circuit(
    design: Design, envelopes: Envelopes, noise: Complexes | None
) -> list[Measured]:
    """Return every quantity of every element. Each standard error includes the model's own error."""
    model = Model.of(design)
    groups = measure_elements(design, model, balance(design, model, envelopes, noise))
    if design.loop:
        groups += [
            measure_dc_levels(envelopes),
            *measure_loops(design, model, envelopes),
            *measure_readouts(design, envelopes),
        ]
    model_errors = preset_of(design.settings).element_errors
    floors = (
        model_errors.get(f"{g.element} {g.quantity}", 0.0) * g.detection_limit for g in groups
    )
    return [
        replace(group, uncertainty=np.hypot(group.uncertainty, floor))
        for group, floor in zip(groups, floors, strict=True)
    ]


def estimate_and_judge_elements(
    design: Design, envelopes: Envelopes, noise: Complexes | None
) -> Readback:
    """Return every element, measured from the envelopes and judged against the design."""
    amplitudes = final_amplitudes(design, envelopes) if design.loop else None
    return judge_elements(design, measure_circuit(design, envelopes, noise), amplitudes)


def diagnose(windows: Windows, readback: Readback, checks: list[Check]) -> list[str]:
    """Return messages that say why the window errors are too large, where no single part is the cause."""
    failed = [check.name for check in checks if not check.passed and check.name.endswith("error")]
    if not failed:
        return []
    design, findings = windows.design, []
    # Once a fault is found, look for time-step errors only in the tanks that failed or are faulty.
    blamed = " ".join([*failed, *(fault.element for fault in readback.faults)])
    suspect_tanks = [tank for tank in _TANKS if tank in blamed or not readback.faults]
    cycles = design.spin_time * design.f0
    too_fast = cycles < preset_of(design.settings).min_cycles
    step_messages = (
        _time_step_messages(windows, suspect_tanks) if readback.faults or not too_fast else []
    )
    if step_messages or readback.faults:
        return step_messages
    if design.limiter is None:
        findings.append(
            "No part was found at fault. Without the nonlinear resistor nothing damps the spikes, and they "
            "strain both the model and the time step. The step's part of the error vanishes with `--set "
            "steps_per_cycle=128`; the rest is the model's."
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


def _time_step_messages(windows: Windows, suspect_tanks: list[str]) -> list[str]:
    """Return a message for each kind of tank whose error is mostly a detuning or a loss on all spins.

    A simulator's time step causes such errors. The estimate appears only in the message, and no check
    depends on it.
    """
    design, findings = windows.design, []
    count = len(windows.times) - 1
    starts = np.arange(0, count, -(-count // _DIAGNOSED_SAMPLES))
    batches = list(windows.predict(Model.of(design), starts, 1))
    samples, predicted = (np.concatenate(part)[:, 0] for part in zip(*batches, strict=True))
    for tank in suspect_tanks:
        index = _TANKS.index(tank)
        actual, expected = windows.volts[samples, index], predicted[:, index]
        residual, midpoint = actual - expected, (actual + expected) / 2
        power, residual_power = np.vdot(midpoint, midpoint).real, np.vdot(residual, residual).real
        if not power or not residual_power:
            continue
        projection = np.vdot(midpoint, residual)
        rate = projection / power / windows.sample_interval
        if abs(projection) ** 2 < 0.5 * power * residual_power or abs(rate) < _MIN_COMMON_RATE:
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
