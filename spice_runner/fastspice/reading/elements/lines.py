"""Reads an element's line, by the letter with which its name starts."""

import re
from collections.abc import Callable

from circuitgen.spice.numbers import parse_number
from circuitgen.spice.statements import Refusal, quoted, split, words_of
from spice_runner.fastspice.algebra.expressions import leaf, record
from spice_runner.fastspice.devices.kinds import DEVICE_KINDS
from spice_runner.fastspice.reading.cards import Card
from spice_runner.fastspice.reading.elements.controlled_sources import read_controlled_source
from spice_runner.fastspice.reading.elements.element import VALUE, Element, Line, malformed
from spice_runner.fastspice.reading.elements.sources import SHAPES
from spice_runner.fastspice.reading.formulas.parser import CURRENT, VOLTAGE
from spice_runner.fastspice.reading.refusals import needs_ngspice

_PASSIVE_EXAMPLES = {"r": "R1 a b 1k", "c": "C1 a b 1n", "l": "L1 a b 1u"}
_PASSIVE_OPTIONS = "m scale tc tc1 tc2 temp dtemp"
_FOR_OTHER_ANALYSES = ("ac", "noisy", "noise", "bv_max")
_USES_CIRCUIT = re.compile(r"(?<!\w)(?:[vi]\s*\(|(?:time|temper)(?!\w))")
_SOURCE_KEYWORDS = {"dc": 1, "ac": 2, "acmag": 1, "acphase": 1, "distof1": 2, "distof2": 2}
"""The words on a source's line that are no shape, each with the most numbers that may follow it."""
_RANDOM_SHAPES = ("trnoise", "trrandom")
_ONLY_NGSPICE = {
    "a": "XSPICE's elements",
    "n": "compiled Verilog-A devices",
    "z": "MESFETs",
    **dict.fromkeys("topuy", "transmission lines"),
}


def _card(line: Line, name: str) -> Card:
    card = line.scope.card(name)
    if not card and line.letter == "m" and line.scope.has_model(f"{name}.1"):
        raise needs_ngspice("a model that is split into bins by size")
    if not card or card.letter != line.letter:
        raise Refusal(
            f"there is no model {quoted(name)} of its kind. Define it, or include its file."
        )
    return card


def _read_passive(line: Line) -> Element:
    """Read an R, C or L. Its value and its model's name may come in either order."""
    letter = line.letter
    example = _PASSIVE_EXAMPLES[letter]
    words, assigned = split(line.statement.text)
    element, rest = line.element(words, example, nodes=2)
    if assigned:
        rest += (assigned[letter],) if letter in assigned else ()
        assigned = {k: v for k, v in assigned.items() if k not in (letter, *_FOR_OTHER_ANALYSES)}
        line.check_assigns_only(assigned, f"{_PASSIVE_OPTIONS} ic", example)
    if "tc" in assigned:
        assigned |= zip(("tc1", "tc2"), words_of(assigned.pop("tc")), strict=False)
    if rest and _USES_CIRCUIT.search(rest[0]):
        if letter != "r" or assigned or len(rest) > 1:
            raise needs_ngspice("a value that changes during the run, except on a plain resistor")
        element.shape = CURRENT
        element.formula = record([leaf((VOLTAGE, *element.nodes)) / line.formula(rest[0])])
        return element

    models = [word for word in rest if word[0] != "{" and line.scope.has_model(word)]
    if len(rest) == 1 and parse_number(rest[0]) is not None:
        models = []
    texts = [word for word in rest if word not in models]
    if models:
        card = _card(line, models[0]).values
        element.values = {VALUE if name == letter else name: card[name] for name in card}
    if texts:
        element.values[VALUE] = line.scope.value(texts[0])
    if len(texts) > 1 or len(models) > 1 or VALUE not in element.values:
        raise malformed(f"{example}, perhaps with the name of a model that the deck defines")
    element.values |= line.values(assigned)
    return element


def _read_coupling(line: Line) -> Element:
    example = "K1 L1 L2 0.9"
    words, assigned = split(line.statement.text)
    element, rest = line.element(words, example, nodes=0, others=2)
    if assigned or len(rest) != 1:
        raise malformed(example)
    element.values[VALUE] = line.scope.value(rest[0])
    return element


def _read_behavioural(line: Line) -> Element:
    example = "B1 a b V=formula, or with I="
    words, assigned = split(line.statement.text)
    line.check_assigns_only(assigned, f"{VOLTAGE} {CURRENT}", example)
    element, rest = line.element(words, example, nodes=2)
    if rest or len(assigned) != 1:
        raise malformed(example)
    ((element.shape, text),) = assigned.items()
    element.formula = record([line.formula(text)])
    return element


def _read_source(line: Line) -> Element:
    """Read a V or an I. Each keyword on its line is followed by its numbers, with or without `=`."""
    example = f"{line.letter.upper()}1 a b 5, or with one of {', '.join(SHAPES).upper()}"
    words, assigned = split(line.statement.text)
    options = ("r", "td", "m") if line.letter == "i" else ("r", "td")
    line.check_assigns_only(assigned, " ".join([*options, *_SOURCE_KEYWORDS, *SHAPES]), example)
    element, rest = line.element(words, example, nodes=2)
    for name, text in assigned.items():
        rest += (name, *words_of(text))

    sections: dict[str, list[float]] = {"dc": []}
    numbers = sections["dc"]
    for word in rest:
        if word in _RANDOM_SHAPES:
            raise needs_ngspice(f"a source of the shape {word.upper()}")
        is_option = word in options and word in assigned
        if is_option or word in _SOURCE_KEYWORDS or word in SHAPES:
            numbers = sections.setdefault(word, [])
        else:
            numbers.append(line.scope.value(word))
    shapes = [word for word in sections if word in SHAPES]
    for word, numbers in sections.items():
        if len(shapes) > 1 or (word not in SHAPES and len(numbers) > _SOURCE_KEYWORDS.get(word, 1)):
            raise malformed(example)
    # The other keywords are for other analyses, and a shape replaces the DC value.
    element.shape = shapes[0] if shapes else ""
    element.values = {str(k): value for k, value in enumerate(sections[element.shape or "dc"])}
    element.values |= {name: sections[name][0] for name in options if sections.get(name)}
    return element


def _mosfet_sizes(line: Line, values: dict[str, float]) -> dict[str, float]:
    """Return a MOSFET's lengths and areas in SI units, with the deck's defaults."""
    options = line.options
    sizes = {"l": options.defl, "w": options.defw, "ad": options.defad, "as": options.defas}
    for name, power in (("l", 1), ("w", 1), ("pd", 1), ("ps", 1), ("ad", 2), ("as", 2)):
        if name in values:
            sizes[name] = values[name] * options.scale**power
    return sizes


def _read_device(line: Line) -> Element:
    """Read an element that needs a model card."""
    kind = DEVICE_KINDS[line.letter]
    words, assigned = split(line.statement.text)
    element, rest = line.element(words, kind.example, kind.nodes, kind.sources)
    has_model = line.scope.has_model
    if line.letter == "q" and len(rest) > 1 and not has_model(rest[0]) and has_model(rest[1]):
        element.nodes.append(line.scope.node(rest[0]))  # The substrate.
        rest = rest[1:]
    if not rest or not has_model(rest[0]):
        for name in filter(has_model, reversed(words[3:])):
            _card(line, name)  # A kind of model with other nodes is the true cause.
            raise malformed(kind.example)
    if not rest:
        raise malformed(kind.example)
    element.card = _card(line, rest[0])
    line.check_assigns_only(assigned, kind.options, kind.example)

    flags = [word for word in rest[1:] if word in kind.flags.split()]
    areas = [word for word in rest[1:] if word not in flags]
    takes_area = "area" in kind.options.split()
    if len(areas) > (1 if takes_area else 0):
        raise malformed(kind.example)
    from_card = dict(element.card.for_elements)
    default_area = from_card.pop("area", 1.0)
    if takes_area:
        element.values[VALUE] = line.scope.value(areas[0]) if areas else default_area
    element.values |= from_card
    for name, text in assigned.items():
        if text.endswith(" off"):
            flags.append("off")
        if name == "ic":  # Its voltages count only with uic, and are then refused.
            element.values[name] = 1.0
        else:
            element.values[name] = line.scope.value(text.removesuffix(" off").strip())
    element.values |= dict.fromkeys(flags, 1.0)
    if line.letter == "m":
        element.values |= _mosfet_sizes(line, element.values)
    return element


_READERS: dict[str, Callable[[Line], Element]] = {
    **dict.fromkeys("rcl", _read_passive),
    "k": _read_coupling,
    **dict.fromkeys("vi", _read_source),
    **dict.fromkeys("efgh", read_controlled_source),
    "b": _read_behavioural,
    **dict.fromkeys(DEVICE_KINDS, _read_device),
}


def read_element(line: Line) -> Element:
    if line.letter in _READERS:
        return _READERS[line.letter](line)
    if line.letter in _ONLY_NGSPICE:
        raise needs_ngspice(_ONLY_NGSPICE[line.letter])
    raise Refusal("it is no element and no command. Start a comment with *.")
