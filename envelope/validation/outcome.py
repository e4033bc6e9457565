"""The result of a validation."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from circuitgen.support.display import Displayed
from envelope.measurement.demodulator import Carrier, Envelopes
from envelope.validation.faults import Readback

ELEMENT_CHECK = "worst element"
_MAX_DECIMALS = 4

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
    error: float | None = None
    """The standard error of `measured`, where it is known."""

    @property
    def reading(self) -> str:
        """The measured value as text, with its standard error: `3.1% ± 1.2%`."""
        if self.error is not None:
            # Enough decimals that a small error does not read as none.
            decimals = 1
            while decimals < _MAX_DECIMALS and round(100 * self.error, decimals) == 0:
                decimals += 1
            return f"{self.measured:.{decimals}%} ± {self.error:.{decimals}%}"
        if self.name == ELEMENT_CHECK and not self.measured:
            # Releases up to 0.3 stored 0 for this.
            return "not significant"
        return f"{self.measured:.2%}"


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Displayed, Generic[ComparisonT, PredictionsT]):
    """The comparison of the first run's waveform with the envelope model."""

    checks: list[Check]
    """The checks. Each has a `name`, a `measured` value and a `limit` as fractions, and `passed`.

    The worst element's also has its standard `error`.
    """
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

    @property
    def complete(self) -> bool:
        """Whether elements were checked, and no coupler or field is unchecked, in the design or not."""
        if self.readback is None or not self.readback.checked:
            return False
        return not self.readback.unchecked_weights

    @property
    def headline(self) -> str:
        """The verdict as it is shown: `PASS`, `PASS, incomplete` or `FAIL`."""
        if not self.passed:
            return "FAIL"
        return "PASS" if self.complete else "PASS, incomplete"

    def _facts(self) -> dict[str, str]:
        facts = {"verdict": self.headline}
        for check in self.checks:
            outcome = "pass" if check.passed else "FAIL"
            where = f" ({check.detail})" if check.detail else ""
            facts[check.name] = (
                f"{outcome}: {check.reading}{where}, and the {check.bound}imum is {check.limit:.1%}"
            )
        return facts
