"""The probes and the figures of any machine with a signal tank and a pump tank."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from circuitgen.design.figure import Figure
from circuitgen.hardware.interface import Figures, Hardware, Probe
from circuitgen.hardware.nodes import tank_nodes
from circuitgen.physics.tanks import loaded_q, operating_pump, tuning_tolerances


class PumpedHardware(Hardware):
    peak_note: ClassVar[str]
    """The datasheet's words on when the tanks' swings peak."""

    @abstractmethod
    def peak_swings(self) -> tuple[float, float]:
        """Return estimates of the largest signal and pump amplitudes, in volts."""

    def probes(self, spin: int) -> dict[str, Probe]:
        t, b, p, q = tank_nodes(spin)
        return {"signal": (t, b), "pump": (p, q)}

    def own_figures(self) -> list[Figure]:
        """Return further figures of its operation. One replaces the general figure of its name."""
        return []

    def figures(self) -> Figures:
        design = self.design
        operation = {figure.name: figure for figure in (*self._levels(), *self.own_figures())}
        watts = float(design.drive @ operating_pump(design)) / 2
        note = "into all pump tanks, settled; without the sources' own use"
        power = operation.pop("power", Figure("power", watts, "W", note))
        return Figures(
            operation=list(operation.values()),
            power=power,
            tuning=self._tuning(),
            loading=self._loading(),
        )

    def _levels(self) -> list[Figure]:
        design = self.design
        pump = float(operating_pump(design).mean())
        signal_peak, pump_peak = self.peak_swings()
        figures = [
            Figure("carrier", design.f0, "Hz", "the pumps run at twice this"),
            Figure("signal amplitude", design.amplitude, "V", "across a settled tank"),
            Figure("signal peak", signal_peak, "V", self.peak_note),
            Figure("pump amplitude", pump, "V", "mean over the settled spins"),
            Figure("pump peak", pump_peak, "V", self.peak_note),
        ]
        if bias := design.mixer.bias:
            swing = (signal_peak + pump_peak) / 2
            figures.append(Figure("varactor bias", bias, "V", "two rails, at plus and minus this"))
            figures.append(Figure("varactor swing", swing, "V", "peak, about the bias"))
        if design.weights.fields.any():
            note = "differential, at -45 degrees"
            figures.append(Figure("field reference", design.amplitude, "V", note))
        drive = float(design.drive.mean())
        return [*figures, Figure("pump drive", drive, "A", "mean amplitude; bom.csv has each")]

    def _tuning(self) -> list[Figure]:
        signal, pump = tuning_tolerances(self.design)
        error = "relative frequency error that turns"
        return [
            Figure("signal tuning", signal, "", f"{error} a signal 14 degrees from its pump"),
            Figure("pump tuning", pump, "", f"{error} a pump 14 degrees from its drive"),
        ]

    def _loading(self) -> list[Figure]:
        if not self.design.load.any():
            return []
        quality = 1 / float(np.mean(1 / loaded_q(self.design)))
        return [Figure("loaded Q", quality, "", "of a signal tank, under its couplers alone")]
