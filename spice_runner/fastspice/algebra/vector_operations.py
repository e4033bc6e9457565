"""The instructions of each operation of a tape, on all SIMD lanes at once.

Three operations exist only in kernels. `both` is the "and" of two conditions. `join` makes a vector
of one number for each lane. `lane_sums` has the sum of one vector's lanes in each lane.
"""

from collections.abc import Sequence

from llvmlite import ir

from circuitgen.support.lane_builder import INT32, LaneBuilder, call_function
from spice_runner.fastspice.algebra.expressions import LIBRARY_FUNCTIONS
from spice_runner.fastspice.algebra.quick_functions import quick_exp, quick_pow

_ARITHMETIC = {"add": "fadd", "subtract": "fsub", "multiply": "fmul", "divide": "fdiv"}
_COMPARISONS = {"less": "<", "at_most": "<=", "equal": "=="}
_INTRINSICS = {"abs": "fabs", "sqrt": "sqrt", "floor": "floor", "rint": "rint"}


class Operations:
    """Writes the instructions of a tape's operations."""

    def __init__(self, lanes: LaneBuilder) -> None:
        self._lanes = lanes
        self._conditions: dict[int, ir.Value] = {}
        """The booleans from which each comparison's 1 or 0 was made, by the identity of that result."""

    def write(self, name: str, operands: list[ir.Value]) -> ir.Value:
        lanes = self._lanes
        first = operands[0]
        if name in _ARITHMETIC:
            return lanes.arithmetic(_ARITHMETIC[name], *operands)
        if name in _COMPARISONS:
            return self._number(lanes.builder.fcmp_ordered(_COMPARISONS[name], *operands))
        if name in _INTRINSICS:
            intrinsic = f"llvm.{_INTRINSICS[name]}.v{lanes.vector.count}f64"
            return call_function(lanes.builder, intrinsic, lanes.vector, first)
        if name in LIBRARY_FUNCTIONS:
            by_lane = zip(*map(lanes.split, operands), strict=True)
            return lanes.join(
                [call_function(lanes.builder, name, lanes.vector.element, *x) for x in by_lane]
            )
        match name:
            case "negate":
                return lanes.builder.fneg(first)
            case "min":
                return lanes.choose("<", *operands)
            case "max":
                return lanes.choose(">", *operands)
            case "select":
                return lanes.builder.select(self._holds(first), *operands[1:])
            case "sloped":
                return first
            case "reciprocal":
                return lanes.arithmetic("fdiv", 1.0, first)
            case "both":
                return self._number(lanes.builder.and_(*map(self._holds, operands)))
            case "join":
                return lanes.join(operands)
            case "lane_sums":
                return self._lane_sums(operands)
            case "quick_exp":
                return quick_exp(lanes, first)
            case "quick_pow":
                return quick_pow(lanes, *operands)
        raise NotImplementedError(f"No kernel can compute the operation {name}.")

    def _lane_sums(self, vectors: Sequence[ir.Value]) -> ir.Value:
        """Return the vector whose lane k holds the sum of all lanes of `vectors[k]`.

        Lanes are added to those half a vector away, then a quarter, and so on. So the rounding stays
        the same if a vector's lanes are rotated.
        """
        builder = self._lanes.builder
        count = len(vectors)
        indices = ir.VectorType(INT32, count)
        while len(vectors) > 1:
            half = len(vectors) // 2
            # Of two vectors, the first keeps the lanes that lack this bit. The second's count from `count`.
            kept = [k + count if k & half else k for k in range(count)]
            partners = [k ^ half for k in kept]
            vectors = [
                builder.fadd(
                    builder.shuffle_vector(first, second, indices(kept)),
                    builder.shuffle_vector(first, second, indices(partners)),
                )
                for first, second in zip(vectors[:half], vectors[half:], strict=True)
            ]
        return vectors[0]

    def _number(self, holds: ir.Value) -> ir.Value:
        """Return booleans as 1 or 0."""
        lanes = self._lanes
        number = lanes.builder.select(holds, lanes.constant(1.0), lanes.constant(0.0))
        self._conditions[id(number)] = holds
        return number

    def _holds(self, number: ir.Value) -> ir.Value:
        """Return the booleans that are true where a number is not 0."""
        if id(number) in self._conditions:
            return self._conditions[id(number)]
        return self._lanes.builder.fcmp_unordered("!=", number, self._lanes.constant(0.0))
