"""The steps of a pumped machine's validation, from its envelopes to its verdict."""

import math
from functools import cached_property
from typing import Self

from envelope.measurement.demodulator import Carrier
from envelope.measurement.readout import Run
from envelope.model.equations import Model
from envelope.validation.balance.equations import OVERLAP_INFLATION, Balance, balance
from envelope.validation.comparison import Comparison, Predictions, compare, window_errors
from envelope.validation.control.correction import without_model_error
from envelope.validation.control.departure import Departure, largest_departure
from envelope.validation.control.runs import NO_CONTROL, Control, Recording
from envelope.validation.element_values import ElementMeter
from envelope.validation.faults import Classification, Readback
from envelope.validation.measured import Measured
from envelope.validation.outcome import Check, Validation
from envelope.validation.tank_fits import Inflation, TankRegressions, inflation_of
from envelope.validation.verdict import control_checks, diagnose, element_checks, judge
from envelope.validation.windows import Windows

PumpedValidation = Validation[Comparison, Predictions]
_RUN_TO_RUN_RATIO = 3.0
"""The window errors of two runs of one circuit differ by less than this factor."""


class Validator:
    """The validation of an open-loop machine's run. A board adds to each step.

    It asks two questions. Does the model describe the circuit? That is `compare`, which gets nothing
    of the control. Is it the circuit that was designed? That is `readback`.
    """

    meter = ElementMeter
    is_pump_slaved = False

    def __init__(self, recording: Recording, control: Control = NO_CONTROL) -> None:
        self.design, self.envelopes, self.noise = recording
        self._control = control

    @cached_property
    def training(self) -> list[Self]:
        return [type(self)(run) for run in self._control.training]

    @cached_property
    def trials(self) -> list[Self]:
        return [type(self)(run) for run in self._control.trials]

    def validate(self, run: Run, carrier: Carrier) -> PumpedValidation:
        comparison, predictions = self.compare(self._windows)
        model_checks = self.checks(run, comparison)
        measurements = self.measure()
        readback = self.readback(measurements)
        departure = self.departure()
        if departure:
            departure = max([departure, *self._window_departures(comparison)])
        findings = self.findings(readback)
        if departure and departure.is_far:
            readback = self.readback([group.undetermined() for group in measurements])
            findings = [departure.finding]
        return Validation(
            checks=[*model_checks, *control_checks(departure), *element_checks(readback)],
            comparison=comparison,
            findings=[*diagnose(self._windows, readback, model_checks, bool(findings)), *findings],
            envelopes=self.envelopes,
            predictions=predictions,
            carrier=carrier,
            readback=readback,
        )

    # Does the model describe the circuit?

    @cached_property
    def _windows(self) -> Windows:
        return Windows(self.design, self.envelopes, self.noise)

    def compare(self, windows: Windows) -> tuple[Comparison, Predictions]:
        """Return how far the circuit is from the model, and the model's predictions."""
        return compare(windows)

    def checks(self, run: Run, comparison: Comparison) -> list[Check]:
        """Return the checks of the run against the model."""
        return judge(self.design, run, comparison)

    # Does it describe the untouched netlist?

    def departure(self) -> Departure | None:
        """Return the element of the control that is furthest from the model's. None without a control."""
        if not self.training:
            return None
        return largest_departure(self.design, self.training[0].uncorrected())

    def _window_departures(self, comparison: Comparison) -> list[Departure]:
        """Return the control's window error, if the run's is too large and the control's explains that."""
        own = Departure.of_windows(self.design, comparison.signal_error, comparison.pump_error)
        if not own.is_far:
            return []
        control = Departure.of_windows(self.design, *window_errors(self.trials[0]._windows))
        return [control] if own.size < _RUN_TO_RUN_RATIO * control.size else []

    def uncorrected(self) -> list[Measured]:
        """Return every quantity against the model alone, with the model's own error still in it."""
        inflation = Inflation.of_all(OVERLAP_INFLATION)
        return self.meter(self.design, self._model, self._balance, inflation).measure()

    # Is it the circuit that was designed?

    @cached_property
    def _model(self) -> Model:
        return Model.of(self.design)

    @cached_property
    def _balance(self) -> Balance:
        return balance(
            self.design, self._model, self.envelopes, self.noise, is_slaved=self.is_pump_slaved
        )

    @property
    def length_factor(self) -> float:
        """The factor on the errors of a run that outlasts the trials: a bias does not average out."""
        shortest = min((len(trial.envelopes.times) for trial in self.trials), default=math.inf)
        return math.sqrt(max(len(self.envelopes.times) / shortest, 1.0))

    def measure(self) -> list[Measured]:
        """Return every quantity of every element, less what the model misses in the control too."""
        (signal, signal_trials), (pump, pump_trials) = (
            without_model_error(
                self._balance[tank],
                [run._balance[tank] for run in self.training],
                [run._balance[tank] for run in self.trials],
            )
            for tank in range(2)
        )
        trials = [
            TankRegressions(self._model, Balance(*equations), self.meter.left_out)
            for equations in zip(signal_trials, pump_trials, strict=True)
        ]
        inflation = inflation_of(trials).times(self.length_factor)
        return self.meter(self.design, self._model, Balance(signal, pump), inflation).measure()

    def readback(self, measurements: list[Measured]) -> Readback:
        """Return every element, judged against the design."""
        found = Classification(self.design, measurements)
        return found.readback([found.described(fault) for fault in found.faults])

    def findings(self, readback: Readback) -> list[str]:
        """Return what the faults show when they are taken together."""
        return []
