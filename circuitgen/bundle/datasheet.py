"""The operating figures that a builder needs, estimated from the design in closed form."""

from dataclasses import dataclass

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.tanks import carrier_tanks, loaded_q, operating_pump, peak_swings

_TOLERATED_PHASE = 0.25
"""In radians: how far detuning may turn a tank's phase."""


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str
    note: str = ""


def tuning_tolerances(design: Design) -> tuple[float, float]:
    """The relative frequency errors of the signal and pump tanks that turn them by 0.25 rad.

    A tank of susceptance B and amplitude V draws the current B V in quadrature. The pump holds its
    phase while that is small beside its drive. A signal's phase is held by its parametric gain
    alone: neighbours that have drifted with it do not pull it back.
    """
    tanks, pump = carrier_tanks(design), float(operating_pump(design).mean())
    gain = float(np.abs(tanks.gain).mean()) * pump
    per_siemens = 1 / (2 * design.omega * design.signal_capacitance)
    pump_per_siemens = 1 / (4 * design.omega * float(tanks.pump.capacitance.mean()))
    hold = float(design.drive.mean()) / max(pump, 1e-30)
    pump_tolerance = _TOLERATED_PHASE * hold * pump_per_siemens
    return _TOLERATED_PHASE * gain * per_siemens, min(pump_tolerance, 1.0)


def datasheet(design: Design) -> list[Figure]:
    pump = operating_pump(design)
    signal_peak, pump_peak = peak_swings(design)
    power = float(design.drive @ pump) / 2
    signal_tolerance, pump_tolerance = tuning_tolerances(design)
    figures = [
        Figure("carrier", design.f0, "Hz", "the pumps run at twice this"),
        Figure("signal amplitude", design.amplitude, "V", "Asat, across a settled tank"),
        Figure("signal peak", signal_peak, "V", "estimated, in the first spike"),
        Figure("pump amplitude", float(pump.mean()), "V", "mean over the settled spins"),
        Figure("pump peak", pump_peak, "V", "estimated, in the first spike"),
    ]
    if design.mixer.bias:
        figures += [
            Figure("varactor bias", design.mixer.bias, "V", "two rails, at plus and minus this"),
            Figure("varactor swing", (signal_peak + pump_peak) / 2, "V", "peak, about the bias"),
        ]
    if design.weights.fields.any():
        figures.append(
            Figure("field reference", design.amplitude, "V", "differential, at -45 degrees")
        )
    figures += [
        Figure("pump drive", float(design.drive.mean()), "A", "mean amplitude; bom.csv has each"),
        Figure("power", power, "W", "into all pump tanks, settled; without the sources' own use"),
        Figure("spin time", design.spin_time, "s", "4 R Cs / s"),
        Figure("run time", design.duration, "s"),
        Figure("energy per run", power * design.duration, "J"),
        Figure(
            "signal tuning",
            signal_tolerance,
            "",
            "frequency error that turns a signal 14 degrees from its pump",
        ),
        Figure(
            "pump tuning",
            pump_tolerance,
            "",
            "frequency error that turns a pump 14 degrees from its drive",
        ),
        Figure("unit resistor", design.resistance, "ohm", "R; bit m has R / 2^m"),
        Figure("bits", design.weights.bits, "", "of a weight's magnitude"),
        Figure("quantisation error", design.weights.error, "", "relative root mean square"),
    ]
    rounding = np.abs(
        design.ladder * 2.0 ** np.arange(len(design.ladder)) / design.resistance - 1
    ).max()
    if rounding > 1e-9:
        figures.append(
            Figure(
                "E96 rounding", float(rounding), "", "largest relative error of a bit's resistor"
            )
        )
    if design.load.any():
        figures.append(
            Figure("loaded Q", 1 / float(np.mean(1 / loaded_q(design))), "", "of a signal tank")
        )
    if design.noise.start or design.noise.end:
        # Each quadrature's density d gives the carrier a one-sided spectral density of d^2.
        note = "one-sided, near the carrier, into each signal tank; it ramps down linearly"
        figures.append(
            Figure("injected noise at the start", design.noise.start, "A/sqrt(Hz)", note)
        )
        figures.append(Figure("injected noise at the end", design.noise.end, "A/sqrt(Hz)"))
    return figures
