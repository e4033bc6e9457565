"""The errors that tolerance and temperature give each part's value.

The parts of one value come from one reel. They share an error and a drift, and each has an error of its
own; together these stay within the series' limits.
"""

import zlib
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from circuitgen.board.crossbar.network import bit_resistor
from circuitgen.board.crossbar.spin_parts import MODE_FACTORS
from circuitgen.board.model.transfer import RESISTOR_FACTORS, SWITCH_FACTORS
from circuitgen.board.oscillator import ARM_FACTORS
from circuitgen.board.parasitics.netlist import is_assumed_stray
from circuitgen.board.parasitics.nodes import COPPER_FACTOR
from circuitgen.board.wiring import MAGNETIC_COUPLING, BoardParts
from circuitgen.circuit.kinds import NPN, PNP
from circuitgen.circuit.part import Part
from circuitgen.circuit.writer import gain_key
from circuitgen.design.settings import Settings
from circuitgen.design.weights import Weights
from circuitgen.hardware.couplers import FIELD_FACTORS, PAIR_FACTORS
from circuitgen.spice.junction import NOMINAL_TEMPERATURE
from circuitgen.support.arrays import Floats

_STREAM = 0xB0A2D
"""The first word of every seed. It keeps these random streams apart from those of a run's noise."""
_MIN_FACTOR = 0.1
"""The smallest factor on a value, so that a scaled tolerance cannot make the value negative."""
_MAX_COUPLING = 0.4
"""The largest magnetic coupling of neighbours, however the tolerances are scaled."""
_COPPER_TOLERANCE = 0.25
"""Assumed for extracted capacitances: the laminate's thickness and permittivity, and the solver's error."""


class Error(NamedTuple):
    factors: Floats
    """The factors on some parts at room temperature."""
    drift: Floats | float
    """Their relative change for each kelvin."""


class Reel(NamedTuple):
    """Parts that were bought together."""

    stock: str
    value: str | int
    """The name of their value or card, or the bit of a soldered coupler's resistors."""


class Draw:
    """One Monte Carlo sample of a board's part errors.

    Each part has its own random stream, so its error does not depend on which other parts are drawn.
    A part's key is its name. A transistor's gain, the varactors and the couplers have keys of their own.
    """

    def __init__(
        self, settings: Settings, weights: Weights, parts: BoardParts, limits: Mapping[str, int]
    ) -> None:
        """Draw the errors. `limits` puts every part of a group at its upper limit, 1, or its lower, -1."""
        self._settings = settings
        self._board = parts.board
        self._spins = len(parts.board.padding)
        self._limits = limits
        # A stream is seeded much faster from 32-bit words than from Python's integers.
        high, low = divmod(settings.draw, 2**32)
        self._words = [_STREAM, low, high] if high else [_STREAM, low]
        self._reel_errors = cache(lambda reel: self._uniform(f"reel {tuple(reel)}", (2,)))

        self._errors: dict[str, Error] = {}
        for part in parts.spin_elements:
            self._draw_part(part, self._spins)
        for part in parts.shared_parts:
            self._draw_part(part, 1)
        if self._board.parasitics:
            self._errors[COPPER_FACTOR] = self._error(
                COPPER_FACTOR, "strays", Reel("stray", ""), (), _COPPER_TOLERANCE
            )
        # The junctions of a package are on one chip, and so alike.
        self._draw_varactors(packages=parts.bridge.count // parts.bridge.diode.junctions)
        if self._board.switched_bits:
            self._draw_crossbar()
        else:
            self._draw_couplers(weights)

    def _uniform(self, key: str, shape: tuple[int, ...]) -> Floats:
        seed = np.array([*self._words, zlib.crc32(key.encode())], np.uint32)
        return np.random.default_rng(seed).uniform(-1, 1, shape)

    def _is_drawn(self, group: str) -> bool:
        return self._settings.tolerances and self._settings.tolerance_parts in ("all", group)

    def _error(
        self,
        key: str,
        group: str,
        reel: Reel,
        shape: tuple[int, ...],
        tolerance: float | None = None,
    ) -> Error:
        """Return the errors of an array of like parts. `tolerance` replaces that of their series."""
        series = self._board.series_of(reel.stock)
        least_drift, most_drift = series.drift
        mean_drift = (least_drift + most_drift) / 2
        if not self._is_drawn(group):
            return Error(np.ones(shape), mean_drift)
        if tolerance is None:
            # A card, or a soldered coupler's resistor, has no number here, and so no absolute tolerance.
            tolerance = series.tolerance_at(self._board.values.get(str(reel.value)))
        reel_deviation, reel_drift = self._reel_errors(reel)
        if group in self._limits:
            deviation = np.full(shape, self._limits[group], float)
        else:
            deviation = series.own * self._uniform(key, shape) + (1 - series.own) * reel_deviation
        error = self._settings.tolerance_scale * (series.centre + tolerance * deviation)
        drift = mean_drift + (most_drift - least_drift) / 2 * reel_drift
        return Error(np.maximum(1 + error, _MIN_FACTOR), drift)

    def _draw_part(self, part: Part, count: int) -> None:
        if self._board.parasitics and is_assumed_stray(part):
            return
        reel = Reel(part.stock, part.value_name)
        self._errors[part.name] = self._error(part.name, part.group, reel, (count,), part.tolerance)
        if part.kind in (NPN, PNP):
            key = gain_key(part.name)
            self._errors[key] = self._error(
                key, part.group, Reel("gain", part.value_name), (count,)
            )

    def _draw_varactors(self, packages: int) -> None:
        for key in ARM_FACTORS:
            error = self._error(key, "varactors", Reel("varactor", ""), (self._spins, packages))
            self._errors[key] = Error(error.factors.mean(axis=1), error.drift)

    def _draw_crossbar(self) -> None:
        spins = self._spins
        bits = self._board.switched_bits
        by_bit = []
        for bit in range(bits):
            reel = Reel("resistor", bit_resistor(bit).name)
            by_bit.append(self._error(f"{RESISTOR_FACTORS}{bit}", "couplers", reel, (spins, spins)))
        self._errors[RESISTOR_FACTORS] = Error(
            np.stack([error.factors for error in by_bit], axis=2),
            np.array([error.drift for error in by_bit]),
        )
        self._draw_switches(SWITCH_FACTORS, (spins, spins, bits))
        self._draw_switches(MODE_FACTORS, (spins,))

    def _draw_switches(self, keys: tuple[str, str], shape: tuple[int, ...]) -> None:
        for key, stock in zip(keys, ("closed_switch", "stray_of_switch"), strict=True):
            self._errors[key] = self._error(key, "couplers", Reel(stock, ""), shape)

    def _draw_couplers(self, weights: Weights) -> None:
        for key, levels in ((PAIR_FACTORS, weights.couplings), (FIELD_FACTORS, weights.fields)):
            by_bit = [
                self._error(f"{key}{bit}", "couplers", Reel("resistor", bit), (len(levels), 2))
                for bit in range(weights.bits)
            ]
            factors = np.stack([error.factors for error in by_bit], axis=1)
            self._errors[key] = Error(factors, by_bit[0].drift)

    def factors(self, temperature: float) -> dict[str, Floats]:
        """Return the factor on each part's value at this temperature. Parts that stay at 1 are left out."""
        warming = temperature - NOMINAL_TEMPERATURE
        factors = {
            key: (error.factors * (1 + error.drift * warming)).round(6)
            for key, error in self._errors.items()
        }
        factors["Ls"] /= (1 + self._settings.signal_detuning) ** 2
        for name in ("Lp", "Lq"):
            factors[name] /= (1 + self._settings.pump_detuning) ** 2
        return {key: values for key, values in factors.items() if (values != 1).any()}

    def mutual(self) -> Floats | None:
        """Return the coefficient of coupling between each signal inductor and the next spin's."""
        largest = self._board.values[MAGNETIC_COUPLING] * self._settings.tolerance_scale
        if not (largest and self._is_drawn("inductors")):
            return None
        return (min(largest, _MAX_COUPLING) * self._uniform("mutual", (self._spins - 1,))).round(7)
