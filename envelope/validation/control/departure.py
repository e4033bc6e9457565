"""How far the control itself is from the model.

What the control shows is taken off the run. So a netlist that was generated wrongly, or parts that
the model does not describe, would otherwise go unseen.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from circuitgen.design.design import Design
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Floats
from envelope.validation.measured import Measured
from envelope.validation.regression import SIGNIFICANCE
from envelope.validation.wording import element_name, fault_words


class Departure(NamedTuple):
    size: float
    """The departure over its limit."""
    name: str
    words: str

    @classmethod
    def of_windows(cls, design: Design, signal_error: float, pump_error: float) -> "Departure":
        error, tank = max((signal_error, "signal"), (pump_error, "pump"))
        limit = preset_of(design.settings).window_limit
        return cls(error / limit, f"{tank} error", f"its {tank} error is {error:.1%}")

    @property
    def is_far(self) -> bool:
        return self.size > 1

    @property
    def finding(self) -> str:
        return (
            f"The untouched netlist is itself far from the model: {self.words}. So no part is blamed. "
            "Look at the design's warnings and at your model cards. If those are in order, the netlist "
            "was generated wrongly: please report that."
        )


def _limits(design: Design, group: Measured) -> Floats:
    """Return the deviations that count as far.

    In a steady spin, any error in the current that its neighbours bring looks like a field. So a
    field's limit is at least one spin's window limit, of all that current.
    """
    if group.element != "field":
        return group.detection_limit
    total_input = abs(design.coupling_matrix()).sum(axis=1) + np.abs(design.field_conductance)
    window_limit = preset_of(design.settings).spin_window_limit
    return np.asarray(np.maximum(group.detection_limit, window_limit * total_input))


def largest_departure(design: Design, uncorrected: Sequence[Measured]) -> Departure:
    """Return the largest significant deviation, over its detection limit."""
    largest = Departure(0.0, "", "")
    for group in uncorrected:
        magnitude = np.abs(group.deviation)
        limits = _limits(design, group)
        significant = (magnitude > SIGNIFICANCE * group.uncertainty) & (limits > 0)
        for index in np.flatnonzero(significant).tolist():
            size = float(magnitude[index] / limits[index])
            if size > largest.size:
                name = element_name(design, group, index)
                designed = group.designed[index]
                measured = designed + group.deviation[index]
                words = fault_words(group, designed, measured, group.uncertainty[index])
                largest = Departure(size, f"{name}, {group.quantity}", f"its {name} {words}")
    return largest
