"""The paper's own machine, whose pumps have a fixed drive."""

from __future__ import annotations

from types import MappingProxyType
from typing import TYPE_CHECKING

from envelope.measurement.demodulator import PUMP, SIGNAL
from envelope.validation.control.runs import Control, Recording
from parametron.machines.costs import Workload
from parametron.machines.pumped.machine import TEMPLATES, PumpedMachine

if TYPE_CHECKING:
    from envelope.validation.validator import Validator

_PLAIN_MIXER_ELEMENTS = 7
"""Beyond so many elements in a mixer, an external simulator's time grows in proportion."""
_FLOATING_SLOWDOWN = 2.0


class OpenLoopMachine(PumpedMachine):
    refused_engines = MappingProxyType({})
    harmonics = (SIGNAL, PUMP)
    template = TEMPLATES / "pumped.html.j2"

    def workload(self) -> Workload:
        mixer = self.design.mixer
        is_floating = not mixer.rails
        size = len(mixer.elements(None)) / _PLAIN_MIXER_ELEMENTS
        slowdown = _FLOATING_SLOWDOWN if is_floating else max(size, 1.0)
        return Workload(
            oscillators=self.design.n, simulator_slowdown=slowdown, is_floating=is_floating
        )

    def validator(self, recording: Recording, control: Control) -> Validator:
        from envelope.validation.validator import Validator

        return Validator(recording, control)
