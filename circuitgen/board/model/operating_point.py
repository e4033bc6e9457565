"""The typical DC levels on a board, at which the envelope model takes its transistors' figures.

They are round estimates, for rails near plus and minus 5 V. A transistor's figures depend on them only
weakly, through the Early effect and its junctions' capacitance.
"""

LEVEL = 0.85
"""The volts on the tail resistor, and so the loop's state, when the drive is the designed one."""
BASE_DROP = 0.68
"""A conducting transistor's base-emitter voltage."""
FOLLOWER_LEVEL = 1.5
"""The volts on Rfollow: LEVEL, and the tail's base-emitter voltage."""
COLUMN_COLLECTOR_LEVEL = 1.5
"""The volts on the collector of a column's transistor, whose base is grounded."""

# The reverse voltage between each transistor's collector and base.
VCB_DETECTOR = 4.0
"""Qsig1 and Qsig2: from a tank, near the ground, down to the mirror's input."""
VCB_DETECTOR_REFERENCE = 2.8
"""Qref1 and Qref2: from the reference, near the ground, down to the integrator."""
VCB_MIRROR_INPUT = 0.0
"""Qmir1, whose base is on its collector."""
VCB_MIRROR_OUTPUT = 1.2
"""Qmir2: from the mirror's input up to the integrator."""
VCB_RESET = 0.0
"""Qlimit, while start is low and so its base is at vee."""
VCB_SHIFTER = 3.0
"""Qshift: from the ground down to `limit`."""
VCB_FOLLOWER = 7.0
"""Qfollow: from the integrator up to vcc."""
VCB_TAIL = 1.0
"""Qtail: from the follower up to the emitters of the steering pair."""
VCB_STEERING = 5.0
"""Qp and Qq: from the pump clock up to their loads."""
VCB_READOUT_BUFFER = 5.0
"""Qbuffer: from a tank up to vcc."""
VCB_BUS_FOLLOWER = 1.0
"""A bus's follower: from its divider up to the ground."""

# Where an estimate of a small term was made at another level, that level stays, as results depend on it.
VCB_STEERING_FEEDTHROUGH = 4.0
"""Qp and Qq, for the clock's current through their collector junctions."""
VCB_BUS_FOLLOWER_JUNCTION = 1.1
"""A bus's follower, for its collector junction's capacitance."""
VCB_ON_REFERENCE_JUNCTION = 4.0
"""The detectors' and readouts' transistors on the reference, for their collector junctions' capacitance."""
VCB_ON_REFERENCE_BASE = 3.0
"""Qref1 and Qref2, for the base current with which they shift the reference."""
