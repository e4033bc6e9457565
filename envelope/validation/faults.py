"""Classifies the measured elements as faulty, correct or unchecked."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Floats
from envelope.validation.boards.suspects import FaultyQuantity, Suspects
from envelope.validation.measured import Measured
from envelope.validation.regression import SIGNIFICANCE
from envelope.validation.wording import advice, fault_words, unchecked_words

FAULT_FRACTION = 0.5
"""The fraction of the detection limit above which a significant deviation is a fault."""
_PASS_MARGIN = 3.0
"""The margin, in standard errors, that a correct element must keep below the detection limit."""
_SETTLING_TOLERANCE = 0.15
"""The largest amplitude error of a settled loop, as a fraction of the nominal amplitude.

Noise, and the sign flips of a frustrated spin, leave errors up to this size.
"""


@dataclass(frozen=True)
class Estimate:
    """One quantity of one element, as designed and as the waveform shows it."""

    element: str
    spins: list[str]
    quantity: str
    unit: str
    designed: float
    measured: float | None
    """The measured value. It is None, like `uncertainty`, if the run does not determine it."""
    uncertainty: float | None
    """The standard error of `measured`."""
    message: str
    block: str | None = None
    """The block that most likely holds the cause, for a fault on a board."""
    parts: list[str] | None = None
    """The netlist's names of the parts that could cause a fault on a board, with those of `block` first."""


@dataclass(frozen=True, eq=False)
class Readback:
    """The result of measuring every element from a waveform, and judging each against its design."""

    faults: list[Estimate]
    """The faulty quantities, the largest first. On a board, a cause comes before its likely effects."""
    unchecked: list[Estimate]
    """The quantities that the run shows to be neither correct nor faulty."""
    elements: int
    """The number of elements in the design."""
    checked: int
    """The number of the design's elements that were found correct or faulty."""
    worst: float
    """The largest statistically significant deviation, as a fraction of its detection limit."""
    weights: Floats
    """Rows of designed value, measured value and uncertainty, for the couplers and fields, in S."""
    worst_name: str = ""
    """The element and the quantity that have the `worst` deviation."""


def judge_elements(
    design: Design, measurements: list[Measured], amplitudes: Floats | None = None
) -> Readback:
    """Classify each quantity as faulty, correct or unchecked, and return the result.

    `amplitudes` are a board's signal amplitudes at the end of the run, over the nominal amplitude.
    """
    faults, unchecked, weights, worst, worst_name = [], [], [], 0.0, ""
    is_checked: dict[tuple[str, tuple[int, ...]], bool] = {}
    for group in measurements:
        magnitude = np.abs(group.deviation)
        significant = (magnitude > SIGNIFICANCE * group.uncertainty) & (group.detection_limit > 0)
        severity = np.where(significant, magnitude / np.maximum(group.detection_limit, 1e-300), 0.0)
        faulty = severity > FAULT_FRACTION
        unknown = ~faulty & ~(magnitude + _PASS_MARGIN * group.uncertainty < group.detection_limit)
        if severity.max(initial=0) > worst:
            worst = float(severity.max())
            worst_name = f"{_name(design, group, int(np.argmax(severity)))}, {group.quantity}"
        signed = np.copysign(severity, group.deviation)
        faults += [FaultyQuantity(group, k, signed[k]) for k in np.flatnonzero(faulty).tolist()]
        unchecked += [_estimate(design, group, k) for k in np.flatnonzero(unknown).tolist()]
        in_design = np.ones(len(magnitude), bool)
        if group.element in ("coupler", "field"):
            in_design = group.designed != 0
            rows = np.column_stack(
                [group.designed, group.designed + group.deviation, group.uncertainty]
            )
            weights.append(rows[(in_design | faulty) & np.isfinite(group.uncertainty)])
        for spins, known in zip(group.spins[in_design].tolist(), ~unknown[in_design], strict=True):
            key = (group.element, tuple(spins))
            is_checked[key] = is_checked.get(key, True) and bool(known)
    suspects = None
    if amplitudes is not None:
        for spin, estimate in _unsettled_loops(design, amplitudes):
            unchecked.append(estimate)
            is_checked["loop", (spin,)] = False
        suspects = Suspects(design, measurements, faults, amplitudes) if faults else None
    blamed = {(fault.group.element, tuple(fault.spins)) for fault in faults}
    faults.sort(key=lambda f: (suspects.rank(f) if suspects else 0, -abs(f.severity)))
    return Readback(
        [_fault(design, fault, suspects) for fault in faults],
        unchecked,
        len(is_checked),
        sum(known or key in blamed for key, known in is_checked.items()),
        worst,
        np.concatenate(weights),
        worst_name,
    )


def _unsettled_loops(design: Design, amplitudes: Floats) -> Iterator[tuple[int, Estimate]]:
    """Yield the spin and the estimate of each loop whose signal did not settle at its reference."""
    assert design.loop
    references = design.amplitude + design.loop.offset
    for spin in np.flatnonzero(
        ~(np.abs(amplitudes - references / design.amplitude) < _SETTLING_TOLERANCE)
    ):
        label, volts = design.problem.labels[spin], float(amplitudes[spin] * design.amplitude)
        message = (
            f"loop {label}: it has not arrived, for its signal ends at {amplitudes[spin]:.2f} times "
            "the nominal amplitude"
        )
        designed = float(references[spin])
        yield int(spin), Estimate("loop", [label], "amplitude", "V", designed, volts, None, message)


def _name(design: Design, group: Measured, index: int) -> str:
    return f"{group.element} {'-'.join(design.problem.labels[s] for s in group.spins[index])}"


def _estimate(design: Design, group: Measured, index: int) -> Estimate:
    """Return one element's estimate, with the message for an unchecked quantity."""
    spins = [design.problem.labels[spin] for spin in group.spins[index]]
    designed, error = float(group.designed[index]), float(group.uncertainty[index])
    measured = designed + float(group.deviation[index])
    message = f"{_name(design, group, index)}: {unchecked_words(group, designed)}"
    value, uncertainty = (measured, error) if np.isfinite(error) else (None, None)
    return Estimate(
        group.element, spins, group.quantity, group.unit, designed, value, uncertainty, message
    )


def _fault(design: Design, fault: FaultyQuantity, suspects: Suspects | None) -> Estimate:
    """Return a faulty quantity's estimate, with its message and, on a board, the suspect parts."""
    group, index = fault.group, fault.index
    estimate = _estimate(design, group, index)
    assert estimate.measured is not None and estimate.uncertainty is not None
    words = fault_words(group, estimate.designed, estimate.measured, estimate.uncertainty)
    message = f"{_name(design, group, index)} {words}"
    if suspects is None:
        return replace(estimate, message=message)
    blocks = suspects.parts(fault)
    if group.element not in ("coupler", "field"):
        message += f". {advice(blocks)}"
    parts = [part for names in blocks.values() for part in names]
    return replace(estimate, message=message, block=next(iter(blocks)), parts=parts)
