"""Problem weights as signed whole numbers, which binary-weighted resistors can hold."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from circuitgen.parts.standard_values import E96, nearest_values
from circuitgen.problem.problem import Problem
from circuitgen.support.arrays import Floats, Ints

DEFAULT_BITS = 12
"""For weights that are not whole multiples of one unit."""
_MAX_INFERRED_BITS = 20
_MAX_EXACT_BITS = 40


@dataclass(frozen=True, eq=False)
class Weights:
    """J = unit * couplings for the problem's pairs, and h / 2 = unit * fields."""

    couplings: Ints
    fields: Ints
    unit: float
    bits: int
    error: float
    """Root mean square of the rounding, relative to that of the weights."""
    dropped: int
    """How many couplings and fields were rounded to nothing."""


def quantise(problem: Problem, bits: int | None = None) -> Weights:
    """The exact weights if they share a unit and fit in `bits`; else the nearest ones."""
    couplings, fields = problem.hamiltonian()
    values = np.concatenate([couplings, fields / 2])
    largest = float(np.abs(values).max())
    if largest == 0:
        return Weights(couplings.astype(np.int64), fields.astype(np.int64), 1.0, 1, 0.0, 0)
    # Sums that should cancel leave rounding dust in a QUBO's fields.
    values[np.abs(values) < 1e-14 * largest] = 0
    top = _exact_top_level(np.unique(np.abs(values[values != 0])))
    exact = top is not None and (bits is None or top < 2**bits)
    if top is None or not exact:
        top = 2 ** (bits or DEFAULT_BITS) - 1
    scaled = values / largest * top
    # Rounding twice keeps a tie from depending on the weights' scale.
    levels = np.round(np.round(scaled, 6)).astype(np.int64)
    error = 0.0 if exact else float(np.linalg.norm(scaled - levels) / np.linalg.norm(scaled))
    dropped = int(np.count_nonzero(values) - np.count_nonzero(levels))
    split = len(couplings)
    return Weights(levels[:split], levels[split:], largest / top, top.bit_length(), error, dropped)


def _exact_top_level(magnitudes: Floats) -> int | None:
    """The largest magnitude, counted in the greatest unit that divides them all."""
    eighths = 8 * magnitudes
    if eighths[-1] < 2**53 and (eighths == np.round(eighths)).all():
        whole = eighths.astype(np.int64)
        top = int(whole[-1] // np.gcd.reduce(whole))
        return top if top < 2**_MAX_EXACT_BITS else None
    ratios, top = magnitudes / magnitudes[-1], 1
    while top < 2**_MAX_INFERRED_BITS:
        misfits = np.flatnonzero(np.abs(ratios * top - np.round(ratios * top)) > 1e-14 * top)
        if not len(misfits):
            return top
        fraction = Fraction(ratios[misfits[0]]).limit_denominator(2**_MAX_INFERRED_BITS)
        if top % fraction.denominator == 0:
            return None
        top = int(np.lcm(top, fraction.denominator))
    return None


def set_bits(magnitude: int) -> list[int]:
    """The resistors that a weight has, least significant first."""
    return [bit for bit in range(magnitude.bit_length()) if magnitude >> bit & 1]


def resistor_ladder(resistance: float, bits: int, *, e96: bool) -> Floats:
    """The resistance of each bit, least significant first."""
    ladder = resistance / 2.0 ** np.arange(bits)
    return nearest_values(E96, ladder) if e96 else ladder


def halves_well(resistance: float, bits: int) -> float:
    """The E96 value, from `resistance` to a third above, whose halves are nearest to E96 values."""

    def misfit(candidate: float) -> float:
        ladder = resistor_ladder(candidate, max(bits, 1), e96=True)
        return float(np.ptp(np.log(ladder * 2.0 ** np.arange(len(ladder)))))

    candidates = [
        resistor_ladder(r, 1, e96=True)[0] for r in resistance * np.geomspace(1.02, 1.33, 24)
    ]
    return float(min(candidates, key=misfit))


def branch_conductance(levels: Ints, ladder: Floats) -> Floats:
    """The signed conductance of one wire of each coupler: its set bits in parallel."""
    total = np.zeros(len(levels))
    for bit, resistance in enumerate(ladder):
        total += ((np.abs(levels) >> bit) & 1) / resistance
    signed: Floats = np.sign(levels) * total
    return signed
