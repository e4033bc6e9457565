"""What all pumped presets share: their settings, and the design rules for tanks and diodes."""

from collections.abc import Iterator

import numpy as np

from circuitgen.design.design import Design
from circuitgen.physics.tanks import carrier_tanks, free_pump, loaded_q, operating_pump, peak_swings
from circuitgen.support.units import format_quantity

PUMPED_SETTINGS = (
    *("frequency", "amplitude", "loaded_q", "augmentation", "signal_q", "pump_q"),
    *("signal_detuning", "pump_detuning", "thermal_noise"),
)
"""The settings that every pumped preset takes, and that mean nothing without its tanks."""
MIN_LOADED_Q = 100
MAX_MODULATION_DEPTH = 0.35
"""The largest relative change, peak to peak, that the pump may make in a varactor's capacitance."""


def open_loop_warnings(design: Design) -> list[str]:
    return [
        *part_warnings(design, peak_swings(design), MAX_MODULATION_DEPTH),
        *_q_warnings(design),
        *_pump_warnings(design),
    ]


def part_warnings(
    design: Design, peaks: tuple[float, float], max_modulation_depth: float
) -> list[str]:
    """Return the warnings on the cards, and on the varactors at these peaks of signal and pump."""
    return [*_card_warnings(design), *_varactor_warnings(design, peaks, max_modulation_depth)]


def _card_warnings(design: Design) -> Iterator[str]:
    for card in design.cards:
        if card.ignored:
            yield (
                f"{', '.join(card.ignored)} of the card {card.name} is left out of the design. "
                "To see its effect, add it in machine.sub and run `validate --from`."
            )


def _varactor_warnings(
    design: Design, peaks: tuple[float, float], max_modulation_depth: float
) -> Iterator[str]:
    bridge = design.mixer
    if bridge.diode is None:
        return
    swing = sum(peaks) / 2
    limit = bridge.diode.max_reverse_voltage
    volts = format_quantity(swing, "V")
    bias = format_quantity(bridge.bias, "V")
    if swing >= bridge.bias:
        yield (
            f"A varactor swings by about {volts} and leaves its reverse bias of {bias}. "
            "Raise `bias` or `loaded_q`, or lower `amplitude`."
        )
    depth = (
        4 * bridge.nonlinear_capacitance * operating_pump(design).max() / bridge.charge_series(1)[1]
    )
    if depth > max_modulation_depth:
        yield (
            f"The pump changes a varactor's capacitance by {depth / 2:.0%}, more than the envelope "
            "model's expansion covers. Use a steeper varactor, or raise `varactor_count` or `signal_q`."
        )
    if limit is not None and bridge.bias + swing > limit:
        yield (
            f"The bias of {bias} and a swing of about {volts} take a varactor beyond the "
            f"{format_quantity(limit, 'V')} that its model covers. Lower `bias`."
        )


def _q_warnings(design: Design) -> Iterator[str]:
    typical = 1 / max(float(np.mean(1 / loaded_q(design))), 1e-30)
    if typical < 0.999 * MIN_LOADED_Q:
        yield (
            f"The loaded Q of the signal tanks is {typical:.0f}, too low to trust the envelope model. "
            f"Set `loaded_q` to {MIN_LOADED_Q} or more, or check the design with `validate`."
        )


def _pump_warnings(design: Design) -> Iterator[str]:
    needed = operating_pump(design)
    available = free_pump(design)
    if not design.drive.any():
        yield "The pumps have no drive, so they stay under threshold. Raise `drive_scale`."
    elif np.mean(available < needed) > 0.5:
        lossy = design.pump.conductance.any()
        remedy = "Set `compensate_drive`, or raise `pump_q`" if lossy else "Tune the pump tanks"
        has, needs = (format_quantity(float(np.median(v)), "V") for v in (available, needed))
        yield (
            f"The pump is under threshold: the drive gives it {has} where about {needs} is needed, "
            f"so the machine may not oscillate. {remedy}, or raise `drive_scale`."
        )
    elif np.mean(carrier_tanks(design).pump.conductance * needed) > 0.1 * design.drive.mean():
        yield (
            "The pumps are lossy, so they saturate the signals softly and are not exact Lagrange "
            "multipliers: amplitudes will differ between spins. A higher `pump_q` restores them."
        )
