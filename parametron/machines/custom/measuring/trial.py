"""Finds how weak the coupling must be for the phase model to hold, on one oscillator alone.

The oscillator gets what a machine would give it: a coupler to a spin that stays put, any padding, the
sync and the noise. The trial only chooses the spin time. It changes no coefficient of the model.
"""

import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from circuitgen.bundle.contents import write_files
from circuitgen.custom.design import CustomDesign
from circuitgen.custom.oscillator import TARGET_ERROR, Oscillator, Trial
from circuitgen.custom.sizing import TRIAL_LOAD, cycles_for_loss, sized
from circuitgen.design.scales import Scales
from circuitgen.design.settings import Settings
from circuitgen.design.weights import quantise
from circuitgen.netlist.netlist import Netlist
from circuitgen.physics.stimulus import noise_tables
from circuitgen.presets import hardware_of
from circuitgen.problem.problem import Problem
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.synthesis.schedule import scheduled
from envelope.measurement.demodulator import SIGNAL, Demodulator, Envelopes
from envelope.model.locked.equations import PhaseModel
from envelope.validation.locked.windows import PhaseWindows
from spice_runner.simulators import ngspice

_MIN_SPIN_CYCLES = 36.0
"""With fewer, effects of second order shift a ring's measured weights by several percent."""
_MAX_SPIN_CYCLES = 3000.0
_FIRST_AMPLITUDE_LOSS = 0.03
_SPIN_TIMES = 16
_NOISE_LEVEL = 0.9
_SAMPLE_CYCLES = 4
_OVERLAPS = 3
_MAX_TRIALS = 3
_NEAR_ENOUGH = 1.2
_MAX_WEAKENING = 4.0
_WORTHWHILE_SHARE = 0.85
"""A weaker coupling is taken only if it leaves at most this share of the error."""


def trials(oscillator: Oscillator, temperature: float) -> list[Trial]:
    """Return trials at ever weaker couplings, until the error is small enough or stops falling."""
    cycles = max(
        _MIN_SPIN_CYCLES,
        cycles_for_loss(oscillator, _FIRST_AMPLITUDE_LOSS),
        oscillator.timing.start_cycles / 4,
    )
    done = [_trial(oscillator, temperature, min(round(cycles), _MAX_SPIN_CYCLES))]
    while len(done) < _MAX_TRIALS:
        last = done[-1]
        # The model is of first order in the coupling, so its error is proportional to that.
        weakening = min(1.15 * last.phase_error / TARGET_ERROR, _MAX_WEAKENING)
        cycles = round(last.spin_cycles * weakening)
        if last.phase_error <= _NEAR_ENOUGH * TARGET_ERROR or cycles > _MAX_SPIN_CYCLES:
            break
        weaker = _trial(oscillator, temperature, cycles)
        if weaker.phase_error > _WORTHWHILE_SHARE * last.phase_error:
            break
        done.append(weaker)
        if weaker.phase_error * weakening > 2 * last.phase_error:  # Most of it has another cause.
            break
    return done


def _trial(oscillator: Oscillator, temperature: float, spin_cycles: float) -> Trial:
    problem = Problem.from_terms("ising", 1, np.empty((0, 2), int), [], [1.0], name="trial")
    settings = Settings(
        preset="custom",
        temperature=temperature,
        spin_cycles=float(spin_cycles),
        spin_times=_SPIN_TIMES,
        noise_start=_NOISE_LEVEL,
        noise_end=_NOISE_LEVEL,
    )
    weights = quantise(problem)
    scales = Scales(degree=np.array([TRIAL_LOAD]), typical_input=1.0)
    design = sized(oscillator, problem, settings, weights, scales)
    timed = scheduled(design)
    design = replace(design, duration=timed.duration, noise=timed.noise)
    demodulator = Demodulator(design.f0, _SAMPLE_CYCLES, design.settling_time, (SIGNAL,))
    with tempfile.TemporaryDirectory(prefix="parametron-") as scratch:
        write_files(Path(scratch), Netlist(design).files())
        probes = hardware_of(design).all_probes()
        with closing(ngspice.transient(Path(scratch), probes, design.duration)) as chunks:
            pieces = [demodulator.feed(times, volts) for times, volts in chunks]
    times, volts = (np.concatenate(part) for part in zip(*pieces, strict=True))
    return Trial(float(spin_cycles), *_median_errors(design, times, volts))


def _median_errors(design: CustomDesign, times: Floats, volts: Complexes) -> tuple[float, float]:
    """Return the errors with and without the model, over overlapping windows.

    In so short a run, an rms would be that of the one window in which the spin happens to turn over.
    """
    noise = noise_tables(design, 0, 0)
    errors = []
    changes = []
    for shift in np.arange(_OVERLAPS) / _OVERLAPS:
        first = round(shift * design.spin_cycles / _SAMPLE_CYCLES)
        windows = PhaseWindows(design, Envelopes(times[first:], volts[first:]), noise)
        missed = windows.predict(PhaseModel.of(design)) - windows.phases
        errors += missed[windows.length :: windows.length, 0].tolist()
        changes += np.diff(windows.phases[:: windows.length, 0]).tolist()
    return float(np.median(np.abs(errors))), float(np.median(np.abs(changes)))
