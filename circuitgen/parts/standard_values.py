"""The series of values that parts are sold in."""

import numpy as np

from circuitgen.support.arrays import Floats

E12 = np.array([100, 120, 150, 180, 220, 270, 330, 390, 470, 560, 680, 820, 1000.0])
E24 = np.sort(np.append(E12, [110, 130, 160, 200, 240, 300, 360, 430, 510, 620, 750, 910]))
WELL_STOCKED = np.array([100, 220, 330, 470, 680, 1000.0])
"""The values in which large C0G capacitors are easy to buy."""
E96 = np.round(100 * 10 ** (np.arange(97) / 96))


def nearest_values(series: Floats, values: Floats) -> Floats:
    decade = 10 ** (np.floor(np.log10(values)) - 2)
    rounded: Floats = (
        series[np.abs(np.log(values / decade)[:, None] - np.log(series)).argmin(axis=1)] * decade
    )
    return rounded


def nearest(series: Floats, value: float) -> float:
    return float(f"{nearest_values(series, np.array([value]))[0]:.3g}")


def at_most(series: Floats, value: float) -> float:
    """Return the largest value of the series that does not exceed `value`."""
    decade = 10 ** (np.floor(np.log10(value)) - 2)
    return float(f"{series[series * decade <= value * (1 + 1e-9)][-1] * decade:.3g}")
