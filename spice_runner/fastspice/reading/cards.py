"""Gives a `.model` card its values, and checks them against its table of parameters."""

from collections.abc import Callable
from typing import NamedTuple

from circuitgen.spice import parameters
from circuitgen.spice.models import Model, settings_of
from circuitgen.spice.parameters import Parameter, ParameterTable, Sign
from circuitgen.spice.statements import Refusal, Remarks, quoted
from circuitgen.support.units import ZERO_CELSIUS
from spice_runner.fastspice.devices.kinds import DEVICE_KINDS
from spice_runner.fastspice.reading.refusals import needs_ngspice

_CARDS = {
    "r": {"r": parameters.RESISTOR, "res": parameters.RESISTOR},
    "c": {"c": parameters.CAPACITOR},
    "l": {"l": parameters.INDUCTOR},
    **{letter: kind.cards for letter, kind in DEVICE_KINDS.items()},
}
_LETTERS = {card_type: letter for letter, cards in _CARDS.items() for card_type in cards}
"""For each type of card, the letter of the elements that use it."""
_ONLY_NGSPICE = ("vdmos", "vdmosn", "vdmosp", "numd", "nbjt", "numos")


class Card(NamedTuple):
    """A `.model` line with numbers for its values."""

    kind: str
    values: dict[str, float]
    """Each parameter's value or default, under its main name. `tnom`, if given, is in kelvin."""
    for_elements: tuple[tuple[str, float], ...] = ()
    """Values that belong on an element's line, such as a MOSFET's `w`, for the lines that omit them."""

    @property
    def letter(self) -> str:
        return _LETTERS[self.kind]


def _check(row: Parameter, value: float) -> None:
    if (value < 0 and row.sign != Sign.ANY) or (value == 0 and row.sign == Sign.POSITIVE):
        raise Refusal(f"{row.name.upper()} is {value:g}. Give a value that is {row.sign.value}.")
    if row.name == "fc" and value >= 1:
        raise Refusal("FC must be under 1. Correct it.")
    if row.name == "tnom" and value <= -ZERO_CELSIUS:
        raise Refusal("TNOM must be above -273 C. Correct it.")


def _given_values(
    settings: list[tuple[str, str]],
    table: ParameterTable,
    value_of: Callable[[str], float],
    remarks: Remarks,
) -> dict[str, float]:
    given: dict[str, float] = {}
    unknown: list[str] = []
    for key, text in settings:
        name = table.main_name(key)
        if name in table.rows:
            if not text:
                raise Refusal(f"{key.upper()} has no value. Write it as {key.upper()}=value.")
            given[name] = value_of(text)
        elif name in table.only_ngspice:
            if not text or value_of(text) != 0:
                raise needs_ngspice(f"the parameter {quoted(f'{key}={text}')}")
        elif name not in ("level", *table.no_effect) and not name.endswith("_max"):
            unknown.append(key)
    if unknown:
        names = ", ".join(map(quoted, unknown[:12]))
        remarks.warn(f"{names}: no effect on the waveform, here or in ngspice.")
    for name, value in given.items():
        _check(table.rows[name], value)
    return given


def read_card(model: Model, value_of: Callable[[str], float], remarks: Remarks) -> Card:
    if model.kind in _ONLY_NGSPICE:
        raise needs_ngspice(f"a model of the type {quoted(model.kind)}")
    if model.kind not in _LETTERS:
        raise Refusal(f"{quoted(model.kind)} is no type of model for this element. Correct it.")
    level = dict(settings_of(model.rest)).get("level", "1")
    if value_of(level) != 1:
        raise needs_ngspice(f"a model of {quoted(f'level={level}')}, only of level 1")
    letter = _LETTERS[model.kind]
    device = DEVICE_KINDS.get(letter)
    table = _CARDS[letter][model.kind]
    options = device.options.split() if device else []
    own: list[tuple[str, str]] = []
    for_elements = []
    for name, text in settings_of(model.rest):
        if name in options and name not in table.rows and name not in table.only_ngspice:
            for_elements.append((name, value_of(text)))
        else:
            own.append((name, text))
    given = _given_values(own, table, value_of, remarks)
    if "tnom" in given:
        given["tnom"] += ZERO_CELSIUS
    values = table.defaults | given
    if device and device.card_warnings:
        for warning in device.card_warnings(values, given):
            remarks.warn(warning)
    return Card(model.kind, values, tuple(for_elements))
