"""The compiled integrator of Kirchhoff's equations, for one block of runs.

Each tank's state is its charge and its inductor's current, scaled so that in a linear, lossless
tank they rotate on a circle. A step uses Strang splitting. The rotation is exact: it is three
shears, which preserve area whatever their rounding, so it neither damps nor detunes. Everything
else (resistors, sources and the nonlinear charge) is a kick: a change of charge, integrated by the
midpoint rule. Voltages are in units of Asat.
"""

from typing import Any, NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.lane_functions import Rows, evaluate, multiply
from circuitgen.support.lanes import (
    FLUSH_TO_ZERO,
    inlined,
    kernel,
    load,
    splat,
    store,
    swap_float_mode,
)

TANK = np.dtype(
    [
        (name, np.float32)
        for name in (
            "angle",  # rotation in one step, in radians
            "tan_half",
            "sine",
            "loss",  # charge lost in one step, for each unit of voltage
            "source",  # the pump's drive, or the signal's field
            "noise",  # charge gained in one step, for each ampere of noise
            "mixing",  # factor on the nonlinear charge
            "limiter",  # factor on the nonlinear resistor's table
        )
    ]
)


class Network(NamedTuple):
    """The coefficients of a design's equations, scaled for the kernel."""

    coupling: Rows
    tanks: Any
    """The tanks' TANK records, of shape (2, n): the signals, then the pumps."""
    series: Floats
    """An arm's charge is the sum of series[k] y^k from k = 2 on, where y = (Vp +- Vs) / 2."""
    pump_square: np.float32
    """The coefficient of Vp^2 in the pump charge that a bridge has and the balanced element lacks."""
    iterations: int
    table: Any
    """The nonlinear resistor's conductance, as the table or polynomial that `packed_law` returns."""
    density: np.float32
    """The factor that turns a squared voltage into a position in `table`."""
    carriers: Floats
    """The cosine and sine of each tank's phase at each kick, of shape (steps per cycle, 2, 2)."""


@inlined
def _solve_voltages(network: Network, charges: Floats, volts: Floats) -> None:
    """Refine `volts` towards the voltages that give `charges`, by fixed-point iteration."""
    tanks, series, n = network.tanks, network.series, network.tanks.shape[1]
    for _ in range(network.iterations):
        for spin in range(n):
            signal, pump = load(volts, spin), load(volts, n + spin)
            mean, half_signal_squared = 0.5 * pump, 0.25 * signal * signal
            # Horner's rule at mean +- signal / 2, in even and odd parts, so that nothing cancels.
            even, odd = splat(series[len(series) - 1], volts), splat(0, volts)
            for power in range(len(series) - 2, -1, -1):
                term = series[np.uint64(power)]
                # The brackets fix which product is fused into the sum. Otherwise the compiler's
                # choice would depend on the vector width.
                even, odd = even * mean + (odd * half_signal_squared + term), even + odd * mean
            pump_charge = even + even - network.pump_square * pump * pump
            store(volts, spin, load(charges, spin) / (1 + tanks[0, spin].mixing * odd))
            store(volts, n + spin, load(charges, n + spin) - tanks[1, spin].mixing * pump_charge)


@inlined
def _kick(
    network: Network, tank: int, spin: int, volts: Any, inflow: Floats, coupling_inflow: Floats
) -> Any:
    """Return the charge that resistors and sources add to a tank in one step."""
    terms = network.tanks[tank, spin]
    if tank == 1:
        return load(inflow, network.tanks.shape[1] + spin) - terms.loss * volts
    limiter = terms.limiter * evaluate(network.table, volts * volts * network.density)
    return load(inflow, spin) + load(coupling_inflow, spin) - (terms.loss + limiter) * volts


@inlined
def _source_inflow(
    network: Network, carrier: Floats, noise: Floats, fraction: float, inflow: Floats
) -> None:
    """Fill `inflow` with the charge that drives, fields and noise add to each tank in one step."""
    n = network.tanks.shape[1]
    for tank in range(2):
        cosine, sine = carrier[tank, 0], carrier[tank, 1]
        for spin in range(n):
            store(inflow, tank * n + spin, network.tanks[tank, spin].source * splat(cosine, inflow))
        # Noise has a loop of its own: in one sum, the compiler would fuse the products differently
        # when the lanes share their coefficients.
        for spin in range(n if tank < len(noise) else 0):
            row, place = 4 * tank * n + spin, tank * n + spin
            early = cosine * load(noise, row) - sine * load(noise, row + 2 * n)
            late = cosine * load(noise, row + n) - sine * load(noise, row + 3 * n)
            current = early + fraction * (late - early)
            store(inflow, place, load(inflow, place) + network.tanks[tank, spin].noise * current)


@kernel
def advance(
    network: Network,
    first_step: int,
    fractions: Floats,
    state: Floats,
    work: Floats,
    noise: Floats,
    samples: Floats,
) -> None:
    """Take len(samples) steps, and sample the voltages in the middle of each kick.

    `state` is (2, 2, n): charges, then currents. `work` is (4, 2, n), and `samples` is (steps, 2,
    n). `noise` is (tanks, 2 quadratures, 2 ends, n), and `fractions` says where each step lies
    between the two ends of the noise interval.
    """
    mode = swap_float_mode(FLUSH_TO_ZERO)
    n = network.tanks.shape[1]
    charges, currents = state[0], state[1]
    volts, halfway, inflow, coupling_inflow = work[0], work[1], work[2], work[3]
    for row in range(2 * n):
        store(volts, row, load(charges, row))
    for step in range(len(samples)):
        carrier = network.carriers[(first_step + step) % len(network.carriers)]
        _source_inflow(network, carrier, noise, fractions[step], inflow)
        _solve_voltages(network, charges, volts)
        multiply(network.coupling, volts, coupling_inflow)
        middle = samples[step]
        for tank in range(2):
            for spin in range(n):
                row = tank * n + spin
                half_kick = 0.5 * _kick(
                    network, tank, spin, load(volts, row), inflow, coupling_inflow
                )
                store(halfway, row, load(charges, row) + half_kick)
                store(middle, row, load(volts, row) + half_kick)
        _solve_voltages(network, halfway, middle)
        multiply(network.coupling, middle, coupling_inflow)
        for tank in range(2):
            for spin in range(n):
                row, terms = tank * n + spin, network.tanks[tank, spin]
                voltage = load(middle, row)
                charge = load(charges, row) + _kick(
                    network, tank, spin, voltage, inflow, coupling_inflow
                )
                current = load(currents, row) + terms.angle * (voltage - load(halfway, row))
                charge = charge - terms.tan_half * current
                current = current + terms.sine * charge
                charge = charge - terms.tan_half * current
                store(charges, row, charge)
                store(currents, row, current)
                store(volts, row, charge)
    swap_float_mode(mode)
