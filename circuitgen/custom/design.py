"""The record of a machine of measured oscillators."""

from dataclasses import dataclass

from circuitgen.custom.oscillator import Oscillator
from circuitgen.design.pumpless import PumplessDesign
from circuitgen.support.arrays import Floats

_START_MARGIN = 1.25
"""Couplers load an oscillator, so it starts more slowly than it did alone."""
KICK_CYCLES = (1.0, 2.0)
"""Each oscillator is kicked at a random time between these, which gives it a random phase."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CustomDesign(PumplessDesign):
    """`f0` is half the sync's frequency, and `amplitude` that of the fundamental of v(t,b)."""

    oscillator: Oscillator
    """What was measured of one oscillator alone."""
    sync_current: float
    """The amplitude of the current into each sync port, in amperes."""
    padding: Floats
    """The conductance across each oscillator that makes their loads equal, in siemens."""
    detuning_capacitance: Floats
    """The capacitor across each oscillator that gives it a frequency error. It may be negative."""

    @property
    def steps_per_cycle(self) -> float:
        """Return a count that is not whole. If it were, the steps' error would act as another sync."""
        return self.oscillator.timing.steps_per_cycle + 0.5

    @property
    def settling_time(self) -> float:
        return (_START_MARGIN * self.oscillator.timing.start_cycles + KICK_CYCLES[1]) / self.f0

    @property
    def spin_cycles(self) -> float:
        return self.spin_time * self.f0

    @property
    def free_frequency(self) -> float:
        """Return the frequency of one oscillator alone at the testbench's time step, in Hz."""
        return self.oscillator.timing.simulated_frequency(1 / (self.f0 * self.steps_per_cycle))

    @property
    def frequency_errors(self) -> Floats:
        """Return the relative shift of each oscillator's frequency by its capacitor."""
        return self.detuning_capacitance * self.oscillator.capacitor_pull
