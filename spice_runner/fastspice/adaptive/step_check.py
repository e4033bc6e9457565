"""Checks whether a uniform step is short enough, by following stretches of the run with error control."""

from collections.abc import Callable
from functools import cached_property
from itertools import chain, product

import numpy as np

from circuitgen.support.arrays import Floats
from circuitgen.support.errors import ParametronError
from circuitgen.support.units import format_quantity
from spice_runner.fastspice.adaptive import failures
from spice_runner.fastspice.adaptive.newton import PATIENT, new_instant, solve
from spice_runner.fastspice.adaptive.stability import hidden_growth
from spice_runner.fastspice.adaptive.start import Start, first_start
from spice_runner.fastspice.adaptive.system import System, input_values, system_of
from spice_runner.fastspice.adaptive.transient import FIRST_VALUE, IS_LANDING, TIME, Transient
from spice_runner.fastspice.circuit import Circuit
from spice_runner.fastspice.solving.batch import State

_LATER_STRETCHES = (0.4, 0.8)
"""The fractions of the run after which a stretch starts. The first starts with the run."""
_MIN_STRETCH_STEPS, _WORK_PER_STRETCH = 100, 500_000
"""A stretch has this many steps at the least, and more if their count times the matrix's entries allows."""
_MAX_ENTRIES = 50_000
"""With more in its matrix, a stretch of a densely coupled machine takes far longer than the whole run."""
_MAX_SHORT_STEPS = 20
"""A stretch ends early once it has taken this many steps for each uniform one."""
_COARSENESS = 4.0
_SETTLING_STEPS = 2
"""The first steps after a change of solver, in which the one's errors die away in the other."""
_MAX_EXCURSION = 0.15
"""How far a node may go beyond its values at both ends of a step, as a fraction of its swing."""
_MIN_EXCURSION = 0.003
"""Added to that, as a fraction of the largest swing of all nodes."""
_REPEATS_OF_CORNERS = 20


def _excursions(values: Floats, before: Floats, after: Floats) -> Floats:
    """Return how far the values lie outside the range of their neighbours."""
    return np.asarray(
        np.maximum(np.minimum(before, after) - values, values - np.maximum(before, after))
    )


def _matrix_entries(circuit: Circuit) -> int:
    entries = circuit.conductance.keys() | circuit.capacitance.keys()
    for device in circuit.devices:
        entries.update(product(chain(*device.branches), chain(*device.controls)))
    return sum(
        row not in circuit.inputs and column not in circuit.inputs for row, column in entries
    )


class StepCheck:
    """Looks for what a uniform run cannot show. It stops at the first finding."""

    def __init__(self, circuit: Circuit, remedy: str) -> None:
        self._circuit = circuit
        self._step = circuit.analysis.step
        self._remedy = remedy
        self._due = [fraction * circuit.analysis.stop for fraction in _LATER_STRETCHES]
        self._warning = self._missed_pulse()
        if not self._warning and _matrix_entries(circuit) > _MAX_ENTRIES:
            self._warning = (
                "The circuit is too large to check that its uniform step is short enough."
            )
        self._check(lambda: first_start(circuit, self._system))

    @cached_property
    def _system(self) -> System:
        return system_of(self._circuit)

    def offer(self, time: float, state: Callable[[], State]) -> None:
        """Take the uniform run's state at a time, if a stretch is due."""
        if self._due and time >= self._due[0]:
            self._due = [due for due in self._due if due > time]
            self._check(lambda: self._continued(time, state()))

    def warnings(self) -> list[str]:
        return [self._warning] if self._warning else []

    def _check(self, start: Callable[[], Start]) -> None:
        try:
            self._warning = self._warning or self._follow(start())
        except ParametronError as error:
            self._warning = f"The step could not be checked, since shorter steps fail: {error}"

    def _too_long(self, time: float, node: int, finding: str) -> str:
        return (
            f"The uniform step of {format_quantity(self._step, 's')} is too long: near {time:.4g} s, "
            f"{self._circuit.describe(node)} {finding} between two steps. {self._remedy}"
        )

    def _missed_pulse(self) -> str | None:
        """Return a warning if a source has a corner that the steps on either side do not show."""
        circuit = self._circuit
        found = [
            np.add.outer(corners.period * np.arange(_REPEATS_OF_CORNERS), corners.array).ravel()
            for corners in circuit.corners
        ]
        times = np.unique(np.concatenate([np.zeros(1), *found]))
        times = times[(times >= 0) & (times <= circuit.analysis.stop)]
        before = self._step * np.floor(times / self._step)
        samples = [input_values(circuit, at) for at in (times, before, before + self._step)]
        swings = np.ptp(np.hstack(samples), axis=1)[:, None]
        missed = np.argwhere(_excursions(*samples) > _MAX_EXCURSION * swings + 1e-30)
        if not len(missed):
            return None
        source, corner = missed[0]
        node = failures.node_of_input(circuit, list(circuit.inputs)[source])
        return self._too_long(times[corner], node, "gets a pulse that comes and goes")

    def _continued(self, time: float, state: State) -> Start:
        """Return the values that belong to the state's charges, from one very short step."""
        circuit, controls = self._circuit, self._system.controls
        length = self._step / 64
        instant = new_instant(self._system)
        # The uniform run may have added inputs, which hold no charge.
        instant.history[:] = state.charges[: len(circuit.names)] / length
        instant.history[list(circuit.inputs)] = 0.0
        instant.values[list(circuit.inputs)] = input_values(circuit, np.array([time + length]))[
            :, 0
        ]
        pairs = zip(controls["plus"].tolist(), controls["minus"].tolist(), strict=True)
        instant.guesses[:] = [state.difference(pair) for pair in pairs]
        if not solve(self._system, instant, 1 / length, PATIENT):
            raise failures.no_solution(circuit, instant, time, "")
        return Start(time + length, instant.values, np.zeros(len(instant.values)))

    def _follow(self, start: Start) -> str | None:
        circuit, nodes = self._circuit, self._system.nodes
        steps = max(_MIN_STRETCH_STEPS, _WORK_PER_STRETCH // len(self._system.conductances))
        until = min(start.time + steps * self._step, circuit.analysis.stop)
        transient = Transient(circuit, self._system, start, _COARSENESS, self._step)
        pieces = []
        for rows in transient.pieces(until, [(node, 0) for node in nodes]):
            pieces.append(rows)
            if transient.counters.steps > _MAX_SHORT_STEPS * steps:
                break
        if not (pieces and len(nodes)):
            return None
        rows = np.concatenate(pieces)
        growth = hidden_growth(circuit, self._system, rows[-1, TIME], self._step)
        if growth:
            return f"{growth} {self._remedy}"
        if start.time:
            rows = rows[rows[:, TIME] >= start.time + _SETTLING_STEPS * self._step]
        return self._largest_excursion(rows)

    def _largest_excursion(self, rows: Floats) -> str | None:
        if len(rows) < 2:
            return None
        times, volts = rows[:, TIME], rows[:, FIRST_VALUE:]
        is_sample = (rows[:, IS_LANDING] != 0) & (
            np.abs((times / self._step + 0.5) % 1 - 0.5) < 1e-6
        )
        is_sample[[0, -1]] = True
        samples = np.flatnonzero(is_sample)
        after = np.maximum(np.searchsorted(samples, np.arange(len(times))), 1)
        excursions = _excursions(volts, volts[samples[after - 1]], volts[samples[after]])
        swings = np.ptp(volts, axis=0)
        allowed = _MAX_EXCURSION * swings + _MIN_EXCURSION * swings.max() + 1e-6
        row, column = divmod(int((excursions - allowed).argmax()), len(swings))
        if excursions[row, column] <= allowed[column]:
            return None
        finding = f"goes {format_quantity(excursions[row, column], 'V')} out and back"
        return self._too_long(times[row], self._system.nodes[column], finding)
