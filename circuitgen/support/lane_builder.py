"""Writes LLVM instructions on SIMD vectors, for Numba's kernels and for those that fastspice generates."""

from collections.abc import Iterable
from typing import TypeAlias

from llvmlite import ir

INT32 = ir.IntType(32)
Operand: TypeAlias = "ir.Value | float"
"""A vector, or a number that stands for itself in every lane."""
_ALIGNMENT = 4
"""In bytes. It claims no more than that a row starts where a number can."""


class LaneBuilder:
    """Appends instructions on vectors of one type. Each method returns its instruction's result."""

    def __init__(self, builder: ir.IRBuilder, vector: ir.VectorType) -> None:
        self.builder = builder
        self.vector = vector
        self._constants: dict[str, ir.Constant] = {}

    def constant(self, number: float) -> ir.Constant:
        key = repr(number)  # The number itself would not tell 0.0 from -0.0.
        if key not in self._constants:
            self._constants[key] = self.vector([self.vector.element(number)] * self.vector.count)
        return self._constants[key]

    def _vector(self, operand: Operand) -> ir.Value:
        return operand if isinstance(operand, ir.Value) else self.constant(operand)

    def splat(self, scalar: ir.Value) -> ir.Value:
        """Return a vector with this number in every lane."""
        first = self.builder.insert_element(self.vector(ir.Undefined), scalar, INT32(0))
        all_first = ir.VectorType(INT32, self.vector.count)(None)
        return self.builder.shuffle_vector(first, first, all_first)

    def join(self, scalars: Iterable[ir.Value]) -> ir.Value:
        """Return the vector that has these numbers in its lanes."""
        vector = self.vector(ir.Undefined)
        for lane, scalar in enumerate(scalars):
            vector = self.builder.insert_element(vector, scalar, INT32(lane))
        return vector

    def split(self, vector: ir.Value) -> list[ir.Value]:
        """Return the number in each lane."""
        return [self.builder.extract_element(vector, INT32(k)) for k in range(self.vector.count)]

    def gather(self, array: ir.Value, indices: Iterable[ir.Value]) -> ir.Value:
        """Return the vector that has array[index] in each lane."""
        return self.join([self.builder.load(self.builder.gep(array, [k])) for k in indices])

    def _row(self, pointer: ir.Value) -> ir.Value:
        return self.builder.bitcast(pointer, self.vector.as_pointer())

    def load(self, pointer: ir.Value) -> ir.Value:
        """Return the row whose first lane is at the pointer."""
        return self.builder.load(self._row(pointer), align=_ALIGNMENT)

    def store(self, pointer: ir.Value, value: ir.Value) -> None:
        self.builder.store(value, self._row(pointer), align=_ALIGNMENT)

    def arithmetic(self, instruction: str, a: Operand, b: Operand) -> ir.Value:
        """Return the result of `fadd`, `fsub`, `fmul` or `fdiv`.

        LLVM may fuse a product with a sum. It may reorder nothing, so all lanes round alike.
        """
        emit = getattr(self.builder, instruction)
        return emit(self._vector(a), self._vector(b), flags=("contract",))

    def multiply_add(self, a: Operand, b: Operand, c: Operand) -> ir.Value:
        return self.arithmetic("fadd", self.arithmetic("fmul", a, b), c)

    def choose(self, comparison: str, a: Operand, b: Operand) -> ir.Value:
        """Return `a` in the lanes where a comparison such as a < b holds, and `b` elsewhere.

        A comparison with NaN does not hold.
        """
        first = self._vector(a)
        second = self._vector(b)
        holds = self.builder.fcmp_ordered(comparison, first, second)
        return self.builder.select(holds, first, second)


def call_function(
    builder: ir.IRBuilder, name: str, result: ir.Type, *arguments: ir.Value
) -> ir.Value:
    """Return the result of one of LLVM's intrinsics, or of a function of the C library."""
    function = builder.module.globals.get(name)
    if function is None:
        prototype = ir.FunctionType(result, [argument.type for argument in arguments])
        function = ir.Function(builder.module, prototype, name)
    return builder.call(function, arguments)
