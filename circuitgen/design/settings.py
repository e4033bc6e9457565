"""What the user may choose about a design: each key's unit, range and meaning."""

import numbers
import os
import tomllib
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from pathlib import Path
from typing import Any, TypeVar

from circuitgen.parts.cards import split_choice
from circuitgen.parts.mixers import MAX_VARACTORS
from circuitgen.support.encodings import decode
from circuitgen.support.errors import InputError, unknown_name
from circuitgen.support.units import parse_quantity

EXCLUSIVE_PAIRS = (
    ("time", "spin_times"),
    ("resistance", "loaded_q"),
    ("pump_capacitance", "multiplier_speed"),
    ("conductance_ratio", "augmentation"),
)
"""Pairs of settings that determine the same quantity, the first directly and the second by a rule."""
PART_SETTINGS = ("varactor", "schottky", "npn", "pnp")
_FILE_SETTINGS = (*PART_SETTINGS, "oscillator")
PART_GROUPS = (
    "inductors",
    "windings",
    "capacitors",
    "strays",
    "varactors",
    "couplers",
    "resistors",
    "diodes",
    "detector",
    "driver",
    "readout",
    "clock",
)
MAX_SWITCHED_SPINS = 16
_SWITCH_WORDS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

T = TypeVar("T")


def _setting(kind: type, about: str, default: object = None, **limits: object) -> Any:
    return field(default=default, metadata={"type": kind, "about": about, **limits})


def _number(
    about: str, unit: str, low: float, high: float, default: Any = None, **more: Any
) -> Any:
    return _setting(float, about, default, unit=unit, low=low, high=high, **more)


def _spread(what: str) -> Any:
    return _number(f"Relative standard deviation of {what}", "", 0, 1, 0.0)


@dataclass(frozen=True)
class Settings:
    """The user's choices. `None` leaves a value to the preset."""

    preset: str = _setting(str, "Kind of circuit, and the rules that size it", "device", choices=())
    frequency: float | None = _number("Frequency of the carrier", "Hz", 1e3, 1e11)
    amplitude: float | None = _number("Amplitude of a settled signal", "V", 1e-4, 1)
    signal_capacitance: float | None = _number(
        "Total capacitance of a signal tank", "F", 1e-14, 1e-4
    )
    pump_capacitance: float | None = _number("Total capacitance of a pump tank", "F", 1e-16, 1e-3)
    nonlinear_capacitance: float | None = _number(
        "Strength of the ideal mixer: CN", "F/V", 1e-16, 1e-4
    )
    resistance: float | None = _number("Coupling resistor of a unit weight", "ohm", 1e-3, 1e15)
    loaded_q: float | None = _number(
        "Q of a signal tank under its couplers' load; on a board, under all its losses", "", 5, 1e5
    )
    multiplier_speed: float | None = _number(
        "Speed of the multipliers: r / s², which sizes the pump tank", "", 0.01, 1e3
    )
    augmentation: float | None = _number(
        "Strength of the nonlinear resistor: alpha / s", "", 1e-4, 100
    )
    conductance_ratio: float | None = _number(
        "Linear conductance of the cubic resistor, times R", "", 1e-4, 1e3
    )
    nonlinear_resistor: bool = _setting(
        bool, "Whether there is a nonlinear resistor; false gives the plain Lagrange method", True
    )
    signal_q: float | None = _number("Q of the signal inductors", "", 2, 1e9)
    pump_q: float | None = _number("Q of the pump inductors", "", 2, 1e9)
    compensate_drive: bool | None = _setting(bool, "Add each pump's loss to its drive")
    drive_scale: float = _number("Factor on every pump drive", "", 0, 100, 1.0)
    signal_detuning: float = _number(
        "Relative frequency error of the signal tanks", "", -0.1, 0.1, 0.0
    )
    pump_detuning: float = _number("Relative frequency error of the pump tanks", "", -0.1, 0.1, 0.0)
    bias: float | None = _number("Reverse bias of a varactor", "V", 1e-3, 50)
    varactor: str | None = _setting(
        str, "Varactor: a catalogue name, a `.model` card, or a file with one"
    )
    schottky: str | None = _setting(str, "Diode of the nonlinear resistor: given like `varactor`")
    varactor_count: int | None = _setting(
        int, "Varactors in each arm of a bridge", low=1, high=MAX_VARACTORS
    )
    e96: bool | None = _setting(bool, "Round the coupling resistors to the E96 series")
    bits: int | None = _setting(int, "Bits of a weight's magnitude", low=1, high=40)
    time: float | None = _number("Length of a run, after a board's start-up", "s", 1e-12, 100)
    spin_times: float | None = _number(
        "Length of a run in spin times; in place of `time`", "", 0.1, 1e6
    )
    anneal: bool | None = _setting(bool, "Inject noise that ramps down")
    noise_start: float | None = _number("Level of the injected noise at the start", "", 0, 10)
    noise_end: float | None = _number("Level of the injected noise at the end", "", 0, 10)
    thermal_noise: bool = _setting(bool, "Add the thermal noise of every resistance", False)
    noise_rate: float | None = _number("Noise samples and readouts a spin time", "", 1, 1e4)
    temperature: float = _number("Temperature of the circuit", "K", 77, 450, 300.15)
    mismatch_coupling: float = _spread("each coupler's conductance")
    mismatch_inductance: float = _spread("each tank's inductance")
    mismatch_capacitance: float = _spread("each capacitor and varactor bridge")
    mismatch_diode: float = _spread("each nonlinear resistor's current")
    mismatch_drive: float = _spread("each pump's drive")
    draw: int = _setting(
        int,
        "Number of the draw: which random set of part errors is built",
        0,
        low=0,
        high=2**63 - 1,
    )
    steps_per_cycle: int = _setting(int, "SPICE time steps a carrier cycle", 48, low=24, high=4096)
    step_scale: float = _number(
        "Factor on the time step of the envelope and native engines", "", 0.01, 2, 1.0
    )
    model: str | None = _setting(
        str,
        "Equations of the envelope engine: the paper's, or the extended ones",
        choices=("real", "complex"),
    )
    npn: str | None = _setting(str, "NPN transistor: given like `varactor`")
    pnp: str | None = _setting(str, "PNP transistor: given like `varactor`")
    loop_speed: float | None = _number(
        "Share by which the loop raises the drive in a spin time, at zero amplitude", "", 1e-4, 0.1
    )
    tolerances: bool = _setting(bool, "Give every part a random value within its tolerance", False)
    tolerance_scale: float = _number("Factor on every tolerance", "", 0, 10, 1.0)
    tolerance_parts: str = _setting(
        str, "Parts that get a random value", "all", choices=("all", "none", *PART_GROUPS)
    )
    supply_scale: float = _number("Factor on the supply and bias voltages", "", 0.8, 1.2, 1.0)
    clock_offset: float = _number("Relative frequency error of the clocks", "", -0.05, 0.05, 0.0)
    varactor_slope: float = _number(
        "Factor on the varactor's slope; the sizing does not know of it", "", 0.3, 2, 1.0
    )
    trim: bool | None = _setting(
        bool, "Set the clock as the bring-up guide does; by default, if there are tolerances"
    )
    inductor: str | None = _setting(str, "Signal inductor: a catalogue series, or its figures")
    pump_inductor: str | None = _setting(str, "Each pump inductor: given like `inductor`")
    spins: int | None = _setting(
        int,
        "Spins of the hardware; by default the least of 4, 8 and 16 that holds the problem",
        low=2,
        high=MAX_SWITCHED_SPINS,
    )
    oscillator: str | None = _setting(
        str, "A file with `.subckt oscillator t b sync`, or `lc` (default), `ring` or `relaxation`"
    )
    spin_cycles: float | None = _number(
        "Carrier cycles in a spin time; more is a weaker coupling", "", 1, 1e5
    )
    sync_strength: float | None = _number(
        "Rate at which the sync pulls a phase, in radians a spin time", "", 0.01, 10
    )
    mismatch_frequency: float = _number(
        "Relative standard deviation of each oscillator's frequency", "", 0, 0.05, 0.0
    )

    @classmethod
    def parse(cls, values: Mapping[str, object]) -> "Settings":
        """Return checked settings. Values may be text with units; `None` means not set."""
        converted = {key: cls.convert(key, value) for key, value in values.items()}
        return cls(**{key: value for key, value in converted.items() if value is not None})

    @classmethod
    def convert(cls, key: str, value: object) -> Any:
        """Return one setting's value, checked and in SI units."""
        known = {spec.name: spec for spec in fields(cls)}
        if key not in known:
            raise unknown_name("setting", key, known)
        return None if value is None else _convert(known[key], value)

    @property
    def detuned(self) -> bool:
        """Whether any tank is moved off its carrier."""
        offsets = (self.signal_detuning, self.pump_detuning)
        return any((*offsets, self.mismatch_inductance, self.mismatch_capacitance))

    def changed(self) -> dict[str, Any]:
        """Return the settings that differ from their defaults."""
        values = {spec.name: (getattr(self, spec.name), spec.default) for spec in fields(self)}
        return {key: value for key, (value, default) in values.items() if value != default}


def _convert(spec: Field[Any], value: object) -> Any:
    kind = spec.metadata["type"]
    name = spec.name
    if kind is bool:
        switch = _SWITCH_WORDS.get(str(value).strip().lower())
        if switch is None:
            raise InputError(f"The setting {name!r} is true or false, not {value!r}.")
        return switch
    if kind is str:
        text = str(value).strip()
        choices = spec.metadata.get("choices")
        if choices and text.lower() not in choices:
            raise unknown_name(name, value, choices)
        return text if choices is None else text.lower()
    unit = spec.metadata.get("unit", "")
    low = spec.metadata["low"]
    high = spec.metadata["high"]
    number: Any = parse_quantity(value, unit, repr(name)) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, numbers.Real):
        raise InputError(f"The setting {name!r} is a number, not {value!r}.")
    if not low <= number <= high or (kind is int and number % 1):
        wanted = "a whole number" if kind is int else "a value"
        raise InputError(
            f"{name} = {value} is out of range. Give {wanted} from {low:g} to {high:g} {unit}".strip()
            + "."
        )
    return kind(number)


def read_toml(path: Path) -> dict[str, Any]:
    """Return the contents of a TOML file, in whichever encoding its editor saved it."""
    try:
        return tomllib.loads(decode(path.read_bytes())[0].replace("\xa0", " "))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write one `key = value` a line, and put text and "
            'values with units in quotes, as in time = "50us".'
        ) from None


def with_part_paths(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Return the values, with the paths of model cards resolved against `folder` if they exist there."""
    paths = {key: str(folder / str(values[key])) for key in _FILE_SETTINGS if key in values}
    return values | {k: path for k, path in paths.items() if os.path.isfile(split_choice(path)[0])}  # noqa: PTH113


def chosen(value: T | None, default: T) -> T:
    """Return the user's value, or the default if there is none."""
    return default if value is None else value


def overridden(values: dict[str, Any], winners: dict[str, Any]) -> dict[str, Any]:
    """Return `values` updated with `winners`, and without the settings that those exclude."""
    beaten = {key for pair in EXCLUSIVE_PAIRS if winners.keys() & pair for key in pair}
    return {key: value for key, value in values.items() if key not in beaten} | winners
