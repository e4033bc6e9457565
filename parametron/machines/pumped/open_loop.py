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


class OpenLoopMachine(PumpedMachine):
    refused_engines = MappingProxyType({})
    harmonics = (SIGNAL, PUMP)
    template = TEMPLATES / "pumped.html.j2"

    def workload(self) -> Workload:
        return Workload(oscillators=self.design.n, is_floating=not self.design.mixer.rails)

    def validator(self, recording: Recording, control: Control) -> Validator:
        from envelope.validation.validator import Validator

        return Validator(recording, control)
