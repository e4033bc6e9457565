"""All that a validation found."""

from dataclasses import dataclass

from circuitgen.support.display import Displayed
from envelope.measurement.demodulator import Carrier, Envelopes
from envelope.validation.comparison import Comparison, Predictions
from envelope.validation.faults import Readback
from envelope.validation.verdict import Check


@dataclass(frozen=True, eq=False, repr=False)
class Validation(Displayed):
    """The first run's waveform beside the envelope model."""

    checks: list[Check]
    """Each has a `name`, a `measured` value and a `limit`, as fractions, and says if it `passed`."""
    comparison: Comparison
    """Its `signal_error` and `pump_error` are the window errors, and `variants` has other models'."""
    findings: list[str]
    """The likely causes of a failure that no single part explains."""
    envelopes: Envelopes
    """The circuit's: `times` in seconds, and complex `volts` of shape (times, signal or pump, spins)."""
    predictions: Predictions
    """The models' volts from the same first sample on: `extended`, `paper`, and the unrestarted `free`."""
    carrier: Carrier
    """The start of the first spin's waveform: `times` in seconds, and `volts`."""
    readback: Readback | None = None
    """The elements, with their `faults` and those left `unchecked`. Results of release 0.1 have none."""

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
