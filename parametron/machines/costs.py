"""What the estimates of a run's wall time need to know of a machine.

The constants are fitted to timings. `benchmarks/speed/speedups.py estimates` and `commands` check them.
"""

from dataclasses import dataclass

import numpy as np

from circuitgen.design.design import Design

# Seconds for one readout of one quadrature of one run.
_QUIET_SPIN_SECONDS = 6e-9
_NOISY_SPIN_SECONDS = 1.4e-8
_COUPLER_SECONDS = 2e-10
_THERMAL_SOURCE_SECONDS = 1.6e-8


@dataclass(frozen=True, kw_only=True)
class Workload:
    """A circuit's size, and the seconds of one time step. The defaults suit a few diodes to a spin."""

    oscillators: int
    """The number that are simulated, which includes any that the problem leaves unused."""
    simulator_seconds: float = 3e-6
    """For each oscillator, in an external simulator."""
    simulator_slowdown: float = 1.0
    """The factor on an external simulator's whole step, for larger blocks or more iterations."""
    fastspice_seconds: float = 1.2e-7
    """For each oscillator, in fastspice."""
    reading_seconds: float = 0.01
    """For each oscillator and run, before fastspice's first step."""
    crosspoint_seconds: float = 0.0
    """For each pair of oscillators, coupled or not, in fastspice."""
    is_floating: bool = False
    """Whether the oscillators have no path to ground but the couplers. They are then one system."""


def coupler_count(design: Design) -> int:
    return int(np.count_nonzero(design.weights.couplings))


def readout_seconds(design: Design) -> float:
    """Return the time to generate the noise and follow the spin flips, for one quadrature of one run."""
    couplers = coupler_count(design)
    spin_seconds = _NOISY_SPIN_SECONDS if design.noise.present else _QUIET_SPIN_SECONDS
    seconds = spin_seconds * design.n + _COUPLER_SECONDS * couplers
    if design.noise.thermal:
        seconds += _THERMAL_SOURCE_SECONDS * (2 * design.n + couplers)
    return design.noise.intervals * seconds
