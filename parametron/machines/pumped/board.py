"""The boards: pumped machines with transistors, an amplitude loop and a logic pin for each spin."""

from __future__ import annotations

from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from circuitgen.design.design import board_of
from circuitgen.support.arrays import Complexes, Floats
from envelope.measurement.demodulator import DC_LEVEL, PUMP, SIGNAL, Envelopes
from envelope.validation.boards.levels import BoardLevels
from envelope.validation.comparison import Comparison, Predictions
from envelope.validation.control.runs import Control, Recording
from parametron.machines.costs import Workload
from parametron.machines.interface import StoredDetails
from parametron.machines.pumped.machine import TEMPLATES, PumpedMachine

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from envelope.measurement.readers import SignalReader
    from envelope.validation.validator import PumpedValidation, Validator
    from parametron.machines.interface import Arrays

_LOOP_ROW, _PIN_ROW, _LEVEL_ROW = 2, 3, 4
"""The places of the probes that follow a spin's signal and pump."""
_IDENTICAL_RUNS_WARNING = (
    "Without annealing a board's netlist has no noise, so all of its runs are the same one. "
    "Use --runs 1, or --anneal."
)


class BoardMachine(PumpedMachine):
    refused_engines = MappingProxyType(
        {"native": "It has no transistors. Use the engine fastspice, ngspice or envelope."}
    )
    harmonics = (SIGNAL, PUMP, DC_LEVEL, DC_LEVEL, DC_LEVEL)
    template = TEMPLATES / "board.html.j2"

    def workload(self) -> Workload:
        return Workload(
            oscillators=len(board_of(self.design).padding),
            simulator_seconds=6.3e-5,
            fastspice_seconds=7e-7,
        )

    def netlist_warnings(self, runs: int) -> list[str]:
        if runs > 1 and not self.design.noise.present:
            return [_IDENTICAL_RUNS_WARNING]
        return []

    def reader(self, runs: int) -> SignalReader:
        from envelope.measurement.readers import BoardReader

        return BoardReader(self.design, self.readout(runs), _PIN_ROW)

    def envelopes(self, times: Floats, phasors: Complexes) -> Envelopes:
        return Envelopes(
            times=times,
            volts=phasors[:, :_LOOP_ROW],
            loop=phasors[:, _LOOP_ROW].real,
            pins=phasors[:, _PIN_ROW].real,
            dc_levels=phasors[:, _LEVEL_ROW].real,
        )

    def validator(self, recording: Recording, control: Control) -> Validator:
        from envelope.validation.boards.validator import BoardValidator

        return BoardValidator(recording, control)

    def printed_figures(self, comparison: Comparison) -> dict[str, float | None]:
        figures = super().printed_figures(comparison)
        return figures | {"final amplitude error": comparison.final_amplitude_error}

    def stored_arrays(self, validation: PumpedValidation) -> Arrays:
        levels = BoardLevels.of(validation.envelopes)
        return {
            "loop": levels.loop,
            "pin_level": levels.pins,
            "dc_level": levels.tanks,
            **super().stored_arrays(validation),
        }

    def restored(
        self, comparison: dict[str, Any], arrays: Arrays
    ) -> StoredDetails[Comparison, Predictions]:
        details = super().restored(comparison, arrays)
        envelopes = replace(
            details.envelopes,
            loop=arrays["loop"],
            # Release 0.2 stored neither of these.
            pins=arrays.get("pin_level"),
            dc_levels=arrays.get("dc_level"),
        )
        return details._replace(envelopes=envelopes)

    def plots(self, validation: PumpedValidation) -> dict[str, Figure]:
        from parametron.machines.pumped.plots import loops_plot

        return super().plots(validation) | {"loops": loops_plot(self.design, validation)}


class ProgrammableMachine(BoardMachine):
    def workload(self) -> Workload:
        return replace(super().workload(), simulator_slowdown=2.0, crosspoint_seconds=1e-7)

    def validator(self, recording: Recording, control: Control) -> Validator:
        from envelope.validation.boards.validator import CrossbarValidator

        return CrossbarValidator(recording, control)
