"""The record of a machine whose oscillators run by themselves, with no pump tank."""

from dataclasses import dataclass, field

import numpy as np

from circuitgen.design.board import Board, Crossbar, Loop
from circuitgen.design.design import Design, Tank
from circuitgen.parts.limiters import Limiter
from circuitgen.parts.mixers import BalancedElement, Mixer
from circuitgen.support.arrays import Floats
from circuitgen.support.records import UNSTORED


def _no_values() -> Floats:
    return np.empty(0)


_NO_TANKS = Tank(_no_values(), _no_values(), _no_values())
_NO_MIXER = BalancedElement(0.0)


@dataclass(frozen=True, eq=False, repr=False)
class PumplessDesign(Design):
    """A design without the paper's tanks, mixers and drives. Those fields are empty, and not stored.

    A machine derives its own record from this, and names it in its preset. `signal_capacitance` is
    the charge for a volt that sets the scale of its noise.
    """

    signal: Tank = field(default=_NO_TANKS, init=False, metadata=UNSTORED)
    pump: Tank = field(default=_NO_TANKS, init=False, metadata=UNSTORED)
    mixer: Mixer = field(default=_NO_MIXER, init=False, metadata=UNSTORED)
    limiter: Limiter | None = field(default=None, init=False, metadata=UNSTORED)
    drive: Floats = field(default_factory=_no_values, init=False, metadata=UNSTORED)
    initial_pump: Floats = field(default_factory=_no_values, init=False, metadata=UNSTORED)
    mixer_scale: Floats = field(default_factory=_no_values, init=False, metadata=UNSTORED)
    limiter_scale: Floats = field(default_factory=_no_values, init=False, metadata=UNSTORED)
    board: Board | None = field(default=None, init=False, metadata=UNSTORED)
    loop: Loop | None = field(default=None, init=False, metadata=UNSTORED)
    crossbar: Crossbar | None = field(default=None, init=False, metadata=UNSTORED)
