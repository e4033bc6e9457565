"""The kick that starts an oscillator, which would otherwise rest at its operating point."""

KICK_VOLTS = 0.1
KICK_WIDTH = 1 / 30
"""In cycles."""
RELTOL = 1e-5
"""ngspice's default would end Newton's iteration so soon that the phase wanders."""
TRTOL = 1e7
"""So large that, even at that tolerance, the error control never shortens a step."""


def kick_current(t: str, b: str, when: float, width: float) -> str:
    """Return the current from b to t, as a formula, that pulls v(t,b) to KICK_VOLTS for a moment.

    Unlike a fixed charge, a voltage through 1 ohm suits an oscillator of any impedance.
    """
    distance = f"((time-{when:.9g})/{width:.9g})"
    return f"({KICK_VOLTS}-v({t},{b}))*exp(-{distance}*{distance})"
