"""Undoes the detuning that the trapezoidal rule gives a tank.

The rule sees a frequency w as k w, with k = tan(w h / 2) / (w h / 2). A negative capacitor across
each tank restores its resonance. The machine itself is not touched.
"""

import math
from collections.abc import Sequence

from circuitgen.circuit.elements import Element, Parameter, Passive, Role, Subcircuit

UNIFORM_STEP = "Keep the step uniform and the rule trapezoidal: the correction assumes both."
WARPING_PARAMETERS = (
    Parameter("w0", f"{2 * math.pi!r}*f0", "rad/s"),
    Parameter("ks", "tan(w0*tstep/2)/(w0*tstep/2)", "the rule's error at f0"),
    Parameter("kp", "tan(w0*tstep)/(w0*tstep)", "and at 2 f0"),
)
"""The netlist's parameters for the trapezoidal rule's factor k, at f0 and at 2 f0."""


def step_correction(
    pump_inductance: str,
    extra_elements: Sequence[Element] = (),
    parameters: Sequence[Parameter] = (),
) -> Subcircuit:
    """Return the subcircuit that goes across each spin's tanks. It needs `WARPING_PARAMETERS`."""
    signal_farads = "(1/(ks*ks)-1)/(w0*w0*ls)"
    pump_farads = f"(1/(kp*kp)-1)/(4*w0*w0*{pump_inductance})"
    return Subcircuit(
        name="correction",
        ports=("t", "b", "p", "q"),
        comment="Undoes the trapezoidal rule's detuning of one oscillator. It is no part of the hardware.",
        elements=[
            Passive("Csignal", ("t", "b"), signal_farads, Role.TESTBENCH),
            Passive("Cpump", ("p", "q"), pump_farads, Role.TESTBENCH),
            *extra_elements,
        ],
        parameters=list(parameters),
    )
