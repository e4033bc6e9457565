"""The result of a validation."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from circuitgen.support.display import Displayed
from envelope.measurement.demodulator import Carrier, Envelopes
from envelope.validation.faults import Readback

ELEMENT_CHECK = "worst element"

# Each kind of machine has its own records of these. Those of a pumped machine are in `comparison.py`.
ComparisonT = TypeVar("ComparisonT")
PredictionsT = TypeVar("PredictionsT")


@dataclass(frozen=True)
class Check:
    """One measured value, its limit, and whether it passed."""

    name: str
    measured: float
    limit: float
    bound: str
    """The kind of limit: `max` or `min`."""
    passed: bool
    detail: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Displayed, Generic[ComparisonT, PredictionsT]):
    """The comparison of the first run's waveform with the envelope model."""

    checks: list[Check]
    """The checks. Each has a `name`, a `measured` value and a `limit` as fractions, and `passed`."""
    comparison: ComparisonT
    """The window errors: `signal_error` and `pump_error`, and other models' errors in `variants`."""
    findings: list[str]
    """The likely causes of a failure that no single part explains."""
    envelopes: Envelopes
    """The circuit's envelopes: `times` in seconds, and complex `volts` of shape (times, 2, spins).

    The second axis is the signal, then the pump.
    """
    predictions: PredictionsT
    """The models' envelopes in volts, at the same times: `extended`, `paper`, and the unrestarted `free`."""
    carrier: Carrier
    """The start of the first spin's waveform: `times` in seconds, and `volts`."""
    readback: Readback | None = None
    """The measured elements, with their `faults` and those left `unchecked`.

    None in results of release 0.1.
    """

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def _facts(self) -> dict[str, str]:
        return {
            check.name: f"{'pass' if check.passed else 'FAIL'}: {check.measured:.2%}, "
            f"and the {check.bound}imum is {check.limit:.1%}"
            for check in self.checks
        }
