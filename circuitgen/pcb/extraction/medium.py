"""The potential of a charge in the board's layers: their Green's function.

Along the board the layers are uniform, so each spatial frequency k sees them as a ladder of two-ports.
That gives the effect of all image charges at once. The result is fitted by a sum of Gaussians, which
can be integrated over two panels in closed form.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from circuitgen.pcb.extraction.copper import Dielectric, Stack
from circuitgen.support.arrays import Floats

VACUUM_PERMITTIVITY = 8.8541878e-15
"""In farads per millimetre."""
SLICE = 0.27
"""The thickest slice of a dielectric. A plated hole has one panel between each two slices."""
_NARROWEST = 0.04
_WIDTH_RATIO = 2.4
_WIDEST_IN_THE_OPEN = 25.0
"""The widths of the Gaussians. The widest acts as a grounded case at about that distance."""
_WIDEST_OVER_HEIGHT = 12
"""The widest Gaussian over solid planes, as a multiple of the copper's largest height above them."""


@dataclass(frozen=True)
class Levels:
    """The surfaces between the stack's slices, which are numbered from its top."""

    slices: tuple[Dielectric, ...]
    of_layer: tuple[int, ...]
    """The level of each copper layer."""

    @classmethod
    def of(cls, stack: Stack) -> "Levels":
        slices = []
        ends = []
        for gap in stack.dielectrics:
            for sheet in gap:
                count = math.ceil(sheet.thickness / SLICE)
                slices += [sheet._replace(thickness=sheet.thickness / count)] * count
            ends.append(len(slices))
        return cls(tuple(slices), tuple(ends[:-1]))


@dataclass(frozen=True, eq=False)
class Medium:
    """A unit charge at the level i gives the level j, at the distance r along the board, the potential

    sum over m of weights[m, i, j] exp(-r^2 / 2 variances[m]) / (2 pi variances[m] epsilon0)
    """

    variances: Floats
    weights: Floats

    @classmethod
    def of(cls, stack: Stack, planes: Collection[int] = ()) -> "Medium":
        """Return the medium in which the layers `planes` are solid, endless and grounded."""
        levels = Levels.of(stack)
        widest = _WIDEST_IN_THE_OPEN
        if planes:
            widest = _WIDEST_OVER_HEIGHT * largest_height(stack, planes)
        widths = _NARROWEST * _WIDTH_RATIO ** np.arange(
            math.log(widest / _NARROWEST, _WIDTH_RATIO) + 1
        )
        k = np.geomspace(0.5 / widths[-1], 1.5 / widths[0], 12 * len(widths))
        spectrum = _spectrum(levels, [levels.of_layer[plane] for plane in planes], k)
        # All pairs of levels are fitted alike, so that their small differences are fitted too.
        scale = spectrum.max(axis=(1, 2))[:, None]
        gaussians = np.exp(-(np.outer(k, widths) ** 2) / 2)
        weights = np.linalg.lstsq(gaussians / scale, spectrum.reshape(len(k), -1) / scale)[0]
        return cls(widths**2, weights.reshape(-1, *spectrum.shape[1:]))


def largest_height(stack: Stack, planes: Collection[int]) -> float:
    """Return the largest distance from a copper layer to its nearest plane, or else one slice."""
    depths = [stack.depth(layer) for layer in range(len(stack.copper))]
    heights = [min(abs(depth - depths[plane]) for plane in planes) for depth in depths]
    return max(heights) or SLICE


def _spectrum(levels: Levels, grounded: list[int], k: Floats) -> Floats:
    """Return epsilon0 times each level's potential, for a wave of unit charge density on each level."""
    count = len(levels.slices) + 1
    ladder = np.zeros((len(k), count, count))
    ladder[:, 0, 0] = ladder[:, -1, -1] = 1.0  # The air.
    for upper, (thickness, permittivity) in enumerate(levels.slices):
        lower = upper + 1
        for level in (upper, lower):
            ladder[:, level, level] += permittivity / np.tanh(k * thickness)
        ladder[:, upper, lower] = ladder[:, lower, upper] = -permittivity / np.sinh(k * thickness)
    free = np.setdiff1d(np.arange(count), grounded)
    spectrum = np.zeros_like(ladder)
    spectrum[:, free[:, None], free] = np.linalg.inv(ladder[:, free[:, None], free])
    return spectrum / k[:, None, None]
