"""Runs external simulators. Each module has the name of its simulator's dialect."""

from collections.abc import Callable, Generator
from pathlib import Path
from typing import Protocol

from spice_runner.simulators import ngspice, vacask
from spice_runner.waveforms.columns import Chunk, Probes


class Simulator(Protocol):
    """The interface of each simulator's module."""

    def version(self) -> str:
        """Return the installed version. Raise, with the remedy, if the simulator is not installed."""

    def refuse_commands(self, testbench: Path, /) -> None:
        """Raise if the deck would run anything but a simulation."""

    def transient(
        self,
        folder: Path,
        probes: Probes,
        stop: float,
        *,
        keep_raw: Path | None,
        waiting: Callable[[], None],
        warn: Callable[[str], None],
    ) -> Generator[Chunk, None, None]:
        """Yield the waveform of `testbench.cir` in `folder`, while it is simulated."""


SIMULATORS: dict[str, Simulator] = {"ngspice": ngspice, "vacask": vacask}
