"""Classifies the measured elements as faulty, correct or unchecked."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from circuitgen.design.design import Design
from circuitgen.support.arrays import Floats
from envelope.validation.measured import Measured
from envelope.validation.regression import SIGNIFICANCE
from envelope.validation.wording import element_name, fault_words, unchecked_words

FAULT_FRACTION = 0.5
"""The fraction of the detection limit above which a significant deviation is a fault."""
WEIGHT_ELEMENTS = ("coupler", "field")
"""The elements that hold the problem. They are also measured where the design has none."""
_PASS_MARGIN = 3.0
"""The margin, in standard errors, that a correct element must keep below the detection limit."""


def is_shared(faulty_spins: int, spins: int) -> bool:
    """Return whether so many spins have one fault that its cause must be common to them."""
    return faulty_spins > max(1, spins / 2)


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
    """The largest deviation of a faulty quantity, or else of a correct one, over its detection limit."""
    weights: Floats
    """Rows of designed value, measured value and uncertainty, for the couplers and fields, in S."""
    worst_name: str = ""
    """The element and the quantity that have the `worst` deviation."""
    worst_error: float | None = None
    """The standard error of `worst`, in its unit.

    None if nothing was checked, and in results of releases up to 0.3, whose `worst` is 0 unless significant.
    """

    @property
    def unchecked_weights(self) -> list[Estimate]:
        """The couplers and fields that are unchecked, with those that the design lacks."""
        return [entry for entry in self.unchecked if entry.element in WEIGHT_ELEMENTS]


class _Worst(NamedTuple):
    """A deviation and its standard error, over the detection limit. A fault sorts above all else."""

    is_fault: bool
    deviation: float
    error: float
    name: str


@dataclass(frozen=True)
class FaultyQuantity:
    """One faulty quantity of one element: entry `index` of `group`."""

    group: Measured
    index: int
    severity: float
    """The signed deviation over the detection limit."""

    @property
    def quantity(self) -> tuple[str, str]:
        return self.group.element, self.group.quantity

    @property
    def spins(self) -> list[int]:
        return [int(spin) for spin in self.group.spins[self.index]]


class Classification:
    """Every measured quantity of a machine, sorted into faulty, correct and unchecked."""

    def __init__(self, design: Design, measurements: list[Measured]) -> None:
        self._design = design
        self.faults: list[FaultyQuantity] = []
        """The largest first."""
        self._unchecked: list[Estimate] = []
        self._is_checked: dict[tuple[str, tuple[int, ...]], bool] = {}
        self._weights: list[Floats] = [np.empty((0, 3))]
        self._worst_of_groups: list[_Worst] = []
        for group in measurements:
            self._classify(group)
        self.faults.sort(key=lambda fault: -abs(fault.severity))

    def _classify(self, group: Measured) -> None:
        magnitude = np.abs(group.deviation)
        significant = (magnitude > SIGNIFICANCE * group.uncertainty) & (group.detection_limit > 0)
        severity = np.zeros(len(magnitude))
        severity[significant] = magnitude[significant] / group.detection_limit[significant]
        faulty = severity > FAULT_FRACTION
        correct = magnitude + _PASS_MARGIN * group.uncertainty < group.detection_limit
        known = faulty | correct

        if known.any():
            self._worst_of_groups.append(self._worst(group, faulty, known))
        for index in np.flatnonzero(faulty).tolist():
            signed = np.copysign(severity[index], group.deviation[index])
            self.faults.append(FaultyQuantity(group, index, signed))
        for index in np.flatnonzero(~known).tolist():
            self._unchecked.append(self._estimate(group, index))

        in_design = np.ones(len(magnitude), bool)
        if group.element in WEIGHT_ELEMENTS:
            in_design = group.designed != 0
            measured = group.designed + group.deviation
            rows = np.column_stack([group.designed, measured, group.uncertainty])
            self._weights.append(rows[(in_design | faulty) & np.isfinite(group.uncertainty)])
        for spins, is_known in zip(group.spins[in_design].tolist(), known[in_design], strict=True):
            key = (group.element, tuple(spins))
            self._is_checked[key] = self._is_checked.get(key, True) and bool(is_known)

    def _worst(
        self, group: Measured, faulty: NDArray[np.bool_], known: NDArray[np.bool_]
    ) -> _Worst:
        # A failed check must name a fault, even if a noisier element that is correct reads higher.
        candidates = np.flatnonzero(faulty if faulty.any() else known)
        deviations = np.abs(group.deviation[candidates]) / group.detection_limit[candidates]
        index = int(candidates[np.argmax(deviations)])
        return _Worst(
            is_fault=bool(faulty[index]),
            deviation=float(deviations.max()),
            error=float(group.uncertainty[index] / group.detection_limit[index]),
            name=f"{self._name(group, index)}, {group.quantity}",
        )

    def add_unchecked(self, spin: int, estimate: Estimate) -> None:
        """Count one spin's element as unchecked, whatever its other quantities show."""
        self._unchecked.append(estimate)
        self._is_checked[estimate.element, (spin,)] = False

    def described(self, fault: FaultyQuantity) -> Estimate:
        """Return a faulty quantity's estimate, with a message that says what is wrong."""
        estimate = self._estimate(fault.group, fault.index)
        assert estimate.measured is not None and estimate.uncertainty is not None
        words = fault_words(fault.group, estimate.designed, estimate.measured, estimate.uncertainty)
        return replace(estimate, message=f"{self._name(fault.group, fault.index)} {words}")

    def readback(self, described_faults: list[Estimate]) -> Readback:
        blamed = {(fault.group.element, tuple(fault.spins)) for fault in self.faults}
        worst = max(self._worst_of_groups, default=None)
        return Readback(
            faults=described_faults,
            unchecked=self._unchecked,
            elements=len(self._is_checked),
            checked=sum(known or key in blamed for key, known in self._is_checked.items()),
            worst=worst.deviation if worst else 0.0,
            weights=np.concatenate(self._weights),
            worst_name=worst.name if worst else "",
            worst_error=worst.error if worst else None,
        )

    def _labels(self, group: Measured, index: int) -> list[str]:
        return [self._design.problem.labels[spin] for spin in group.spins[index]]

    def _name(self, group: Measured, index: int) -> str:
        return element_name(self._design, group, index)

    def _estimate(self, group: Measured, index: int) -> Estimate:
        """Return one element's estimate, with the message for an unchecked quantity."""
        designed = float(group.designed[index])
        is_determined = np.isfinite(group.uncertainty[index])
        return Estimate(
            element=group.element,
            spins=self._labels(group, index),
            quantity=group.quantity,
            unit=group.unit,
            designed=designed,
            measured=designed + float(group.deviation[index]) if is_determined else None,
            uncertainty=float(group.uncertainty[index]) if is_determined else None,
            message=f"{self._name(group, index)}: {unchecked_words(group, designed)}",
        )
