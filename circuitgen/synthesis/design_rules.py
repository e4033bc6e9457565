"""Design rules. Each warning says what is wrong and what to change."""

from collections.abc import Iterator

from circuitgen.design.design import Design
from circuitgen.presets import preset_of

_MAX_SILENT_ROUNDING = 0.01


def design_warnings(design: Design) -> list[str]:
    return [*_weight_warnings(design), *preset_of(design.settings).warnings(design)]


def _weight_warnings(design: Design) -> Iterator[str]:
    weights = design.weights
    if weights.dropped:
        yield (
            f"With {weights.bits} bits, {weights.dropped} of the couplings and fields round to zero "
            f"and are dropped; the quantisation error is {weights.error:.2%}. Raise --bits."
        )
    elif weights.error > _MAX_SILENT_ROUNDING:
        yield f"With {weights.bits} bits, the quantisation error is {weights.error:.2%}. Raise --bits."
