"""The errors that tolerance and temperature give each part's value.

The parts of one value come from one reel. They share an error and a drift, and each has an error of its
own; together these stay within the series' limits.
"""

import zlib
from collections.abc import Iterator, Mapping
from functools import cache

import numpy as np

from circuitgen.board.crossbar.program import bits_of
from circuitgen.board.crossbar.spin_parts import MODE_FACTORS
from circuitgen.board.crossbar.transfer import CROSSPOINT_FACTORS
from circuitgen.board.description import NPN, PNP, Part
from circuitgen.board.wiring import Hardware
from circuitgen.design.settings import Settings
from circuitgen.design.weights import Weights
from circuitgen.parts.junction import NOMINAL_TEMPERATURE
from circuitgen.support.arrays import Floats

ARMS = (1, 2, 3, 4)
_MIN_FACTOR = 0.1
"""The smallest factor on a value, so that a scaled tolerance cannot make the value negative."""

Error = tuple[Floats, Floats | float]
"""The factors on some parts at room temperature, and their relative change for each kelvin."""


class Draw:
    """One Monte Carlo sample of a board's part errors.

    Each part has its own random stream, so its error does not depend on which other parts are drawn. A
    transistor's gain has the key `<name>gain`, and an arm's varactors, in parallel, `var<arm>`.
    `couplers` and `fields` have the shape (weights, bits, 2 wires).
    """

    def __init__(
        self, settings: Settings, weights: Weights, hardware: Hardware, limits: Mapping[str, int]
    ) -> None:
        """Draw the errors. `limits` puts every part of a group at its upper limit, 1, or its lower, -1."""
        self._settings, self._hardware, self._limits = settings, hardware, limits
        # A stream is seeded much faster from 32-bit words than from Python's integers.
        high, low = divmod(settings.draw, 2**32)
        self._words = [0xB0A2D, low, high] if high else [0xB0A2D, low]
        self._reel_errors = cache(lambda reel: self._uniform(f"reel {reel}", 2))
        self._errors = dict(self._all_errors(weights))

    def _uniform(self, key: str, *shape: int) -> Floats:
        seed = np.array([*self._words, zlib.crc32(key.encode())], np.uint32)
        return np.random.default_rng(seed).uniform(-1, 1, shape)

    def _is_drawn(self, group: str) -> bool:
        return self._settings.tolerances and self._settings.tolerance_parts in ("all", group)

    def _error(self, key: str, group: str, stock: str, value: object, *shape: int) -> Error:
        board = self._hardware.board
        series = board.series_of(stock)
        middle, spread = sum(series.drift) / 2, (series.drift[1] - series.drift[0]) / 2
        if not self._is_drawn(group):
            return np.ones(shape), middle
        shared, drift = self._reel_errors((stock, value))
        deviation = series.own * self._uniform(key, *shape) + (1 - series.own) * shared
        if group in self._limits:
            deviation = np.full(shape, self._limits[group])
        error = series.centre + series.tolerance_at(board.values.get(str(value))) * deviation
        return np.maximum(
            1 + self._settings.tolerance_scale * error, _MIN_FACTOR
        ), middle + spread * drift

    def _part_errors(self, part: Part, count: int) -> Iterator[tuple[str, Error]]:
        yield part.name, self._error(part.name, part.group, part.stock, part.value, count)
        if part.kind in (NPN, PNP):
            key = f"{part.name}gain"
            yield key, self._error(key, part.group, "gain", part.value, count)

    def _all_errors(self, weights: Weights) -> Iterator[tuple[str, Error]]:
        hardware = self._hardware
        for parts, count in ((hardware.spin_elements, hardware.spins), (hardware.shared_parts, 1)):
            yield from (entry for part in parts for entry in self._part_errors(part, count))
        # The junctions of a package are on one chip, and so alike.
        packages = hardware.bridge.count // hardware.bridge.diode.junctions
        for key in (f"var{arm}" for arm in ARMS):
            factors, drift = self._error(key, "varactors", "varactor", "", hardware.spins, packages)
            yield key, (factors.mean(axis=1), drift)
        yield from (
            self._crossbar_errors() if hardware.is_programmable else self._coupler_errors(weights)
        )

    def _crossbar_errors(self) -> Iterator[tuple[str, Error]]:
        spins, bits = self._hardware.spins, bits_of(self._hardware.board.values)
        resistors, *switches = CROSSPOINT_FACTORS
        reels = [
            self._error(f"{resistors}{bit}", "couplers", "resistor", f"rbit{bit}", spins, spins)
            for bit in range(bits)
        ]
        drifts = np.array([drift for _, drift in reels])
        yield resistors, (np.stack([factors for factors, _ in reels], axis=2), drifts)
        for keys, shape in ((switches, (spins, spins, bits)), (MODE_FACTORS, (spins,))):
            for key, stock in zip(keys, ("closed_switch", "stray_of_switch"), strict=True):
                yield key, self._error(key, "couplers", stock, "", *shape)

    def _coupler_errors(self, weights: Weights) -> Iterator[tuple[str, Error]]:
        for key, levels in (("couplers", weights.couplings), ("fields", weights.fields)):
            bits = [
                self._error(f"{key}{bit}", "couplers", "resistor", bit, len(levels), 2)
                for bit in range(weights.bits)
            ]
            yield key, (np.stack([factors for factors, _ in bits], axis=1), bits[0][1])

    def factors(self, temperature: float) -> dict[str, Floats]:
        """Return the factor on each part's value at this temperature. Parts that stay at 1 are left out."""
        warming, settings = temperature - NOMINAL_TEMPERATURE, self._settings
        factors = {
            key: (at_room * (1 + drift * warming)).round(6)
            for key, (at_room, drift) in self._errors.items()
        }
        offsets = {
            "Ls": settings.signal_detuning,
            **dict.fromkeys(("Lp", "Lq"), settings.pump_detuning),
        }
        factors |= {key: factors[key] / (1 + offset) ** 2 for key, offset in offsets.items()}
        return {key: values for key, values in factors.items() if (values != 1).any()}

    def mutual(self) -> Floats | None:
        """Return the coefficient of coupling between each signal inductor and the next spin's."""
        max_coupling = self._hardware.board.values["coupling"] * self._settings.tolerance_scale
        if not (max_coupling and self._is_drawn("inductors")):
            return None
        return (min(max_coupling, 0.4) * self._uniform("mutual", self._hardware.spins - 1)).round(7)
