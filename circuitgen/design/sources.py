"""The ideal sources that several kinds of machine have."""

import math

from circuitgen.circuit.elements import GROUND, Role, Source
from circuitgen.design.design import SIGNAL_PHASE
from circuitgen.parts.mixers import RAILS

REFERENCE = ("reft", "refb")


def bias_sources() -> list[Source]:
    return [
        Source("Vneg", (GROUND, RAILS[0]), "vbias", Role.BIAS),
        Source("Vpos", (RAILS[1], GROUND), "vbias", Role.BIAS),
    ]


def reference_sources() -> list[Source]:
    phase = 90 + math.degrees(SIGNAL_PHASE)
    return [
        Source("Vreft", (REFERENCE[0], GROUND), "asat/2", Role.REFERENCE, "f0", phase),
        Source("Vrefb", (GROUND, REFERENCE[1]), "asat/2", Role.REFERENCE, "f0", phase),
    ]
