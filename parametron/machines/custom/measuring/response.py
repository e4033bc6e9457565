"""Measures the phase response at a port: the lasting shift of the phase for each coulomb put in.

One copy of the oscillator gets a train of short bursts of current, at each harmonic and in four
phases. A burst shifts the phase by the integral of response * current, so least squares gives the
response's harmonics. Opposite bursts cancel the effects of second order, and what is left unexplained
shows whether the bursts were small enough.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from circuitgen.custom.cell import PORTS
from circuitgen.custom.oscillator import SYNC_HARMONIC, B, T
from circuitgen.support.arrays import Complexes, Floats
from parametron.machines.custom.measuring.bench import WINDOW_CYCLES, Trace
from parametron.machines.custom.measuring.steady import Steady

_BURST_CYCLES = 4
"""A triangle of this length has no spectrum at the other harmonics."""
_BURST_SAMPLES = 256
_MAX_PAUSE_CYCLES = 2
_MIN_HARMONICS = 6
MAX_HARMONICS = 15
_SMALL_HARMONIC = 0.02
"""The share of the waveform's fundamental below which a harmonic adds nothing to the coupling."""
_DISTURBANCE = 0.025
"""The share of the amplitude by which a burst should move a port's voltage."""
_PROBE_SIEMENS = (1e-12, 1e2)
_PROBE_CYCLES = 60
_PROBE_LAG_CYCLES = 4
_PROBE_FLOOR = 2
"""A change counts beyond this many times that of an undisturbed cycle."""
_GOOD_MISFIT = 0.035
_NOISY_MISFIT = 0.5
_SMALL_SHIFT = 0.003
"""In radians. Smaller shifts may be lost in the simulator's noise."""
_RESIZINGS = 3
_RESIZING_FACTOR = 3


class Drive(NamedTuple):
    """A way to put a current into the ports."""

    signs: tuple[int, int, int]
    repeated: tuple[int, ...] = ()
    """The harmonics of further sets of bursts, since a machine depends most on those."""

    def ports(self) -> list[tuple[str, int]]:
        return [(port, sign) for port, sign in zip(PORTS, self.signs, strict=True) if sign]


# t and b are driven together, since their common mode may have a very different impedance.
DIFFERENTIAL = Drive((1, -1, 0), repeated=(1,) * 8)
COMMON = Drive((1, 1, 0))
INTO_SYNC = Drive((0, 0, 1), repeated=(SYNC_HARMONIC,) * 2)


@dataclass(frozen=True, eq=False)
class Response:
    phase: Complexes
    """The harmonics of the lasting shift of phase, in rad/C."""
    amplitude: Complexes
    """The harmonics of the time integral of the amplitude's relative change, in s/C."""
    misfit: float
    """The unexplained share of the shifts' rms."""
    shift: float
    """That rms, in radians."""
    current: float
    """The bursts' peak, in amperes."""


def harmonic_count(steady: Steady) -> int:
    """Return the highest harmonic of the response that is worth measuring."""
    sizes = np.abs(steady.waveform[[T, B]]).max(axis=0)
    highest = np.flatnonzero(sizes > _SMALL_HARMONIC * sizes[1]).max()
    return int(np.clip(highest, _MIN_HARMONICS, MAX_HARMONICS))


def small_current(steady: Steady, drive: Drive) -> float | None:
    """Return a current that disturbs the ports only a little; None if sources hold them.

    A conductance that grows exponentially pulls them towards a small wave around their mean. The
    answer is its current at the moment when the cycles begin to differ from earlier ones.
    """
    amplitude = abs(steady.waveform[T, 1] - steady.waveform[B, 1])
    omega = 2 * np.pi * steady.frequency
    low, high = _PROBE_SIEMENS
    growth = float(np.log(high / low)) * steady.frequency / _PROBE_CYCLES
    mean = steady.waveform[:, 0].real @ drive.signs
    target = f"{mean:.9g}+{amplitude / 4:.9g}*cos({2 * omega:.9g}*time)"
    siemens = f"{low}*exp({growth:.9g}*(time-{steady.start:.9g}))"
    volts = "".join(f"{-sign:+}*v({port})" for port, sign in drive.ports())
    lines = [
        f"Bprobe{port} 0 {port} I={sign}*{siemens}*({target}{volts})"
        for port, sign in drive.ports()
    ]
    whole = steady.run(_PROBE_CYCLES, *lines)

    lag = _PROBE_LAG_CYCLES / steady.frequency
    trace = whole.after(steady.start + lag)
    earlier = np.column_stack([np.interp(trace.times - lag, whole.times, v) for v in whole.volts.T])
    # A mean over a cycle disregards an edge that moves by one step.
    count = round(steady.steps)
    change = np.abs(trace.volts - earlier).max(axis=1)
    change = np.convolve(change, np.ones(count) / count, "same")
    parted = np.flatnonzero(change > _DISTURBANCE * amplitude + _PROBE_FLOOR * change[count])
    if not len(parted):
        return None
    across = mean + amplitude / 4 * np.cos(2 * omega * trace.times) - trace.volts @ drive.signs
    peak = np.sqrt(2 * np.mean(across[:count] ** 2))
    return float(low * np.exp(growth * (trace.times[parted[0]] - steady.start)) * peak)


def response_to(
    steady: Steady, drive: Drive, current: float, highest: int, scale: float = 0.0
) -> Response:
    """Return the response to bursts of about this current, resized while that explains more.

    A response that may be nil needs a `scale`: the shift per ampere against which to judge its misfit.
    """
    best = _measure(steady, drive, current, highest, scale)
    # A port of high impedance moves far for a current that hardly shifts the phase.
    for _ in range(_RESIZINGS):
        if best.shift > _SMALL_SHIFT or best.misfit < _GOOD_MISFIT:
            break
        larger = _measure(steady, drive, best.current * _RESIZING_FACTOR**2, highest, scale)
        if larger.misfit > best.misfit and best.misfit < _NOISY_MISFIT:
            break
        best = larger
    for _ in range(_RESIZINGS):
        if best.misfit < _GOOD_MISFIT:
            break
        smaller = _measure(steady, drive, best.current / _RESIZING_FACTOR, highest, scale)
        if smaller.misfit > best.misfit:
            break
        best = smaller
    return best


def _measure(steady: Steady, drive: Drive, current: float, highest: int, scale: float) -> Response:
    period = 1 / steady.frequency
    harmonics_sent = [*range(1, highest + 1), *drive.repeated]
    quarter_turns = [(0, 0), (0, 2)] + [(k, q) for k in harmonics_sent for q in (0, 2, 1, 3)]
    orders, quarters = np.array(quarter_turns).T
    slot = WINDOW_CYCLES + _BURST_CYCLES + steady.timing.recovery_cycles
    # Uneven pauses let the time steps fall differently on each burst, so that their error averages out.
    pauses = np.random.default_rng(0).integers(0, _MAX_PAUSE_CYCLES + 1, len(orders))
    first_cycles = WINDOW_CYCLES + np.concatenate([[0], np.cumsum(slot + pauses)])
    begins = steady.start + first_cycles * period
    lines = [_burst_source(begins[:-1], period, orders, quarters)]
    lines += [f"Gburst{port} 0 {port} burst 0 {sign * current!r}" for port, sign in drive.ports()]
    trace = steady.run(float(first_cycles[-1]) + 1, *lines)

    # The phase is read just before each burst, when the last has died away.
    before = trace.phasors(trace.signal, steady.frequency, begins - WINDOW_CYCLES / 2 * period)
    phases = np.unwrap(np.angle(before)) + 2 * np.pi * steady.frequency * begins[0]
    shifts = np.diff(phases)

    cycles = (np.arange(_BURST_SAMPLES) + 0.5) * _BURST_CYCLES / _BURST_SAMPLES
    triangle = 1 - np.abs(2 * cycles / _BURST_CYCLES - 1)
    waves = np.cos(2 * np.pi * np.outer(orders, cycles) + np.pi / 2 * quarters[:, None])
    charges = current * triangle * waves * _BURST_CYCLES * period / _BURST_SAMPLES
    progress = np.cumsum(triangle) / triangle.sum()
    during = phases[:-1, None] + np.outer(shifts, progress) + 2 * np.pi * cycles
    moments = np.column_stack(
        [(charges * np.exp(1j * k * during)).sum(axis=1) for k in range(highest + 1)]
    )
    regressors = np.hstack([moments.real, -moments[:, 1:].imag])
    swelling = _amplitude_integrals(trace, steady, begins, slot)
    fitted = np.linalg.lstsq(regressors, np.column_stack([shifts, swelling]))[0]
    harmonics = fitted[: highest + 1].astype(complex)
    harmonics[1:] += 1j * fitted[highest + 1 :]
    unexplained = float((shifts - regressors @ fitted[:, 0]).std())
    shift = max(float(shifts.std()), scale * current)
    return Response(
        phase=harmonics[:, 0],
        amplitude=harmonics[:, 1],
        misfit=unexplained / shift if shift else 1.0,
        shift=shift,
        current=current,
    )


def _amplitude_integrals(trace: Trace, steady: Steady, begins: Floats, slot: int) -> Floats:
    """Return the integral over each burst's slot of the amplitude's relative change, in seconds."""
    period = 1 / steady.frequency
    centres = begins[:-1, None] + (np.arange(slot) - WINDOW_CYCLES / 2) * period
    sizes = np.abs(trace.phasors(trace.signal, steady.frequency, centres.ravel()))
    return np.asarray((sizes / sizes[0] - 1).reshape(centres.shape).sum(axis=1) * period)


def _burst_source(begins: Floats, period: float, orders: Floats, quarters: Floats) -> str:
    """Return the line of a source whose tables set no breakpoints, so that the step stays uniform."""
    length = _BURST_CYCLES * period
    sizes = [(0.0, 0.0)]
    angles = [(0.0, 0.0)]
    for begin, order, quarter in zip(begins, orders, quarters, strict=True):
        sizes += [(begin, 0.0), (begin + length / 2, 1.0), (begin + length, 0.0)]
        first = np.pi / 2 * quarter
        angles += [(begin, first), (begin + length, first + 2 * np.pi * order * _BURST_CYCLES)]
    sizes.append((begins[-1] + 2 * length, 0.0))

    def table(points: list[tuple[float, float]]) -> str:
        return "pwl(time," + ",\n+ ".join(f"{x:.12g},{y:.12g}" for x, y in points) + ")"

    return f"Bburst burst 0 V={table(sizes)}*cos({table(angles)})"
