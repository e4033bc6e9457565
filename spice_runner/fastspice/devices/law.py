"""What the solver knows of a nonlinear element: its branches' currents and charges."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, TypeAlias

from spice_runner.fastspice.algebra.derivatives import derivatives
from spice_runner.fastspice.algebra.expressions import Expression, Tape, Value, leaf, record

CONTROL, PARAMETER = "control", "parameter"
Pair: TypeAlias = tuple[int, int]
Formula: TypeAlias = Callable[[Sequence[Value], Mapping[str, Value]], list[tuple[Value, Value]]]
"""A function from the controls and the named parameters to each branch's current and charge."""


class Tangent(NamedTuple):
    """A quantity linearised in the controls: the offset, plus each control times its slope."""

    offset: Value
    slopes: list[Value]


@dataclass(frozen=True)
class Law:
    """The equations of a nonlinear element: its branches' currents and charges, given its controls.

    A control is a voltage or a current on which the element depends.
    """

    tape: Tape
    """The equations. The leaves are (CONTROL, index) and (PARAMETER, index). The outputs are the
    first branch's current and charge, then the next branch's, and so on.
    """
    controls: int
    parameters: int
    is_behavioural: bool = False
    """Whether the law is a user's formula, so that nothing is known of its shape."""

    def at(self, controls: Sequence[Value], parameters: Sequence[Value]) -> list[Value]:
        values = {CONTROL: controls, PARAMETER: parameters}
        return self.tape.substitute(lambda key: values[key[0]][key[1]])

    def tangents(
        self, controls: Sequence[Expression], parameters: Sequence[Value]
    ) -> list[Tangent]:
        outputs = self.at(controls, parameters)
        slopes = [derivatives(outputs, control) for control in controls]
        return [
            Tangent(offset_of(value, own_slopes, controls), own_slopes)
            for value, *own_slopes in zip(outputs, *slopes, strict=True)
        ]

    @cached_property
    def dependence(self) -> list[list[bool]]:
        """Return, for each output, whether it depends on each control."""
        controls = [leaf((CONTROL, number)) for number in range(self.controls)]
        parameters = [leaf((PARAMETER, number)) for number in range(self.parameters)]
        return [[slope != 0 for slope in t.slopes] for t in self.tangents(controls, parameters)]


def offset_of(value: Value, slopes: Sequence[Value], controls: Sequence[Value]) -> Value:
    """Return the constant term of the tangent that has this value and these slopes at the controls."""
    for slope, control in zip(slopes, controls, strict=True):
        value = value - slope * control
    return value


class Bounds(NamedTuple):
    """The limits that Newton's method applies to one control. The defaults suit a nearly linear one."""

    start: float = 0.0
    """The first guess of the operating point."""
    thermal: float = 1.0
    """The change of voltage that multiplies the current by e."""
    ceiling: float = math.inf
    """The voltage above which a guess may rise only slowly, since the current would run away."""
    floor: float = -math.inf
    """The voltage below which a guess may fall only slowly, because of breakdown."""
    off_below: float = math.inf
    """The upper end of the range, from `off_above`, in which the junction carries almost no current."""
    off_above: float = -math.inf


FIELD_EFFECT = Bounds(thermal=0.25, ceiling=-math.inf, floor=math.inf)
"""The limits of a control of a field-effect transistor: every large change is taken in several steps."""


class Device(NamedTuple):
    """One nonlinear element of a circuit: a law, with its parameter values and its connections."""

    law: Law
    parameters: tuple[float, ...]
    controls: tuple[Pair, ...]
    """For each control, the two circuit variables whose difference it is."""
    branches: tuple[Pair, ...]
    """For each branch, the node that its current leaves and the node that it enters."""
    bounds: tuple[Bounds, ...]


@cache
def _law(formula: Formula, controls: int, names: tuple[str, ...], used: tuple[bool, ...]) -> Law:
    numbers = iter(range(len(names)))
    parameters: dict[str, Value] = {
        name: leaf((PARAMETER, next(numbers))) if needed else 0.0
        for name, needed in zip(names, used, strict=True)
    }
    branches = formula([leaf((CONTROL, number)) for number in range(controls)], parameters)
    return Law(record([value for branch in branches for value in branch]), controls, sum(used))


def specialised(
    formula: Formula, controls: int, parameters: Mapping[str, float]
) -> tuple[Law, tuple[float, ...]]:
    """Return the law without the terms whose parameter is zero, and the other parameters' values."""
    values = parameters.values()
    law = _law(formula, controls, tuple(parameters), tuple(map(bool, values)))
    return law, tuple(filter(None, values))
