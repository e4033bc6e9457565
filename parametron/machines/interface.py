"""What running, storing, studies, reports and the command line ask of a machine.

`inspect` loads every machine, so Numba and Matplotlib are imported only in the methods that use them.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Protocol, Self

from circuitgen.design.design import Design
from circuitgen.hardware.interface import Hardware
from circuitgen.presets import hardware_of
from circuitgen.support.arrays import Complexes, Floats
from envelope.measurement.demodulator import SIGNAL, Carrier, Envelopes
from envelope.measurement.threshold import Thresholds
from envelope.validation.control.runs import Recording
from envelope.validation.outcome import ComparisonT, PredictionsT, Validation
from parametron.machines.costs import Workload

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

    from envelope.measurement.readers import SignalReader
    from envelope.measurement.readout import Readout, Run

    Arrays = Mapping[str, NDArray[Any]]

SAMPLES_PER_SPIN_TIME = 16


class ModelEngine(Protocol):
    """The integrator of one design's envelope model, which the engine `envelope` runs."""

    @property
    def layout(self) -> Hashable:
        """A key that is equal for engines whose runs can be integrated together, in one block."""

    def signals(
        self, block: Sequence[tuple[Self, int, range]], refine: int
    ) -> Iterator[tuple[Floats, Floats]]:
        """Yield chunks of the readouts' times, each with A / Asat of shape (times, parts, n, lanes).

        The block lists engines of this layout, each with a seed and its runs, and each run has a lane.
        The parts are the real one and, if the model has it, the imaginary one. `refine` shortens the
        time step by that factor, after a run has diverged.
        """


class WindowErrors(NamedTuple):
    """The relative errors of predicting one spin time ahead, as a study's table has them."""

    signal: float
    pump: float | None = None
    paper_signal: float | None = None
    """The signal error of the paper's model."""


class StoredDetails(NamedTuple, Generic[ComparisonT, PredictionsT]):
    """The parts of a stored validation that only its machine can read."""

    comparison: ComparisonT
    envelopes: Envelopes
    predictions: PredictionsT


@dataclass(frozen=True, eq=False)
class Machine(ABC, Generic[ComparisonT, PredictionsT]):
    """One design as a machine of its kind. It holds nothing but the design, and is never stored.

    The type parameters are the records of its validation: how far the circuit is from the model, and
    what the model predicted.
    """

    design: Design

    # Its circuit

    @cached_property
    def hardware(self) -> Hardware:
        """Its circuit, testbench, probes, picture and datasheet."""
        return hardware_of(self.design)

    refused_engines: ClassVar[Mapping[str, str]] = MappingProxyType(
        {"native": "It simulates only pumped tanks. Use the engine fastspice, ngspice or envelope."}
    )
    """The engines that cannot simulate it, each with the reason and the remedy."""

    def workload(self) -> Workload:
        """Return what a circuit simulator's time is estimated from."""
        return Workload(oscillators=self.design.n)

    def netlist_warnings(self, runs: int) -> list[str]:
        """Return what the user should know before its netlist is run this many times."""
        return []

    # Its envelope model

    @abstractmethod
    def model_engine(self) -> ModelEngine: ...

    @abstractmethod
    def model_seconds(self, runs: int) -> float:
        """Return the rough wall time of one block of the model's runs."""

    def check_model(self) -> None:
        """Raise InputError if the model cannot be integrated, however long the user would wait."""
        return

    # From its probes to its answer

    harmonics: ClassVar[tuple[int, ...]] = (SIGNAL,)
    """For each of a spin's probes, the harmonic of the carrier to demodulate."""

    @property
    def envelope_interval(self) -> float:
        """The time between two samples of a validation's envelopes, in seconds."""
        return self.design.spin_time / SAMPLES_PER_SPIN_TIME

    @abstractmethod
    def thresholds(self) -> Thresholds:
        """Return the powers above which its signals are an answer, and not only noise."""

    def readout(self, runs: int) -> Readout:
        from envelope.measurement.readout import Readout

        return Readout(self.design, runs, self.thresholds())

    def reader(self, runs: int) -> SignalReader:
        """Return the reader of the runs' answers from their demodulated probes."""
        from envelope.measurement.readers import SignalReader

        return SignalReader(self.design, self.readout(runs))

    def envelopes(self, times: Floats, phasors: Complexes) -> Envelopes:
        """Return one run's envelopes, from its demodulated probes of shape (times, probes, n)."""
        return Envelopes(times, phasors)

    # Its validation

    def control_designs(self) -> list[Design]:
        """Return a design for each run of the untouched netlist that its validation needs."""
        return []

    @abstractmethod
    def validate(
        self, run: Run, recording: Recording, carrier: Carrier, control: list[Recording]
    ) -> Validation[ComparisonT, PredictionsT]:
        """Compare a run with the model. `control` has the runs of `control_designs`, unless one failed."""

    @abstractmethod
    def meanings(self) -> Mapping[str, str]:
        """Return a one-line description of each check, by its name."""

    @abstractmethod
    def window_errors(self, comparison: ComparisonT) -> WindowErrors: ...

    @abstractmethod
    def json_figures(self, comparison: ComparisonT) -> dict[str, object]:
        """Return its own keys of a validation's JSON."""

    def printed_figures(self, comparison: ComparisonT) -> dict[str, float | None]:
        """Return the fractions to print under the checks, by name. None is left out."""
        return {}

    # What is stored of a validation

    @abstractmethod
    def stored_arrays(self, validation: Validation[ComparisonT, PredictionsT]) -> Arrays:
        """Return the envelopes and the predictions, by their names in `envelopes.npz`."""

    @abstractmethod
    def restored(
        self, comparison: dict[str, Any], arrays: Arrays
    ) -> StoredDetails[ComparisonT, PredictionsT]:
        """Return what was stored, given the comparison's JSON record and all of `envelopes.npz`.

        The envelopes' times are the array `time`.
        """

    # Its report

    @abstractmethod
    def plots(self, validation: Validation[ComparisonT, PredictionsT]) -> dict[str, Figure]:
        """Return the plots of its waveform and its model, by name."""

    template: ClassVar[Path | None] = None
    """A Jinja file that fills the blocks of `result.html.j2`. Without one, the plots are just listed."""
