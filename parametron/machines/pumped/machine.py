"""What all pumped machines answer alike."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from circuitgen.design.design import Design
from circuitgen.support.records import from_record, untyped_record
from envelope.measurement.demodulator import Carrier, Envelopes
from envelope.measurement.threshold import Thresholds, pumped_thresholds
from envelope.model.time_step import engine_model, refuse_stiff, steps_per_readout
from envelope.validation.comparison import Comparison, Predictions
from envelope.validation.control.runs import Control, Recording, control_designs
from parametron.machines.costs import coupler_count, readout_seconds
from parametron.machines.interface import Machine, ModelEngine, StoredDetails, WindowErrors

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from envelope.measurement.readout import Run
    from envelope.validation.validator import PumpedValidation, Validator
    from parametron.machines.interface import Arrays

TEMPLATES = Path(__file__).with_name("templates")
# Seconds for one time step of one block of the model's runs.
_REAL_SPIN_SECONDS = 9e-9
_COMPLEX_SPIN_SECONDS = 2.8e-8
_COUPLER_SECONDS = 7e-10
_TABLE_SECONDS = 3e-8


class PumpedMachine(Machine[Comparison, Predictions]):
    shown_spin_times = 25
    """The length of the plots that lay the model over the circuit."""

    def model_engine(self) -> ModelEngine:
        from envelope.model.integration import EnvelopeEngine

        return EnvelopeEngine(self.design)

    def model_seconds(self, runs: int) -> float:
        design = self.design
        model = engine_model(design)
        parts = 2 if model.is_complex else 1
        spin_seconds = _COMPLEX_SPIN_SECONDS if model.is_complex else _REAL_SPIN_SECONDS
        step_seconds = spin_seconds * design.n + parts * _COUPLER_SECONDS * coupler_count(design)
        if design.limiter is not None and design.limiter.reach is not None:
            # Diodes as the nonlinear resistor are read from a table, lane by lane.
            step_seconds += _TABLE_SECONDS * design.n
        steps = design.noise.intervals * steps_per_readout(design, model)
        return steps * step_seconds + runs * parts * readout_seconds(design)

    def check_model(self) -> None:
        refuse_stiff(self.design, steps_per_readout(self.design, engine_model(self.design)))

    def thresholds(self) -> Thresholds:
        return pumped_thresholds(self.design)

    @abstractmethod
    def validator(self, recording: Recording, control: Control) -> Validator: ...

    def control_designs(self) -> list[Design]:
        return control_designs(self.design)

    def validate(
        self, run: Run, recording: Recording, carrier: Carrier, control: list[Recording]
    ) -> PumpedValidation:
        return self.validator(recording, Control.of(control)).validate(run, carrier)

    def meanings(self) -> Mapping[str, str]:
        from envelope.validation.verdict import MEANINGS

        return MEANINGS

    def window_errors(self, comparison: Comparison) -> WindowErrors:
        variants = {variant.name: variant.signal_error for variant in comparison.variants}
        return WindowErrors(comparison.signal_error, comparison.pump_error, variants.get("paper"))

    def json_figures(self, comparison: Comparison) -> dict[str, object]:
        return {
            "signal_error": comparison.signal_error,
            "pump_error": comparison.pump_error,
            "unweighted_signal_error": comparison.unweighted_signal_error,
            "unweighted_pump_error": comparison.unweighted_pump_error,
            "final_amplitude_error": comparison.final_amplitude_error,
            "hold_error": comparison.hold_error,
            "time_to_part_s": comparison.time_to_part,
            "quadrature_share": comparison.quadrature_share,
            "constraint_error": comparison.constraint_error,
            "models": [untyped_record(variant) for variant in comparison.variants],
        }

    def printed_figures(self, comparison: Comparison) -> dict[str, float | None]:
        return {
            "unweighted signal error": comparison.unweighted_signal_error,
            "error with no model": comparison.hold_error,
        }

    def stored_arrays(self, validation: PumpedValidation) -> Arrays:
        by_prefix = {
            "": validation.envelopes.volts,
            "model_": validation.predictions.extended,
            "paper_": validation.predictions.paper,
            "free_": validation.predictions.free,
        }
        arrays = {}
        for prefix, volts in by_prefix.items():
            arrays[f"{prefix}signal"] = volts[:, 0]
            arrays[f"{prefix}pump"] = volts[:, 1]
        return arrays

    def restored(
        self, comparison: dict[str, Any], arrays: Arrays
    ) -> StoredDetails[Comparison, Predictions]:
        def volts(prefix: str) -> Any:
            return np.stack([arrays[f"{prefix}signal"], arrays[f"{prefix}pump"]], axis=1)

        return StoredDetails(
            comparison=from_record(Comparison, comparison),
            envelopes=Envelopes(arrays["time"], volts("")),
            predictions=Predictions(volts("model_"), volts("paper_"), volts("free_")),
        )

    def plots(self, validation: PumpedValidation) -> dict[str, Figure]:
        from parametron.machines.pumped import plots

        design = self.design
        shown_samples = self.shown_spin_times * validation.comparison.window
        return {
            "carrier": plots.carrier_plot(design, validation),
            "overlay": plots.overlay_plot(design, validation, shown_samples),
            "errors": plots.errors_plot(design, validation),
            "models": plots.models_plot(design, validation, shown_samples),
            "multipliers": plots.multipliers_plot(design, validation),
        }
