"""Says in plain words whether a measured oscillator will make a good machine, and why not."""

import math
from typing import Literal, NamedTuple

from circuitgen.custom.oscillator import MAX_JITTER, TARGET_ERROR, Oscillator
from circuitgen.custom.sizing import MIN_ALIGNING_SHARE

Grade = Literal["good", "fair", "poor"]
_FAIR_EVEN_SHARE = 0.5
_POOR_EVEN_SHARE = 1.0
_MAX_HARMONIC_SHARE = 0.25
_MAX_CROSSED_ERROR = 0.05
_MAX_MISFIT = 0.15
_SLOW_CYCLES = 200
_POOR_TRIAL_SHARE = 0.1
"""The model's error over that with no model."""


class Concern(NamedTuple):
    grade: Grade
    """The best that an oscillator with this concern can be."""
    text: str


def concerns(oscillator: Oscillator) -> list[Concern]:
    """Return what speaks against the oscillator, the worst first."""
    found = _coupling_concerns(oscillator) + _model_concerns(oscillator)
    return sorted(found, key=lambda concern: concern.grade != "poor")


def grade(oscillator: Oscillator) -> Grade:
    return next((concern.grade for concern in concerns(oscillator)), "good")


def headline(oscillator: Oscillator) -> str:
    return {
        "good": "This oscillator will make a good machine.",
        "fair": "This oscillator will make a machine, with reservations.",
        "poor": "This oscillator will make a poor machine.",
    }[grade(oscillator)]


def _coupling_concerns(oscillator: Oscillator) -> list[Concern]:
    coupling = oscillator.coupling
    if coupling.strength < MIN_ALIGNING_SHARE * abs(coupling.signed[1]):
        text = (
            "A resistor between two of them does not pull their phases together, so no machine is "
            "made of it. Take t and b from other nodes."
        )
        return [Concern("poor", text)]
    found = []
    if coupling.even_share > _FAIR_EVEN_SHARE:
        text = (
            f"The coupling's even part is {coupling.even_share:.2f} of its odd part. So neighbours "
            "shift each other's frequency, the machine does not descend an energy, and its answers "
            "suffer. Take t and b from a stage that is faster than the others, or from across "
            "a tank or a timing capacitor."
        )
        found.append(Concern("poor" if coupling.even_share > _POOR_EVEN_SHARE else "fair", text))
    if abs(coupling.crossed_share - 1) > _MAX_CROSSED_ERROR:
        text = (
            f"A crossed coupler is {coupling.crossed_share:.2f} times as strong as a straight one, "
            "so the machine solves a problem with other weights. Make t and b more exactly opposite."
        )
        found.append(Concern("fair", text))
    if coupling.harmonic_share > _MAX_HARMONIC_SHARE:
        text = (
            f"The coupling's harmonics are {coupling.harmonic_share:.2f} of its fundamental. The model "
            "has them, but the default sync and noise were chosen for nearly a sine. "
            "Sweep `sync_strength` and `noise_start` in a study."
        )
        found.append(Concern("fair", text))
    return found


def _model_concerns(oscillator: Oscillator) -> list[Concern]:
    found = []
    trial = oscillator.trials[-1]
    if trial.phase_error > 3 * TARGET_ERROR:
        text = (
            f"Even at {trial.spin_cycles:.0f} cycles a spin time, the phase model misses by "
            f"{math.degrees(trial.phase_error):.1f} degrees, so a right machine may fail `validate`. "
            "Look for a slow bias node, or a sync port that responds only weakly."
        )
        is_poor = trial.phase_error > _POOR_TRIAL_SHARE * trial.hold_error
        found.append(Concern("poor" if is_poor else "fair", text))
    if trial.spin_cycles > _SLOW_CYCLES:
        text = (
            f"It bears only a weak coupling, of {trial.spin_cycles:.0f} cycles a spin time. So the "
            "machine is slow, and its frequencies must match closely. A lower Q, a harder limit on "
            "the amplitude, or a stronger response at sync would help."
        )
        found.append(Concern("fair", text))
    if oscillator.timing.jitter > 2 * MAX_JITTER or oscillator.misfit > _MAX_MISFIT:
        text = (
            f"Its response was measured only roughly: {oscillator.misfit:.0%} of the shifts is "
            f"unexplained, at {oscillator.timing.steps_per_cycle} steps a cycle. If its edges are "
            "very sharp, give their nodes some capacitance."
        )
        found.append(Concern("fair", text))
    return found
