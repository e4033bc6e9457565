"""Sorts the measured elements into faulty, right and unchecked, and words what it finds."""

from dataclasses import dataclass

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.arrays import Floats
from circuitgen.support.units import format_quantity
from envelope.validation.element_values import Measured
from envelope.validation.regression import SIGNIFICANCE

FAULT_SHARE = 0.5
"""Of the deviation that must not go unseen. Right parts and faulty ones are parted halfway."""
_CLEARANCE = 3.0
"""Standard errors between a right element and the deviation that must not go unseen."""


@dataclass(frozen=True)
class Estimate:
    """One quantity of one element, as designed and as the waveform shows it."""

    element: str
    spins: list[str]
    quantity: str
    unit: str
    designed: float
    measured: float | None
    """None, like `uncertainty`, if the run says nothing about it."""
    uncertainty: float | None
    """One standard error."""
    message: str


@dataclass(frozen=True, eq=False)
class Readback:
    faults: list[Estimate]
    """The largest first."""
    unchecked: list[Estimate]
    elements: int
    """How many the design has."""
    checked: int
    """How many of those were found right or faulty."""
    worst: float
    """The largest sure deviation, as a share of the one that must not go unseen."""
    weights: Floats
    """Rows of designed value, measured value and uncertainty, for the couplers and fields, in S."""
    worst_name: str = ""
    """The element and the quantity that have the `worst` deviation."""


def judge_elements(design: Design, measurements: list[Measured]) -> Readback:
    faults, unchecked, weights, worst, worst_name = [], [], [], 0.0, ""
    elements: dict[tuple[str, tuple[int, ...]], bool] = {}
    for group in measurements:
        size = np.abs(group.deviation)
        sure = (size > SIGNIFICANCE * group.uncertainty) & (group.resolution > 0)
        share = np.where(sure, size / np.maximum(group.resolution, 1e-300), 0.0)
        faulty = share > FAULT_SHARE
        unknown = ~faulty & ~(size + _CLEARANCE * group.uncertainty < group.resolution)
        if share.max(initial=0) > worst:
            worst = float(share.max())
            worst_name = f"{_name(design, group, np.argmax(share))}, {group.quantity}"
        faults += [
            (share[k], _estimate(design, group, k, faulty=True)) for k in np.flatnonzero(faulty)
        ]
        unchecked += [_estimate(design, group, k, faulty=False) for k in np.flatnonzero(unknown)]
        built = np.ones(len(size), bool)
        if group.element in ("coupler", "field"):
            built = group.designed != 0
            rows = np.column_stack(
                [group.designed, group.designed + group.deviation, group.uncertainty]
            )
            weights.append(rows[(built | faulty) & np.isfinite(group.uncertainty)])
        for spins, judged in zip(group.spins[built].tolist(), ~unknown[built], strict=True):
            key = (group.element, tuple(spins))
            elements[key] = elements.get(key, True) and bool(judged)
    ranked = [fault for _, fault in sorted(faults, key=lambda entry: -entry[0])]
    return Readback(
        ranked,
        unchecked,
        len(elements),
        sum(elements.values()),
        worst,
        np.concatenate(weights),
        worst_name,
    )


def _name(design: Design, group: Measured, index: np.intp) -> str:
    return f"{group.element} {'-'.join(design.problem.labels[s] for s in group.spins[index])}"


def _estimate(design: Design, group: Measured, index: np.intp, *, faulty: bool) -> Estimate:
    spins = [design.problem.labels[spin] for spin in group.spins[index]]
    designed, error = float(group.designed[index]), float(group.uncertainty[index])
    measured = designed + float(group.deviation[index])
    name = _name(design, group, index)
    if faulty:
        message = f"{name} {_fault_words(group, designed, measured, error)}"
    elif designed or group.quantity != "conductance":
        message = f"{name}: the run does not show its {group.quantity} well enough"
    else:
        message = f"{name}: the design has none, and the run cannot rule one out"
    value, spread = (measured, error) if np.isfinite(error) else (None, None)
    return Estimate(
        group.element, spins, group.quantity, group.unit, designed, value, spread, message
    )


def _fault_words(group: Measured, designed: float, measured: float, error: float) -> str:
    if group.quantity == "resonance":
        shift = (measured - designed) / designed
        side = "above" if shift > 0 else "below"
        return (
            f"resonates {100 * abs(shift):.2g}% {side} its design (± {100 * error / designed:.1g}%)"
        )
    if group.quantity == "loss" or not designed:
        size, spread = (
            format_quantity(v, group.unit, 2) for v in (abs(measured - designed), error)
        )
        if group.quantity == "loss":
            return f"loses {size} {'more' if measured > designed else 'less'} than its design (± {spread})"
        wiring = "straight" if measured > 0 else "crossed"
        return f"is not in the design, but conducts {size}, {wiring} (± {spread})"
    ratio = measured / designed
    verb = "conducts" if group.quantity == "conductance" else f"has a {group.quantity} of"
    words = f"{verb} {round(ratio, 2) + 0:.2f} times its design (± {max(error / abs(designed), 0.01):.2f})"
    if group.quantity == "conductance" and ratio < 0.2:
        return f"{words}: it is {'the wrong way round' if ratio < -0.2 else 'missing'}"
    return words
