"""The steps of the validation of locked oscillators, from their envelopes to the verdict."""

from dataclasses import replace

import numpy as np

from circuitgen.custom.design import CustomDesign
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Complexes, Floats
from envelope.measurement.demodulator import Carrier, Envelopes
from envelope.validation.faults import Classification, Readback, is_shared
from envelope.validation.locked.elements import PhaseMeter
from envelope.validation.locked.windows import PhaseComparison, PhaseWindows
from envelope.validation.outcome import ELEMENT_CHECK, Check, Validation
from envelope.validation.verdict import MEANINGS as PUMPED_MEANINGS
from envelope.validation.verdict import at_most, element_checks

PhaseValidation = Validation[PhaseComparison, Floats]
"""Its predictions are the model's phases, of shape (times, n)."""

_AMPLITUDE_LIMIT = 0.3
MEANINGS = {
    "amplitude error": "How far the worst oscillator's mean amplitude is from that of one alone.",
    "phase error": "What the model misses of a phase, one spin time ahead, in radians: 1% is 0.57 degrees.",
    "worst phase error": "The phase error of the worst spin, since a large machine dilutes one fault.",
    ELEMENT_CHECK: PUMPED_MEANINGS[ELEMENT_CHECK],
}


def validate_phases(
    design: CustomDesign, envelopes: Envelopes, carrier: Carrier, noise: Complexes | None
) -> PhaseValidation:
    windows = PhaseWindows(design, envelopes, noise)
    comparison, predictions = windows.compare()
    envelopes = replace(envelopes, times=windows.times, volts=envelopes.volts[: len(windows.times)])
    preset = preset_of(design.settings)
    amplitudes = np.abs(envelopes.volts[:, 0]).mean(axis=0) / design.amplitude
    amplitude = _of_worst(design, "amplitude error", np.abs(amplitudes - 1), _AMPLITUDE_LIMIT)
    degrees = f"{np.degrees(comparison.phase_error):.2f} degrees"
    checks = [
        amplitude,
        at_most("phase error", comparison.phase_error, preset.window_limit, degrees),
        _of_worst(design, "worst phase error", comparison.spin_errors, preset.spin_window_limit),
    ]
    # The phase of an oscillator that has stopped means nothing, and would put the blame on its couplers.
    readback = None
    if amplitude.passed:
        found = Classification(design, PhaseMeter(windows).measure())
        readback = found.readback([found.described(fault) for fault in found.faults])
        checks += element_checks(readback)
    return Validation(
        checks=checks,
        comparison=comparison,
        findings=_findings(design, checks, amplitudes, readback),
        envelopes=envelopes,
        predictions=predictions,
        carrier=carrier,
        readback=readback,
    )


def _of_worst(design: CustomDesign, name: str, errors: Floats, limit: float) -> Check:
    worst = int(np.argmax(errors))
    return at_most(name, float(errors[worst]), limit, f"spin {design.problem.labels[worst]}")


def _findings(
    design: CustomDesign, checks: list[Check], amplitudes: Floats, readback: Readback | None
) -> list[str]:
    """Return the likely causes of a failure that no single element explains."""
    if readback is None:
        worst = int(np.argmax(np.abs(amplitudes - 1)))
        return [
            f"The oscillator of spin {design.problem.labels[worst]} has {amplitudes[worst]:.0%} of its "
            "amplitude, so the phase model does not hold, and no element was judged. Check that "
            "oscillator and what loads it, or raise `spin_cycles`."
        ]
    detuned = [fault for fault in readback.faults if fault.quantity == "frequency"]
    if is_shared(len(detuned), design.n):
        return [
            "Most oscillators are off their frequency. If they are as they were measured, the time "
            "step does this: keep it uniform and equal to the testbench's `tstep`, with the "
            "trapezoidal rule. Otherwise the sync's frequency, or a model library, has changed."
        ]
    if readback.faults or all(check.passed for check in checks):
        return []
    return [
        "No element was found at fault, yet circuit and model differ. The coupling may be too strong "
        "for a phase model: if so, the error falls when you raise `spin_cycles`."
    ]
