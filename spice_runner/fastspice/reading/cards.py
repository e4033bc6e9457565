"""Reads the model card of a diode or a bipolar transistor."""

from collections.abc import Callable
from typing import NamedTuple

from circuitgen.support.units import ZERO_CELSIUS
from spice_runner.fastspice.devices import bipolar, diode
from spice_runner.fastspice.reading.statements import Refusal, Statement, quoted, split, unsupported

_MODELS = {"d": diode, "npn": bipolar, "pnp": bipolar}
_LABELS = ("mfg", "type", "vceo", "vebo", "icrating", "iave", "ipk", "vpk", "diss")
"""The parameters that hold makers' names and ratings. Like those ending in `_max`, they have no effect."""
_SIGNED = ("xtb", "xti", "tcv", "subs", "tnom", "ptf", "m", "mje", "mjc", "mjs")
"""The parameters that may be negative, besides those whose names start with `tr`."""


class Card(NamedTuple):
    """A parsed `.model` line."""

    kind: str
    values: dict[str, float]
    """Every parameter's value under its main name, and `tnom` in kelvin if the card gives it."""
    warnings: tuple[str, ...]


def read_card(statement: Statement, value: Callable[[str], float]) -> Card:
    with statement.locating_errors():
        text = statement.text.rstrip()
        # The closing bracket belongs to the card, and not to its last value.
        words, written = split(
            text[:-1] if "(" in text.partition("=")[0] and text.endswith(")") else text
        )
        if words[2] not in _MODELS or len(words) > 3:
            raise unsupported(f"a model of the type {quoted(' '.join(words[2:]))}")
        model, given, labels = _MODELS[words[2]], dict[str, float](), list[str]()
        aliases: dict[str, str] = model.ALIASES
        for key, formula in written.items():
            name = "tnom" if key == "tref" else aliases.get(key, key)
            if name in _LABELS or name.endswith("_max"):
                labels.append(key)
            elif name in model.DEFAULTS or name == "tnom":
                given[name] = value(formula)
            elif name != "level" or value(formula) != 1:
                raise unsupported(f"the parameter {quoted(f'{key}={formula}')}")
        _check(given, model.POSITIVE)
    if "tnom" in given:
        given["tnom"] += ZERO_CELSIUS
    values: dict[str, float] = model.DEFAULTS | given
    notes = [f"{quoted(', '.join(labels))} has no effect on the waveform."] * bool(labels)
    if words[2] == "d" and values["cjo"] and (values["m"] > 0.9 or values["fc"] * values["vj"] > 1):
        notes.append(
            "M and VJ are taken as written. ngspice before 43 would cut them to 0.9 and 1/FC."
        )
    return Card(words[2], values, tuple(f"{statement.place}: {note}" for note in notes))


def _check(given: dict[str, float], positive: tuple[str, ...]) -> None:
    for name, number in given.items():
        if number <= 0 and (
            name in positive or (number and name not in _SIGNED and not name.startswith("tr"))
        ):
            raise Refusal(f"{name.upper()} is {number:g}. Give a positive value.")
    if given.get("fc", 0) >= 1 or given.get("xcjc", 0) > 1:
        raise Refusal("FC must be under 1, and XCJC at most 1. Correct them.")
    if given.get("isr") and "nr" not in given:
        raise Refusal(
            "it has ISR without NR, which is 1 in some simulators and 2 in others. Give NR."
        )
