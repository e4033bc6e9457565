"""Small oscillators whose behaviour is known in closed form."""

import math

FARADS = 1e-9
HERTZ = 1e6
SIEMENS = 0.03 * 2 * math.pi * HERTZ * FARADS
"""The small-signal gain of a van der Pol oscillator with mu = 0.03 and an amplitude of 1 V."""
SYNC_OHMS = 100.0
SYNC_GAIN = 1e-3
"""The conductance across the tank for each volt on the sync port."""
HENRIES = 1 / ((2 * math.pi * HERTZ) ** 2 * FARADS)


def van_der_pol(*, gain=SIEMENS, sync="v(sync)*v(t,b)", bleeders=(1e6, 1e6), more=""):
    """`sync` is the current into the tank over SYNC_GAIN."""
    return f"""\
* Van der Pol's oscillator
.subckt oscillator t b sync
L1 t b {HENRIES}
C1 t b {FARADS}
Rt t 0 {bleeders[0]}
Rb b 0 {bleeders[1]}
Rsync sync 0 {SYNC_OHMS}
B1 b t I=v(t,b)*({gain}-{4 * abs(gain) / 3}*v(t,b)*v(t,b))+{SYNC_GAIN}*{sync}
{more}
.ends
"""
