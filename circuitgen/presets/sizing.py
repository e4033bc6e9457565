"""What the open-loop presets share: the record of a sized oscillator, and some of its rules."""

import math
from dataclasses import dataclass

from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings, chosen
from circuitgen.parts.limiters import Limiter
from circuitgen.parts.mixers import Mixer

MULTIPLIER_SPEED = 8.3
AUGMENTATION = 0.22
LOADED_Q = 400.0
PAPER_FREQUENCY = 1e9


@dataclass(frozen=True)
class Sizing:
    """One nominal oscillator. The capacitances are totals, with the diodes' share."""

    f0: float
    amplitude: float
    resistance: float
    signal_capacitance: float
    pump_capacitance: float
    mixer: Mixer
    limiter: Limiter
    signal_q: float | None = None
    pump_q: float | None = None


def paper_carrier(settings: Settings) -> tuple[float, float, float]:
    """Return f0, w0 and Cs. By default the signal tank's impedance is 1 ohm, as in the paper."""
    f0 = chosen(settings.frequency, PAPER_FREQUENCY)
    omega = 2 * math.pi * f0
    return f0, omega, chosen(settings.signal_capacitance, 1 / omega)


def pump_capacitance_for(
    speed: float, scales: Scales, *, mixing: float, resistance: float, amplitude: float, cs: float
) -> float:
    """Return the Cp that solves r = 8 (CN w0 R Asat)^2 Cs / Cp, where r = speed s^2 and mixing = CN w0."""
    return 8 * (mixing * resistance * amplitude / scales.typical_input) ** 2 * cs / speed
