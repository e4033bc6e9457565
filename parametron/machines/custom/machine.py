"""What the rest of Parametron asks of a machine of the user's oscillators."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from circuitgen.custom.design import CustomDesign
from circuitgen.support.arrays import Floats
from circuitgen.support.records import from_record
from envelope.measurement.demodulator import Carrier, Envelopes
from envelope.measurement.threshold import MIN_LOCKED_POWER, Thresholds
from envelope.model.locked.equations import PhaseModel
from envelope.validation.control.runs import Recording
from envelope.validation.locked.windows import PhaseComparison
from parametron.machines.costs import Workload, coupler_count, readout_seconds
from parametron.machines.interface import Machine, ModelEngine, StoredDetails, WindowErrors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from envelope.measurement.readout import Run
    from envelope.validation.locked.validator import PhaseValidation
    from parametron.machines.interface import Arrays

TEMPLATES = Path(__file__).with_name("templates")
_MAX_SAMPLE_CYCLES = 4
"""Envelopes this close together follow a phase whose frequency is up to a tenth off."""
# Seconds for one time step of one block of the model's runs, and one harmonic.
_SPIN_SECONDS = 1.5e-8
_COUPLER_SECONDS = 3e-9


class CustomMachine(Machine[PhaseComparison, Floats]):
    design: CustomDesign

    refused_engines = MappingProxyType(
        {
            **Machine.refused_engines,
            "vacask": "An oscillator's file is ngspice's text. Use the engine ngspice or fastspice.",
        }
    )
    template = TEMPLATES / "result_custom.html.j2"

    def workload(self) -> Workload:
        return Workload(
            oscillators=self.design.n,
            simulator_seconds=1e-5,
            fastspice_seconds=1.5e-7,
            reading_seconds=0.002,
        )

    def model_engine(self) -> ModelEngine:
        from envelope.model.locked.integration import PhaseEngine

        return PhaseEngine(self.design)

    def model_seconds(self, runs: int) -> float:
        design = self.design
        model = PhaseModel.of(design)
        steps = design.duration / design.spin_time * model.steps_per_spin_time()
        product_seconds = _SPIN_SECONDS * design.n + _COUPLER_SECONDS * coupler_count(design)
        step_seconds = len(model.coupling.orders) * product_seconds
        return steps / design.settings.step_scale * step_seconds + 2 * runs * readout_seconds(
            design
        )

    @property
    def envelope_interval(self) -> float:
        return min(super().envelope_interval, _MAX_SAMPLE_CYCLES / self.design.f0)

    def thresholds(self) -> Thresholds:
        """Return a low bar: the power here is the mean of cos(2 phase), which is 0 without a lock."""
        return Thresholds(
            at_readouts=lambda times: np.full(len(times), MIN_LOCKED_POWER), of_run=MIN_LOCKED_POWER
        )

    def validate(
        self, run: Run, recording: Recording, carrier: Carrier, control: list[Recording]
    ) -> PhaseValidation:
        from envelope.validation.locked.validator import validate_phases

        return validate_phases(self.design, recording.envelopes, carrier, recording.noise)

    def meanings(self) -> Mapping[str, str]:
        from envelope.validation.locked.validator import MEANINGS

        return MEANINGS

    def window_errors(self, comparison: PhaseComparison) -> WindowErrors:
        return WindowErrors(signal=comparison.phase_error)

    def json_figures(self, comparison: PhaseComparison) -> dict[str, object]:
        return {
            "phase_error": comparison.phase_error,
            "hold_error": comparison.hold_error,
            "sine_error": comparison.sine_error,
        }

    def printed_figures(self, comparison: PhaseComparison) -> dict[str, float | None]:
        return {
            "error with a plain sine": comparison.sine_error,
            "error with no model": comparison.hold_error,
        }

    def stored_arrays(self, validation: PhaseValidation) -> Arrays:
        return {"signal": validation.envelopes.volts[:, 0], "model_phase": validation.predictions}

    def restored(
        self, comparison: dict[str, Any], arrays: Arrays
    ) -> StoredDetails[PhaseComparison, Floats]:
        return StoredDetails(
            comparison=from_record(PhaseComparison, comparison),
            envelopes=Envelopes(arrays["time"], arrays["signal"][:, None]),
            predictions=arrays["model_phase"],
        )

    def plots(self, validation: PhaseValidation) -> dict[str, Figure]:
        from parametron.machines.custom import plots

        return {
            "overlay": plots.overlay_plot(self.design, validation),
            "errors": plots.errors_plot(self.design, validation),
            "coupling_function": plots.coupling_plot(self.design.oscillator),
        }
