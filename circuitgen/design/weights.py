"""Problem weights as signed whole numbers, which binary-weighted resistors can hold."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

import numpy as np

from circuitgen.parts.standard_values import E96, nearest_values
from circuitgen.problem.problem import Problem
from circuitgen.support.arrays import Floats, Ints

DEFAULT_BITS = 12
"""The resolution in bits of weights that are not whole multiples of one unit."""
_MAX_INFERRED_BITS = 20
_MAX_EXACT_BITS = 40


@dataclass(frozen=True, eq=False)
class Weights:
    """The quantised weights: J = unit * couplings for the problem's pairs, and h / 2 = unit * fields."""

    couplings: Ints
    fields: Ints
    unit: float
    bits: int
    error: float
    """The root mean square of the rounding errors, relative to that of the weights."""
    dropped: int
    """The number of couplings and fields that were rounded to zero."""


def quantise(problem: Problem, bits: int | None = None) -> Weights:
    """Return the weights as whole numbers: exact if they share a unit and fit in `bits`, else rounded."""
    couplings, fields = problem.hamiltonian()
    values = np.concatenate([couplings, fields / 2])
    largest = float(np.abs(values).max())
    if largest == 0:
        return Weights(couplings.astype(np.int64), fields.astype(np.int64), 1.0, 1, 0.0, 0)
    # Sums that should cancel leave round-off errors in a QUBO's fields.
    values[np.abs(values) < 1e-14 * largest] = 0
    max_level = _exact_max_level(np.unique(np.abs(values[values != 0])))
    exact = max_level is not None and (bits is None or max_level < 2**bits)
    if max_level is None or not exact:
        max_level = 2 ** (bits or DEFAULT_BITS) - 1
    scaled = values / largest * max_level
    # Rounding twice keeps a tie from depending on the weights' scale.
    levels = np.round(np.round(scaled, 6)).astype(np.int64)
    error = 0.0 if exact else float(np.linalg.norm(scaled - levels) / np.linalg.norm(scaled))
    dropped = int(np.count_nonzero(values) - np.count_nonzero(levels))
    split = len(couplings)
    return Weights(
        levels[:split], levels[split:], largest / max_level, max_level.bit_length(), error, dropped
    )


def _exact_max_level(magnitudes: Floats) -> int | None:
    """Return the largest of the sorted magnitudes, in units of their greatest common divisor.

    Return None if there is no such divisor, or if the result would need too many bits.
    """
    eighths = 8 * magnitudes
    if eighths[-1] < 2**53 and (eighths == np.round(eighths)).all():
        whole = eighths.astype(np.int64)
        max_level = int(whole[-1] // np.gcd.reduce(whole))
        return max_level if max_level < 2**_MAX_EXACT_BITS else None
    ratios = magnitudes / magnitudes[-1]
    max_level = 1
    while max_level < 2**_MAX_INFERRED_BITS:
        non_integers = np.flatnonzero(
            np.abs(ratios * max_level - np.round(ratios * max_level)) > 1e-14 * max_level
        )
        if not len(non_integers):
            return max_level
        fraction = Fraction(ratios[non_integers[0]]).limit_denominator(2**_MAX_INFERRED_BITS)
        if max_level % fraction.denominator == 0:
            return None
        max_level = int(np.lcm(max_level, fraction.denominator))
    return None


def set_bits(magnitude: int) -> list[int]:
    """Return the positions of a weight's 1 bits, least significant first. Each is one resistor."""
    return [bit for bit in range(magnitude.bit_length()) if magnitude >> bit & 1]


def resistor_ladder(resistance: float, bits: int, *, e96: bool) -> Floats:
    """Return the resistance of each bit, least significant first."""
    ladder = resistance / 2.0 ** np.arange(bits)
    return nearest_values(E96, ladder) if e96 else ladder


@lru_cache(maxsize=256)  # A board's sizing asks again in each of its iterations.
def best_ladder_resistance(resistance: float, bits: int) -> float:
    """Return the E96 value whose repeated halves are nearest to E96 values.

    The candidates run from `resistance` to a third above it.
    """

    def error_spread(candidate: float) -> float:
        ladder = resistor_ladder(candidate, max(bits, 1), e96=True)
        return float(np.ptp(np.log(ladder * 2.0 ** np.arange(len(ladder)))))

    candidates = [
        resistor_ladder(r, 1, e96=True)[0] for r in resistance * np.geomspace(1.02, 1.33, 24)
    ]
    return float(min(candidates, key=error_spread))


def branch_conductance(levels: Ints, ladder: Floats) -> Floats:
    """Return the signed conductance of one wire of each coupler: its bits' resistors in parallel."""
    total = np.zeros(len(levels))
    for bit, resistance in enumerate(ladder):
        total += ((np.abs(levels) >> bit) & 1) / resistance
    signed: Floats = np.sign(levels) * total
    return signed
