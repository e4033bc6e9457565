"""The steps of a pumped machine's validation, from its envelopes to its verdict."""

from dataclasses import replace

import numpy as np

from circuitgen.design.design import Design
from circuitgen.presets import preset_of
from circuitgen.support.arrays import Complexes
from envelope.measurement.demodulator import Carrier, Envelopes
from envelope.measurement.readout import Run
from envelope.model.equations import Model
from envelope.validation.balance import balance
from envelope.validation.comparison import Comparison, Predictions, compare
from envelope.validation.element_values import ElementMeter
from envelope.validation.faults import Classification, Readback
from envelope.validation.measured import Measured
from envelope.validation.outcome import Check, Validation
from envelope.validation.verdict import diagnose, element_checks, judge
from envelope.validation.windows import Windows

PumpedValidation = Validation[Comparison, Predictions]


class Validator:
    """The validation of an open-loop machine's run. A board adds to each step.

    `noise` is the run's table from `noise_tables`, or None if it has no noise.
    """

    meter = ElementMeter

    def __init__(self, design: Design, envelopes: Envelopes, noise: Complexes | None) -> None:
        self.design = design
        self.envelopes = envelopes
        self.noise = noise

    def validate(self, run: Run, carrier: Carrier) -> PumpedValidation:
        windows = Windows(self.design, self.envelopes, self.noise)
        comparison, predictions = self.compare(windows)
        model_checks = self.checks(run, comparison)
        readback = self.readback()
        return Validation(
            checks=[*model_checks, *element_checks(readback)],
            comparison=comparison,
            findings=diagnose(windows, readback, model_checks),
            envelopes=self.envelopes,
            predictions=predictions,
            carrier=carrier,
            readback=readback,
        )

    def compare(self, windows: Windows) -> tuple[Comparison, Predictions]:
        """Return how far the circuit is from the model, and the model's predictions."""
        return compare(windows)

    def checks(self, run: Run, comparison: Comparison) -> list[Check]:
        """Return the checks of the run against the model."""
        return judge(self.design, run, comparison)

    def measure(self) -> list[Measured]:
        """Return every quantity of every element. Each standard error includes the model's own error."""
        model_errors = preset_of(self.design.settings).element_errors
        groups = []
        for group in self.fit_elements():
            fraction = model_errors.get(f"{group.element} {group.quantity}", 0.0)
            uncertainty = np.hypot(group.uncertainty, fraction * group.detection_limit)
            groups.append(replace(group, uncertainty=uncertainty))
        return groups

    def fit_elements(self) -> list[Measured]:
        """Return every quantity of every element, with the standard error of its fit alone."""
        model = Model.of(self.design)
        currents = balance(self.design, model, self.envelopes, self.noise)
        return self.meter(self.design, model, currents).measure()

    def readback(self) -> Readback:
        """Return every element, measured from the envelopes and judged against the design."""
        found = Classification(self.design, self.measure())
        return found.readback([found.described(fault) for fault in found.faults])
