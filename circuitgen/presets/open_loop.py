"""Assembles the paper's kind of machine, whose pumps have a fixed drive."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from circuitgen.design.design import Design, Tank
from circuitgen.design.initial_design import initial_design
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings, chosen
from circuitgen.design.weights import Weights, resistor_ladder
from circuitgen.parts.limiters import Limiter
from circuitgen.physics.network_modes import max_coupling_eigenvalue
from circuitgen.physics.tanks import (
    TYPICAL_SETTLED_INPUT,
    carrier_tanks,
    diode_admittances,
    operating_pump,
)
from circuitgen.presets.pumped import PUMPED_SETTINGS
from circuitgen.presets.sizing import Sizing
from circuitgen.problem.problem import Problem
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity

START_MARGIN = 0.2
"""The gain, in units of s, that a compensated drive leaves the strongest mode to grow with."""


SETTINGS = (
    *PUMPED_SETTINGS,
    *("signal_capacitance", "pump_capacitance", "resistance", "e96", "nonlinear_resistor", "model"),
    *("compensate_drive", "drive_scale", "mismatch_coupling", "mismatch_inductance"),
    *("mismatch_capacitance", "mismatch_diode", "mismatch_drive"),
)
"""The preset-specific settings that every open-loop preset takes."""


@dataclass(frozen=True)
class OpenLoop:
    """A preset's `assemble` function, made from the rule that sizes one oscillator."""

    size: Callable[[Settings, Scales], Sizing]
    initial_pump: Callable[[Design], Floats] = operating_pump
    e96: bool = False
    """The default of the setting `e96`."""
    compensate_drive: bool = False
    """The default of the setting `compensate_drive`."""

    def __call__(
        self, problem: Problem, settings: Settings, weights: Weights, scales: Scales
    ) -> Design:
        sizing = self.size(settings, scales)
        omega = 2 * math.pi * sizing.f0
        ones = np.ones(problem.n)
        limiter: Limiter | None = sizing.limiter if settings.nonlinear_resistor else None
        on_signal, on_pump = diode_admittances(sizing.mixer, limiter, omega, ones, ones)
        spin_time = 4 * sizing.resistance * sizing.signal_capacitance / scales.typical_input
        signal_q = chosen(settings.signal_q, sizing.signal_q)
        pump_q = chosen(settings.pump_q, sizing.pump_q)
        nominal = initial_design(
            problem=problem,
            settings=settings,
            f0=sizing.f0,
            amplitude=sizing.amplitude,
            resistance=sizing.resistance,
            signal_capacitance=sizing.signal_capacitance,
            spin_time=spin_time,
            weights=weights,
            ladder=resistor_ladder(
                sizing.resistance, weights.bits, e96=chosen(settings.e96, self.e96)
            ),
            signal=_tuned_tank("signal", sizing.signal_capacitance, on_signal, omega, signal_q),
            pump=_tuned_tank("pump", sizing.pump_capacitance, on_pump, 2 * omega, pump_q),
            mixer=sizing.mixer,
            limiter=limiter,
        )
        drive = _drive(
            nominal, compensated=chosen(settings.compensate_drive, self.compensate_drive)
        )
        # The drive is sized for the nominal machine. Heat and mismatch then act on what was built.
        return replace(
            nominal,
            drive=drive * settings.drive_scale,
            initial_pump=self.initial_pump(nominal),
            limiter=limiter.at(settings.temperature) if limiter else None,
            signal=_detuned(nominal.signal, settings.signal_detuning),
            pump=_detuned(nominal.pump, settings.pump_detuning),
        )


def _tuned_tank(name: str, total: float, diodes: Complexes, omega: float, q: float | None) -> Tank:
    diode_farads = diodes.imag / omega
    if diode_farads[0] > total * (1 + 1e-9):
        raise InputError(
            f"The diodes alone give the {name} tank {format_quantity(diode_farads[0], 'F', 4)}. "
            f"Raise {name}_capacitance to at least that, or leave it unset."
        )
    ones = np.ones(len(diodes))
    fixed = np.where(diode_farads < total * (1 - 1e-9), total - diode_farads, 0.0)
    return Tank(ones / (omega**2 * total), fixed, ones * (omega * total / q if q else 0.0))


def _detuned(tank: Tank, offset: float) -> Tank:
    return replace(tank, inductance=tank.inductance / (1 + offset) ** 2)


def _drive(design: Design, *, compensated: bool) -> Floats:
    """Return the drive Ip = CN w0 Asat^2, plus, if compensated, the pump's loss at its operating point."""
    tanks = carrier_tanks(design)
    drive: Floats = np.abs(tanks.depletion) * design.amplitude**2
    if not compensated:
        return drive
    # On a triangle or a complete graph, the neighbours' input is too weak to start at the usual pump.
    neighbour_input = min(TYPICAL_SETTLED_INPUT, max_coupling_eigenvalue(design) - START_MARGIN)
    return drive + tanks.pump.conductance * operating_pump(design, neighbour_input)
