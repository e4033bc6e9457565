"""What a board adds to each step of a validation: its loops, its pins, and where to look for a fault."""

from dataclasses import replace
from functools import cached_property

from envelope.measurement.readout import Run
from envelope.validation.boards.element_values import BoardMeter, CrossbarMeter
from envelope.validation.boards.levels import BoardLevels, measure_dc_levels, measure_readouts
from envelope.validation.boards.loops import NOT_COMPARED, LoopMeter
from envelope.validation.boards.suspects import Suspects
from envelope.validation.comparison import Comparison, Predictions, compare
from envelope.validation.faults import Classification, Readback
from envelope.validation.measured import Measured
from envelope.validation.outcome import Check
from envelope.validation.spin_power import final_amplitudes
from envelope.validation.validator import Validator
from envelope.validation.verdict import loop_checks, pin_checks
from envelope.validation.windows import Windows


class BoardValidator(Validator):
    meter = BoardMeter

    @cached_property
    def _levels(self) -> BoardLevels:
        return BoardLevels.of(self.envelopes)

    @cached_property
    def _loops(self) -> LoopMeter:
        return LoopMeter(self.design, self.envelopes, self._levels.loop)

    def compare(self, windows: Windows) -> tuple[Comparison, Predictions]:
        # A spin's power is compared with what a working loop would give it.
        states = self.envelopes.states
        states[:, 2] = self._loops.modelled_volts()
        comparison, predictions = compare(windows, power_states=states)
        return replace(comparison, loop_errors=self._loops.rate_errors()), predictions

    def checks(self, run: Run, comparison: Comparison) -> list[Check]:
        rate_errors = self._loops.rate_errors()
        return [
            *super().checks(run, comparison),
            *loop_checks(self.design, rate_errors, compared=rate_errors != NOT_COMPARED),
            *pin_checks(self.design, run),
        ]

    def fit_elements(self) -> list[Measured]:
        return [
            *super().fit_elements(),
            measure_dc_levels(self._levels),
            *self._loops.measure(),
            *measure_readouts(self.design, self.envelopes, self._levels),
        ]

    def readback(self) -> Readback:
        measurements = self.measure()
        found = Classification(self.design, measurements)
        amplitudes = final_amplitudes(self.design, self.envelopes)
        for spin, estimate in self._loops.unsettled(amplitudes):
            found.add_unchecked(spin, estimate)
        suspects = Suspects(self.design, measurements, found.faults, amplitudes)
        causes_first = sorted(found.faults, key=suspects.rank)
        return found.readback(
            [suspects.with_advice(fault, found.described(fault)) for fault in causes_first]
        )


class CrossbarValidator(BoardValidator):
    meter = CrossbarMeter
