"""What a seed decides: the initial state and the noise of a run. All engines share both."""

import math
from collections.abc import Sequence
from functools import cache, partial
from typing import Any

import numpy as np

from circuitgen.design.design import SIGNAL_PHASE, Design
from circuitgen.physics.tanks import carrier_tanks, limiter_conductance
from circuitgen.support.arrays import Complexes, Floats
from circuitgen.support.errors import InputError
from circuitgen.support.units import BOLTZMANN

_START, _INJECTED, _TANKS, _COUPLERS, _PUMPS = range(5)
_SAMPLES_PER_WORD = 4
_MAX_TABLE_VALUES = 20_000_000


def _stream(seed: int, run: int, *purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(run, *purpose)))


@cache
def _quantiles() -> Floats:
    """Return 65,536 equally likely values of a standard normal variable."""
    from scipy.special import ndtri

    return np.asarray(ndtri((np.arange(1 << 16) + 0.5) / (1 << 16)), np.float32)


def _table_normals(stream: np.random.Generator, count: int, width: int) -> Floats:
    """Return standard normal samples of shape (count, width), each picked from a table by 16 random bits.

    A row uses whole 64-bit words, so the samples do not depend on how the rows are batched.
    """
    words = stream.bit_generator.random_raw((count, math.ceil(width / _SAMPLES_PER_WORD))).astype(
        "<u8", copy=False
    )
    picked: Floats = _quantiles().take(words.view("<u2")[:, :width], mode="wrap")
    return picked


def initial_voltage(design: Design, seed: int, run: int) -> Floats:
    """Return each signal tank's voltage at t = 0, when no inductor carries current.

    The in-phase part of the envelope is uniform within sqrt(kT/C), as in the paper.
    """
    level = np.sqrt(BOLTZMANN * design.temperature / carrier_tanks(design).signal.capacitance)
    in_phase: Floats = level * _stream(seed, run, _START).uniform(-1, 1, design.n)
    return in_phase / math.cos(SIGNAL_PHASE)


def initial_envelope(design: Design, seed: int, run: int) -> Complexes:
    """Return the state of `initial_voltage` as the complex envelope A."""
    return np.asarray(initial_voltage(design, seed, run) * np.exp(-1j * SIGNAL_PHASE))


def initial_phases(design: Design, seed: int, run: int) -> Floats:
    """Return random phases, from 0 to 2 pi, for oscillators that run by themselves."""
    return _stream(seed, run, _START).uniform(0, 2 * math.pi, design.n)


def unit_noise_density(design: Design) -> float:
    """Return the density, in A sqrt(s), of a noise level of 1: A / Asat diffuses by 1 in a spin time."""
    return 2 * design.signal_capacitance * design.amplitude / math.sqrt(design.spin_time)


def injected_density(design: Design, times: Floats) -> Floats:
    """Return the density of the annealing noise at these times, in A sqrt(s)."""
    return np.asarray(
        np.interp(times, [0, design.duration], [design.noise.start, design.noise.end])
    )


class NoiseCurrents:
    """A generator of the envelopes of the noise currents into the tanks, for some runs, in time order.

    Sample k belongs to the time k * design.noise_interval. The values do not depend on how many
    are taken at once, nor on the other runs.
    """

    def __init__(self, design: Design, seed: int, runs: range, quadratures: int = 2) -> None:
        self._design = design
        self._runs = runs
        self._quadratures = quadratures
        self._stream = cache(partial(_stream, seed))
        self._taken = 0
        if design.noise.thermal:
            tanks = carrier_tanks(design)
            grounded = tanks.signal.conductance + np.abs(design.field_conductance)
            self._tank_level = self._johnson_noise(grounded + limiter_conductance(design, 0.0))
            self._pump_level = self._johnson_noise(tanks.pump.conductance)
            self._incidence = self._coupler_incidence()

    def _johnson_noise(self, conductance: Floats) -> Floats:
        """Return the standard deviation of one sample of a conductance's thermal noise, in amperes."""
        energy = BOLTZMANN * self._design.temperature
        return np.asarray(
            np.sqrt(4 * energy * conductance / self._design.noise_interval), np.float32
        )

    def _coupler_incidence(self) -> Any:
        """Return the sparse matrix that maps each coupler's unit noise to currents into the tanks.

        A coupler's noise leaves one tank and enters the other, reversed if the coupler is crossed.
        So the covariance is -8kTR J off the diagonal, where the paper has -8kTR |J| J.
        """
        from scipy.sparse import csc_array

        conductance = self._design.coupling_conductance
        pairs = self._design.problem.pairs
        level = self._johnson_noise(np.abs(conductance))
        values = np.column_stack([level, -np.sign(conductance) * level]).astype(np.float32)
        columns = np.arange(0, 2 * len(pairs) + 1, 2)
        return csc_array((values.ravel(), pairs.ravel(), columns), (self._design.n, len(pairs)))

    def take(self, count: int) -> Floats:
        """Return the next samples, in amperes, of shape (runs, tanks, quadratures, count, n).

        The tanks are the signal, and with thermal noise the pump.
        """
        design = self._design
        thermal = self._design.noise.thermal
        times = (self._taken + np.arange(count)) * design.noise_interval
        self._taken += count
        ramp = injected_density(design, times) / math.sqrt(design.noise_interval)
        level = ramp.astype(np.float32)[:, None]
        tanks = 2 if thermal else 1
        shape = (len(self._runs), tanks, self._quadratures, count, design.n)
        currents = np.zeros(shape, np.float32)

        def normals(run: int, purpose: int, quadrature: int, width: int = design.n) -> Floats:
            stream = self._stream(run, purpose, quadrature)
            if purpose == _INJECTED and design.noise.from_quantiles:
                return _table_normals(stream, count, width)
            return stream.standard_normal((count, width), np.float32)

        for row, run in zip(currents, self._runs, strict=True):
            for quadrature in range(self._quadratures):
                if (design.noise.start or design.noise.end) and (
                    design.noise.quadrature or not quadrature
                ):
                    np.multiply(normals(run, _INJECTED, quadrature), level, out=row[0, quadrature])
                if design.noise.peak:
                    row[0, quadrature].clip(
                        -design.noise.peak, design.noise.peak, out=row[0, quadrature]
                    )
                if thermal:
                    couplers = normals(run, _COUPLERS, quadrature, len(design.problem.pairs))
                    row[0, quadrature] += (self._incidence @ couplers.T).T
                    row[0, quadrature] += self._tank_level * normals(run, _TANKS, quadrature)
                    row[1, quadrature] = self._pump_level * normals(run, _PUMPS, quadrature)
        return currents


def take_concatenated(sources: Sequence[NoiseCurrents], count: int) -> Floats:
    """Return the next samples of all the sources, concatenated along the axis of runs."""
    taken = [source.take(count) for source in sources]
    return taken[0] if len(taken) == 1 else np.concatenate(taken)


def noise_tables(design: Design, seed: int, run: int) -> Complexes:
    """Return one whole run's noise envelopes, of shape (tanks, intervals + 1, n)."""
    if design.noise.intervals * design.n > _MAX_TABLE_VALUES:
        raise InputError(
            f"The noise of this run needs more than {_MAX_TABLE_VALUES:,} table values. "
            "Give a shorter --time, or --no-anneal."
        )
    samples = NoiseCurrents(design, seed, range(run, run + 1)).take(design.noise.intervals + 1)[0]
    return np.asarray(samples[:, 0] + 1j * samples[:, 1])
