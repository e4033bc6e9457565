"""Compiles assignments into a kernel: a function that computes on all SIMD lanes at once.

A row is one value for each lane. Every kernel takes the same arguments: the address of its vector's
rows, a table of offsets, the count of the table's records, and two addresses in the buffer that
holds the last period. The kernel runs once for each record.
"""

import math
import struct
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from circuitgen.support.processor import Processor, processor
from spice_runner.fastspice.algebra.expressions import LIBRARY_FUNCTIONS, Tape, Value, record
from spice_runner.fastspice.algebra.machine_code import FUNCTION_NAME, function_address


class Space(Enum):
    """The addressing mode of an operand. A table's offsets count values from the start of their space."""

    FIXED = auto()
    """The vector's row whose index is the place's number."""
    INDEXED = auto()
    """The vector's row at the offset in this column of the table."""
    SCATTERED = auto()
    """A separate offset for each lane. The table has a column for each lane, from this column on."""
    THIS_PERIOD = auto()
    """A float32 row in the period buffer's slot for this step, at the offset in this column."""
    PERIOD_AGO = auto()
    """The same, in the slot that was written one period before the step being predicted."""


class Place(NamedTuple):
    """An operand's location. `number` is a row for FIXED, and otherwise a column of the table."""

    space: Space
    number: int


def compiled(assignments: Mapping[Place, Value], columns: int = 0) -> int:
    """Return the address of a kernel that makes the assignments.

    Each leaf's key is a `Place`. A leaf has the value that its place held before the assignments.
    """
    tape = record(list(assignments.values()))
    return function_address(kernel_text(tape, list(assignments), columns, processor()))


def _series(function: Any, low: float, high: float, degree: int) -> list[float]:
    """Return the power series of a Chebyshev fit to the function between `low` and `high`."""
    fit = np.polynomial.Chebyshev.interpolate(function, degree, [low, high])
    # Rounded, so that the IR does not depend on NumPy's last digits.
    return [float(f"{term:.12e}") for term in fit.convert(kind=np.polynomial.Polynomial).coef]


_EXPM1_TERMS = _series(lambda r: np.expm1(r + 1e-30) / (r + 1e-30), -0.347, 0.347, 6)
_ATANH_TERMS = _series(lambda z: 2 * np.arctanh(np.sqrt(z)) / np.sqrt(z), 0, 0.0295, 4)
_ROUNDING_OFFSET = 1.5 * 2**52
"""A constant whose addition rounds a double to an integer, held in the mantissa's lowest bits."""
_PREFETCH_ROWS = 16
_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "olt", "at_most": "ole", "equal": "oeq"}
_INTRINSICS = {"abs": "fabs", "sqrt": "sqrt", "floor": "floor", "rint": "rint"}


def _bits(number: float) -> int:
    return int(struct.unpack("<q", struct.pack("<d", number))[0])


class _Writer:
    """Collects LLVM instructions. Each method returns the IR name of its result."""

    def __init__(self, target: Processor) -> None:
        self.target, self.lanes = target, target.lanes(np.float64)
        self.doubles, self.integers, self.booleans, self.singles = (
            f"<{self.lanes} x {kind}>" for kind in ("double", "i64", "i1", "float")
        )
        self.lines: list[str] = []
        self.declarations: dict[str, None] = {}
        self._conditions: dict[str, str] = {}
        self._entries: dict[int, str] = {}

    def do(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def constant(self, number: float) -> str:
        return f"<{', '.join([f'double 0x{_bits(number) % 2**64:016X}'] * self.lanes)}>"

    def integer(self, operation: str, value: str, number: int) -> str:
        return self.do(
            f"{operation} {self.integers} {value}, <{', '.join([f'i64 {number}'] * self.lanes)}>"
        )

    def arithmetic(self, operation: str, a: str | float, b: str | float) -> str:
        a, b = (x if isinstance(x, str) else self.constant(x) for x in (a, b))
        return self.do(f"{operation} contract {self.doubles} {a}, {b}")

    def multiply_add(self, a: str | float, b: str | float, c: str | float) -> str:
        return self.arithmetic("fadd", self.arithmetic("fmul", a, b), c)

    def call(self, name: str, result: str, *arguments: tuple[str, str]) -> str:
        self.declarations[f"declare {result} @{name}({', '.join(k for k, _ in arguments)})"] = None
        return self.do(f"call {result} @{name}({', '.join(map(' '.join, arguments))})")

    def choose(self, comparison: str, a: str, b: str) -> str:
        """Return `a` in the lanes where the comparison of `a` with `b` holds, and `b` elsewhere."""
        condition = self.do(f"fcmp {comparison} {self.doubles} {a}, {b}")
        return self.do(
            f"select {self.booleans} {condition}, {self.doubles} {a}, {self.doubles} {b}"
        )

    def polynomial(self, terms: list[float], x: str) -> str:
        """Return the polynomial at `x` by Estrin's scheme, which has less latency than Horner's."""
        parts: list[str | float] = list(terms)
        while len(parts) > 1:
            pairs = zip(parts[1::2], parts[::2], strict=False)
            odd = parts[-1:] if len(parts) % 2 else []
            parts = [*(self.multiply_add(high, x, low) for high, low in pairs), *odd]
            x = self.arithmetic("fmul", x, x)
        return str(parts[0])

    def quick_exp(self, x: str) -> str:
        x = self.choose("olt", self.constant(700.0), self.choose("ogt", self.constant(-200.0), x))
        rounded = self.multiply_add(x, 1 / math.log(2), _ROUNDING_OFFSET + 1023)
        remainder = self.multiply_add(
            self.arithmetic("fsub", rounded, _ROUNDING_OFFSET + 1023), -math.log(2), x
        )
        exponent = self.integer(
            "shl", self.do(f"bitcast {self.doubles} {rounded} to {self.integers}"), 52
        )
        power = self.do(f"bitcast {self.integers} {exponent} to {self.doubles}")
        scaled = self.arithmetic("fmul", remainder, power)
        return self.multiply_add(self.polynomial(_EXPM1_TERMS, remainder), scaled, power)

    def quick_log(self, x: str) -> str:
        """Return the logarithm of a positive number, split into a power of two and a factor near 1."""
        bits = self.do(f"bitcast {self.doubles} {x} to {self.integers}")
        shifted = self.integer("add", bits, _bits(1.0) - _bits(math.sqrt(0.5)))
        fraction = self.integer(
            "add", self.integer("and", shifted, 2**52 - 1), _bits(math.sqrt(0.5))
        )
        exponent = self.integer("or", self.integer("lshr", shifted, 52), _bits(2.0**52))
        factor, power = (
            self.do(f"bitcast {self.integers} {v} to {self.doubles}") for v in (fraction, exponent)
        )
        ratio = self.arithmetic(
            "fdiv", *(self.arithmetic(op, factor, 1.0) for op in ("fsub", "fadd"))
        )
        exponent_log = self.arithmetic(
            "fmul", self.arithmetic("fsub", power, 2.0**52 + 1023), math.log(2)
        )
        series = self.polynomial(_ATANH_TERMS, self.arithmetic("fmul", ratio, ratio))
        return self.multiply_add(series, ratio, exponent_log)

    def reciprocal(self, x: str) -> str:
        if not self.target.has_avx512:
            return self.arithmetic("fdiv", 1.0, x)
        # A division blocks its unit for 16 cycles. Two Newton steps refine a 14-bit estimate to 53 bits.
        arguments = (self.doubles, x), (self.doubles, "undef"), ("i8", "-1")
        guess = self.call("llvm.x86.avx512.rcp14.pd.512", self.doubles, *arguments)
        error = self.arithmetic("fsub", 1.0, self.arithmetic("fmul", x, guess))
        guess = self.multiply_add(guess, error, guess)
        return self.multiply_add(guess, self.arithmetic("fmul", error, error), guess)

    def vector_of(self, numbers: list[str]) -> str:
        vector = "undef"
        for lane, number in enumerate(numbers):
            vector = self.do(f"insertelement {self.doubles} {vector}, double {number}, i32 {lane}")
        return vector

    def operation(self, name: str, operands: list[str]) -> str:
        first = operands[0]
        if name in _ARITHMETIC:
            return self.arithmetic(_ARITHMETIC[name], *operands)
        if name in _COMPARISONS:
            condition = self.do(f"fcmp {_COMPARISONS[name]} {self.doubles} {first}, {operands[1]}")
            one = self.constant(1.0)
            number = self.do(
                f"select {self.booleans} {condition}, {self.doubles} {one}, {self.doubles} zeroinitializer"
            )
            self._conditions[number] = condition
            return number
        if name in _INTRINSICS:
            return self.call(
                f"llvm.{_INTRINSICS[name]}.v{self.lanes}f64", self.doubles, (self.doubles, first)
            )
        if name in LIBRARY_FUNCTIONS:
            lanes = (
                [
                    ("double", self.do(f"extractelement {self.doubles} {x}, i32 {lane}"))
                    for x in operands
                ]
                for lane in range(self.lanes)
            )
            return self.vector_of([self.call(name, "double", *arguments) for arguments in lanes])
        match name:
            case "negate":
                return self.do(f"fneg {self.doubles} {first}")
            case "min" | "max":
                return self.choose("olt" if name == "min" else "ogt", *operands)
            case "select":
                condition = self._conditions.get(first) or self.do(
                    f"fcmp une {self.doubles} {first}, zeroinitializer"
                )
                return self.do(
                    f"select {self.booleans} {condition}, {self.doubles} {operands[1]}, "
                    f"{self.doubles} {operands[2]}"
                )
            case "sloped":
                return first
        return {
            "reciprocal": self.reciprocal,
            "quick_exp": self.quick_exp,
            "quick_log": self.quick_log,
        }[name](first)

    def _entry(self, column: int) -> str:
        if column not in self._entries:
            address = self.do(f"getelementptr i32, i32* %line, i64 {column}")
            self._entries[column] = self.do(
                f"sext i32 {self.do(f'load i32, i32* {address}')} to i64"
            )
        return self._entries[column]

    def _address(self, place: Place) -> tuple[str, str]:
        """Return the LLVM type of a place's row, and a pointer to the row."""
        base, kind, row = {
            Space.THIS_PERIOD: ("%past", "float", self.singles),
            Space.PERIOD_AGO: ("%earlier", "float", self.singles),
        }.get(place.space, ("%own", "double", self.doubles))
        is_fixed = place.space is Space.FIXED
        offset = place.number * self.lanes if is_fixed else self._entry(place.number)
        first = self.do(f"getelementptr {kind}, {kind}* {base}, i64 {offset}")
        return row, self.do(f"bitcast {kind}* {first} to {row}*")

    def _load_scalar(self, base: str, offset: object) -> str:
        return self.do(
            f"load double, double* {self.do(f'getelementptr double, double* {base}, i64 {offset}')}"
        )

    def load(self, place: Place) -> str:
        if place.space is Space.SCATTERED:
            columns = range(place.number, place.number + self.lanes)
            return self.vector_of(
                [self._load_scalar("%own", self._entry(column)) for column in columns]
            )
        row, address = self._address(place)
        value = self.do(f"load {row}, {row}* {address}, align 4")
        return value if row == self.doubles else self.do(f"fpext {row} {value} to {self.doubles}")

    def store(self, place: Place, value: str) -> None:
        row, address = self._address(place)
        if row != self.doubles:
            value = self.do(f"fptrunc {self.doubles} {value} to {row}")
        if place.space is Space.FIXED:
            # Prefetch: rows are mostly written in order, and a store that misses the cache stalls
            # later ones.
            ahead = self.do(f"getelementptr {row}, {row}* {address}, i64 {_PREFETCH_ROWS}")
            pointer = self.do(f"bitcast {row}* {ahead} to i8*")
            self.declarations["declare void @llvm.prefetch.p0i8(i8*, i32, i32, i32)"] = None
            self.lines.append(f"call void @llvm.prefetch.p0i8(i8* {pointer}, i32 1, i32 3, i32 1)")
        self.lines.append(f"store {row} {value}, {row}* {address}, align 4")


def kernel_text(tape: Tape, targets: list[Place], columns: int, target: Processor) -> str:
    """Return the LLVM IR of a kernel that stores each of the tape's outputs in its target."""
    writer, names = _Writer(target), dict[int, str]()
    leaves = {
        step.key: position for position, step in enumerate(tape.steps) if step.operation == "leaf"
    }
    stores: dict[int, list[Place]] = {}
    for position, place in zip(tape.outputs, targets, strict=True):
        stores.setdefault(position, []).append(place)

    def value_name(position: int) -> str:
        # Loading as late as possible keeps the registers free.
        if position not in names:
            operation, _, key = tape.steps[position]
            names[position] = writer.load(key) if operation == "leaf" else writer.constant(key)
        return names[position]

    for position, (operation, operands, _) in enumerate(tape.steps):
        if operands:
            names[position] = writer.operation(operation, [value_name(index) for index in operands])
        for place in stores.get(position, ()):
            if place in leaves:
                value_name(leaves[place])
            writer.store(place, value_name(position))
    width = 64 * writer.lanes
    return "\n".join(
        [
            *writer.declarations,
            f"define void @{FUNCTION_NAME}(double* noalias %own, i32* noalias %table, i64 %count, "
            "float* %past, float* %earlier) nounwind "
            f'"prefer-vector-width"="{width}" "min-legal-vector-width"="{width}" {{',
            "start:",
            "br label %body",
            "body:",
            "%left = phi i64 [%count, %start], [%fewer, %body]",
            "%line = phi i32* [%table, %start], [%next, %body]",
            *writer.lines,
            f"%next = getelementptr i32, i32* %line, i64 {columns}",
            "%fewer = sub i64 %left, 1",
            "%more = icmp sgt i64 %fewer, 0",
            "br i1 %more, label %body, label %end"
            if columns
            else "br i1 false, label %body, label %end",
            "end:",
            "ret void",
            "}",
        ]
    )
