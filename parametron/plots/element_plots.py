"""A plot of the measured couplers against their designed values."""

import numpy as np
from matplotlib.figure import Figure

from circuitgen.design.design import Design
from envelope.validation.element_values import WEIGHT_LIMIT
from envelope.validation.faults import FAULT_FRACTION, Readback
from parametron.plots.figures import CIRCUIT, MODEL, NEUTRAL, figure, literal

_MAX_NAMED_FAULTS = 6
_MAX_ERROR_BARS = 400


def couplings_plot(design: Design, readback: Readback) -> Figure:
    """Return a plot of measured against designed weights, in unit weights. A crossed coupler is negative."""
    unit = 1 / (2 * design.resistance)
    designed, measured, uncertainty = readback.weights.T / unit
    fig, axes = figure(3.6, 1, 2)
    value_axis, error_axis = axes[0]
    extent = np.array([-1.08, 0, 1.08]) * np.abs(designed).max(initial=1)
    band = FAULT_FRACTION * WEIGHT_LIMIT * np.abs(extent)
    error_axis.fill_between(extent, -band, band, color=NEUTRAL, alpha=0.15, lw=0, label="no fault")
    value_axis.plot(extent, extent, color=NEUTRAL, lw=0.6)
    many = len(designed) > _MAX_ERROR_BARS
    style = {"fmt": "o", "color": CIRCUIT, "ms": 1.5 if many else 4, "lw": 0.8}
    value_axis.errorbar(designed, measured, **style)
    bars = None if many else 2 * uncertainty
    error_axis.errorbar(designed, measured - designed, bars, label="coupler or field", **style)
    faults = [fault for fault in readback.faults if fault.element in ("coupler", "field")]
    for rank, fault in enumerate(faults[:_MAX_NAMED_FAULTS]):
        x, y = fault.designed / unit, (fault.measured or 0.0) / unit
        name = literal(f"{fault.element} {'-'.join(fault.spins)}", 24)
        for axis, height in ((value_axis, y), (error_axis, y - x)):
            axis.plot(x, height, "o", color=MODEL, zorder=3, label=None if rank else "fault")
        side = -1 if x > 0 else 1
        value_axis.annotate(
            name,
            (x, y),
            (7 * side, 0),
            textcoords="offset points",
            va="center",
            ha="left" if side > 0 else "right",
            fontsize=9,
            color=MODEL,
        )
    value_axis.set(xlabel="designed weight", ylabel="measured weight")
    error_axis.set(xlabel="designed weight", ylabel="measured less designed")
    fig.legend(
        *error_axis.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    return fig
