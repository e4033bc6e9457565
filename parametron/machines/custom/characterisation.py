"""What `characterise` tells the user of one oscillator."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from circuitgen.custom import assessment, sizing
from circuitgen.custom.cell import PORTS
from circuitgen.custom.oscillator import Oscillator, as_pairs
from circuitgen.design.figure import Figure
from circuitgen.support.display import Displayed
from circuitgen.support.units import format_quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Plot


@dataclass(frozen=True, eq=False, repr=False)
class Characterisation(Displayed):
    """One oscillator, as `characterise` measured it.

    Examples:
        >>> found = parametron.characterise("lc")
        >>> round(found.frequency / 1e6), found.grade, found.concerns
        (10, 'good', [])
    """

    _oscillator: Oscillator
    """The measurement itself, which is internal."""

    @property
    def frequency(self) -> float:
        """Its frequency when it runs alone, in Hz."""
        return self._oscillator.timing.frequency

    @property
    def grade(self) -> str:
        """The machine that it will make: `good`, `fair` or `poor`."""
        return assessment.grade(self._oscillator)

    @property
    def concerns(self) -> list[str]:
        """What speaks against it, the worst first, each with its remedy."""
        return [concern.text for concern in assessment.concerns(self._oscillator)]

    def _facts(self) -> dict[str, str]:
        return {
            "oscillator": self._oscillator.cell.name,
            "frequency": format_quantity(self.frequency, "Hz", 5),
            "verdict": " ".join([assessment.headline(self._oscillator), *self.concerns]),
        }

    def summary(self) -> dict[str, Any]:
        """Return the object that `--json` prints.

        Returns:
            Plain numbers in SI units, text, lists and dictionaries.

        Examples:
            >>> parametron.characterise("lc").summary()["even_share"] < 0.1
            True
        """
        oscillator = self._oscillator
        coupling = oscillator.coupling
        current = default_sync_current(oscillator)
        return {
            "oscillator": oscillator.cell.name,
            "frequency": self.frequency,
            "amplitude": oscillator.amplitude,
            "grade": self.grade,
            "assessment": assessment.headline(oscillator),
            "concerns": self.concerns,
            "even_share": coupling.even_share,
            "harmonic_share": coupling.harmonic_share,
            "crossed_share": coupling.crossed_share,
            "spin_cycles": oscillator.trials[-1].spin_cycles,
            "sync_current": current,
            "locking_range": oscillator.locking_range(current),
            "locking_range_per_ampere": oscillator.locking_range(1.0),
            "steps_per_cycle": oscillator.timing.steps_per_cycle,
            "libraries": oscillator.cell.libraries,
            "waveform": dict(zip(PORTS, oscillator.waveform_pairs.tolist(), strict=True)),
            "phase_response": dict(zip(PORTS, oscillator.response_pairs.tolist(), strict=True)),
            "misfit": oscillator.misfit,
            "coupling": {
                "straight": as_pairs(coupling.straight).tolist(),
                "crossed": as_pairs(coupling.crossed).tolist(),
            },
            "trials": [asdict(trial) for trial in oscillator.trials],
        }

    def plots(self) -> "dict[str, Plot]":
        """Return the report's plots.

        Returns:
            Matplotlib figures by name.

        Examples:
            >>> list(parametron.characterise("lc").plots())
            ['ports', 'coupling', 'locking']
        """
        from parametron.machines.custom import plots

        oscillator = self._oscillator
        return {
            "ports": plots.ports_plot(oscillator),
            "coupling": plots.coupling_plot(oscillator),
            "locking": plots.locking_plot(oscillator, default_sync_current(oscillator)),
        }


def default_sync_current(oscillator: Oscillator) -> float:
    """Return the sync's amplitude in a machine with the spin time of the last trial, in amperes."""
    spin_time = oscillator.trials[-1].spin_cycles / oscillator.timing.frequency
    return sizing.sync_current(oscillator, sizing.sync_rate(oscillator), spin_time)


def figures(found: Characterisation) -> list[Figure]:
    """Return the table that is printed and reported."""
    oscillator = found._oscillator
    coupling = oscillator.coupling
    trial = oscillator.trials[-1]
    current = default_sync_current(oscillator)
    rows = [
        ("frequency", found.frequency, "Hz", "When it runs alone."),
        ("amplitude", oscillator.amplitude, "V", "Of the fundamental between t and b."),
        (
            "even part",
            coupling.even_share,
            "",
            "Of the coupling, over its odd part. At 0 the machine descends an energy; up to 0.5 is good.",
        ),
        (
            "harmonics",
            coupling.harmonic_share,
            "",
            "Of the coupling, over its fundamental. A sine has 0.",
        ),
        (
            "crossed over straight",
            coupling.crossed_share,
            "",
            "The two couplers' strength. It should be 1.",
        ),
        (
            "cycles in a spin time",
            trial.spin_cycles,
            "",
            "A spin time is how long a spin takes to answer its neighbours. With fewer cycles, the "
            "coupling is too strong for a phase model. A dense problem gets more.",
        ),
        (
            "model error in degrees",
            float(np.degrees(trial.phase_error)),
            "",
            "The median error of predicting one driven oscillator a spin time ahead. With no model it "
            f"is {np.degrees(trial.hold_error):.0f}.",
        ),
        ("sync current", current, "A", "Its amplitude in a machine with that spin time."),
        (
            "locking range",
            oscillator.locking_range(current),
            "Hz",
            "How far, either way, that sync can pull the oscillator. A machine's oscillators must "
            "match well within it.",
        ),
    ]
    return [Figure(*row) for row in rows]
