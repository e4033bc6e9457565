"""The state in which a run starts, and what the deck leaves to chance there."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.units import format_quantity
from spice_runner.fastspice.adaptive.operating_point import operating_point, other_operating_point
from spice_runner.fastspice.adaptive.stability import MIN_GROWTH, growing_modes, step_over_artefacts
from spice_runner.fastspice.adaptive.system import System, input_values
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.solving.start import initial_state


class Start(NamedTuple):
    time: float
    values: Floats
    extra_charges: Floats
    """The charges that initial conditions add to those of the values."""
    min_step: float = 0.0
    """The step below which a run would follow an artefact of the deck's ideal parts."""


def first_start(circuit: Circuit, system: System) -> Start:
    if circuit.analysis.uic:
        values, state = initial_state(circuit)
        _, plain = initial_state(replace(circuit, capacitor_initials=[]))
        return Start(0.0, values, state.charges - plain.charges)
    values = operating_point(circuit, system).values
    return Start(0.0, values, np.zeros(len(values)), step_over_artefacts(system))


def chance_warning(circuit: Circuit, system: System, start: Start) -> str | None:
    """Return a warning if the operating point, which was solved last, is unstable or is one of several."""
    if circuit.analysis.uic:
        return None
    if start.min_step:
        return (
            "A disturbance would grow within picoseconds, as it can with only ideal parts, such as those of "
            f"a maker's op-amp model. Steps of at least {format_quantity(start.min_step, 's')} damp it."
        )
    modes = growing_modes(system, circuit.analysis.step, circuit.analysis.stop)
    if modes and not circuit.initial:
        # A source that moves before rounding errors have grown decides the waveform in their place.
        early = np.linspace(0, MIN_GROWTH / modes[0].rate.real, 8)
        if not np.ptp(input_values(circuit, early), axis=1).any():
            return (
                f"The operating point is unstable: a disturbance of {circuit.describe(modes[0].node)} "
                f"{modes[0]}. Nothing in the deck disturbs it, so rounding decides when the circuit "
                "leaves that point, if ever. Give it a start with .ic."
            )
    return other_operating_point(circuit, system, start.values)
