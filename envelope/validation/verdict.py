"""The pass/fail checks of a validation, and the diagnosis of a failure."""

import math

import numpy as np
from numpy.typing import NDArray

from circuitgen.design.design import Design
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Floats
from envelope.measurement.pins import MAX_WRONG_FRACTION
from envelope.measurement.readout import Run
from envelope.measurement.threshold import oscillation_threshold
from envelope.model.equations import Model
from envelope.validation.comparison import Comparison
from envelope.validation.control.departure import Departure
from envelope.validation.faults import FAULT_FRACTION, Readback
from envelope.validation.outcome import ELEMENT_CHECK, Check
from envelope.validation.windows import Windows

_WEAK_SHARE = 0.5
"""A spin is too weak if it is weaker than in every run of the model, and under this share of their mean.

As for an element, a fault must be both significant and large.
"""
CONTROL_CHECK = "control"
PIN_CHECK = "readout pins"
_LOOP_LIMIT = 0.1
_TANKS = ("signal", "pump")
_MIN_COMMON_RATE = 0.03
"""The smallest detuning or damping of all tanks that is reported, as a rate per spin time."""
_MIN_COMMON_SHARE = 0.5
"""The share of the error's power that such a detuning or damping must explain."""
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
    CONTROL_CHECK: "How far the untouched netlist is from the model, where 100% is a detection limit.",
    ELEMENT_CHECK: (
        "The worst checked element's deviation, ± one standard error, where a coupler that is 20% off "
        "scores 100%. It fails only if the noise cannot explain it."
    ),
}
"""A one-line description of each check, by its name."""


def judge(design: Design, run: Run, comparison: Comparison) -> list[Check]:
    """Return the checks of any pumped machine's run against the model."""
    preset = preset_of(design.settings)
    threshold = oscillation_threshold(design)
    checks = [Check("oscillation", run.locked_power, threshold, "min", run.oscillating)]
    if comparison.power_shares is not None and comparison.lowest_power_shares is not None:
        checks.append(
            _weakest_spin(design, comparison.power_shares, comparison.lowest_power_shares)
        )
    checks.append(at_most("signal error", comparison.signal_error, preset.window_limit))
    checks.append(at_most("pump error", comparison.pump_error, preset.window_limit))
    all_spins = np.ones(design.n, bool)
    for tank, errors in zip(_TANKS, comparison.spin_errors, strict=True):
        name = f"worst {tank} error"
        checks += _of_worst_spin(design, name, errors, all_spins, preset.spin_window_limit)
    return checks


def _weakest_spin(design: Design, shares: Floats, lowest_shares: Floats) -> Check:
    """Return the check of the spin that is nearest to its own limit, or furthest below it."""
    limits = np.minimum(lowest_shares, _WEAK_SHARE)
    weakest = int(np.argmin(shares / limits))
    share, limit = float(shares[weakest]), float(limits[weakest])
    detail = f"spin {design.problem.labels[weakest]}"
    return Check("weakest spin", share, limit, "min", share >= limit, detail)


def control_checks(departure: Departure | None) -> list[Check]:
    if departure is None:
        return []
    return [at_most(CONTROL_CHECK, departure.size, 1.0, departure.name if departure.is_far else "")]


def loop_checks(design: Design, errors: Floats, compared: NDArray[np.bool_]) -> list[Check]:
    return _of_worst_spin(design, "loop error", errors, compared, _LOOP_LIMIT)


def pin_checks(design: Design, run: Run) -> list[Check]:
    if run.pins is None:
        return []
    wrong = run.pins.wrong
    return _of_worst_spin(design, PIN_CHECK, wrong, ~np.isnan(wrong), MAX_WRONG_FRACTION)


def element_checks(readback: Readback) -> list[Check]:
    """Return the check of the elements, unless none could be judged."""
    if not readback.checked and not readback.faults:
        return []
    check = Check(
        name=ELEMENT_CHECK,
        measured=readback.worst,
        limit=FAULT_FRACTION,
        bound="max",
        passed=not readback.faults,
        detail=readback.worst_name,
        error=readback.worst_error,
    )
    return [check]


def at_most(name: str, measured: float, limit: float, detail: str = "") -> Check:
    return Check(name, measured, limit, "max", measured <= limit, detail)


def _of_worst_spin(
    design: Design, name: str, errors: Floats, compared: NDArray[np.bool_], limit: float
) -> list[Check]:
    """Return the check of the spin with the largest error, or no check if no spin was compared."""
    count = np.count_nonzero(compared)
    if not count:
        return []
    worst = int(np.argmax(np.where(compared, errors, -np.inf)))
    detail = f"spin {design.problem.labels[worst]}"
    if count < design.n:
        detail += f", of {count} compared"
    return [at_most(name, float(errors[worst]), limit, detail)]


def diagnose(
    windows: Windows, readback: Readback, checks: list[Check], is_explained: bool
) -> list[str]:
    """Return messages that say why the window errors are too large, where no single part is the cause.

    With `is_explained`, another finding has given a cause.
    """
    failed = [check.name for check in checks if not check.passed and check.name.endswith("error")]
    if not failed:
        return []
    design = windows.design
    # Once a fault is found, look for time-step errors only in the tanks that failed or are faulty.
    blamed = " ".join([*failed, *(fault.element for fault in readback.faults)])
    suspect_tanks = [tank for tank in _TANKS if tank in blamed or not readback.faults]
    cycles = design.spin_time * design.f0
    too_fast = cycles < preset_of(design.settings).min_cycles
    if readback.faults:
        return _time_step_messages(windows, suspect_tanks)
    if not too_fast and (step_messages := _time_step_messages(windows, suspect_tanks)):
        return step_messages
    findings = []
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
    if findings or is_explained:
        return findings
    return [
        "No part was found at fault, yet circuit and model differ. Look at the unchecked elements, "
        "the design's warnings and the time step, and at anything added that the design lacks."
    ]


def _time_step_messages(windows: Windows, suspect_tanks: list[str]) -> list[str]:
    """Return a message for each kind of tank whose error is mostly a detuning or a loss on all spins.

    A simulator's time step causes such errors. The estimate appears only in the message, and no check
    depends on it.
    """
    design = windows.design
    count = len(windows.times) - 1
    starts = np.arange(0, count, math.ceil(count / _DIAGNOSED_SAMPLES))
    samples, predicted = windows.predict_all(Model.of(design), starts, 1)
    findings = []
    for tank in suspect_tanks:
        index = _TANKS.index(tank)
        actual = windows.volts[samples[:, 0], index]
        expected = predicted[:, 0, index]
        residual = actual - expected
        midpoint = (actual + expected) / 2
        power = np.vdot(midpoint, midpoint).real
        residual_power = np.vdot(residual, residual).real
        if not power or not residual_power:
            continue
        projection = np.vdot(midpoint, residual)
        rate = projection / power / windows.sample_interval
        explains_little = abs(projection) ** 2 < _MIN_COMMON_SHARE * power * residual_power
        if explains_little or abs(rate) < _MIN_COMMON_RATE:
            continue
        harmonic = index + 1
        relative = rate / (design.spin_time * design.omega * harmonic)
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
