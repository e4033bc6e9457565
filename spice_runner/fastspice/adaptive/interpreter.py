"""Runs tapes without compiling them, which is the cheaper way for a circuit of few like devices.

A program is a list of instructions on one array of numbers, the registers. An instruction works on
several adjacent registers, one for each device that has the same law.
"""

import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from circuitgen.support.arrays import Floats, Records
from circuitgen.support.lanes import inlined
from spice_runner.fastspice.algebra.expressions import Table, Tape

_OPERATIONS = (
    *("multiply", "add", "subtract", "negate", "divide", "reciprocal", "select", "sloped"),
    *("min", "max", "less", "at_most", "equal", "abs", "floor", "rint", "sqrt", "pow"),
    *("quick_exp", "exp", "quick_pow", "log", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "table"),
)
(
    (_MULTIPLY, _ADD, _SUBTRACT, _NEGATE, _DIVIDE, _RECIPROCAL, _SELECT, _SLOPED),
    (_MIN, _MAX, _LESS, _AT_MOST, _EQUAL, _ABS, _FLOOR, _RINT, _SQRT, _POW),
    (_QUICK_EXP, _EXP, _QUICK_POW, _LOG, _SIN, _COS, _TAN, _ASIN, _ACOS, _ATAN),
    (_SINH, _COSH, _TANH, _ASINH, _ACOSH, _ATANH, _TABLE),
) = (range(8), range(8, 18), range(18, 28), range(28, 35))
_INSTRUCTION = np.dtype(
    [(name, np.uint32) for name in ("operation", "width", "result", "a", "b", "c")]
)
"""`a`, `b` and `c` are the operands' first registers. A table has its x at `b`, and its y at `c`."""


class Program(NamedTuple):
    instructions: Records
    registers: Floats


class Assembler:
    """Collects tapes into one program."""

    def __init__(self) -> None:
        self._instructions: list[tuple[int, ...]] = []
        self._registers: list[Floats] = [np.zeros(0)]
        self._count = 0

    def store(self, values: Floats) -> int:
        """Return the first of new registers that start with these values."""
        self._registers.append(values)
        self._count += len(values)
        return self._count - len(values)

    def add(self, tape: Tape, width: int, register_of: Callable[[Hashable], int]) -> list[int]:
        """Return the first register of each output. `register_of` gives that of each leaf."""
        registers: list[int] = []
        for operation, operands, key in tape.steps:
            if operation == "leaf":
                registers.append(register_of(key))
            elif operation == "constant":
                registers.append(self.store(np.full(width, key)))
            else:
                sources = [registers[index] for index in operands]
                if isinstance(key, Table):
                    sources += [self.store(key.x), self.store(key.y)]
                result = self.store(np.zeros(width))
                a, b, c = [*sources, result, result][:3]
                self._instructions.append((_OPERATIONS.index(operation), width, result, a, b, c))
                registers.append(result)
        return [registers[index] for index in tape.outputs]

    def program(self) -> Program:
        return Program(np.array(self._instructions, _INSTRUCTION), np.concatenate(self._registers))


@inlined
def _look_up(registers: Floats, first_x: int, count: int, x: float) -> float:
    """Return a table's value at `x`. Its y values follow its x values in the registers."""
    low = first_x
    high = first_x + count - 1
    if x <= registers[low]:
        return float(registers[low + count])
    if x >= registers[high]:
        return float(registers[high + count])
    while high - low > 1:
        middle = (low + high) // 2
        if x < registers[middle]:
            high = middle
        else:
            low = middle
    slope = (registers[high + count] - registers[low + count]) / (registers[high] - registers[low])
    # From the nearer end, since a table's outer points may be very far away.
    nearer = low if x - registers[low] < registers[high] - x else high
    return float(registers[nearer + count] + slope * (x - registers[nearer]))


@inlined
def _apply(operation: int, a: float, b: float, c: float) -> float:
    """Return the result of an operation, as `algebra.expressions` defines it."""
    if operation == _NEGATE:
        return -a
    if operation == _DIVIDE:
        return a / b
    if operation == _RECIPROCAL:
        return 1.0 / a
    if operation == _SELECT:
        return b if a != 0 else c
    if operation == _SLOPED:
        return a
    if operation == _MIN:
        return b if b < a else a
    if operation == _MAX:
        return b if b > a else a
    if operation == _LESS:
        return 1.0 if a < b else 0.0
    if operation == _AT_MOST:
        return 1.0 if a <= b else 0.0
    if operation == _EQUAL:
        return 1.0 if a == b else 0.0
    if operation == _ABS:
        return abs(a)
    if operation == _FLOOR:
        return float(np.floor(a))
    if operation == _RINT:
        return float(np.rint(a))
    if operation == _SQRT:
        return math.sqrt(a)
    if operation == _POW:
        return math.pow(a, b)
    if operation == _QUICK_EXP:
        return math.exp(min(max(a, -200.0), 700.0))
    if operation == _EXP:
        return math.exp(a)
    if operation == _QUICK_POW:
        return math.exp(b * math.log(a))
    if operation == _LOG:
        return math.log(a)
    if operation == _SIN:
        return math.sin(a)
    if operation == _COS:
        return math.cos(a)
    if operation == _TAN:
        return math.tan(a)
    if operation == _ASIN:
        return math.asin(a)
    if operation == _ACOS:
        return math.acos(a)
    if operation == _ATAN:
        return math.atan(a)
    if operation == _SINH:
        return math.sinh(a)
    if operation == _COSH:
        return math.cosh(a)
    if operation == _TANH:
        return math.tanh(a)
    if operation == _ASINH:
        return math.asinh(a)
    if operation == _ACOSH:
        return math.acosh(a)
    return math.atanh(a)


@inlined
def run(program: Program) -> None:
    registers = program.registers
    for instruction in program.instructions:
        operation = instruction["operation"]
        result = instruction["result"]
        a, b, c = instruction["a"], instruction["b"], instruction["c"]
        # The three commonest operations have loops of their own, for speed.
        if operation == _MULTIPLY:
            for k in range(instruction["width"]):
                registers[result + k] = registers[a + k] * registers[b + k]
        elif operation == _ADD:
            for k in range(instruction["width"]):
                registers[result + k] = registers[a + k] + registers[b + k]
        elif operation == _SUBTRACT:
            for k in range(instruction["width"]):
                registers[result + k] = registers[a + k] - registers[b + k]
        elif operation == _TABLE:
            first_x = int(np.int64(b))
            registers[result] = _look_up(
                registers, first_x, int(np.int64(c)) - first_x, registers[a]
            )
        else:
            for k in range(instruction["width"]):
                registers[result + k] = _apply(
                    operation, registers[a + k], registers[b + k], registers[c + k]
                )
