"""Sizes the couplers and the sync from one oscillator's measurement.

A spin time is the time in which a typical input, from neighbours a quarter cycle ahead, would turn
a phase by one radian. Every rate below is in radians per spin time.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from circuitgen.custom.design import CustomDesign
from circuitgen.custom.oscillator import Oscillator
from circuitgen.design.design import Noise
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings, chosen
from circuitgen.design.weights import Weights, best_ladder_resistance, resistor_ladder
from circuitgen.problem.problem import Problem
from circuitgen.support.errors import InputError
from circuitgen.support.units import format_quantity

_SYNC_RATE = 0.35
_SYNC_RATE_PER_EVEN_SHARE = 0.55
"""The coupling's even part detunes a spin by its neighbours' states, so it needs a stronger sync."""
_MAX_SYNC_RATE = 1.5
_MAX_AMPLITUDE_LOSS = 0.1
"""The share of its amplitude that the most loaded oscillator may lose to random neighbours."""
_MIN_PADDED_SHIFT = 0.1
"""The shift of frequency by a coupler's load, over its pull, from which padding makes all loads equal."""
_NO_LOAD = 0.005
"""The share of the full load that is not worth a resistor."""
TRIAL_LOAD = 3.0
"""The sum of the weights on a padded oscillator in its trial, over its typical input."""
_SETTLED_INPUT = 1.4
"""The input that holds a spin in a good state, over the typical input from random neighbours."""
_WARNED_STRENGTH = 1.5
_REFUSED_STRENGTH = 4.0
"""How many times stronger than by default the coupling may be made."""
MIN_ALIGNING_SHARE = 0.2
"""The least share of the coupling's fundamental that must pull two phases together."""


def default_spin_cycles(oscillator: Oscillator, scales: Scales) -> float:
    """Return the cycles in a spin time that the oscillator's trial, and the problem's loads, ask for."""
    worst_load = float(scales.degree.max()) / scales.typical_input
    cycles = oscillator.trials[-1].spin_cycles
    if needs_padding(oscillator):
        cycles *= max(1.0, worst_load / TRIAL_LOAD)
    return max(cycles, worst_load * cycles_for_loss(oscillator, _MAX_AMPLITUDE_LOSS))


def cycles_for_loss(oscillator: Oscillator, loss: float) -> float:
    """Return the cycles in a spin time at which a typical input's load takes this share of the amplitude."""
    # A coupler's two wires are in series across the oscillator, so it loads that with half of one.
    seconds = abs(oscillator.load_sensitivity / oscillator.coupling.signed[1]) / 2
    return float(seconds * oscillator.timing.frequency / loss)


def needs_padding(oscillator: Oscillator) -> bool:
    coupling = oscillator.coupling
    return bool(abs(coupling.unsigned[0]) > _MIN_PADDED_SHIFT * abs(coupling.signed[1]))


def sync_rate(oscillator: Oscillator) -> float:
    """Return the default of the setting `sync_strength`."""
    rate = _SYNC_RATE + _SYNC_RATE_PER_EVEN_SHARE * oscillator.coupling.even_share
    return min(rate, _MAX_SYNC_RATE)


def sync_current(oscillator: Oscillator, rate: float, spin_time: float) -> float:
    return 2 * rate / (spin_time * abs(oscillator.sync_response))


def sized(
    oscillator: Oscillator, problem: Problem, settings: Settings, weights: Weights, scales: Scales
) -> CustomDesign:
    """Return the nominal design. If the oscillator needs padding, each gets the largest degree's load."""
    timing = oscillator.timing
    ohms_per_second = float(scales.typical_input * abs(oscillator.coupling.signed[1]))
    cycles = settings.spin_cycles or default_spin_cycles(oscillator, scales)
    resistance = chosen(settings.resistance, ohms_per_second * cycles / timing.frequency)
    if settings.e96 and settings.resistance is None:
        resistance = best_ladder_resistance(resistance, weights.bits)
    spin_time = resistance / ohms_per_second
    rate = chosen(settings.sync_strength, sync_rate(oscillator))
    design = CustomDesign(
        problem=problem,
        settings=settings,
        f0=timing.frequency,
        amplitude=oscillator.amplitude,
        resistance=resistance,
        signal_capacitance=1 / (oscillator.amplitude * abs(oscillator.signal_response)),
        spin_time=spin_time,
        weights=weights,
        ladder=resistor_ladder(resistance, weights.bits, e96=bool(settings.e96)),
        coupling_scale=np.ones(len(problem.pairs)),
        field_scale=np.ones(problem.n),
        duration=spin_time,
        noise=Noise(intervals=1, start=0.0, end=0.0, thermal=False),
        oscillator=oscillator,
        sync_current=sync_current(oscillator, rate, spin_time),
        padding=np.zeros(problem.n),
        detuning_capacitance=np.zeros(problem.n),
    )
    return _balanced(design, scales.degree.max() / (2 * resistance))


def reweighted(design: CustomDesign, weights: Weights) -> CustomDesign:
    """Return the same machine with other weights, and with the padding and the sync that suit them."""
    return _balanced(replace(design, weights=weights), float((design.load + design.padding).max()))


def _balanced(design: CustomDesign, full_load: float) -> CustomDesign:
    """Return the design padded to this load if need be, and with its sync tuned to the loaded spins.

    The sync is at twice their mean frequency in a good state.
    """
    oscillator = design.oscillator
    coupling = oscillator.coupling
    if needs_padding(oscillator):
        missing = full_load - design.load
        design = replace(design, padding=np.where(missing > _NO_LOAD * full_load, missing, 0.0))
    wires = 2 * design.load
    held = np.minimum(wires, _SETTLED_INPUT / (design.spin_time * abs(coupling.signed[1])))
    shifts = design.padding * oscillator.resistor_pull + wires * coupling.unsigned[0].real
    shifts += held * coupling.signed[1:].sum().real
    shift = float(shifts.mean()) / (2 * math.pi)
    # The time step follows f0, and the free frequency depends a little on the step.
    for _ in range(3):
        design = replace(design, f0=design.free_frequency + shift)
    return design


def with_errors(design: CustomDesign) -> CustomDesign:
    """Return the design with the errors of its couplers and frequencies that its settings ask for."""
    settings = design.settings
    pairs, fields, frequencies = np.random.default_rng([0xC057, settings.draw]).spawn(3)
    sigma = math.sqrt(math.log1p(settings.mismatch_coupling**2))
    errors = frequencies.normal(settings.signal_detuning, settings.mismatch_frequency, design.n)
    return replace(
        design,
        coupling_scale=pairs.lognormal(-(sigma**2) / 2, sigma, len(design.coupling_scale)),
        field_scale=fields.lognormal(-(sigma**2) / 2, sigma, design.n),
        detuning_capacitance=errors / design.oscillator.capacitor_pull + 0.0,
    )


def refuse_unworkable(design: CustomDesign) -> None:
    """Raise InputError if the machine could not solve anything, or its model would not describe it."""
    coupling = design.oscillator.coupling
    if coupling.strength < MIN_ALIGNING_SHARE * abs(coupling.signed[1]):
        raise InputError(
            f"A resistor between two of the oscillator {design.oscillator.cell.name} does not pull "
            "their phases together. Take t and b from other nodes; `parametron characterise` shows "
            "the coupling."
        )
    if message := _too_strong(design, _REFUSED_STRENGTH):
        raise InputError(message)


def _too_strong(design: CustomDesign, factor: float) -> str:
    needed = default_spin_cycles(design.oscillator, Scales.of(design.problem.pairs, design.weights))
    if design.spin_cycles * factor >= needed:
        return ""
    ohms = format_quantity(design.resistance * needed / design.spin_cycles, "ohm")
    return (
        f"The coupling is too strong for a phase model: a spin time is {design.spin_cycles:.3g} "
        f"cycles, and this oscillator needs about {needed:.0f} here. Raise `spin_cycles` to that, or "
        f"`resistance` to {ohms}, or leave both out."
    )


def custom_warnings(design: CustomDesign) -> Iterator[str]:
    if message := _too_strong(design, _WARNED_STRENGTH):
        yield message
    locking = design.oscillator.locking_range(design.sync_current) / design.f0
    worst = float(np.abs(design.frequency_errors).max())
    if worst > locking:
        yield (
            f"An oscillator is {worst:.2%} off its frequency, and the sync alone locks only within "
            f"{locking:.2%}. Lower the errors or `spin_cycles`, or raise `sync_strength`."
        )
