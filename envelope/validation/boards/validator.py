"""What a board adds to each step of a validation: its loops, its pins, and where to look for a fault."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from circuitgen.support.arrays import Floats
from envelope.measurement.readout import Run
from envelope.validation.balance.equations import Equation
from envelope.validation.boards.element_values import BoardMeter, CrossbarMeter
from envelope.validation.boards.levels import (
    BoardLevels,
    beyond_sag,
    measure_dc_levels,
    measure_readouts,
)
from envelope.validation.boards.loops import NOT_COMPARED, LoopMeter
from envelope.validation.boards.suspects import Suspects, shared_causes
from envelope.validation.comparison import Comparison, Predictions, compare
from envelope.validation.control.correction import (
    against_control,
    with_trials_errors,
    without_model_error,
)
from envelope.validation.faults import Classification, Readback
from envelope.validation.measured import Measured
from envelope.validation.outcome import Check
from envelope.validation.spin_power import final_amplitudes
from envelope.validation.validator import Validator
from envelope.validation.verdict import loop_checks, pin_checks
from envelope.validation.windows import Windows


class BoardValidator(Validator):
    meter = BoardMeter
    is_pump_slaved = True

    @cached_property
    def _levels(self) -> BoardLevels:
        return BoardLevels.of(self.envelopes)

    @cached_property
    def _loops(self) -> LoopMeter:
        return LoopMeter(self.design, self.envelopes, self._levels.loop)

    @cached_property
    def _loop_equations(self) -> tuple[Equation, list[Equation]]:
        """The run's and the trials', less the model's error. That is mostly its ideal rectifier."""
        return without_model_error(
            self._loops.equation,
            [run._loops.equation for run in self.training],
            [run._loops.equation for run in self.trials],
        )

    def _rate_errors(self) -> Floats:
        if not self.training:
            return np.full(self.design.n, NOT_COMPARED)
        return self._loops.rate_errors(self._loop_equations[0])

    def compare(self, windows: Windows) -> tuple[Comparison, Predictions]:
        # A spin's power is compared with what a working loop would give it.
        states = self.envelopes.states
        states[:, 2] = self._loops.modelled_volts()
        comparison, predictions = compare(windows, power_states=states)
        return replace(comparison, loop_errors=self._rate_errors()), predictions

    def checks(self, run: Run, comparison: Comparison) -> list[Check]:
        rate_errors = self._rate_errors()
        return [
            *super().checks(run, comparison),
            *loop_checks(self.design, rate_errors, compared=rate_errors != NOT_COMPARED),
            *pin_checks(self.design, run),
        ]

    def _readings(self) -> list[Measured]:
        """Return the quantities that are read off the waveform directly."""
        return [
            measure_dc_levels(self._levels),
            self._loops.starts(),
            *measure_readouts(self.design, self.envelopes, self._levels),
        ]

    def uncorrected(self) -> list[Measured]:
        dc_levels, starts, high_levels, low_levels, _ = self._readings()
        return [
            *super().uncorrected(),
            self._loops.mean_errors(),
            dc_levels,
            replace(starts, uncertainty=self._loops.largest_early_moves()),
            beyond_sag(high_levels),
            low_levels,
        ]

    def measure(self) -> list[Measured]:
        equation, trial_equations = self._loop_equations
        fitted_trials = [self._loops.measure(trial) for trial in trial_equations]
        fitted = [
            with_trials_errors(group, [trial[k] for trial in fitted_trials], self.length_factor)
            for k, group in enumerate(self._loops.measure(equation))
        ]
        training = [run._readings() for run in self.training]
        trials = [run._readings() for run in self.trials]
        read = [
            against_control(group, [run[k] for run in training], [run[k] for run in trials])
            for k, group in enumerate(self._readings())
        ]
        return [*super().measure(), *fitted, *read]

    def readback(self, measurements: list[Measured]) -> Readback:
        found = Classification(self.design, measurements)
        amplitudes = final_amplitudes(self.design, self.envelopes)
        for spin, estimate in self._loops.unsettled(amplitudes):
            found.add_unchecked(spin, estimate)
        suspects = Suspects(self.design, measurements, found.faults, amplitudes)
        causes_first = sorted(found.faults, key=suspects.rank)
        return found.readback(
            [suspects.with_advice(fault, found.described(fault)) for fault in causes_first]
        )

    def findings(self, readback: Readback) -> list[str]:
        return shared_causes(readback.faults, self.design.n)


class CrossbarValidator(BoardValidator):
    meter = CrossbarMeter
