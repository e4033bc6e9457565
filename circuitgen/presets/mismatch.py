"""Monte Carlo draws of the parts' values."""

import math
from dataclasses import replace

import numpy as np

from circuitgen.design.design import Design, Tank
from circuitgen.support.arrays import Floats


def with_mismatch(design: Design) -> Design:
    """Return the design with the random part errors of the draw that its settings name.

    The factors are log-normal with mean 1, so no value turns negative. Each kind of part has its
    own stream, so that a draw keeps its pattern when another spread changes. The two wires of a
    coupler, and the four arms of a bridge, stay matched.
    """
    settings = design.settings
    streams = iter(np.random.default_rng([0xD7A3, settings.draw]).spawn(9))

    def scatter(values: Floats, spread: float) -> Floats:
        sigma = math.sqrt(math.log1p(spread**2))
        return values * next(streams).lognormal(-(sigma**2) / 2, sigma, len(values))

    def scatter_tank(tank: Tank) -> Tank:
        return replace(
            tank,
            inductance=scatter(tank.inductance, settings.mismatch_inductance),
            capacitance=scatter(tank.capacitance, settings.mismatch_capacitance),
        )

    junctions = settings.mismatch_capacitance if design.mixer.diode else 0.0
    return replace(
        design,
        coupling_scale=scatter(design.coupling_scale, settings.mismatch_coupling),
        field_scale=scatter(design.field_scale, settings.mismatch_coupling),
        signal=scatter_tank(design.signal),
        pump=scatter_tank(design.pump),
        mixer_scale=scatter(design.mixer_scale, junctions),
        limiter_scale=scatter(design.limiter_scale, settings.mismatch_diode),
        drive=scatter(design.drive, settings.mismatch_drive),
    )
