"""Reads the sources E, F, G and H: with a gain, a polynomial, a formula or a table."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from circuitgen.spice.statements import Refusal, split, words_of
from spice_runner.fastspice.algebra.expressions import Value, apply, leaf, record
from spice_runner.fastspice.reading.elements.element import VALUE, Element, Line, malformed
from spice_runner.fastspice.reading.formulas.functions import MAX_PROBE_POINTS
from spice_runner.fastspice.reading.formulas.parser import CURRENT, VOLTAGE
from spice_runner.fastspice.reading.refusals import needs_ngspice

_EXAMPLES = {
    "e": "E1 a b c d 10, or with POLY, VALUE or TABLE",
    "g": "G1 a b c d 1m, or with POLY, VALUE or TABLE",
    "f": "F1 a b V1 10, or with POLY",
    "h": "H1 a b V1 1k, or with POLY",
}
_FORM = re.compile(
    r"((?:[^\s(),]++[\s(),]++){3})(value|vol|cur|table|laplace|freq)\s*+(?:=|(?=[{'(]))(.*)"
)
_TYPE_WORDS = ("vcvs", "vccs", "cccs", "ccvs")
_MAX_COEFFICIENTS = 200
_ROUNDING = 0.1
"""ngspice rounds each corner of a TABLE, over this fraction of the shorter segment beside it."""


def _products(controls: Sequence[Value]) -> Iterator[Value]:
    """Yield a polynomial's terms in the order of SPICE 2: 1, a, b, a a, a b, b b, a a a, and so on."""
    for degree in itertools.count():
        for factors in itertools.combinations_with_replacement(controls, degree):
            yield math.prod(factors, start=1.0)


def _polynomial(line: Line, dimensions: int, words: tuple[str, ...]) -> Value:
    """Return the polynomial whose controls, and then coefficients, are the words."""
    scope = line.scope
    is_of_voltages = line.letter in "eg"
    count = 2 * dimensions if is_of_voltages else dimensions
    if not 0 < count < len(words):
        raise Refusal("write POLY(n), then its n controls, and then its coefficients.")
    if is_of_voltages:
        nodes = [scope.node(word) for word in words[:count]]
        controls = [leaf((VOLTAGE, *pair)) for pair in zip(nodes[::2], nodes[1::2], strict=True)]
    else:
        controls = [leaf((CURRENT, scope.element(word))) for word in words[:count]]
    coefficients = [scope.value(word) for word in words[count:]]
    if len(coefficients) > _MAX_COEFFICIENTS:
        raise needs_ngspice(f"a polynomial of over {_MAX_COEFFICIENTS} coefficients")
    if len(coefficients) == dimensions == 1:
        scope.remarks.warn(
            "its only coefficient is a constant, as in ngspice. SPICE 2 and PSpice take it as a gain. "
            "For a gain, write 0 before it."
        )
    total: Value = 0.0
    for coefficient, product in zip(coefficients, _products(controls), strict=False):
        total = total + coefficient * product
    return total


def _table(line: Line, text: str) -> Value:
    """Return the value of `{formula} = (x, y) (x, y) ...`, which is level beyond its first and last point."""
    formula, *words = words_of(re.sub(r"(?<=[}'])\s*=(?!=)", " ", text)) or ("",)
    numbers = np.array([line.scope.value(word) for word in words])
    x, y = numbers[::2], numbers[1::2]
    if not words or len(x) != len(y) or (np.diff(x) <= 0).any():
        raise Refusal("write it as TABLE {formula} = (x, y) (x, y) ..., with x rising.")
    if len(x) > MAX_PROBE_POINTS:
        raise needs_ngspice(f"a TABLE of over {MAX_PROBE_POINTS} points")
    argument = line.formula(formula)
    lengths = np.r_[math.inf, np.diff(x), math.inf]
    half_widths = _ROUNDING * np.minimum(lengths[:-1], lengths[1:])
    slopes = np.r_[0.0, np.diff(y) / np.diff(x), 0.0]
    total: Value = float(y[0])
    if len(x) == 1:
        return total

    def clamped(low: float, high: float) -> Value:
        """Return how far the argument has come from `low` towards `high`."""
        return apply("min", apply("max", argument, float(low)), float(high)) - float(low)

    for k, (corner, half_width) in enumerate(zip(x, half_widths, strict=True)):
        into_corner = clamped(corner - half_width, corner + half_width)
        bend = float((slopes[k + 1] - slopes[k]) / (4 * half_width))
        total = total + into_corner * (float(slopes[k]) + bend * into_corner)
        if k + 1 < len(x):
            straight = clamped(corner + half_width, x[k + 1] - half_widths[k + 1])
            total = total + float(slopes[k + 1]) * straight
    return total


def _with_formula(line: Line, element: Element, formula: Value) -> Element:
    element.shape = VOLTAGE if line.letter in "eh" else CURRENT
    element.formula = record([formula])
    return element


def read_controlled_source(line: Line) -> Element:
    example = _EXAMPLES[line.letter]
    if line.letter in "eg" and (match := _FORM.match(line.statement.text)):
        head, form, text = match.groups()
        element, _ = line.element(words_of(head), example, nodes=2)
        if form in ("laplace", "freq"):
            raise Refusal(f"{form.upper()} is not SPICE's. Build its response from R, L and C.")
        formula = _table(line, text) if form == "table" else line.formula(text)
        return _with_formula(line, element, formula)

    words, assigned = split(line.statement.text)
    line.check_assigns_only(assigned, "m" if line.letter in "fg" else "", example)
    copies = line.values(assigned).get("m", 1.0)
    if words[3:4] and words[3] in _TYPE_WORDS:
        words = words[:3] + words[4:]
    element, rest = line.element(words, example, nodes=2)
    if len(rest) > 1 and rest[0] == "poly":
        polynomial = _polynomial(line, round(line.scope.value(rest[1])), rest[2:])
        return _with_formula(line, element, copies * polynomial)
    if line.letter in "eg":
        plain, numbers = line.element(words, example, nodes=4)
    else:
        plain, numbers = line.element(words, example, nodes=2, others=1)
    if not numbers:
        raise malformed(example)
    if len(numbers) > 1:  # SPICE 2 lets POLY(1) be left out.
        return _with_formula(line, element, copies * _polynomial(line, 1, rest))
    plain.values[VALUE] = copies * line.scope.value(numbers[0])
    return plain
